#include "common/codec/gain/summary.h"

#include "common/codec/gain/layout.h"

/* A field holds (value in dB - least_db) / step_db. */
typedef struct {
    unsigned shift;
    unsigned width;
    double least_db;
    double step_db;
} field;

#define OCTAVE_DB (10 * M_LN2 / M_LN10)
static const field MEAN = {0, 9, -128, 0.5};
static const field SHAPE = {9, 4, -OCTAVE_DB, OCTAVE_DB / 3};
static const field SCATTER = {13, 6, -47.25, 0.75};
static const field AGE = {19, 7, -24, 0.6};
static const field MARGIN = {26, 6, -1, 0.25};

/* After this, learned statistics no longer vouch for any diversity. */
static const double STALE_MS = 500;
static const double STALE_GROWTH = 16;

static uint32_t pack(const field *form, double db) {
    double code = la_clamp((db - form->least_db) / form->step_db, 0, (1U << form->width) - 1);
    return (uint32_t)lround(code) << form->shift;
}

static uint32_t code_in(const field *form, uint32_t word) {
    return word >> form->shift & ((1U << form->width) - 1);
}

static double unpack_db(const field *form, uint32_t word) {
    return form->least_db + form->step_db * code_in(form, word);
}

uint32_t la_gain_summary_pack(const la_gain_summary *summary) {
    return pack(&MEAN, la_to_db(summary->mean)) | pack(&SHAPE, la_to_db(summary->shape)) |
           pack(&SCATTER, la_to_db(summary->scatter)) | pack(&AGE, la_to_db(summary->age_ms)) |
           pack(&MARGIN, summary->margin_db);
}

la_gain_summary la_gain_summary_unpack(uint32_t word) {
    return (la_gain_summary){la_from_db(unpack_db(&MEAN, word)),
                             la_from_db(unpack_db(&SHAPE, word)),
                             la_from_db(unpack_db(&SCATTER, word)),
                             la_from_db(unpack_db(&AGE, word)), unpack_db(&MARGIN, word)};
}

void la_gain_quantizers_init(la_gain_quantizers *quantizers, unsigned bits) {
    for (uint32_t code = 0; code < LA_GAIN_SHAPES; code++) {
        double shape = la_gain_summary_unpack(code << SHAPE.shift).shape;
        quantizers->of_shape[code] =
            la_quantizer_equiprobable(shape, bits == LA_GAIN_FLOAT_BITS ? 0 : bits);
    }
}

const la_gain_quantizer *la_gain_quantizer_for(const la_gain_quantizers *quantizers,
                                               uint32_t word) {
    return &quantizers->of_shape[code_in(&SHAPE, word)];
}

double la_gain_summary_growth(double summary_age_ms, double age_ms) {
    double ratio = fmax(age_ms / summary_age_ms, 1);
    return ratio * ratio;
}

la_gain la_gain_summary_predict(const la_gain_summary *summary, la_gain_law reported,
                                double age_ms) {
    double growth = la_gain_summary_growth(summary->age_ms, age_ms);
    if (age_ms > STALE_MS && growth > STALE_GROWTH) {
        reported.shape = fmin(reported.shape, 1);
    }
    la_gain gain = la_gain_aged((la_gain){reported, 1}, pow(1 - summary->scatter, growth));
    gain.scale *= summary->mean / la_from_db(summary->margin_db);
    return gain;
}
