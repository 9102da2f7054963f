#include "client/agent/recent.h"

#include <string.h>

bool la_recent_shape(la_recent *recent, size_t subcarriers, size_t tx, size_t beams) {
    const la_table *first = &recent->tables[0];
    if (first->subcarriers == subcarriers && first->tx == tx && first->beams == beams) {
        return true;
    }
    la_recent_free(recent);
    for (size_t i = 0; i < LINKADAPT_RECENT_TABLES; i++) {
        recent->tables[i] = la_table_take(&recent->pool, subcarriers, tx, beams);
        recent->tables[i].idle_beams = beams - 1;
    }
    if (recent->pool.failed) {
        la_recent_free(recent);
        return false;
    }
    return true;
}

void la_recent_free(la_recent *recent) {
    la_pool_free(&recent->pool);
    memset(recent, 0, sizeof *recent);
}

static la_table *next_slot(la_recent *recent) {
    return &recent->tables[recent->count % LINKADAPT_RECENT_TABLES];
}

void la_recent_warm(la_recent *recent) {
    enum { FLOATS_PER_LINE = 16 };
    const la_table *slot = next_slot(recent);
    size_t count = la_table_busy_beams(slot) * slot->tx * slot->stride;
    for (size_t i = 0; i < count; i += FLOATS_PER_LINE) {
        __builtin_prefetch(slot->beam_re + i, 1, 2);
        __builtin_prefetch(slot->beam_im + i, 1, 2);
    }
}

la_table *la_recent_add_wire(la_recent *recent, const la_wire_table *head, la_slice columns) {
    la_table *slot = next_slot(recent);
    if (!la_table_from_wire(head, columns, slot)) {
        return NULL;
    }
    recent->count++;
    return slot;
}

void la_recent_copy(la_recent *recent, const la_table *table) {
    la_table *slot = next_slot(recent);
    size_t beams = la_table_beams_in_use(table);
    size_t cells = beams * table->stride;
    la_table copy = *table;
    copy.code = memcpy(slot->code, table->code, table->stride);
    copy.bits = memcpy(slot->bits, table->bits, cells);
    copy.power = memcpy(slot->power, table->power, cells * sizeof(float));
    copy.beam_re = memcpy(slot->beam_re, table->beam_re, cells * table->tx * sizeof(float));
    copy.beam_im = memcpy(slot->beam_im, table->beam_im, cells * table->tx * sizeof(float));
    copy.gain = memcpy(slot->gain, table->gain, table->stride * sizeof(float));
    copy.idle_beams = slot->idle_beams;
    *slot = copy;
    la_table_keep_beams(slot, beams);
    recent->count++;
}

const la_table *la_recent_find(const la_recent *recent, uint64_t sequence) {
    for (size_t age = 1; age <= la_min(recent->count, LINKADAPT_RECENT_TABLES); age++) {
        const la_table *table = &recent->tables[(recent->count - age) % LINKADAPT_RECENT_TABLES];
        if (table->sequence == sequence) {
            return table;
        }
    }
    return NULL;
}
