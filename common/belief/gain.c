#include "common/belief/gain.h"

#include "common/math/gamma.h"
#include "common/math/root.h"

enum { SCATTER_STEPS_PER_OCTAVE = 16 };
static const double LEAST_SCATTER = 1e-7;

static bool is_point(const la_gain_law *law) {
    return law->low == law->high;
}

static double expected_from(const la_gain_law *law, double reported) {
    return law->scatter < 1 ? (1 - law->scatter) * reported + law->scatter : 1;
}

bool la_gain_laws_equal(const la_gain_law *a, const la_gain_law *b) {
    return a->low == b->low && a->high == b->high && a->scatter == b->scatter &&
           a->shape == b->shape;
}

double la_gain_law_mean(const la_gain_law *law) {
    return expected_from(
        law, is_point(law) ? law->low : la_gamma_mean_within(law->shape, law->low, law->high));
}

double la_gain_law_log_laplace(const void *context, double s) {
    const la_gain_law *law = context;
    double per_branch = s / law->shape;
    double tilt = per_branch * (1 - law->scatter) / (1 + per_branch * law->scatter);
    if (is_point(law)) {
        return -law->shape * (log1p(per_branch * law->scatter) + tilt * law->low);
    }
    /* Averaging the line above over the region only stretches the gamma density. */
    return -law->shape * log1p(per_branch) +
           la_gamma_log_mass(law->shape, (1 + tilt) * law->low, (1 + tilt) * law->high) -
           la_gamma_log_mass(law->shape, law->low, law->high);
}

static double inverse_exponent(const void *law, double s) {
    return -1 / fmin(la_gain_law_log_laplace(law, s), -1e-300);
}

double la_gain_law_threshold(const la_gain_law *law, double ber) {
    double exponent = -log(5 * ber);
    return la_solve_falling(inverse_exponent, law, 1 / exponent, exponent / (law->low + 0.1));
}

static double rounded_scatter(double scatter) {
    if (scatter < LEAST_SCATTER) {
        return 0;
    }
    double steps = ceil(log2(scatter) * SCATTER_STEPS_PER_OCTAVE - 1e-6);
    return fmin(exp2(steps / SCATTER_STEPS_PER_OCTAVE), 1);
}

la_gain la_gain_aged(la_gain gain, double kept) {
    la_gain_law *law = &gain.law;
    if (is_point(law)) {
        double mean = fmax(kept * gain.scale * expected_from(law, law->low) + 1 - kept, 1e-12);
        double scatter = kept * gain.scale * law->scatter + 1 - kept;
        gain = (la_gain){{law->shape, 1, 1, scatter / mean}, mean};
    } else {
        law->scatter = 1 - kept * (1 - law->scatter);
    }
    law->scatter = rounded_scatter(law->scatter);
    if (law->scatter == 1 || (law->low == 0 && isinf(law->high))) {
        *law = (la_gain_law){law->shape, 1, 1, 1};
    }
    return gain;
}

static double tail_of(const la_gain_law *law, double edge) {
    return exp(la_gamma_log_mass(law->shape, edge, INFINITY));
}

/* The top region ends where 1% of the gains are left, as in step Q2 of Algorithm 2. */
static double finite_high(const la_gain_law *law) {
    return isinf(law->high) ? la_gamma_exceeded(law->shape, fmin(0.01, tail_of(law, law->low) / 4))
                            : law->high;
}

static size_t even_quantiles(const la_gain_law *law, double *gains) {
    double first = tail_of(law, law->low);
    double step = (first - tail_of(law, law->high)) / LA_MAX_RULE_GAINS;
    for (size_t i = 0; i < LA_MAX_RULE_GAINS; i++) {
        double tail = first - step * ((double)i + 0.5);
        gains[i] = expected_from(
            law, la_clamp(la_gamma_exceeded(law->shape, tail), law->low, finite_high(law) * 4));
    }
    return LA_MAX_RULE_GAINS;
}

size_t la_gain_law_rule_gains(const la_gain_law *law, la_power_rule rule,
                              double gains[LA_MAX_RULE_GAINS]) {
    switch (is_point(law) ? LA_RULE_MEAN_GAIN : rule) {
    case LA_RULE_MIDDLE_GAIN:
        gains[0] = expected_from(law, (law->low + finite_high(law)) / 2);
        return 1;
    case LA_RULE_MIDDLE_POWER:
        gains[0] = expected_from(law, law->low);
        gains[1] = expected_from(law, law->high);
        return 2;
    case LA_RULE_MEAN_POWER:
        return even_quantiles(law, gains);
    default:
        gains[0] = la_gain_law_mean(law);
        return 1;
    }
}
