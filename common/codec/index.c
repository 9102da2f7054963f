/* One codebook index per group of subcarriers, Xia 2005. */
#include "common/codec/index.h"

#include "common/codec/codebook.h"
#include "common/codec/codec.h"

#include <stdlib.h>

/* Block times are rounded to whole nanoseconds, and the codebook's ages are not. */
static const double AGE_TOLERANCE = 1.001;

typedef struct {
    la_codebook *codebook;
    la_partition partition;
} encoder;

typedef struct {
    la_codebook *codebook;
    la_stamp newest;
    uint8_t region[LA_MAX_SUBCARRIERS];
    la_cell_belief cells;
    la_belief belief;
} decoder;

/* Before a codebook is attached, only the budget can be checked. */
static bool plan(const la_config *config, size_t *most_bits, la_error *error) {
    size_t subcarriers = config->link.subcarriers;
    if (!config->attachment.size) {
        size_t group = config->feedback.group ? config->feedback.group : subcarriers;
        size_t least = la_group_count(subcarriers, group);
        *most_bits = la_min(config->feedback.bits, subcarriers * LA_MAX_INDEX_BITS);
        return least <= config->feedback.bits ||
               la_refuse(error, "the codec index needs at least feedback.bits=%zu, one per group",
                         least);
    }
    la_codebook *codebook = la_codebook_attached(config, error);
    if (!codebook) {
        return false;
    }
    *most_bits = la_codebook_report_bits(codebook);
    free(codebook);
    return true;
}

static void *encoder_create(const la_config *config, la_error *error) {
    la_codebook *codebook = la_codebook_attached(config, error);
    if (!codebook) {
        return NULL;
    }
    encoder *self = malloc(sizeof *self);
    if (!self) {
        free(codebook);
        la_fail(error, "out of memory for the codec index");
        return NULL;
    }
    self->codebook = codebook;
    la_partition_set(&self->partition, codebook->regions, la_codebook_regions(codebook),
                     codebook->tx);
    return self;
}

static void encoder_destroy(void *state) {
    encoder *self = state;
    if (self) {
        free(self->codebook);
        free(self);
    }
}

static void encode(void *state, const la_complex *frame, la_stamp stamp, la_bit_writer *out) {
    (void)stamp;
    const encoder *self = state;
    const la_codebook *codebook = self->codebook;
    for (size_t first = 0; first < codebook->subcarriers; first += codebook->group) {
        float gram[LA_MAX_GRAM];
        la_gram_of(frame + first * codebook->rx * codebook->tx,
                   la_min(codebook->group, codebook->subcarriers - first), codebook->rx,
                   codebook->tx, gram);
        la_bits_put(out, (uint32_t)la_partition_find(&self->partition, gram),
                    (unsigned)codebook->bits);
    }
}

static void *decoder_create(const la_config *config, la_error *error) {
    la_codebook *codebook = la_codebook_attached(config, error);
    if (!codebook) {
        return NULL;
    }
    decoder *self = calloc(1, sizeof *self);
    if (!self) {
        free(codebook);
        la_fail(error, "out of memory for the codec index");
        return NULL;
    }
    self->codebook = codebook;
    self->cells.region = self->region;
    self->belief = (la_belief){.kind = LA_BELIEF_CELL, .detail = &self->cells};
    return self;
}

static void decoder_destroy(void *state) {
    decoder *self = state;
    if (self) {
        free(self->codebook);
        free(self);
    }
}

static bool decode(void *state, la_stamp stamp, la_bit_reader *in) {
    decoder *self = state;
    const la_codebook *codebook = self->codebook;
    if (stamp.sequence <= self->newest.sequence ||
        in->size - in->used != la_codebook_report_bits(codebook)) {
        return false;
    }
    for (size_t i = 0; i < la_group_count(codebook->subcarriers, codebook->group); i++) {
        self->region[i] = (uint8_t)la_bits_get(in, (unsigned)codebook->bits);
    }
    self->newest = stamp;
    return true;
}

static const la_belief *believe(void *state, int64_t time_ns) {
    decoder *self = state;
    const la_codebook *codebook = self->codebook;
    int64_t age_ns = 0;
    bool known = self->newest.sequence &&
                 !__builtin_sub_overflow(time_ns, self->newest.measured_ns, &age_ns);
    double age_ms = known ? fabs((double)age_ns * 1e-6) : INFINITY;
    size_t age = 0;
    while (age < codebook->ages && age_ms > codebook->age_ms[age] * AGE_TOLERANCE) {
        age++;
    }
    self->cells.age = age;
    return &self->belief;
}

const la_codec la_codec_index = {
    .name = "index",
    .gives = LA_BELIEF_CELL,
    .plan = plan,
    .encoder_create = encoder_create,
    .encoder_destroy = encoder_destroy,
    .encode = encode,
    .decoder_create = decoder_create,
    .decoder_destroy = decoder_destroy,
    .decode = decode,
    .believe = believe,
};
