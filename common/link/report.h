#ifndef LA_LINK_REPORT_H
#define LA_LINK_REPORT_H

#include "common/codec/codec.h"

/* Everything that the transmitter ever learns about the channel is in `payload`. */
typedef struct {
    la_stamp stamp;
    size_t bits;
    const uint8_t *payload; /* la_bytes_for(bits) bytes, borrowed */
} la_report;

/* Within this range, the difference of two times plus any delay fits in 64 bits. It holds the
 * nanoseconds since 1970 until the year 2115. */
static inline bool la_time_is_valid(int64_t time_ns) {
    const int64_t limit = (INT64_C(1) << 62) - (INT64_C(1) << 54);
    return time_ns > -limit && time_ns < limit;
}

#endif
