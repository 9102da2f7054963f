#ifndef LA_LINK_REPORT_H
#define LA_LINK_REPORT_H

#include "common/codec/codec.h"

/* Everything that the transmitter ever learns about the channel is in `payload`. */
typedef struct {
    la_stamp stamp;
    size_t bits;
    const uint8_t *payload; /* la_bytes_for(bits) bytes, borrowed */
} la_report;

#endif
