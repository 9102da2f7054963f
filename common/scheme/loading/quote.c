#include "common/scheme/loading/quote.h"

la_quote la_quote_take(la_pool *pool, const la_config *config, size_t beams, size_t streams) {
    la_cpu_level level = la_cpu_level_in_use();
    la_quote quote = {.beam_kernels = LA_KERNELS_AT(la_beam_kernels, level),
                      .pricing_kernels = LA_KERNELS_AT(la_pricing_kernels, level),
                      .snr_db = config->link.snr_db,
                      .mean_ber = la_mean_target(&config->adapt)};
    quote.pricing = la_pricing_take(pool, config);
    quote.menu = la_menu_take(pool, config->link.subcarriers, beams, streams);
    quote.menu.square_only = config->adapt.square_only;
    quote.menu.max_bits = (unsigned)config->adapt.max_bits & (quote.menu.square_only ? ~1U : ~0U);
    quote.gain = la_pool_take(pool, la_max(beams, streams) * quote.menu.stride, sizeof *quote.gain);
    return quote;
}

static la_beams beams_in(const la_quote *quote, const la_table *table) {
    return (la_beams){.rx = quote->pricing.rx,
                      .tx = table->tx,
                      .count = table->beams,
                      .stride = table->stride,
                      .gain = quote->gain,
                      .beam_re = table->beam_re,
                      .beam_im = table->beam_im};
}

void la_quote_price(const la_quote *quote, const la_belief *belief, double margin_db,
                    la_table *table) {
    la_beams beams = beams_in(quote, table);
    /* The idle beams have no gain, and are zeros already. */
    beams.count = la_table_busy_beams(table);
    float snr = (float)la_from_db(la_clamp(quote->snr_db - margin_db, -300, 300));
    quote->beam_kernels->find(&beams, belief->mean_re, belief->mean_im);
    quote->pricing_kernels->price(&quote->pricing, quote->gain, belief->variance, snr, &quote->menu,
                                  table->gain);
    table->ber = quote->mean_ber;
}

void la_quote_finish(const la_quote *quote, la_table *table) {
    la_beams beams = beams_in(quote, table);
    table->idle_beams = table->beams - quote->beam_kernels->complete(&beams, table->power);
}
