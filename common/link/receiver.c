#include "common/link/receiver.h"

#include "common/base/pool.h"
#include "common/belief/basis_kernels.h"
#include "common/link/outer_loop.h"

/* Mean powers past this overflow the floats of the codecs and the schemes. */
static const double GREATEST_POWER = 1e24;

struct la_receiver {
    la_pool pool;
    la_plan plan;
    void *encoder;
    const la_basis_kernels *kernels;
    size_t frame_size;
    double snr;
    int64_t period_ns;
    int64_t slack_ns;
    bool started;
    int64_t last_frame_ns;
    int64_t next_report_ns;
    uint64_t sequence;
    uint64_t settled;
    la_error_tally tally;
    la_complex *scaled;
    uint8_t *payload;
};

la_receiver *la_receiver_create(const la_config *given, la_error *error) {
    la_config config = *given;
    la_receiver made = {
        .kernels = LA_KERNELS_AT(la_basis_kernels, la_cpu_level_in_use()),
        .frame_size = la_frame_size(&config.link),
        .snr = la_from_db(config.link.snr_db),
        .period_ns = la_ns_from_ms(config.feedback.period_ms),
        .slack_ns = la_ns_from_ms(fmin(config.link.block_ms, config.feedback.period_ms) / 8)};
    if (!la_plan_resolve(&config, &made.plan, error)) {
        return NULL;
    }
    if (made.plan.outer_loop) {
        made.tally = la_error_tally_start(&config);
    }
    made.scaled = la_pool_take(&made.pool, made.frame_size, sizeof(la_complex));
    made.payload = la_pool_take(&made.pool, la_bytes_for(made.plan.most_bits), 1);
    la_receiver *receiver = la_pool_take(&made.pool, 1, sizeof *receiver);
    const la_codec *codec = made.plan.codec;
    bool ready = !made.pool.failed || la_fail(error, "out of memory for the link");
    if (ready && codec->encode) {
        made.encoder = codec->encoder_create(&config, error);
        ready = made.encoder != NULL;
    }
    if (!ready) {
        la_pool_free(&made.pool);
        return NULL;
    }
    *receiver = made;
    return receiver;
}

void la_receiver_destroy(la_receiver *receiver) {
    if (!receiver) {
        return;
    }
    if (receiver->encoder) {
        receiver->plan.codec->encoder_destroy(receiver->encoder);
    }
    la_pool_free(&receiver->pool);
}

/* The estimate in the link's units, or NULL if it is not a usable number. */
static const la_complex *in_link_units(la_receiver *receiver, const la_complex *estimate,
                                       double noise_variance) {
    if (!(noise_variance >= 0) || isinf(noise_variance)) {
        return NULL;
    }
    if (noise_variance > 0) {
        double scale = 1 / sqrt(noise_variance * receiver->snr);
        for (size_t i = 0; i < 2 * receiver->frame_size; i++) {
            ((float *)receiver->scaled)[i] =
                (float)la_clamp(((const float *)estimate)[i] * scale, -1e30, 1e30);
        }
        estimate = receiver->scaled;
    }
    double energy = receiver->kernels->energy((const float *)estimate, 2 * receiver->frame_size);
    return energy < GREATEST_POWER * (double)receiver->frame_size ? estimate : NULL;
}

/* Reports keep to a grid of periods, so that frames with uneven times keep the mean rate. */
static bool report_is_due(la_receiver *receiver, int64_t measured_ns) {
    if (receiver->sequence && measured_ns + receiver->slack_ns < receiver->next_report_ns) {
        return false;
    }
    bool on_grid =
        receiver->sequence && measured_ns - receiver->next_report_ns < receiver->period_ns;
    receiver->next_report_ns =
        (on_grid ? receiver->next_report_ns : measured_ns) + receiver->period_ns;
    return true;
}

la_frame_fate la_receiver_take(la_receiver *receiver, const la_complex *estimate,
                               int64_t measured_ns, double noise_variance, la_report *report) {
    const la_codec *codec = receiver->plan.codec;
    const la_complex *frame = in_link_units(receiver, estimate, noise_variance);
    if (!frame || !la_time_is_valid(measured_ns)) {
        return LA_FRAME_NOT_FINITE;
    }
    if (receiver->started && measured_ns < receiver->last_frame_ns) {
        return LA_FRAME_BACKWARDS;
    }
    receiver->started = true;
    receiver->last_frame_ns = measured_ns;
    if (codec->observe) {
        codec->observe(receiver->encoder, frame, measured_ns);
    }
    if (!codec->encode || !report_is_due(receiver, measured_ns)) {
        return LA_FRAME_NOT_DUE;
    }
    la_stamp stamp = {++receiver->sequence, measured_ns};
    la_bit_writer out = {.bytes = receiver->payload, .size = receiver->plan.most_bits};
    if (receiver->plan.outer_loop) {
        la_error_tally_write(&receiver->tally, &out);
    }
    codec->encode(receiver->encoder, frame, stamp, &out);
    *report = (la_report){stamp, out.used, receiver->payload};
    return LA_FRAME_REPORTED;
}

void la_receiver_count_errors(la_receiver *receiver, double bits, double bit_errors) {
    if (receiver->plan.outer_loop) {
        la_error_tally_add(&receiver->tally, bits, bit_errors);
    }
}

void la_receiver_acknowledge(la_receiver *receiver, const la_ack *ack) {
    if (ack->settled > receiver->settled && ack->settled <= receiver->sequence &&
        receiver->plan.codec->acknowledge) {
        receiver->settled = ack->settled;
        receiver->plan.codec->acknowledge(receiver->encoder, ack);
    }
}
