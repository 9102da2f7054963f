#include "common/scheme/adaptive.h"

#include "common/math/beams.h"
#include "common/scheme/loading/loader.h"
#include "common/scheme/loading/pricing.h"

typedef struct {
    la_pool pool;
    const la_beam_kernels *beam_kernels;
    const la_pricing_kernels *pricing_kernels;
    la_pricing pricing;
    la_menu menu;
    la_loader loader;
    float *gain;
    double snr_db;
    double mean_ber;
} adaptive;

la_repertoire la_repertoire_of(const la_config *config, size_t usual_beams) {
    const la_adapt_config *adapt = &config->adapt;
    size_t rank = la_min(config->link.tx, config->link.rx);
    return (la_repertoire){la_min(adapt->beams ? adapt->beams : usual_beams, config->link.tx),
                           adapt->streams ? la_min(adapt->streams, rank) : rank};
}

bool la_adaptive_plan(const la_config *config, la_repertoire repertoire, size_t *beams,
                      la_error *error) {
    const la_adapt_config *adapt = &config->adapt;
    size_t targets = adapt->subcarrier_ber.count;
    if (targets && targets != config->link.subcarriers) {
        return la_refuse(error,
                         "adapt.subcarrier_ber has %zu values; give one for each of the %zu "
                         "subcarriers, or none",
                         targets, config->link.subcarriers);
    }
    if (adapt->square_only && adapt->max_bits < 2) {
        return la_refuse(error, "adapt.square_only needs adapt.max_bits of 2 or more");
    }
    *beams = la_max(repertoire.beams, repertoire.streams);
    return true;
}

static double mean_ber(const la_config *config) {
    const la_real_list *targets = &config->adapt.subcarrier_ber;
    double sum = 0;
    for (size_t k = 0; k < targets->count; k++) {
        sum += targets->values[k];
    }
    return targets->count ? sum / (double)targets->count : config->adapt.ber;
}

void *la_adaptive_create(const la_config *config, la_repertoire repertoire, la_error *error) {
    size_t beams = 0;
    if (!la_adaptive_plan(config, repertoire, &beams, error)) {
        return NULL;
    }
    size_t subcarriers = config->link.subcarriers;
    la_cpu_level level = la_cpu_level_in_use();
    adaptive made = {.beam_kernels = LA_KERNELS_AT(la_beam_kernels, level),
                     .pricing_kernels = LA_KERNELS_AT(la_pricing_kernels, level),
                     .snr_db = config->link.snr_db,
                     .mean_ber = mean_ber(config)};
    made.pricing = la_pricing_take(&made.pool, config);
    made.menu = la_menu_take(&made.pool, subcarriers, repertoire.beams, repertoire.streams);
    made.menu.square_only = config->adapt.square_only;
    made.menu.max_bits = (unsigned)config->adapt.max_bits & (made.menu.square_only ? ~1U : ~0U);
    made.loader = la_loader_take(&made.pool, subcarriers, level);
    made.gain = la_pool_take(&made.pool, beams * made.menu.stride, sizeof *made.gain);
    adaptive *self = la_pool_take(&made.pool, 1, sizeof *self);
    if (made.pool.failed) {
        la_pool_free(&made.pool);
        la_fail(error, "out of memory");
        return NULL;
    }
    *self = made;
    return self;
}

void la_adaptive_destroy(void *scheme) {
    if (scheme) {
        la_pool_free(&((adaptive *)scheme)->pool);
    }
}

void la_adaptive_load(void *scheme, const la_belief *belief, double margin_db, la_table *table) {
    const adaptive *self = scheme;
    const la_beams beams = {.rx = self->pricing.rx,
                            .tx = table->tx,
                            .count = table->beams,
                            .stride = table->stride,
                            .gain = self->gain,
                            .beam_re = table->beam_re,
                            .beam_im = table->beam_im};
    float snr = (float)la_from_db(la_clamp(self->snr_db - margin_db, -300, 300));
    self->beam_kernels->find(&beams, belief->mean_re, belief->mean_im);
    self->pricing_kernels->price(&self->pricing, self->gain, belief->variance, snr, &self->menu,
                                 table->gain);
    la_loader_load(&self->loader, &self->menu, (double)table->subcarriers,
                   self->pricing.ber_model == LA_BER_PAPER, table);
    self->beam_kernels->complete(&beams, table->power);
    table->ber = self->mean_ber;
}
