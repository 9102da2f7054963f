#include "client/source/timeline.h"

#include <stdlib.h>

static const int64_t LONGEST_GAP_NS = INT64_C(3600000000000);
static const int64_t LONGEST_BLOCK_NS = INT64_C(10000000000);

/* Negative across a break, as when the device restarts or its clock is set. */
static int64_t step_to(const la_record *record, int64_t last_clock_ns) {
    int64_t step = record->clock_ns - last_clock_ns;
    if (record->wrap_ns) {
        step = (step % record->wrap_ns + record->wrap_ns) % record->wrap_ns;
        /* A restart can look like a wrap with a long gap, which is the rarer of the two. */
        bool wrapped = record->clock_ns < last_clock_ns;
        return wrapped && step > record->wrap_ns / 64 ? -1 : step;
    }
    return step > LONGEST_GAP_NS ? -1 : step;
}

void la_count_step(la_step_census *census, const la_record *record) {
    if (!record->timed) {
        return;
    }
    int64_t step = step_to(record, census->last_clock_ns);
    census->last_clock_ns = record->clock_ns;
    if (census->records++ == 0) {
        return;
    }
    census->repeats += step == 0;
    census->breaks += step < 0;
    if (step > 0) {
        /* Reservoir sampling (Vitter 1985). */
        size_t slot = census->forward++;
        slot = slot < LA_SAMPLED_STEPS ? slot : la_random_bits(&census->random) % census->forward;
        if (slot < LA_SAMPLED_STEPS) {
            census->steps_ns[slot] = step;
        }
    }
}

static int compare_steps(const void *a, const void *b) {
    return (*(const int64_t *)a > *(const int64_t *)b) -
           (*(const int64_t *)a < *(const int64_t *)b);
}

int64_t la_usual_step_ns(la_step_census *census) {
    if (!census->forward || census->repeats > 3 * census->forward ||
        census->breaks > 1 + census->forward / 8) {
        return 0;
    }
    size_t count = la_min(census->forward, LA_SAMPLED_STEPS);
    qsort(census->steps_ns, count, sizeof *census->steps_ns, compare_steps);
    int64_t median = (census->steps_ns[(count - 1) / 2] + census->steps_ns[count / 2]) / 2;
    return median > LONGEST_BLOCK_NS ? 0 : median;
}

int64_t la_timeline_place(la_timeline *timeline, const la_record *record) {
    bool timed = timeline->follows_clock && record->timed;
    int64_t step = timed ? step_to(record, timeline->last_clock_ns) : -1;
    step = step < 0 ? timeline->block_ns : step;
    timeline->last_clock_ns = timed ? record->clock_ns : timeline->last_clock_ns + step;
    if (!timeline->started) {
        timeline->started = true;
        return 0;
    }
    timeline->elapsed_ns += timeline->elapsed_ns < INT64_MAX / 2 ? step : 0;
    /* A repeated frame must not move a block on, where its twin's report would predict it. */
    timeline->last_ns =
        timeline->elapsed_ns > timeline->last_ns ? timeline->elapsed_ns : timeline->last_ns + 1;
    return timeline->last_ns;
}
