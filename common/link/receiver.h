#ifndef LA_LINK_RECEIVER_H
#define LA_LINK_RECEIVER_H

#include "common/link/plan.h"
#include "common/link/report.h"

/* The receiver's end of a link: estimates in, reports out. */
typedef struct la_receiver la_receiver;

typedef enum {
    LA_FRAME_REPORTED,
    LA_FRAME_NOT_DUE,    /* feedback.period_ms has not passed, or the codec is `none` */
    LA_FRAME_NOT_FINITE, /* dropped */
    LA_FRAME_BACKWARDS   /* dropped: measured before the previous frame */
} la_frame_fate;

la_receiver *la_receiver_create(const la_config *given, la_error *error);
void la_receiver_destroy(la_receiver *receiver);

/* Takes a (subcarrier, rx, tx) estimate. With a positive `noise_variance`, |H|^2 over it is the
 * SNR; with 0, |H|^2 times link.snr_db is. A report stays valid until the next frame. */
la_frame_fate la_receiver_take(la_receiver *receiver, const la_complex *estimate,
                               int64_t measured_ns, double noise_variance, la_report *report);

/* Feeds the outer loop. */
void la_receiver_count_errors(la_receiver *receiver, double bits, double bit_errors);

/* Give it the `ack` of every table. Old and repeated ones are harmless. */
void la_receiver_acknowledge(la_receiver *receiver, const la_ack *ack);

#endif
