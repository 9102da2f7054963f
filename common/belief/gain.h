#ifndef LA_BELIEF_GAIN_H
#define LA_BELIEF_GAIN_H

#include "common/base/config/minpower.h"

/* How a power gain is distributed, given an old and noisy report of it.
 *
 * The reported gain x is gamma distributed with mean 1, and lay in [low, high), or equals `low` if
 * the two are the same. A share `scatter` of the channel's power has since been replaced by
 * independent fading, so the gain is now noncentral chi-square with mean (1 - scatter) x + scatter.
 * Shape 1 without scatter is the case of Marques 2006 (13). */
typedef struct {
    double shape;
    double low;
    double high;
    double scatter;
} la_gain_law;

/* A gain that is `scale` times one that follows `law`. */
typedef struct {
    la_gain_law law;
    double scale;
} la_gain;

/* The `detail` of LA_BELIEF_GAIN. */
typedef struct {
    const la_gain *gains; /* one per subcarrier */
    bool pooled; /* the laws hold for a subcarrier picked at random, not for each on its own */
} la_gain_belief;

enum { LA_MAX_RULE_GAINS = 8 };

bool la_gain_laws_equal(const la_gain_law *a, const la_gain_law *b);
double la_gain_law_mean(const la_gain_law *law);

/* The la_log_laplace of the la_gain_law in `context`. */
double la_gain_law_log_laplace(const void *context, double s);

/* The d^2 at which the papers' BER, the mean of 0.2 exp(-d^2 gain), comes to `ber`. */
double la_gain_law_threshold(const la_gain_law *law, double ber);

/* The gain once only the share `kept` of its power is left, the rest having faded anew. Both are
 * relative to the long-run mean, so the scale of a region is 1. The scatter is rounded up by at
 * most 4.4%, so that few distinct laws arise. */
la_gain la_gain_aged(la_gain gain, double kept);

/* RC1 to RC4 each give a region the mean of the powers that a few known gains would get. Writes
 * those gains, which may be 0 or INFINITY, and returns their number. */
size_t la_gain_law_rule_gains(const la_gain_law *law, la_power_rule rule,
                              double gains[LA_MAX_RULE_GAINS]);

#endif
