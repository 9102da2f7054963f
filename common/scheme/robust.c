/* Ye 2006: even power, and on each subcarrier the largest constellation whose BER, given the
 * belief, keeps the target. Several antennas send along the mean's strongest beam. */
#include "common/scheme/robust.h"

#include "common/math/root.h"
#include "common/phy/ber.h"
#include "common/scheme/adaptive.h"
#include "common/scheme/loading/quote.h"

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
    la_quote quote;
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
    robust made = {0};
    made.quote = la_quote_take(&made.pool, config, 1, 1);
    robust *self = la_pool_take(&made.pool, 1, sizeof *self);
    if (made.pool.failed) {
        la_pool_free(&made.pool);
        la_fail(error, "out of memory for the scheme robust");
        return NULL;
    }
    if (config->adapt.ber_model == LA_BER_PAPER) {
        use_paper_formula(&made.quote.pricing);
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
    la_quote_price(&self->quote, belief, margin_db, table);
    size_t loaded = 0;
    size_t full = 0;
    for (size_t k = 0; k < table->subcarriers; k++) {
        unsigned bits = bits_at_even_power(&self->quote.menu, k);
        table->code[k] = bits ? LA_CODE_FULL_RATE : LA_CODE_OFF;
        table->bits[k] = (uint8_t)bits;
        table->power[k] = bits ? 1 : 0;
        loaded += bits > 0;
        full += bits == self->quote.menu.max_bits;
    }
    la_quote_finish(&self->quote, table);
    table->saturated = loaded && full == loaded;
}

const la_scheme la_scheme_robust = {.name = "robust",
                                    .takes = LA_BELIEF_MEAN,
                                    .plan = plan,
                                    .create = create,
                                    .destroy = destroy,
                                    .load = load};
