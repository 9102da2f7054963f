#ifndef LA_CODEC_GAIN_DESIGN_H
#define LA_CODEC_GAIN_DESIGN_H

#include "common/codec/gain/quantizer.h"

/* The quantizers of a link with known statistics. Its subcarriers fall into bands of nearly equal
 * mean gain, and each band has a quantizer. */
typedef struct {
    size_t subcarriers;
    size_t count;
    double least_mean[LA_GAIN_BANDS]; /* la_mean_gain of the band's weakest subcarrier */
    la_gain_quantizer quantizers[LA_GAIN_BANDS];
} la_gain_bands;

static inline size_t la_gain_band_of(const la_gain_bands *bands, size_t subcarrier) {
    return subcarrier * bands->count / bands->subcarriers;
}

/* Designs minpower.quantizer. The common thresholds are relative to `least_mean` plus the
 * estimation error, and all others to each subcarrier's own mean. False if memory ran out. */
bool la_gain_bands_design(const la_config *config, unsigned bits, la_gain_bands *bands);

#endif
