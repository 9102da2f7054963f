/* Ye 2006: even power, and on each subcarrier the largest constellation whose BER, given the
 * belief, keeps the target. Several antennas send along the mean's strongest beam. */
#include "common/scheme/robust.h"

#include "common/math/beams.h"
#include "common/math/root.h"
#include "common/phy/ber.h"
#include "common/scheme/adaptive.h"
#include "common/scheme/loading/pricing.h"

/* c2 of Ye 2006 (7). */
static const double PAPER_CONSTANT = 1.6;

static double paper_ber(const void *rician, double distance) {
    return la_ber_rician_paper(distance, rician);
}

double la_robust_bits(double mean_gain, double variance, double snr, double ber) {
    la_rician channel = {
        .beams = 1, .rx = 1, .variance = variance, .mean_gain = {mean_gain}, .share = {1}};
    double distance = la_solve_falling(paper_ber, &channel, ber, 10);
    return log2(1 + PAPER_CONSTANT * snr / distance);
}

/* The trapezoid rule on the log of the squared mean, where the integrand is smooth. */
double la_robust_efficiency(double variance, double snr, double ber) {
    const double step = 0.125;
    double sum = 0;
    for (int i = -128; i <= 28; i++) {
        double gain = exp(i * step);
        sum += gain * exp(-gain) * la_robust_bits((1 - variance) * gain, variance, snr, ber);
    }
    return sum * step;
}

typedef struct {
    la_pool pool;
    const la_beam_kernels *beam_kernels;
    const la_pricing_kernels *pricing_kernels;
    la_pricing pricing;
    la_menu menu;
    float *gain;
    double snr_db;
    double mean_ber;
} robust;

static bool plan(const la_config *config, size_t *beams, la_error *error) {
    return la_adaptive_plan(config, (la_repertoire){.beams = 1, .streams = 1}, beams, error);
}

/* (18) as it stands for square QAM. The others pay for their smaller distance, which (7) leaves
 * out. */
static void use_paper_formula(la_pricing *pricing) {
    pricing->threshold = LA_THRESHOLD_SEARCH;
    for (size_t i = 0; i < LA_MAX_QAM_BITS; i++) {
        pricing->energy[i] *= (float)(1.5 / PAPER_CONSTANT);
    }
}

static void *create(const la_config *config, la_error *error) {
    size_t subcarriers = config->link.subcarriers;
    la_cpu_level level = la_cpu_level_in_use();
    robust made = {.beam_kernels = LA_KERNELS_AT(la_beam_kernels, level),
                   .pricing_kernels = LA_KERNELS_AT(la_pricing_kernels, level),
                   .snr_db = config->link.snr_db};
    made.pricing = la_pricing_take(&made.pool, config);
    made.menu = la_menu_take(&made.pool, subcarriers, 1, 1);
    made.menu.square_only = config->adapt.square_only;
    made.menu.max_bits = (unsigned)config->adapt.max_bits & (made.menu.square_only ? ~1U : ~0U);
    made.gain = la_pool_take(&made.pool, made.menu.stride, sizeof *made.gain);
    robust *self = la_pool_take(&made.pool, 1, sizeof *self);
    if (made.pool.failed) {
        la_pool_free(&made.pool);
        la_fail(error, "out of memory for the scheme robust");
        return NULL;
    }
    if (config->adapt.ber_model == LA_BER_PAPER) {
        use_paper_formula(&made.pricing);
    }
    for (size_t k = 0; k < subcarriers; k++) {
        made.mean_ber += la_subcarrier_ber(&config->adapt, k) / (double)subcarriers;
    }
    *self = made;
    return self;
}

static void destroy(void *scheme) {
    if (scheme) {
        la_pool_free(&((robust *)scheme)->pool);
    }
}

static unsigned bits_at_even_power(const la_menu *menu, size_t subcarrier) {
    const float *power = la_menu_ladder(menu, 0, subcarrier);
    unsigned bits = menu->max_bits;
    while (bits && !(power[(bits - 1) * LA_ROW_MULTIPLE] <= 1)) {
        bits--;
    }
    return bits;
}

static void load(void *scheme, const la_belief *belief, double margin_db, la_table *table) {
    const robust *self = scheme;
    const la_beams beams = {.rx = self->pricing.rx,
                            .tx = table->tx,
                            .count = 1,
                            .stride = table->stride,
                            .gain = self->gain,
                            .beam_re = table->beam_re,
                            .beam_im = table->beam_im};
    float snr = (float)la_from_db(la_clamp(self->snr_db - margin_db, -300, 300));
    self->beam_kernels->find(&beams, belief->mean_re, belief->mean_im);
    self->pricing_kernels->price(&self->pricing, self->gain, belief->variance, snr, &self->menu,
                                 table->gain);
    size_t loaded = 0;
    size_t full = 0;
    for (size_t k = 0; k < table->subcarriers; k++) {
        unsigned bits = bits_at_even_power(&self->menu, k);
        table->code[k] = bits ? LA_CODE_FULL_RATE : LA_CODE_OFF;
        table->bits[k] = (uint8_t)bits;
        table->power[k] = bits ? 1 : 0;
        loaded += bits > 0;
        full += bits == self->menu.max_bits;
    }
    self->beam_kernels->complete(&beams, table->power);
    table->saturated = loaded && full == loaded;
    table->ber = self->mean_ber;
}

const la_scheme la_scheme_robust = {.name = "robust",
                                    .takes = LA_BELIEF_MEAN,
                                    .plan = plan,
                                    .create = create,
                                    .destroy = destroy,
                                    .load = load};
