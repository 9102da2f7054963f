/* Counts the allocations of both ends by standing in for the C library's functions. Sanitizers
 * stand in for them too, so under those there is nothing to run. */
#include "common/wire/clock.h"
#include "tests/unit/served.h"
#include "tests/unit/unit.h"

#if defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define SANITIZED
#endif
#endif

#if defined(SANITIZED) || defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)

void add_tests(TCase *tests) {
    (void)tests;
}

#else

static _Atomic size_t allocations;

void *glibc_malloc(size_t size) __asm__("__libc_malloc");
void *glibc_calloc(size_t count, size_t size) __asm__("__libc_calloc");
void *glibc_realloc(void *old, size_t size) __asm__("__libc_realloc");

__attribute__((visibility("default"))) void *counted_malloc(size_t size) __asm__("malloc");
__attribute__((visibility("default"))) void *counted_calloc(size_t count,
                                                            size_t size) __asm__("calloc");
__attribute__((visibility("default"))) void *counted_realloc(void *old,
                                                             size_t size) __asm__("realloc");

void *counted_malloc(size_t size) {
    allocations++;
    return glibc_malloc(size);
}

void *counted_calloc(size_t count, size_t size) {
    allocations++;
    return glibc_calloc(count, size);
}

void *counted_realloc(void *old, size_t size) {
    allocations++;
    return glibc_realloc(old, size);
}

enum { FRAME = 64 * 2 * 4, BLOCKS = 300 };

static size_t allocations_in(linkadapt_link *link, size_t first_block) {
    size_t before = allocations;
    bool all_done = true;
    for (size_t block = first_block; block < first_block + BLOCKS; block++) {
        float estimate[2 * FRAME];
        served_estimate(estimate, FRAME, block);
        const linkadapt_table *table = NULL;
        all_done &= linkadapt_exchange(link, estimate, (int64_t)block * LA_MILLISECOND, 0,
                                       &table) == LINKADAPT_OK;
    }
    size_t count = allocations - before;
    ck_assert(all_done);
    return count;
}

START_TEST(a_running_link_allocates_nothing) {
    served server = {0};
    served_start(&server);
    linkadapt_link *link = served_open(server.urls[_i], NULL);
    ck_assert_uint_gt(allocations_in(link, 0), 0); /* the buffers grow to the traffic */
    ck_assert_uint_eq(allocations_in(link, BLOCKS), 0);
    linkadapt_close(link);
    served_stop(&server);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_running_link_allocates_nothing, 0, SERVED_TRANSPORTS);
}

#endif
