/* Xia 2004: one stream, under a space-time code on the strongest eigenbeams. */
#include "common/scheme/adaptive.h"

static la_repertoire repertoire(const la_config *config) {
    return (la_repertoire){.beams = la_repertoire_of(config, 2).beams, .streams = 1};
}

static bool plan(const la_config *config, size_t *beams, la_error *error) {
    return la_adaptive_plan(config, repertoire(config), beams, error);
}

static void *create(const la_config *config, la_error *error) {
    return la_adaptive_create(config, repertoire(config), error);
}

const la_scheme la_scheme_beam2d = {.name = "beam2d",
                                    .takes = LA_BELIEF_MEAN,
                                    .plan = plan,
                                    .create = create,
                                    .destroy = la_adaptive_destroy,
                                    .load = la_adaptive_load};
