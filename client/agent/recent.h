#ifndef LA_AGENT_RECENT_H
#define LA_AGENT_RECENT_H

#include "client/include/linkadapt.h"
#include "common/wire/table.h"

/* The last tables of a link. Starts as {0}. */
typedef struct {
    la_table tables[LINKADAPT_RECENT_TABLES];
    size_t count; /* ever kept */
    la_pool pool;
} la_recent;

/* Takes the memory for tables of this shape. Those that are kept stay unless the shape changes. */
bool la_recent_shape(la_recent *recent, size_t subcarriers, size_t tx, size_t beams);
void la_recent_free(la_recent *recent);

/* Brings the place of the next table into the cache, which is free while the daemon works. */
void la_recent_warm(la_recent *recent);

/* Keeps a table from the daemon. NULL if it is broken. */
la_table *la_recent_add_wire(la_recent *recent, const la_wire_table *head, la_slice columns);

void la_recent_copy(la_recent *recent, const la_table *table);
const la_table *la_recent_find(const la_recent *recent, uint64_t sequence);

#endif
