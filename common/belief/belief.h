#ifndef LA_BELIEF_BELIEF_H
#define LA_BELIEF_BELIEF_H

#include "common/base/numbers.h"

typedef enum {
    LA_BELIEF_MEAN,      /* a mean and an error variance per subcarrier */
    LA_BELIEF_CELL,      /* a codebook cell per group of subcarriers */
    LA_BELIEF_GAIN,      /* a region of the gain per subcarrier */
    LA_BELIEF_COVARIANCE /* a transmit covariance */
} la_belief_kind;

/* What the transmitter knows about the channel at the moment of sending.
 *
 * For LA_BELIEF_MEAN, H = mean + an independent Gaussian error on each entry. Entry (r, t) of
 * subcarrier k is at [(r * tx + t) * stride + k], with stride = la_padded(subcarriers). Rows are
 * aligned to 64 bytes, all values are finite, and the padding is zero. */
typedef struct {
    la_belief_kind kind;
    const float *mean_re;
    const float *mean_im;
    const float *variance; /* one row */
    double mean_variance;  /* over the subcarriers; for the other kinds 0 unless they have one */
    double gain_jitter_db; /* deviation of a gain that is common to a frame and unpredictable */
    const void *detail;    /* the other kinds: the struct that their codec's header declares */
} la_belief;

#endif
