/* One stream on each of the strongest eigenbeams, for a zero-forcing receiver. */
#include "common/scheme/adaptive.h"

static la_repertoire repertoire(const la_config *config) {
    return (la_repertoire){.beams = 1, .streams = la_repertoire_of(config, 1).streams};
}

static bool plan(const la_config *config, size_t *beams, la_error *error) {
    return la_adaptive_plan(config, repertoire(config), beams, error);
}

static void *create(const la_config *config, la_error *error) {
    return la_adaptive_create(config, repertoire(config), error);
}

const la_scheme la_scheme_multiplex = {.name = "multiplex",
                                       .takes = LA_BELIEF_MEAN,
                                       .plan = plan,
                                       .create = create,
                                       .destroy = la_adaptive_destroy,
                                       .load = la_adaptive_load};
