#include "common/codec/innovation.h"

#include "common/codec/linear.h"

#include <string.h>

/* Deviations stay where a float can hold their square, whatever the bits say. */
static const double LEAST_VARIANCE = 1e-34;
static const double GREATEST_VARIANCE = 1e26;

la_innovation la_innovation_take(la_pool *pool, size_t most_modes, size_t entries) {
    return (la_innovation){
        .kernels = LA_KERNELS_AT(la_row_kernels, la_cpu_level_in_use()),
        .prediction = la_pool_take(pool, most_modes * la_row_width(entries), sizeof(float))};
}

void la_innovation_predict(la_innovation *innovation, const la_model *model, la_tracker *reference,
                           int64_t time_ns) {
    size_t modes = model->basis.modes;
    innovation->model = model;
    if (reference) {
        la_tracker_predict(reference, time_ns, innovation->prediction, innovation->variance);
    } else {
        memset(innovation->prediction, 0, modes * la_row_width(model->entries) * sizeof(float));
    }
    for (size_t mode = 0; mode < modes; mode++) {
        double own = reference ? innovation->variance[mode] : model->slow[mode] + model->fast[mode];
        innovation->variance[mode] =
            la_clamp(own + model->noise[mode], LEAST_VARIANCE, GREATEST_VARIANCE);
    }
}

/* Bits go by the part of each mode's variance that is channel rather than noise. */
static size_t share_bits(const la_innovation *innovation, uint64_t sequence, size_t total,
                         size_t *bits) {
    const la_model *model = innovation->model;
    double useful[LA_MAX_PATHS];
    for (size_t mode = 0; mode < model->basis.modes; mode++) {
        double channel = fmax(innovation->variance[mode] - model->noise[mode], 0);
        useful[mode] = channel * channel / innovation->variance[mode];
    }
    total = la_min(total, model->basis.modes * 2 * model->entries * LA_MAX_REAL_BITS);
    la_share_bits(useful, model->basis.modes, 2 * model->entries, total, sequence, bits);
    return total;
}

static double variance_of(const la_innovation *innovation, size_t mode, double gain) {
    return la_clamp(gain * innovation->variance[mode], LEAST_VARIANCE, GREATEST_VARIANCE);
}

static la_row row_of(const la_innovation *innovation, size_t mode, size_t bits, double gain,
                     uint64_t sequence) {
    return (la_row){innovation->kernels, 2 * innovation->model->entries, bits,
                    (float)sqrt(variance_of(innovation, mode, gain) / 2),
                    la_row_seed(sequence, mode)};
}

/* A conditional mean is shrunk by 1 - distortion. Undoing that leaves the coefficient plus an
 * error that is uncorrelated with it, which is what a tracker takes. */
static void unbias(const la_innovation *innovation, size_t mode, size_t bits,
                   la_evidence *evidence) {
    const la_model *model = innovation->model;
    size_t width = la_row_width(model->entries);
    double distortion = la_row_distortion(2 * model->entries, bits);
    float growth = bits ? (float)(1 / (1 - distortion)) : 0;
    float *restrict values = evidence->values + mode * width;
    const float *restrict prediction = innovation->prediction + mode * width;
    for (size_t i = 0; i < width; i++) {
        values[i] = prediction[i] + growth * values[i];
    }
    evidence->noise[mode] =
        bits ? fmin(evidence->surprise, 2) * model->noise[mode] +
                   variance_of(innovation, mode, evidence->surprise) * distortion * growth
             : INFINITY;
}

void la_innovation_encode(const la_innovation *innovation, const float *coefficients,
                          uint64_t sequence, la_bit_writer *out, la_evidence *evidence) {
    const la_model *model = innovation->model;
    size_t modes = model->basis.modes;
    size_t width = la_row_width(model->entries);
    double expected = 0;
    for (size_t mode = 0; mode < modes; mode++) {
        expected += innovation->variance[mode] * (double)model->entries;
    }
    for (size_t i = 0; i < modes * width; i++) {
        evidence->values[i] = coefficients[i] - innovation->prediction[i];
    }
    int step =
        la_gain_step_for(model->basis.kernels->energy(evidence->values, modes * width) / expected,
                         out->size - out->used - 1);
    la_bits_put_signed(out, step);
    evidence->surprise = la_gain_of_step(step);

    size_t bits[LA_MAX_PATHS];
    size_t end = out->used + share_bits(innovation, sequence, out->size - out->used, bits);
    for (size_t mode = 0; mode < modes; mode++) {
        la_row row = row_of(innovation, mode, bits[mode], evidence->surprise, sequence);
        float *values = evidence->values + mode * width;
        if (bits[mode]) {
            la_row_encode(&row, values, out, values);
        }
        unbias(innovation, mode, bits[mode], evidence);
    }
    la_bits_pad(out, end);
}

bool la_innovation_decode(const la_innovation *innovation, uint64_t sequence, la_bit_reader *in,
                          la_evidence *evidence) {
    const la_model *model = innovation->model;
    size_t width = la_row_width(model->entries);
    evidence->surprise = la_gain_of_step(la_bits_get_signed(in));
    size_t bits[LA_MAX_PATHS];
    share_bits(innovation, sequence, in->size - in->used, bits);
    for (size_t mode = 0; mode < model->basis.modes; mode++) {
        la_row row = row_of(innovation, mode, bits[mode], evidence->surprise, sequence);
        la_row_decode(&row, in, evidence->values + mode * width);
        unbias(innovation, mode, bits[mode], evidence);
    }
    return !in->overrun;
}
