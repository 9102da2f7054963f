#include "common/belief/wiener.h"

#include <math.h>

/* Cholesky in place, keeping the inverse of each pivot. LAPACK would stop at a pivot that
 * vanishes, which is routine for a band-limited process; here that row is dropped. */
static void factor(size_t count, double *matrix) {
    for (size_t i = 0; i < count; i++) {
        double *row = matrix + i * count;
        for (size_t j = 0; j <= i; j++) {
            const double *above = matrix + j * count;
            double rest = row[j];
            for (size_t k = 0; k < j; k++) {
                rest -= row[k] * above[k];
            }
            if (j < i) {
                row[j] = rest * above[j];
            } else {
                row[i] = rest > 1e-14 * row[i] ? 1 / sqrt(rest) : 0;
            }
        }
    }
}

double la_wiener_solve(size_t count, double *covariance, const double *cross, double *weights) {
    factor(count, covariance);
    double explained = 0;
    for (size_t i = 0; i < count; i++) {
        double rest = cross[i];
        for (size_t k = 0; k < i; k++) {
            rest -= covariance[i * count + k] * weights[k];
        }
        weights[i] = rest * covariance[i * count + i];
        explained += weights[i] * weights[i];
    }
    for (size_t i = count; i-- > 0;) {
        for (size_t k = i + 1; k < count; k++) {
            weights[i] -= covariance[k * count + i] * weights[k];
        }
        weights[i] *= covariance[i * count + i];
    }
    return explained;
}
