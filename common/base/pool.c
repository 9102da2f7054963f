#include "common/base/pool.h"

#include <stdint.h>
#include <stdlib.h>

enum { ALIGNMENT = 64 };

void *la_pool_take(la_pool *pool, size_t count, size_t size) {
    const size_t overhead = sizeof(void *) + ALIGNMENT;
    /* calloc leaves the pages of a large array untouched until they are used. */
    void **block = size && count > SIZE_MAX / 2 / size ? NULL : calloc(1, count * size + overhead);
    if (!block) {
        pool->failed = true;
        return NULL;
    }
    *block = pool->newest;
    pool->newest = block;
    char *start = (char *)(block + 1);
    return start + (-(uintptr_t)start & (ALIGNMENT - 1));
}

void la_pool_free(la_pool *pool) {
    void **block = pool->newest;
    *pool = (la_pool){0};
    while (block) {
        void **older = *block;
        free(block);
        block = older;
    }
}
