/* A small link's round trip while the daemon works on a huge link, or keeps opening one. Both
 * cores are left to the scheduler. */
#include "tests/bench/radio.h"
#include "tests/bench/timing.h"

#include <pthread.h>
#include <stdatomic.h>

enum { SAMPLES = 5000 };

typedef struct {
    const char *url;
    la_settings settings;
    bool reopens;
    _Atomic bool stop;
    _Atomic size_t calls;
    double busy_us;
} neighbour;

static void *disturb(void *context) {
    neighbour *self = context;
    linkadapt_link *link = bench_link_open(&self->settings.config, self->url);
    bench_radio radio = bench_radio_start(&self->settings.config);
    bench_radio_advance(&radio);
    for (; !self->stop; self->calls++) {
        radio.time_ns += la_ns_from_ms(1);
        double start_us = bench_now_us();
        if (self->reopens) {
            linkadapt_close(bench_link_open(&self->settings.config, self->url));
        } else {
            bench_exchange(link, &radio);
        }
        self->busy_us += bench_now_us() - start_us;
    }
    bench_radio_stop(&radio);
    linkadapt_close(link);
    return NULL;
}

static void time_small_link(const char *url, const char *label, const neighbour *other) {
    la_settings settings;
    la_settings_init(&settings);
    linkadapt_link *link = bench_link_open(&settings.config, url);
    bench_radio radio = bench_radio_start(&settings.config);
    static double times_us[SAMPLES];
    for (size_t i = 0; i < SAMPLES; i += !other || other->calls) {
        bench_radio_advance(&radio);
        double start_us = bench_now_us();
        bench_exchange(link, &radio);
        times_us[i] = bench_now_us() - start_us;
    }
    bench_heading(label);
    bench_figure("round trip, median", bench_median(times_us, SAMPLES), "us");
    bench_figure("round trip, 99th percentile", bench_percentile(times_us, SAMPLES, 0.99), "us");
    bench_radio_stop(&radio);
    linkadapt_close(link);
}

static void time_beside(const char *url, const char *label, bool reopens) {
    neighbour other = {.url = url, .reopens = reopens};
    bench_settings(&other.settings, (const char *[]){"link.subcarriers=4096", "link.tx=8",
                                                     "link.rx=8", "feedback.bits=8192", NULL});
    pthread_t thread;
    bench_require(pthread_create(&thread, NULL, disturb, &other) == 0, "no thread");
    time_small_link(url, label, &other);
    other.stop = true;
    pthread_join(thread, NULL);
    bench_figure(reopens ? "one opening of the neighbour" : "one table of the neighbour",
                 other.busy_us / (double)other.calls, "us");
}

int main(void) {
    bench_daemon daemon = bench_daemon_start();
    const char *url = daemon.urls[BENCH_TCP];
    time_small_link(url, "The reference link alone in the daemon", NULL);
    time_beside(url, "Beside a link of 4096 subcarriers and 8x8 that runs flat out", false);
    time_beside(url, "Beside such a link that opens again and again", true);
    bench_stop(daemon.process);
    return 0;
}
