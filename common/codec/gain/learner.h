#ifndef LA_CODEC_GAIN_LEARNER_H
#define LA_CODEC_GAIN_LEARNER_H

#include "common/base/pool.h"
#include "common/codec/gain/layout.h"
#include "common/codec/gain/summary.h"

/* Learns a summary at the receiver, by holding each frame against the report that the transmitter
 * has by then. The margin moves until the errors that those frames imply meet the target. */
typedef struct la_gain_learner la_gain_learner;

/* NULL if the pool has failed. */
la_gain_learner *la_gain_learner_take(la_pool *pool, const la_config *config,
                                      const la_gain_layout *layout);

/* Takes every frame's gains, one per subcarrier. */
void la_gain_learner_observe(la_gain_learner *self, const double *gains, int64_t measured_ns);

/* Reports the frame that was observed last: returns the packed summary, and writes one code per
 * sample. */
uint32_t la_gain_learner_report(la_gain_learner *self, const double *gains, int64_t measured_ns,
                                uint32_t *codes);

#endif
