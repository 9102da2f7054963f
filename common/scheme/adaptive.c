#include "common/scheme/adaptive.h"

#include "common/scheme/loading/loader.h"
#include "common/scheme/loading/quote.h"

typedef struct {
    la_pool pool;
    la_quote quote;
    la_loader loader;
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

void *la_adaptive_create(const la_config *config, la_repertoire repertoire, la_error *error) {
    size_t beams = 0;
    if (!la_adaptive_plan(config, repertoire, &beams, error)) {
        return NULL;
    }
    size_t subcarriers = config->link.subcarriers;
    adaptive made = {0};
    made.quote = la_quote_take(&made.pool, config, repertoire.beams, repertoire.streams);
    made.loader = la_loader_take(&made.pool, subcarriers, la_cpu_level_in_use());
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
    la_quote_price(&self->quote, belief, margin_db, table);
    la_loader_load(&self->loader, &self->quote.menu, (double)table->subcarriers,
                   self->quote.pricing.ber_model == LA_BER_PAPER, table);
    la_quote_finish(&self->quote, table);
}
