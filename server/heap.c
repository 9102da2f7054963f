#include "server/heap.h"

#include <malloc.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

/* The heap grows well ahead of its use, as advice only helps pages that are still untouched. */
enum { GROWTH_BYTES = 32 << 20 };

void la_heap_prepare(void) {
    mallopt(M_ARENA_MAX, 1);
    mallopt(M_TOP_PAD, GROWTH_BYTES);
}

char *la_heap_end(void) {
    return sbrk(0);
}

void la_heap_advise(char *start) {
    char *first_page = start + (-(uintptr_t)start & (uintptr_t)(sysconf(_SC_PAGESIZE) - 1));
    char *end = la_heap_end();
    if (end > first_page) {
        madvise(first_page, (size_t)(end - first_page), MADV_HUGEPAGE);
    }
}
