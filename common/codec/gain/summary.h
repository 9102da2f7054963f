#ifndef LA_CODEC_GAIN_SUMMARY_H
#define LA_CODEC_GAIN_SUMMARY_H

#include "common/codec/bits.h"
#include "common/codec/gain/quantizer.h"

/* Learned statistics, pooled over the subcarriers. Every report starts with them, so that it
 * stands alone. */
typedef struct {
    double mean;
    double shape;
    double scatter; /* of a report that is `age_ms` old */
    double age_ms;
    double margin_db; /* for whatever the other four miss */
} la_gain_summary;

enum { LA_GAIN_SHAPES = 16 };

/* All LA_GAIN_SUMMARY_BITS bits. Any word is a valid summary. */
uint32_t la_gain_summary_pack(const la_gain_summary *summary);
la_gain_summary la_gain_summary_unpack(uint32_t word);

/* The equiprobable quantizer for each shape that a summary can hold. */
typedef struct {
    la_gain_quantizer of_shape[LA_GAIN_SHAPES];
} la_gain_quantizers;

void la_gain_quantizers_init(la_gain_quantizers *quantizers, unsigned bits);
const la_gain_quantizer *la_gain_quantizer_for(const la_gain_quantizers *quantizers, uint32_t word);

/* The gain that a law, reported along with this summary, has come to at an age. */
la_gain la_gain_summary_predict(const la_gain_summary *summary, la_gain_law reported,
                                double age_ms);

/* How many times the summary's scatter has accrued at an age: Jakes' correlation starts out as a
 * parabola. Younger reports get no credit, since some of the scatter is noise. */
double la_gain_summary_growth(double summary_age_ms, double age_ms);

#endif
