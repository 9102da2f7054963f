#include "tests/bench/timing.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { ROUNDS = 41 };

/* Long beside the clock's own cost, and short beside a time slice. */
static const double BATCH_US = 300;

double bench_now_us(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

static int rising(const void *a, const void *b) {
    double left = *(const double *)a;
    double right = *(const double *)b;
    return (left > right) - (left < right);
}

double bench_percentile(double *values, size_t count, double fraction) {
    qsort(values, count, sizeof *values, rising);
    return count ? values[lround(fraction * (double)(count - 1))] : NAN;
}

double bench_median(double *values, size_t count) {
    return bench_percentile(values, count, 0.5);
}

static double time_batch(const bench_side *side, size_t calls) {
    double start = bench_now_us();
    for (size_t i = 0; i < calls; i++) {
        side->call(side->context);
    }
    return (bench_now_us() - start) / (double)calls;
}

void bench_compare(bench_side *sides, size_t count) {
    assert(count <= BENCH_MAX_SIDES);
    double times[BENCH_MAX_SIDES][ROUNDS];
    for (size_t round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < count; i++) {
            /* The lone call also brings the side's memory back into the cache. */
            double once = fmax(time_batch(&sides[i], 1), 0.01);
            times[i][round] = time_batch(&sides[i], (size_t)ceil(BATCH_US / once));
        }
    }
    for (size_t i = 0; i < count; i++) {
        sides[i].median_us = bench_median(times[i], ROUNDS);
    }
}

void bench_heading(const char *text) {
    printf("\n%s\n", text);
}

void bench_figure(const char *label, double figure, const char *unit) {
    printf("  %-58s %10.2f %s\n", label, figure, unit);
    fflush(stdout);
}

static void print_goal(const char *label, double figure, const char *unit, const char *relation,
                       double goal, bool met) {
    printf("  %-58s %10.2f %-4s goal %s %-6g %s\n", label, figure, unit, relation, goal,
           met ? "met" : "MISSED");
    fflush(stdout);
}

void bench_at_least(const char *label, double figure, const char *unit, double goal) {
    print_goal(label, figure, unit, ">=", goal, figure >= goal);
}

void bench_at_most(const char *label, double figure, const char *unit, double goal) {
    print_goal(label, figure, unit, "<=", goal, figure <= goal);
}
