#include "common/codec/gain/interpolator.h"

#include "common/math/random.h"
#include "common/math/root.h"

enum {
    BIN_BITS = 4,
    BINS = 1 << BIN_BITS,
    HISTOGRAM_CELLS = 240,
    FEWEST_IN_BIN = 300,
    PROBES = 32, /* subcarriers that are looked at in each drawn channel */
    MOST_DRAWS = 6000,
    MOST_WORK = 40000000 /* products */
};
static const double LOWEST_CELL_DB = -44;
static const double CELL_DB = 0.25;
/* The draws say little about BERs below this, so the fitted law's tail takes over. */
static const double DEEPEST_FIT = 5e-4;

struct la_gain_interpolator {
    la_gain_layout layout;
    const la_gain_bands *bands;
    float *weights; /* [subcarrier][sample] */
    double estimates[LA_GAIN_BANDS][LA_MAX_GAIN_REGIONS];
    double *samples;
    la_gain_quantizer bins;
    la_gain fitted[BINS];
};

/* Marques 2006 (28) through the samples, in barycentric form. */
static void weigh_exactly(la_gain_interpolator *self, const la_link_config *link) {
    size_t count = self->layout.samples;
    double turn = M_PI / (double)la_max(link->fft_size, la_subcarrier_span(link));
    double *log_factors = self->samples;
    double largest = -INFINITY;
    for (size_t s = 0; s < count; s++) {
        int index = la_subcarrier_index(link, la_gain_sample_position(&self->layout, s));
        log_factors[s] = 0;
        for (size_t t = 0; t < count; t++) {
            int apart =
                index - la_subcarrier_index(link, la_gain_sample_position(&self->layout, t));
            log_factors[s] -= apart ? log(fabs(sin(turn * apart))) : 0;
        }
        largest = fmax(largest, log_factors[s]);
    }
    for (size_t k = 0; k < link->subcarriers; k++) {
        float *weights = self->weights + k * count;
        double sum = 0;
        for (size_t s = 0; s < count; s++) {
            int apart = la_subcarrier_index(link, k) -
                        la_subcarrier_index(link, la_gain_sample_position(&self->layout, s));
            double factor = exp(log_factors[s] - largest) / sin(turn * apart);
            weights[s] = (float)(!apart ? 1e30 : s % 2 ? -factor : factor);
            sum += weights[s];
        }
        for (size_t s = 0; s < count; s++) {
            weights[s] = (float)la_clamp(weights[s] / sum, -1e6, 1e6);
        }
    }
}

/* Marques 2006 (23). */
static void weigh_by_sinc(la_gain_interpolator *self) {
    const la_gain_layout *layout = &self->layout;
    double turn = M_PI * (double)layout->samples / (double)layout->subcarriers;
    for (size_t k = 0; k < layout->subcarriers; k++) {
        for (size_t s = 0; s < layout->samples; s++) {
            double angle = turn * ((double)k - (double)la_gain_sample_position(layout, s));
            self->weights[k * layout->samples + s] = angle == 0 ? 1 : (float)(sin(angle) / angle);
        }
    }
}

/* Marques 2006 (22): the gain whose power is the mean of the rule's, with the multiplier at which
 * the mean gain just keeps the BER. */
static double estimate_of(const la_gain_law *law, la_power_rule rule, double ber) {
    double gains[LA_MAX_RULE_GAINS];
    size_t count = la_gain_law_rule_gains(law, rule, gains);
    double multiplier = 0.2 / ber;
    double power = 0;
    for (size_t i = 0; i < count; i++) {
        bool powered = gains[i] * multiplier > 1 && isfinite(gains[i]);
        power += powered ? log(multiplier * gains[i]) / gains[i] / (double)count : 0;
    }
    if (count == 1 || power == 0) {
        return gains[0];
    }
    double gain = M_E / multiplier + 1;
    for (int round = 0; round < 30; round++) {
        gain = fmax(log(multiplier * gain), 1) / power;
    }
    return la_clamp(gain, law->low, law->high);
}

static void tabulate_estimates(la_gain_interpolator *self, const la_config *config) {
    for (size_t band = 0; band < self->bands->count; band++) {
        const la_gain_quantizer *quantizer = &self->bands->quantizers[band];
        for (uint32_t region = 0; region < quantizer->regions; region++) {
            la_gain_law law = {quantizer->shape, quantizer->edges[region],
                               quantizer->edges[region + 1], 0};
            self->estimates[band][region] =
                estimate_of(&law, config->minpower.estimate, config->adapt.ber);
        }
    }
}

static size_t band_of_sample(const la_gain_interpolator *self, size_t sample) {
    return la_gain_band_of(self->bands, la_gain_sample_position(&self->layout, sample));
}

static void set_sample(la_gain_interpolator *self, size_t sample, uint32_t code) {
    size_t band = band_of_sample(self, sample);
    unsigned bits = self->layout.bits;
    self->samples[sample] = bits == LA_GAIN_FLOAT_BITS
                                ? la_quantizer_law(&self->bands->quantizers[band], bits, code).low
                                : self->estimates[band][code];
}

double la_gain_interpolate(const la_gain_interpolator *self, const double *samples,
                           size_t subcarrier) {
    const float *weights = self->weights + subcarrier * self->layout.samples;
    double sum = 0;
    for (size_t s = 0; s < self->layout.samples; s++) {
        sum += weights[s] * samples[s];
    }
    return sum;
}

static size_t bin_of(const la_gain_interpolator *self, size_t subcarrier) {
    return la_quantizer_region(&self->bins, la_gain_interpolate(self, self->samples, subcarrier));
}

typedef struct {
    double count;
    double sum;
    double cells[HISTOGRAM_CELLS];
} histogram;

/* Rayleigh channels from the delay profile, on the samples and then on the probes. */
typedef struct {
    la_paths paths;
    size_t branches;
    size_t points;
    size_t probes[PROBES];
    la_complex *responses; /* [point][path] */
    double *gains;
    histogram seen[BINS];
} training;

static training *training_take(la_pool *pool, const la_config *config,
                               const la_gain_layout *layout) {
    training *set = la_pool_take(pool, 1, sizeof *set);
    if (!set) {
        return NULL;
    }
    la_paths_from_config(config, &set->paths);
    set->branches = (size_t)(la_gain_shape(config) + 1e-9);
    set->points = layout->samples + PROBES;
    set->responses = la_pool_take(pool, set->points * set->paths.count, sizeof *set->responses);
    set->gains = la_pool_take(pool, set->points, sizeof *set->gains);
    for (size_t i = 0; i < PROBES; i++) {
        /* The golden ratio spreads them over the band and over the gaps between samples. */
        set->probes[i] = (size_t)(fmod((double)i * 0.6180339887, 1) * (double)layout->subcarriers);
    }
    double total = (1 - set->paths.line_of_sight_power) * (double)set->branches;
    for (size_t i = 0; i < set->points && !pool->failed; i++) {
        size_t k = i < layout->samples ? la_gain_sample_position(layout, i)
                                       : set->probes[i - layout->samples];
        for (size_t path = 0; path < set->paths.count; path++) {
            double turns = set->paths.delay[path] * la_subcarrier_index(&config->link, k);
            set->responses[i * set->paths.count + path] =
                (la_complex)(sqrt(set->paths.power[path] / total) * cexp(-2 * M_PI * I * turns));
        }
    }
    return pool->failed ? NULL : set;
}

static void draw_gains(training *set, la_random *random) {
    for (size_t branch = 0; branch < set->branches; branch++) {
        la_complex taps[LA_MAX_PATHS];
        for (size_t path = 0; path < set->paths.count; path++) {
            taps[path] = (la_complex)la_random_gaussian(random);
        }
        for (size_t i = 0; i < set->points; i++) {
            la_complex sum = 0;
            for (size_t path = 0; path < set->paths.count; path++) {
                sum += set->responses[i * set->paths.count + path] * taps[path];
            }
            set->gains[i] = (branch ? set->gains[i] : 0) + la_norm(sum);
        }
    }
}

static void train(la_gain_interpolator *self, training *set) {
    size_t samples = self->layout.samples;
    size_t work = set->points * (set->paths.count * set->branches + PROBES);
    la_random random = la_random_start(0, LA_STREAM_TRAINING);
    for (size_t draw = 0; draw < la_min(MOST_DRAWS, MOST_WORK / work); draw++) {
        draw_gains(set, &random);
        for (size_t s = 0; s < samples; s++) {
            const la_gain_quantizer *quantizer = &self->bands->quantizers[band_of_sample(self, s)];
            set_sample(self, s, la_quantizer_code(quantizer, self->layout.bits, set->gains[s]));
        }
        for (size_t i = 0; i < PROBES; i++) {
            histogram *bin = &set->seen[bin_of(self, set->probes[i])];
            double gain = set->gains[samples + i];
            double cell = (la_to_db(gain) - LOWEST_CELL_DB) / CELL_DB + 0.5;
            bin->cells[(size_t)la_clamp(cell, 0, HISTOGRAM_CELLS - 1)]++;
            bin->count++;
            bin->sum += gain;
        }
    }
}

static double histogram_laplace(const void *context, double s) {
    const histogram *bin = context;
    double sum = 0;
    for (int cell = 0; cell < HISTOGRAM_CELLS; cell++) {
        sum += bin->cells[cell] * exp(-s * la_from_db(LOWEST_CELL_DB + CELL_DB * cell));
    }
    return sum / bin->count;
}

/* The law with the bin's mean, or failing that a lower one, that needs the same power as the bin.
 */
static la_gain fit(const histogram *bin, double shape, double ber) {
    double mean = bin->sum / bin->count;
    double threshold = la_solve_falling(histogram_laplace, bin, 5 * ber, 1 / mean);
    la_gain_law law = {shape, 1, 1, 0};
    double too_little = 0;
    double enough = 1;
    for (int round = 0; round < 20; round++) {
        law.scatter = (too_little + enough) / 2;
        *(la_gain_law_threshold(&law, ber) < threshold * mean ? &too_little : &enough) =
            law.scatter;
    }
    law.scatter = enough;
    return (la_gain){law, la_gain_law_threshold(&law, ber) / threshold};
}

static void calibrate(la_gain_interpolator *self, const la_config *config, training *set) {
    train(self, set);
    double shape = (double)set->branches;
    /* A bin with too few draws is taken to be no better than the one below it. */
    la_gain fitted = {{shape, 1, 1, 1}, self->bins.edges[1] / 2};
    for (size_t bin = 0; bin < BINS; bin++) {
        if (set->seen[bin].count >= FEWEST_IN_BIN) {
            fitted = fit(&set->seen[bin], shape, fmax(config->adapt.ber, DEEPEST_FIT));
        }
        self->fitted[bin] = fitted;
    }
}

la_gain_interpolator *la_gain_interpolator_take(la_pool *pool, const la_config *config,
                                                const la_gain_layout *layout,
                                                const la_gain_bands *bands) {
    la_gain_interpolator *self = la_pool_take(pool, 1, sizeof *self);
    training *set = training_take(pool, config, layout);
    if (!self || !set) {
        return NULL;
    }
    self->layout = *layout;
    self->bands = bands;
    self->weights = la_pool_take(pool, layout->subcarriers * layout->samples, sizeof(float));
    self->samples = la_pool_take(pool, layout->samples, sizeof(double));
    if (pool->failed) {
        return NULL;
    }
    if (config->minpower.interpolation == LA_INTERPOLATION_EXACT) {
        weigh_exactly(self, &config->link);
    } else {
        weigh_by_sinc(self);
    }
    self->bins = la_quantizer_equiprobable(la_gain_shape(config), BIN_BITS);
    tabulate_estimates(self, config);
    calibrate(self, config, set);
    return self;
}

void la_gain_interpolator_decode(la_gain_interpolator *self, const uint32_t *codes,
                                 la_gain *gains) {
    for (size_t s = 0; s < self->layout.samples; s++) {
        set_sample(self, s, codes[s]);
    }
    for (size_t k = 0; k < self->layout.subcarriers; k++) {
        gains[k] = self->fitted[bin_of(self, k)];
    }
}
