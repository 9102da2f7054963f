#ifndef LA_CODEC_GAIN_DRAWS_H
#define LA_CODEC_GAIN_DRAWS_H

#include "common/base/pool.h"
#include "common/math/random.h"
#include "common/phy/profile.h"

/* Gains of mean 1 on a few subcarriers, over Rayleigh channels from the delay profile, for what the
 * decoder fits when the link opens. The same settings give the same draws. */
typedef struct {
    la_paths paths;
    la_random random;
    size_t branches; /* the gain's shape, rounded down */
    size_t points;
    size_t left;
    la_complex *responses; /* [point][path] */
    double *gains;         /* [point] */
} la_gain_draws;

/* `work_per_point` is the caller's own, in products: the number of draws is cut to bound the sum.
 * NULL if the pool has failed. */
la_gain_draws *la_gain_draws_take(la_pool *pool, const la_config *config, const size_t *subcarriers,
                                  size_t points, size_t work_per_point);

/* Fills `gains`. False after the last draw. */
bool la_gain_draws_next(la_gain_draws *draws);

enum { LA_GAIN_HISTOGRAM_CELLS = 240 };

/* Of gains from -44 to 16 dB. Starts as {0}. */
typedef struct {
    double count;
    double sum;
    float cells[LA_GAIN_HISTOGRAM_CELLS];
} la_gain_histogram;

void la_gain_histogram_add(la_gain_histogram *histogram, double gain);
bool la_gain_histogram_is_filled(const la_gain_histogram *histogram);

/* As la_gain_law_threshold. */
double la_gain_histogram_threshold(const la_gain_histogram *histogram, double ber);

#endif
