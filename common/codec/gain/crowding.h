#ifndef LA_CODEC_GAIN_CROWDING_H
#define LA_CODEC_GAIN_CROWDING_H

#include "common/base/pool.h"
#include "common/codec/gain/design.h"
#include "common/codec/gain/layout.h"

/* Marques 2006 (13) conditions each gain on its own region alone. On a channel of few paths, a
 * region that few subcarriers reach holds gains near its lower edge, and those are the ones that
 * get the most bits: on two taps the BER comes to 1.4 times the target. This finds, from drawn
 * channels, how far to discount a region's gains by how many subcarriers reach it. */
typedef struct la_gain_crowding la_gain_crowding;

/* Whether the link has coarse regions on subcarriers that fade together. */
bool la_gain_crowding_matters(const la_config *config, const la_gain_layout *layout);

/* Only for such a link. NULL if the pool has failed. */
la_gain_crowding *la_gain_crowding_take(la_pool *pool, const la_config *config,
                                        const la_gain_layout *layout, const la_gain_bands *bands);

/* From one code per sample, the share that each region's gains fall short of their law. */
void la_gain_crowding_discounts(const la_gain_crowding *self, const uint32_t *codes,
                                double discounts[LA_MAX_GAIN_REGIONS]);

#endif
