/* The covariance is tx^2 real fields, sent round and round as one endless string of which report n
 * carries the n-th stretch. A field is usable once all its bits from one round are in, so a lost
 * report costs only the fields that it touched, until the next round. */
#include "common/codec/covariance.h"

#include <stdlib.h>

enum { MOST_FIELDS = LA_MAX_ANTENNAS * LA_MAX_ANTENNAS, NARROWEST_FIELD = 8, WIDEST_FIELD = 16 };
static const double POWER_RANGE_DB = 60;
/* A field has lost most of its weight once it is overdue by this many windows. */
static const double WINDOWS_TO_FORGET = 4;
static const double SHORTEST_MEMORY_MS = 100;

/* Field j * tx + i holds antenna i's power in dB if i = j. Otherwise it holds the correlation
 * coefficient of the two: its real part if i < j, and the imaginary part of entry (j, i) if not. */
typedef struct {
    size_t tx;
    size_t fields;
    unsigned width;
    size_t report_bits;
} format;

/* Part of a field within one report. */
typedef struct {
    uint64_t round;
    size_t field;
    unsigned offset;
    unsigned width;
} piece;

typedef struct {
    format form;
    size_t subcarriers;
    size_t rx;
    double noise;
    double window_ms;
    double frames;
    int64_t newest_ns;
    double complex average[MOST_FIELDS];
    uint32_t sending; /* the field that the last report left unfinished */
} covariance_encoder;

typedef struct {
    uint64_t round;
    uint32_t code;
    uint32_t received; /* the bits of `code` that are in */
    bool known;
    double value;
    int64_t measured_ns;
} field_state;

typedef struct {
    format form;
    double rx;
    double usual_age_ms;
    double memory_ms;
    field_state fields[MOST_FIELDS];
    la_covariance_belief detail;
    la_belief belief;
} covariance_decoder;

static format format_of(const la_config *config) {
    size_t fields = config->link.tx * config->link.tx;
    size_t width = la_max(la_min(config->feedback.bits / fields, WIDEST_FIELD), NARROWEST_FIELD);
    return (format){config->link.tx, fields, (unsigned)width,
                    la_min(config->feedback.bits, fields * width)};
}

static bool plan(const la_config *config, size_t *most_bits, la_error *error) {
    *most_bits = format_of(config).report_bits;
    return *most_bits > 0 ||
           la_refuse(error, "the codec covariance needs feedback.bits of at least 1");
}

static piece piece_at(const format *form, uint64_t sequence, size_t used) {
    uint64_t position = (sequence - 1) * form->report_bits + used;
    uint64_t field = position / form->width;
    unsigned offset = (unsigned)(position % form->width);
    return (piece){field / form->fields, (size_t)(field % form->fields), offset,
                   (unsigned)la_min(form->width - offset, form->report_bits - used)};
}

/* Codes run evenly from -1 at 0 to 1 at twice this, so that 0 is exact. */
static double middle_code(const format *form) {
    return (double)((1U << (form->width - 1)) - 1);
}

static void *allocate(const la_config *config, size_t size, la_error *error) {
    size_t bits;
    if (!plan(config, &bits, error)) {
        return NULL;
    }
    void *end = calloc(1, size);
    if (!end) {
        la_fail(error, "out of memory for the codec covariance");
    }
    return end;
}

static void *encoder_create(const la_config *config, la_error *error) {
    covariance_encoder *encoder = allocate(config, sizeof *encoder, error);
    if (encoder) {
        encoder->form = format_of(config);
        encoder->subcarriers = config->link.subcarriers;
        encoder->rx = config->link.rx;
        encoder->noise = la_from_db(config->channel.estimation_error_db) * (double)config->link.rx;
        encoder->window_ms = config->eigenbeam.window_ms;
    }
    return encoder;
}

static void observe(void *state, const la_complex *frame, int64_t measured_ns) {
    covariance_encoder *encoder = state;
    size_t tx = encoder->form.tx;
    double elapsed_ms = ((double)measured_ns - (double)encoder->newest_ns) / 1e6;
    double kept = encoder->window_ms > 0 ? exp(-fabs(elapsed_ms) / encoder->window_ms) : 0;
    encoder->frames = encoder->frames * kept + 1;
    encoder->newest_ns = measured_ns;
    for (size_t j = 0; j < tx; j++) {
        for (size_t i = 0; i <= j; i++) {
            double complex sum = 0;
            for (size_t row = 0; row < encoder->subcarriers * encoder->rx; row++) {
                sum += conj(frame[row * tx + i]) * frame[row * tx + j];
            }
            double complex *average = &encoder->average[j * tx + i];
            *average += (sum / (double)encoder->subcarriers - *average) / encoder->frames;
        }
    }
}

static double antenna_power(const covariance_encoder *encoder, size_t antenna) {
    double measured = creal(encoder->average[antenna * encoder->form.tx + antenna]);
    return fmax(measured - encoder->noise, measured / 100 + 1e-150);
}

static uint32_t field_code(const covariance_encoder *encoder, size_t field) {
    size_t tx = encoder->form.tx;
    size_t i = field % tx;
    size_t j = field / tx;
    double complex correlation = encoder->average[la_max(i, j) * tx + la_min(i, j)] /
                                 sqrt(antenna_power(encoder, i) * antenna_power(encoder, j));
    double value = i == j
                       ? la_to_db(antenna_power(encoder, i) / (double)encoder->rx) / POWER_RANGE_DB
                   : i < j ? creal(correlation)
                           : cimag(correlation);
    return (uint32_t)lround((la_clamp(value, -1, 1) + 1) * middle_code(&encoder->form));
}

static void encode(void *state, const la_complex *frame, la_stamp stamp, la_bit_writer *out) {
    (void)frame;
    covariance_encoder *encoder = state;
    for (size_t used = 0; used < encoder->form.report_bits;) {
        piece next = piece_at(&encoder->form, stamp.sequence, used);
        if (next.offset == 0) {
            encoder->sending = field_code(encoder, next.field);
        }
        la_bits_put(out, encoder->sending >> next.offset, next.width);
        used += next.width;
    }
}

static void *decoder_create(const la_config *config, la_error *error) {
    covariance_decoder *decoder = allocate(config, sizeof *decoder, error);
    if (decoder) {
        format form = format_of(config);
        double round_ms = la_report_interval_ms(config) * (double)(form.fields * form.width) /
                          (double)form.report_bits;
        decoder->form = form;
        decoder->rx = (double)config->link.rx;
        decoder->usual_age_ms = config->feedback.delay_ms + config->feedback.jitter_ms + round_ms;
        decoder->memory_ms = WINDOWS_TO_FORGET * fmax(config->eigenbeam.window_ms,
                                                      fmax(4 * round_ms, SHORTEST_MEMORY_MS));
        decoder->belief = (la_belief){.kind = LA_BELIEF_COVARIANCE, .detail = &decoder->detail};
    }
    return decoder;
}

static bool take_piece(covariance_decoder *decoder, piece part, uint32_t bits,
                       int64_t measured_ns) {
    field_state *field = &decoder->fields[part.field];
    if (part.round < field->round) {
        return false;
    }
    if (part.round > field->round) {
        field->round = part.round;
        field->code = field->received = 0;
    }
    field->code |= bits << part.offset;
    field->received |= ((1U << part.width) - 1) << part.offset;
    if (field->received == (1U << decoder->form.width) - 1) {
        field->known = true;
        field->value = fmin(field->code / middle_code(&decoder->form) - 1, 1);
        field->measured_ns = measured_ns;
    }
    return true;
}

static bool decode(void *state, la_stamp stamp, la_bit_reader *in) {
    covariance_decoder *decoder = state;
    if (in->size - in->used < decoder->form.report_bits) {
        return false;
    }
    bool useful = false;
    for (size_t used = 0; used < decoder->form.report_bits;) {
        piece next = piece_at(&decoder->form, stamp.sequence, used);
        useful |= take_piece(decoder, next, la_bits_get(in, next.width), stamp.measured_ns);
        used += next.width;
    }
    return useful;
}

/* Zero in every field is a channel of unit gain without correlation. */
static double believed_field(const covariance_decoder *decoder, size_t index, int64_t time_ns) {
    const field_state *field = &decoder->fields[index];
    double age_ms = ((double)time_ns - (double)field->measured_ns) / 1e6;
    double overdue = fmax(age_ms - decoder->usual_age_ms, 0) / decoder->memory_ms;
    return field->known ? field->value * exp(-overdue * overdue) : 0;
}

/* An antenna that has not been reported yet is taken to be like those that have. */
static void believe_amplitudes(const covariance_decoder *decoder, int64_t time_ns,
                               double *amplitudes) {
    size_t tx = decoder->form.tx;
    double sum = 0;
    double known = 0;
    for (size_t i = 0; i < tx; i++) {
        sum += believed_field(decoder, i * tx + i, time_ns);
        known += decoder->fields[i * tx + i].known;
    }
    for (size_t i = 0; i < tx; i++) {
        double value = decoder->fields[i * tx + i].known
                           ? believed_field(decoder, i * tx + i, time_ns)
                           : sum / fmax(known, 1);
        amplitudes[i] = sqrt(decoder->rx * la_from_db(value * POWER_RANGE_DB));
    }
}

static const la_belief *believe(void *state, int64_t time_ns) {
    covariance_decoder *decoder = state;
    size_t tx = decoder->form.tx;
    double amplitudes[LA_MAX_ANTENNAS];
    believe_amplitudes(decoder, time_ns, amplitudes);
    double complex *matrix = decoder->detail.matrix;
    for (size_t j = 0; j < tx; j++) {
        for (size_t i = 0; i < j; i++) {
            double complex correlation = believed_field(decoder, j * tx + i, time_ns) +
                                         I * believed_field(decoder, i * tx + j, time_ns);
            matrix[j * tx + i] = correlation * amplitudes[i] * amplitudes[j];
            matrix[i * tx + j] = conj(matrix[j * tx + i]);
        }
        matrix[j * tx + j] = amplitudes[j] * amplitudes[j];
    }
    return &decoder->belief;
}

const la_codec la_codec_covariance = {
    .name = "covariance",
    .gives = LA_BELIEF_COVARIANCE,
    .plan = plan,
    .encoder_create = encoder_create,
    .encoder_destroy = free,
    .observe = observe,
    .encode = encode,
    .decoder_create = decoder_create,
    .decoder_destroy = free,
    .decode = decode,
    .believe = believe,
};
