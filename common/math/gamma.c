#include "common/math/gamma.h"

#include "common/math/root.h"

#include <math.h>

enum { MOST_TERMS = 2000 };
static const double PRECISION = 1e-14;

static double log_density_factor(double shape, double x) {
    int sign;
    return shape * log(x) - x - lgamma_r(shape, &sign);
}

/* Abramowitz and Stegun 6.5.29, for x below shape + 1. */
static double log_lower_by_series(double shape, double x) {
    double term = 1 / shape;
    double sum = term;
    for (int n = 1; n < MOST_TERMS && term > sum * PRECISION; n++) {
        term *= x / (shape + n);
        sum += term;
    }
    return log_density_factor(shape, x) + log(sum);
}

/* Legendre's continued fraction by Lentz's method, for x above shape + 1. */
static double log_upper_by_fraction(double shape, double x) {
    double denominator = x + 1 - shape;
    double forward = INFINITY;
    double backward = 1 / denominator;
    double fraction = backward;
    for (int n = 1; n < MOST_TERMS; n++) {
        double numerator = n * (shape - n);
        denominator += 2;
        backward = 1 / (denominator + numerator * backward);
        forward = denominator + numerator / forward;
        fraction *= forward * backward;
        if (fabs(forward * backward - 1) < PRECISION) {
            break;
        }
    }
    return log_density_factor(shape, x) + log(fraction);
}

static double log_difference(double log_larger, double log_smaller) {
    return log_larger + log(-expm1(log_smaller - log_larger));
}

static double log_lower(double shape, double x) {
    return x > 0 ? log_lower_by_series(shape, x) : -INFINITY;
}

static double log_upper(double shape, double x) {
    if (x < shape + 1) {
        return log_difference(0, log_lower(shape, x));
    }
    return isinf(x) ? -INFINITY : log_upper_by_fraction(shape, x);
}

/* For the distribution of scale 1. */
static double log_mass(double shape, double low, double high) {
    if (high < shape + 1) {
        return log_difference(log_lower(shape, high), log_lower(shape, low));
    }
    return log_difference(log_upper(shape, low), log_upper(shape, high));
}

double la_gamma_log_mass(double shape, double low, double high) {
    return low < high ? log_mass(shape, shape * low, shape * high) : -INFINITY;
}

double la_gamma_mean_within(double shape, double low, double high) {
    return exp(log_mass(shape + 1, shape * low, shape * high) -
               log_mass(shape, shape * low, shape * high));
}

/* Falls like a power of x at both ends, which suits the root finder. */
static double inverse_log_tail(const void *shape, double x) {
    return 1 / (1e-300 - la_gamma_log_mass(*(const double *)shape, x, INFINITY));
}

double la_gamma_exceeded(double shape, double tail) {
    if (tail >= 1 || tail <= 0) {
        return tail >= 1 ? 0 : INFINITY;
    }
    return la_solve_falling(inverse_log_tail, &shape, -1 / log(tail), 1);
}
