#include "client/lab/papers/ye2006_variance.h"

#include "common/belief/wiener.h"

#include <stdlib.h>

double la_variance_after_delays(double doppler_times_delay, size_t count, double noise) {
    double covariance[LA_MAX_HISTORY * LA_MAX_HISTORY];
    double cross[LA_MAX_HISTORY] = {0};
    double weights[LA_MAX_HISTORY];
    double angle = 2 * M_PI * doppler_times_delay;
    for (size_t i = 0; i < count; i++) {
        cross[i] = j0(angle * (double)(i + 1));
        for (size_t j = 0; j < count; j++) {
            covariance[i * count + j] = j0(angle * ((double)i - (double)j)) + (i == j ? noise : 0);
        }
    }
    return fmax(1 - la_wiener_solve(count, covariance, cross, weights), 0);
}

static double complex correlation(const la_paths *paths, double distance) {
    double complex sum = 0;
    for (size_t path = 0; path < paths->count; path++) {
        sum += paths->power[path] * cexp(-2 * M_PI * I * paths->delay[path] * distance);
    }
    return sum;
}

/* The estimator is real, so each estimate enters as its real and its imaginary part. */
double la_variance_after_neighbours(const la_paths *paths, size_t count, double noise) {
    size_t size = 2 * count;
    double *covariance = malloc((size + 2) * size * sizeof *covariance);
    if (!covariance) {
        return NAN;
    }
    double *cross = covariance + size * size;
    size_t centre = (count - 1) / 2;
    for (size_t lag = 0; lag < count; lag++) {
        double complex value = correlation(paths, (double)lag) + (lag ? 0 : noise);
        for (size_t i = lag; i < count; i++) {
            double *below = covariance + 2 * i * size + 2 * (i - lag);
            double *above = covariance + 2 * (i - lag) * size + 2 * i;
            below[0] = below[size + 1] = above[0] = above[size + 1] = creal(value);
            below[size] = above[1] = cimag(value);
            below[1] = above[size] = -cimag(value);
        }
        value = correlation(paths, (double)lag - (double)centre);
        cross[2 * lag] = creal(value);
        cross[2 * lag + 1] = cimag(value);
    }
    double variance = 1 - la_wiener_solve(size, covariance, cross, cross + size);
    free(covariance);
    return fmax(variance, 0);
}
