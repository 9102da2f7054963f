#ifndef LA_AGENT_ARRAYS_H
#define LA_AGENT_ARRAYS_H

#include "client/agent/transpose_kernels.h"
#include "client/include/linkadapt.h"
#include "common/scheme/table.h"

/* A table as linkadapt.h lays it out. Starts as {0}. */
typedef struct {
    linkadapt_table table;
    const la_transpose_kernels *kernels;
    la_pool pool;
} la_arrays;

/* Allocates only when the shape changes. NULL if that fails. */
const linkadapt_table *la_arrays_fill(la_arrays *arrays, const la_table *rows, bool stale);

#endif
