/* As printed, Marques 2006 (8) and (9) send nothing in the lowest region and still count its bits,
 * so their optimum is to widen that region for ever. Here the mean power is minimised with the rate
 * really carried in every block. At a given price of a bit each region is worth something on its
 * own, so the best thresholds on a grid follow by dynamic programming. */
#include "common/codec/gain/design.h"

#include "common/codec/gain/layout.h"
#include "common/math/gamma.h"
#include "common/math/root.h"
#include "common/phy/qam.h"

#include <stdlib.h>

enum { CELLS = 48, LEVELS = 9, ROUNDS = 4, MOST_REGIONS = 1 << LA_MAX_DESIGNED_GAIN_BITS };

/* Blocks are sorted by their mean gain, finely among the weak ones, which cost the most. */
static const double LEVEL_QUANTILES[LEVELS + 1] = {0,   0.002, 0.01, 0.04, 0.12,
                                                   0.3, 0.5,   0.7,  0.9,  1};

/* Where few subcarriers are loaded, the number of good ones varies as well. This over the rate is
 * added to the variance of a block's mean gain. It was set by simulation, and is not critical. */
static const double COUNTING_VARIANCE = 0.5;

/* A value for each region from one edge of the grid to a higher one. */
typedef struct {
    double of[CELLS][CELLS + 1];
} region_table;

typedef struct {
    size_t at[MOST_REGIONS + 1];
} cuts;

typedef struct {
    double edges[CELLS + 1];         /* over the band's mean */
    double below[LEVELS][CELLS + 1]; /* the probability of a lower gain */
    region_table threshold;          /* the d^2 that keeps the BER */
    cuts chosen;
} band_design;

typedef struct {
    const la_config *config;
    la_gain_bands *bands;
    size_t regions;
    size_t level;
    double price[LEVELS];
    band_design band[LA_GAIN_BANDS];
    region_table worth;
} designer;

/* The cuts whose regions are worth the most in sum. */
static cuts best_cuts(const region_table *worth, size_t regions) {
    double best[MOST_REGIONS + 1][CELLS + 1] = {{0}};
    size_t start[MOST_REGIONS + 1][CELLS + 1] = {{0}};
    for (size_t used = 1; used <= regions; used++) {
        for (size_t end = used; end <= CELLS; end++) {
            best[used][end] = -INFINITY;
            for (size_t from = used - 1; from < (used == 1 ? 1 : end); from++) {
                double sum = best[used - 1][from] + worth->of[from][end];
                if (sum > best[used][end]) {
                    best[used][end] = sum;
                    start[used][end] = from;
                }
            }
        }
    }
    cuts chosen = {{0}};
    chosen.at[regions] = CELLS;
    for (size_t used = regions; used > 0; used--) {
        chosen.at[used - 1] = start[used][chosen.at[used]];
    }
    return chosen;
}

static void lay_grid(double *edges, double lowest, double highest) {
    for (size_t i = 1; i < CELLS; i++) {
        edges[i] = lowest * pow(highest / lowest, (double)(i - 1) / (CELLS - 2));
    }
    edges[0] = 0;
    edges[CELLS] = INFINITY;
}

static la_gain_quantizer quantizer_at(const double *edges, const cuts *chosen, size_t regions,
                                      double shape) {
    la_gain_quantizer quantizer = {.shape = shape, .regions = regions};
    for (size_t j = 0; j <= regions; j++) {
        quantizer.edges[j] = edges[chosen->at[j]];
    }
    return quantizer;
}

/* With perfect CSI the power goes as 1 / gain, and the gains that no loading needs get none. */
static la_gain_quantizer lloyd_power(designer *design, double shape) {
    double loaded = (double)la_gain_rate(design->config) / (double)design->bands->subcarriers;
    double cutoff = la_gamma_exceeded(shape, la_clamp(loaded, 0.05, 0.9));
    double edges[CELLS + 1];
    lay_grid(edges, cutoff, la_gamma_exceeded(shape, 0.002));
    for (size_t from = 0; from < CELLS; from++) {
        double mass = 0;
        double power = 0;
        for (size_t end = from + 1; end <= CELLS; end++) {
            double cell = exp(la_gamma_log_mass(shape, edges[end - 1], edges[end]));
            mass += cell;
            power += end > 1 ? cell / la_gamma_mean_within(shape, edges[end - 1], edges[end]) : 0;
            design->worth.of[from][end] = power * power / mass;
        }
    }
    cuts chosen = best_cuts(&design->worth, design->regions);
    return quantizer_at(edges, &chosen, design->regions, shape);
}

static void tabulate_levels(designer *design, double shape) {
    double share = la_gain_common_variance(design->config) +
                   COUNTING_VARIANCE / (double)la_gain_rate(design->config);
    double block_shape = fmin(shape / fmin(share, 1), 200);
    double inner_variance = (1 + 1 / shape) / (1 + 1 / block_shape) - 1;
    double inner_shape = 1 / fmax(inner_variance, 0.02);
    for (size_t level = 0; level < LEVELS; level++) {
        double tail = 1 - (LEVEL_QUANTILES[level] + LEVEL_QUANTILES[level + 1]) / 2;
        double mean = la_gamma_exceeded(block_shape, tail);
        for (size_t b = 0; b < design->bands->count; b++) {
            band_design *band = &design->band[b];
            for (size_t i = 0; i <= CELLS; i++) {
                band->below[level][i] =
                    exp(la_gamma_log_mass(inner_shape, 0, band->edges[i] / mean));
            }
        }
    }
}

static void tabulate_thresholds(band_design *band, double shape, double kept, double ber) {
    for (size_t from = 0; from < CELLS; from++) {
        for (size_t end = from + 1; end <= CELLS; end++) {
            la_gain_law law = {shape, band->edges[from], band->edges[end], 1 - kept};
            band->threshold.of[from][end] = la_gain_law_threshold(&law, ber);
        }
    }
}

static void prepare_bands(designer *design, double shape, bool common) {
    const la_config *config = design->config;
    const double *means = design->bands->least_mean;
    double noise = la_from_db(config->channel.estimation_error_db);
    double kept =
        la_gain_persistence(config->channel.doppler_hz, la_gain_usual_age_ms(config)) / (1 + noise);
    double lowest = la_gamma_exceeded(shape, 0.98);
    double highest = la_gamma_exceeded(shape, 0.002);
    for (size_t b = 0; b < design->bands->count; b++) {
        band_design *band = &design->band[b];
        /* The common grid spans the bands that are within 10 dB of the strongest. */
        double strongest = common ? (means[0] + noise) / (means[b] + noise) : 1;
        double range = common ? fmax(means[design->bands->count - 1] / means[0], 0.1) : 1;
        lay_grid(band->edges, lowest * strongest * range, highest * strongest);
        if (common || b == 0) {
            tabulate_thresholds(band, shape, kept, config->adapt.ber);
        } else {
            band->threshold = design->band[0].threshold;
        }
        for (size_t j = 0; j <= design->regions; j++) {
            band->chosen.at[j] = j * CELLS / design->regions;
        }
    }
    tabulate_levels(design, shape);
}

/* The most that a subcarrier gains by selling bits at `price`, and how many it then sells. */
static double profit(const designer *design, double threshold, double price, unsigned *sold) {
    double best = 0;
    *sold = 0;
    for (unsigned bits = 1; bits <= design->config->adapt.max_bits; bits++) {
        double gained = price * bits - threshold / la_qam_distance_factor(bits);
        if (gained > best) {
            best = gained;
            *sold = bits;
        } else if (bits > *sold + 1) {
            break;
        }
    }
    return best;
}

/* Per subcarrier, in the blocks of `design->level`. */
static double mean_profit(const designer *design, double price, double *mean_bits) {
    double sum = 0;
    *mean_bits = 0;
    for (size_t b = 0; b < design->bands->count; b++) {
        const band_design *band = &design->band[b];
        const double *below = band->below[design->level];
        for (size_t j = 0; j < design->regions; j++) {
            size_t from = band->chosen.at[j];
            size_t end = band->chosen.at[j + 1];
            double share = (below[end] - below[from]) / (double)design->bands->count;
            unsigned sold;
            sum +=
                share * profit(design, band->threshold.of[from][end] / design->bands->least_mean[b],
                               price, &sold);
            *mean_bits += share * sold;
        }
    }
    return sum;
}

static double inverse_bits(const void *design, double price) {
    double bits;
    mean_profit(design, price, &bits);
    return 1 / (bits + 1e-9);
}

/* Finds the price at which each level carries the rate, and returns the mean power. */
static double settle_prices(designer *design) {
    double rate = fmin((double)la_gain_rate(design->config) / (double)design->bands->subcarriers,
                       (double)design->config->adapt.max_bits - 0.01);
    double power = 0;
    for (design->level = 0; design->level < LEVELS; design->level++) {
        size_t level = design->level;
        double price = fmin(la_solve_falling(inverse_bits, design, 1 / rate, 10), 1e30);
        double bits;
        design->price[level] = price;
        power += (LEVEL_QUANTILES[level + 1] - LEVEL_QUANTILES[level]) *
                 (price * rate - mean_profit(design, price, &bits));
    }
    return power;
}

static void add_worth(designer *design, size_t b) {
    const band_design *band = &design->band[b];
    for (size_t level = 0; level < LEVELS; level++) {
        double weight = LEVEL_QUANTILES[level + 1] - LEVEL_QUANTILES[level];
        for (size_t from = 0; from < CELLS; from++) {
            for (size_t end = from + 1; end <= CELLS; end++) {
                double threshold = band->threshold.of[from][end] / design->bands->least_mean[b];
                unsigned sold;
                design->worth.of[from][end] +=
                    weight * (band->below[level][end] - band->below[level][from]) *
                    profit(design, threshold, design->price[level], &sold);
            }
        }
    }
}

/* Chooses one set of cuts for the bands from `first` up to `end`. */
static void cut_bands(designer *design, size_t first, size_t end) {
    design->worth = (region_table){{{0}}};
    for (size_t b = first; b < end; b++) {
        add_worth(design, b);
    }
    cuts chosen = best_cuts(&design->worth, design->regions);
    for (size_t b = first; b < end; b++) {
        design->band[b].chosen = chosen;
    }
}

static void minimise_power(designer *design, double shape, bool common) {
    size_t count = design->bands->count;
    prepare_bands(design, shape, common);
    double least = INFINITY;
    for (int round = 0; round <= ROUNDS; round++) {
        double power = settle_prices(design);
        for (size_t b = 0; b < count && (round == 0 || power < least); b++) {
            const band_design *band = &design->band[b];
            design->bands->quantizers[b] =
                quantizer_at(band->edges, &band->chosen, design->regions, shape);
        }
        least = fmin(least, power);
        for (size_t b = 0; b < count && round < ROUNDS; b += common ? count : 1) {
            cut_bands(design, b, common ? count : b + 1);
        }
    }
}

static bool design_on_grid(const la_config *config, unsigned bits, la_gain_bands *bands) {
    designer *design = calloc(1, sizeof *design);
    if (!design) {
        return false;
    }
    design->config = config;
    design->bands = bands;
    design->regions = (size_t)1 << bits;
    if (config->minpower.quantizer == LA_QUANTIZER_LLOYD_POWER) {
        bands->quantizers[0] = lloyd_power(design, la_gain_shape(config));
    } else {
        minimise_power(design, la_gain_shape(config),
                       config->minpower.quantizer == LA_QUANTIZER_COMMON);
    }
    free(design);
    return true;
}

bool la_gain_bands_design(const la_config *config, unsigned bits, la_gain_bands *bands) {
    bool quantized = bits > 0 && bits != LA_GAIN_FLOAT_BITS;
    la_quantizer_design design = quantized ? config->minpower.quantizer : LA_QUANTIZER_EQUIPROBABLE;
    bool banded = design == LA_QUANTIZER_OPTIMAL || design == LA_QUANTIZER_COMMON;
    bands->subcarriers = config->link.subcarriers;
    bands->count = banded && config->channel.gain_spread_db > 0
                       ? la_min(LA_GAIN_BANDS, bands->subcarriers)
                       : 1;
    for (size_t k = 0; k < bands->subcarriers; k++) {
        bands->least_mean[la_gain_band_of(bands, k)] = la_mean_gain(config, k);
    }
    if (design == LA_QUANTIZER_EQUIPROBABLE) {
        bands->quantizers[0] =
            la_quantizer_equiprobable(la_gain_shape(config), quantized ? bits : 0);
    } else if (design == LA_QUANTIZER_LLOYD_GAIN) {
        bands->quantizers[0] = la_quantizer_lloyd_gain(la_gain_shape(config), bits);
    } else {
        return design_on_grid(config, bits, bands);
    }
    return true;
}
