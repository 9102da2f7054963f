/* The codec `none`: no reports, and the belief that the statistics alone give. */

#include "common/base/pool.h"
#include "common/codec/codec.h"
#include "common/phy/profile.h"

typedef struct {
    la_pool pool;
    la_belief belief;
} silent_decoder;

static bool plan(const la_config *config, size_t *most_bits, la_error *error) {
    (void)config;
    (void)error;
    *most_bits = 0;
    return true;
}

static void *decoder_create(const la_config *config, la_error *error) {
    const la_link_config *link = &config->link;
    size_t stride = la_padded(link->subcarriers);
    la_pool pool = {0};
    silent_decoder *decoder = la_pool_take(&pool, 1, sizeof *decoder);
    float *zeros = la_pool_take(&pool, link->rx * link->tx * stride, sizeof(float));
    float *variance = la_pool_take(&pool, stride, sizeof(float));
    if (pool.failed) {
        la_pool_free(&pool);
        la_fail(error, "out of memory for the codec");
        return NULL;
    }
    for (size_t k = 0; k < link->subcarriers; k++) {
        variance[k] = (float)la_mean_gain(config, k);
    }
    *decoder = (silent_decoder){pool,
                                {.kind = LA_BELIEF_MEAN,
                                 .mean_re = zeros,
                                 .mean_im = zeros,
                                 .variance = variance,
                                 .mean_variance = 1}};
    return decoder;
}

static void decoder_destroy(void *decoder) {
    la_pool_free(&((silent_decoder *)decoder)->pool);
}

static bool decode(void *decoder, la_stamp stamp, la_bit_reader *in) {
    (void)decoder;
    (void)stamp;
    (void)in;
    return false;
}

static const la_belief *believe(void *decoder, int64_t time_ns) {
    (void)time_ns;
    return &((silent_decoder *)decoder)->belief;
}

const la_codec la_codec_none = {.name = "none",
                                .gives = LA_BELIEF_MEAN,
                                .plan = plan,
                                .decoder_create = decoder_create,
                                .decoder_destroy = decoder_destroy,
                                .decode = decode,
                                .believe = believe};
