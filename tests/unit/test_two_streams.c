/* With two streams the gain after zero forcing has a closed form, which reaches targets that Monte
 * Carlo cannot. */
#include "common/phy/ber.h"
#include "tests/unit/scene.h"
#include "tests/unit/unit.h"

enum { SUBCARRIERS = 48 };

/* Eigenvalues in units of the variance. */
typedef struct {
    double own;
    double other;
    double order; /* rx - 1 */
} stream;

/* The part B of the stream's mean that zero forcing keeps has
 * P(B < b) = b^order exp(-other (1 - b)). This sums E[exp(-tilt B)] as a series. */
static double log_laplace(const void *gain, double s) {
    const stream *pair = gain;
    double tilt = pair->own * s / (1 + s);
    double apart = fabs(pair->other - tilt);
    double term = pair->other > tilt ? exp(-pair->other) : exp(-tilt) / (pair->order + 1);
    double sum = 0;
    for (int n = 0; n < apart + 10 * sqrt(apart) + 30; n++) {
        sum += pair->other > tilt ? term / (n + pair->order + 1) : term;
        term *= apart / (pair->other > tilt ? n + 1 : n + pair->order + 2);
    }
    return log(exp(-tilt) + tilt * sum) - pair->order * log1p(s);
}

static double subcarrier_ber(const scene *link, const la_table *table, size_t k) {
    double gains[] = {pow(link->mean_re[k], 2), pow(link->mean_re[3 * table->stride + k], 2)};
    double errors = 0;
    for (size_t i = 0; i < 2; i++) {
        unsigned bits = table->bits[i * table->stride + k];
        la_qam_terms terms = la_qam_ber_terms(bits);
        terms.count = la_min(terms.count, 6);
        stream pair = {gains[i], gains[1 - i], (double)link->config.link.rx - 1};
        double energy = table->power[i * table->stride + k] * la_from_db(link->config.link.snr_db);
        errors +=
            bits * la_ber_faded(&terms, energy * la_qam_distance_factor(bits), log_laplace, &pair);
    }
    return errors / (table->bits[k] + table->bits[table->stride + k]);
}

START_TEST(every_subcarrier_is_near_its_target) {
    scene *link = scene_create(SUBCARRIERS, 2, 2 + (size_t)_i % 2, (uint64_t)_i);
    link->config.adapt.ber = pow(10, -2 - (_i >> 1));
    link->config.link.snr_db = 15;
    for (size_t k = 0; k < SUBCARRIERS; k++) {
        double first = 2 * pow(12, la_random_uniform(&link->random));
        link->mean_re[k] = (float)first;
        link->mean_re[3 * SUBCARRIERS + k] = (float)pow(first, la_random_uniform(&link->random));
        link->variance[k] = 1;
    }
    la_table table = scene_load(link, &la_scheme_multiplex);
    double sum = 0;
    double count = 0;
    for (size_t k = 0; k < SUBCARRIERS; k++) {
        if (table.bits[SUBCARRIERS + k] > 0) {
            double ratio = subcarrier_ber(link, &table, k) / table.ber;
            ck_assert(ratio > 0.9 && ratio < 1.11);
            sum += ratio;
            count++;
        }
    }
    ck_assert_double_ge(count, 5);
    ck_assert_double_eq_tol(sum / count, 0.97, 0.03);
    scene_destroy(link);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, every_subcarrier_is_near_its_target, 0, 12);
}
