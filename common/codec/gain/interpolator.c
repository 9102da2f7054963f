#include "common/codec/gain/interpolator.h"

#include "common/codec/gain/draws.h"

enum {
    BIN_BITS = 4,
    BINS = 1 << BIN_BITS,
    PROBES = 32 /* subcarriers that are looked at in each drawn channel */
};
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

/* The draws cover the samples and then the probes. */
static void train(la_gain_interpolator *self, la_gain_draws *draws, const size_t *points,
                  la_gain_histogram *seen) {
    size_t samples = self->layout.samples;
    while (la_gain_draws_next(draws)) {
        for (size_t s = 0; s < samples; s++) {
            const la_gain_quantizer *quantizer = &self->bands->quantizers[band_of_sample(self, s)];
            set_sample(self, s, la_quantizer_code(quantizer, self->layout.bits, draws->gains[s]));
        }
        for (size_t i = samples; i < draws->points; i++) {
            la_gain_histogram_add(&seen[bin_of(self, points[i])], draws->gains[i]);
        }
    }
}

static void choose_points(const la_gain_layout *layout, size_t *points) {
    for (size_t s = 0; s < layout->samples; s++) {
        points[s] = la_gain_sample_position(layout, s);
    }
    for (size_t i = 0; i < PROBES; i++) {
        /* The golden ratio spreads them over the band and over the gaps between samples. */
        points[layout->samples + i] =
            (size_t)(fmod((double)i * 0.6180339887, 1) * (double)layout->subcarriers);
    }
}

/* The law with the bin's mean, or failing that a lower one, that needs the same power as the bin.
 */
static la_gain fit(const la_gain_histogram *bin, double shape, double ber) {
    double mean = bin->sum / bin->count;
    double threshold = la_gain_histogram_threshold(bin, ber);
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

static void calibrate(la_gain_interpolator *self, la_pool *pool, const la_config *config,
                      size_t *points) {
    choose_points(&self->layout, points);
    la_gain_draws *draws =
        la_gain_draws_take(pool, config, points, self->layout.samples + PROBES, PROBES);
    if (!draws) {
        return;
    }
    la_gain_histogram seen[BINS] = {{0}};
    train(self, draws, points, seen);
    double shape = (double)draws->branches;
    /* A bin with too few draws is taken to be no better than the one below it. */
    la_gain fitted = {{shape, 1, 1, 1}, self->bins.edges[1] / 2};
    for (size_t bin = 0; bin < BINS; bin++) {
        if (la_gain_histogram_is_filled(&seen[bin])) {
            fitted = fit(&seen[bin], shape, fmax(config->adapt.ber, DEEPEST_FIT));
        }
        self->fitted[bin] = fitted;
    }
}

la_gain_interpolator *la_gain_interpolator_take(la_pool *pool, const la_config *config,
                                                const la_gain_layout *layout,
                                                const la_gain_bands *bands) {
    la_gain_interpolator *self = la_pool_take(pool, 1, sizeof *self);
    size_t *points = la_pool_take(pool, layout->samples + PROBES, sizeof *points);
    if (pool->failed) {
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
    calibrate(self, pool, config, points);
    return pool->failed ? NULL : self;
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
