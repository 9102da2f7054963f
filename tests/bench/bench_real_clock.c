/* How well the daemon holds a report for its delay, as the agent sees it. */
#include "common/wire/clock.h"
#include "tests/bench/radio.h"
#include "tests/bench/timing.h"

#include <stdio.h>

enum { SAMPLES = 500 };

#define DELAY_US 2000.0
#define PERIOD_NS (3 * LA_MILLISECOND)

/* From just before an estimate goes in until the first table that rests on it is out. */
static double time_report(linkadapt_link *link, bench_radio *radio, uint64_t report) {
    bench_radio_advance(radio);
    double start_us = bench_now_us();
    linkadapt_status status =
        linkadapt_send(link, (const float *)radio->estimate, la_monotonic_ns(), 0);
    const linkadapt_table *table = NULL;
    while (status == LINKADAPT_OK && !(table && table->report >= report)) {
        status = linkadapt_receive(link, 1000, &table);
    }
    bench_require(status == LINKADAPT_OK, linkadapt_error(link));
    return bench_now_us() - start_us;
}

static void measure(const bench_daemon *daemon, bench_transport transport) {
    la_settings settings;
    bench_settings(&settings, (const char *[]){"run.clock=real", "feedback.delay_ms=2",
                                               "link.block_ms=3", NULL});
    linkadapt_link *link = bench_link_open(&settings.config, daemon->urls[transport]);
    bench_radio radio = bench_radio_start(&settings.config);
    double excess_us[SAMPLES];
    for (size_t i = 0; i < SAMPLES; i++) {
        struct timespec next = la_timespec(la_monotonic_ns() + PERIOD_NS);
        excess_us[i] = time_report(link, &radio, i + 1) - DELAY_US;
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &next, NULL);
    }
    char heading[80];
    snprintf(heading, sizeof heading, "A 2 ms delay on the real clock over %s: estimate to table",
             bench_transport_names[transport]);
    bench_heading(heading);
    bench_at_least("earliest, past the delay", bench_percentile(excess_us, SAMPLES, 0), "us", 0);
    bench_at_most("median, past the delay", bench_median(excess_us, SAMPLES), "us", 100);
    bench_figure("99th percentile, past the delay", bench_percentile(excess_us, SAMPLES, 0.99),
                 "us");
    bench_radio_stop(&radio);
    linkadapt_close(link);
}

int main(void) {
    bench_pin_client();
    bench_daemon daemon = bench_daemon_start();
    measure(&daemon, BENCH_TCP);
    measure(&daemon, BENCH_UDP);
    bench_stop(daemon.process);
    return 0;
}
