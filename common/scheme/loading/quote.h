#ifndef LA_SCHEME_LOADING_QUOTE_H
#define LA_SCHEME_LOADING_QUOTE_H

#include "common/belief/belief.h"
#include "common/math/beams.h"
#include "common/scheme/loading/pricing.h"

/* The first half of a scheme: from a belief to its eigenbeams, and to a menu of the power that
 * each mode needs on them. The scheme then chooses from the menu. */
typedef struct {
    const la_beam_kernels *beam_kernels;
    const la_pricing_kernels *pricing_kernels;
    la_pricing pricing;
    la_menu menu;
    float *gain;
    double snr_db;
    double mean_ber;
} la_quote;

la_quote la_quote_take(la_pool *pool, const la_config *config, size_t beams, size_t streams);

/* Fills the menu, and the table's gain and BER. */
void la_quote_price(const la_quote *quote, const la_belief *belief, double margin_db,
                    la_table *table);

/* Once the table has its powers, completes the beams that they use. */
void la_quote_finish(const la_quote *quote, la_table *table);

#endif
