#include "client/source/format/csv_frame.h"

#include <stdlib.h>
#include <string.h>

bool la_place_is_valid(la_place place) {
    return place.subcarrier >= LA_LOWEST_NUMBER &&
           place.subcarrier < LA_LOWEST_NUMBER + LA_NUMBERS && place.rx >= 0 &&
           place.rx < LA_ANTENNA_LABELS && place.tx >= 0 && place.tx < LA_ANTENNA_LABELS;
}

bool la_place_is_taken(const la_gathering *frame, la_place place) {
    size_t slot = frame->slot_of[place.subcarrier - LA_LOWEST_NUMBER];
    return slot && frame->present[slot - 1][place.rx] >> place.tx & 1;
}

bool la_gather(la_gathering *frame, la_place place, la_complex value) {
    uint16_t *slot = &frame->slot_of[place.subcarrier - LA_LOWEST_NUMBER];
    if (!*slot) {
        if (frame->subcarriers == LA_MAX_SUBCARRIERS) {
            return false;
        }
        frame->numbers[frame->subcarriers++] = (int16_t)place.subcarrier;
        *slot = (uint16_t)frame->subcarriers;
    }
    frame->present[*slot - 1][place.rx] |= (uint16_t)(1U << place.tx);
    frame->values[*slot - 1][place.rx][place.tx] = value;
    frame->entries++;
    return true;
}

static bool find_kind(const la_gathering *frame, la_frame_kind *kind) {
    *kind = (la_frame_kind){.bins = frame->subcarriers};
    for (size_t slot = 0; slot < frame->subcarriers; slot++) {
        for (unsigned rx = 0; rx < LA_ANTENNA_LABELS; rx++) {
            kind->antennas |= (unsigned)(frame->present[slot][rx] != 0) << rx;
            kind->streams |= frame->present[slot][rx];
        }
    }
    kind->rx = (size_t)__builtin_popcount(kind->antennas);
    kind->tx = (size_t)__builtin_popcount(kind->streams);
    return frame->entries == la_kind_size(kind) && la_max(kind->rx, kind->tx) <= LA_MAX_ANTENNAS;
}

static int compare_numbers(const void *a, const void *b) {
    return *(const int16_t *)a - *(const int16_t *)b;
}

bool la_take_gathered(la_reading *reading, la_gathering *frame) {
    la_record *record = &reading->record;
    if (!frame->entries || !find_kind(frame, &record->kind)) {
        return false;
    }
    qsort(frame->numbers, frame->subcarriers, sizeof *frame->numbers, compare_numbers);
    la_complex *value = reading->values;
    for (size_t bin = 0; bin < frame->subcarriers; bin++) {
        size_t slot = frame->slot_of[frame->numbers[bin] - LA_LOWEST_NUMBER] - 1U;
        for (size_t rx = 0; rx < LA_ANTENNA_LABELS; rx++) {
            for (unsigned left = frame->present[slot][rx]; left; left &= left - 1) {
                *value++ = frame->values[slot][rx][__builtin_ctz(left)];
            }
        }
    }
    /* Numbers that only count the bins say nothing about their order or their nulls. */
    int first = frame->numbers[0];
    record->numbered = first < 0 || first > 1 ||
                       frame->numbers[frame->subcarriers - 1] - first >= (int)frame->subcarriers;
    memcpy(reading->numbers, frame->numbers, frame->subcarriers * sizeof *frame->numbers);
    record->kind.antennas >>= __builtin_ctz(record->kind.antennas) == 1;
    return true;
}

void la_clear_gathering(la_gathering *frame) {
    for (size_t slot = 0; slot < frame->subcarriers; slot++) {
        frame->slot_of[frame->numbers[slot] - LA_LOWEST_NUMBER] = 0;
    }
    memset(frame->present, 0, frame->subcarriers * sizeof frame->present[0]);
    frame->entries = frame->subcarriers = 0;
}
