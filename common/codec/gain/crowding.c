#include "common/codec/gain/crowding.h"

#include "common/codec/gain/draws.h"

enum {
    MOST_BITS = 4,
    REGIONS = 1 << MOST_BITS,
    CROWDS = 8,
    MOST_WATCHED = 48,
    WORK_PER_POINT = 16
};
static const double LEAST_COMMON_VARIANCE = 0.03;
/* A BER that the draws can measure. The discount hardly depends on it. */
static const double FITTED_BER = 2e-3;
/* Brings gain times threshold into a histogram's range. */
static const double HISTOGRAM_UNIT = 100;

struct la_gain_crowding {
    size_t regions;
    size_t watched;
    size_t samples[MOST_WATCHED];
    double discounts[REGIONS][CROWDS];
};

typedef struct {
    double thresholds[LA_GAIN_BANDS][REGIONS];
    la_gain_histogram seen[REGIONS][CROWDS];
} tally;

bool la_gain_crowding_matters(const la_config *config, const la_gain_layout *layout) {
    return !layout->learned && layout->group && layout->samples > 1 && layout->bits <= MOST_BITS &&
           la_gain_common_variance(config) >= LEAST_COMMON_VARIANCE;
}

/* By the share of the watched samples in or above each region; for the lowest, above it. */
static void find_crowds(const la_gain_crowding *self, const uint32_t *watched_codes,
                        size_t *crowds) {
    double counts[REGIONS] = {0};
    for (size_t i = 0; i < self->watched; i++) {
        counts[watched_codes[i]]++;
    }
    double reached = 0;
    for (size_t region = self->regions; region-- > 0;) {
        reached += region ? counts[region] : 0;
        crowds[region] =
            la_min((size_t)(CROWDS * sqrt(reached / (double)self->watched)), CROWDS - 1);
    }
}

static void tabulate_thresholds(const la_gain_bands *bands, unsigned bits, tally *counted) {
    for (size_t band = 0; band < bands->count; band++) {
        for (uint32_t region = 0; region < 1U << bits; region++) {
            la_gain_law law = la_quantizer_law(&bands->quantizers[band], bits, region);
            counted->thresholds[band][region] = la_gain_law_threshold(&law, FITTED_BER);
        }
    }
}

static void count_draw(const la_gain_crowding *self, const la_gain_bands *bands,
                       const size_t *subcarriers, const double *gains, tally *counted) {
    uint32_t codes[MOST_WATCHED];
    size_t crowds[REGIONS];
    for (size_t i = 0; i < self->watched; i++) {
        codes[i] = (uint32_t)la_quantizer_region(
            &bands->quantizers[la_gain_band_of(bands, subcarriers[i])], gains[i]);
    }
    find_crowds(self, codes, crowds);
    for (size_t i = 0; i < self->watched; i++) {
        double threshold = counted->thresholds[la_gain_band_of(bands, subcarriers[i])][codes[i]];
        la_gain_histogram_add(&counted->seen[codes[i]][crowds[codes[i]]],
                              gains[i] * threshold / HISTOGRAM_UNIT);
    }
}

/* A crowd that was seldom drawn takes the discount of the next larger one. */
static void fit_discounts(la_gain_crowding *self, const tally *counted) {
    for (size_t region = 0; region < self->regions; region++) {
        double discount = 0;
        for (size_t crowd = CROWDS; crowd-- > 0;) {
            const la_gain_histogram *seen = &counted->seen[region][crowd];
            if (la_gain_histogram_is_filled(seen)) {
                discount = la_clamp(
                    1 - HISTOGRAM_UNIT / la_gain_histogram_threshold(seen, FITTED_BER), 0, 0.75);
            }
            self->discounts[region][crowd] = discount;
        }
    }
}

la_gain_crowding *la_gain_crowding_take(la_pool *pool, const la_config *config,
                                        const la_gain_layout *layout, const la_gain_bands *bands) {
    la_gain_crowding *self = la_pool_take(pool, 1, sizeof *self);
    tally *counted = la_pool_take(pool, 1, sizeof *counted);
    if (pool->failed) {
        return NULL;
    }
    self->regions = (size_t)1 << layout->bits;
    self->watched = la_min(layout->samples, MOST_WATCHED);
    size_t subcarriers[MOST_WATCHED] = {0};
    for (size_t i = 0; i < self->watched; i++) {
        self->samples[i] = (2 * i + 1) * layout->samples / (2 * self->watched);
        subcarriers[i] = la_gain_sample_position(layout, self->samples[i]);
    }
    la_gain_draws *draws =
        la_gain_draws_take(pool, config, subcarriers, self->watched, WORK_PER_POINT);
    if (!draws) {
        return NULL;
    }
    tabulate_thresholds(bands, layout->bits, counted);
    while (la_gain_draws_next(draws)) {
        count_draw(self, bands, subcarriers, draws->gains, counted);
    }
    fit_discounts(self, counted);
    return self;
}

void la_gain_crowding_discounts(const la_gain_crowding *self, const uint32_t *codes,
                                double discounts[LA_MAX_GAIN_REGIONS]) {
    uint32_t watched_codes[MOST_WATCHED];
    size_t crowds[REGIONS];
    for (size_t i = 0; i < self->watched; i++) {
        watched_codes[i] = codes[self->samples[i]];
    }
    find_crowds(self, watched_codes, crowds);
    for (size_t region = 0; region < self->regions; region++) {
        discounts[region] = self->discounts[region][crowds[region]];
    }
}
