#ifndef LA_CODEC_GAIN_INTERPOLATOR_H
#define LA_CODEC_GAIN_INTERPOLATOR_H

#include "common/base/pool.h"
#include "common/codec/gain/design.h"
#include "common/codec/gain/layout.h"

/* The gains of all subcarriers from 2L + 1 quantized ones: Marques 2006, section VI. The paper
 * loads as if the result were exact, and its BER wanders. Here the law of the true gain, given the
 * interpolated one, is fitted beforehand to channels drawn from channel.*. */
typedef struct la_gain_interpolator la_gain_interpolator;

/* Borrows `bands`. NULL if the pool has failed. */
la_gain_interpolator *la_gain_interpolator_take(la_pool *pool, const la_config *config,
                                                const la_gain_layout *layout,
                                                const la_gain_bands *bands);

/* The gain on a subcarrier, relative to its mean, from one value per sample. */
double la_gain_interpolate(const la_gain_interpolator *self, const double *samples,
                           size_t subcarrier);

/* From one code per sample, every subcarrier's gain when it was measured, relative to its mean. */
void la_gain_interpolator_decode(la_gain_interpolator *self, const uint32_t *codes, la_gain *gains);

#endif
