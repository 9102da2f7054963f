#include "server/metrics.h"

#include "common/wire/clock.h"
#include "server/daemon.h"
#include "server/status.h"

#include <inttypes.h>
#include <stdlib.h>

static void introduce(struct evbuffer *out, const char *name, const char *type, const char *help) {
    evbuffer_add_printf(out, "# HELP linkadapt_%s %s\n# TYPE linkadapt_%s %s\n", name, help, name,
                        type);
}

static void write_single(struct evbuffer *out, const char *name, const char *type, const char *help,
                         double value) {
    introduce(out, name, type, help);
    evbuffer_add_printf(out, "linkadapt_%s %.17g\n", name, value);
}

static void write_by_cause(struct evbuffer *out, const char *name, const char *cause,
                           uint64_t count) {
    evbuffer_add_printf(out, "linkadapt_%s{cause=\"%s\"} %" PRIu64 "\n", name, cause, count);
}

static void write_totals(const la_daemon *daemon, struct evbuffer *out) {
    static const struct {
        la_total total;
        double scale;
        const char *name;
        const char *help;
    } counters[] = {
        {LA_TOTAL_LINKS_OPENED, 1, "links_opened_total", "Links that were opened."},
        {LA_TOTAL_REPORTS, 1, "reports_total", "Reports that entered an emulated link."},
        {LA_TOTAL_DELIVERED, 1, "reports_delivered_total", "Reports that came out of one."},
        {LA_TOTAL_FEEDBACK_BITS, 1.0 / 8, "feedback_bytes_total",
         "Budgeted feedback bits, divided by 8."},
        {LA_TOTAL_TABLES, 1, "tables_total", "Tables that were made."},
        {LA_TOTAL_TABLES_SKIPPED, 1, "tables_skipped_total",
         "Tables that a slow reader missed for a newer one."},
    };
    for (size_t i = 0; i < LA_COUNT_OF(counters); i++) {
        write_single(out, counters[i].name, "counter", counters[i].help,
                     counters[i].scale * (double)la_status_total(daemon, counters[i].total));
    }
}

static void write_drops(const la_daemon *daemon, struct evbuffer *out) {
    const char *name = "reports_dropped_total";
    introduce(out, name, "counter", "Reports that came but did not reach a belief.");
    write_by_cause(out, name, "emulated_loss", la_status_total(daemon, LA_TOTAL_LOST));
    write_by_cause(out, name, "undecodable", la_status_total(daemon, LA_TOTAL_UNDECODABLE));
    write_by_cause(out, name, "repeated_or_late", la_status_total(daemon, LA_TOTAL_REPEATED));

    name = "refusals_total";
    introduce(out, name, "counter", "Messages, datagrams and peers that were refused.");
    for (unsigned cause = 0; cause < LA_CAUSE_COUNT; cause++) {
        char label[LA_CAUSE_LABEL_SIZE];
        if (la_cause_is_refusal(cause)) {
            write_by_cause(out, name, la_cause_label(cause, label),
                           la_status_refusals(daemon, cause));
        }
    }
}

static void add_histogram(la_histogram *sum, const la_histogram *part) {
    for (size_t i = 0; i < LA_HISTOGRAM_BUCKETS; i++) {
        la_counter_add(&sum->buckets[i], la_counter_read(&part->buckets[i]));
    }
    la_counter_add(&sum->sum_ns, la_counter_read(&part->sum_ns));
}

static void write_histogram(struct evbuffer *out, const char *name, const char *help,
                            const la_histogram *histogram) {
    introduce(out, name, "histogram", help);
    uint64_t count = 0;
    for (size_t i = 0; i + 1 < LA_HISTOGRAM_BUCKETS; i++) {
        count += la_counter_read(&histogram->buckets[i]);
        evbuffer_add_printf(out, "linkadapt_%s_bucket{le=\"%.9g\"} %" PRIu64 "\n", name,
                            ldexp((double)LA_FIRST_BUCKET_NS / LA_SECOND, (int)i), count);
    }
    count += la_counter_read(&histogram->buckets[LA_HISTOGRAM_BUCKETS - 1]);
    evbuffer_add_printf(out, "linkadapt_%s_bucket{le=\"+Inf\"} %" PRIu64 "\n", name, count);
    evbuffer_add_printf(out, "linkadapt_%s_sum %.9f\n", name,
                        (double)la_counter_read(&histogram->sum_ns) / LA_SECOND);
    evbuffer_add_printf(out, "linkadapt_%s_count %" PRIu64 "\n", name, count);
}

static void write_histograms(const la_daemon *daemon, struct evbuffer *out) {
    la_histogram compute_time = {0};
    la_histogram table_age = {0};
    for (size_t i = 0; i < daemon->loop_count; i++) {
        add_histogram(&compute_time, &daemon->loops[i].tally.compute_time);
        add_histogram(&table_age, &daemon->loops[i].tally.table_age);
    }
    write_histogram(out, "table_compute_seconds", "Time to decode, predict and load one table.",
                    &compute_time);
    write_histogram(out, "table_age_seconds",
                    "Time from a table's newest channel estimate to its use.", &table_age);
}

/* Names have no control characters, so only quotes and backslashes need escaping. */
static void write_for_link(struct evbuffer *out, const char *name, const char *link, double value) {
    evbuffer_add_printf(out, "linkadapt_%s{link=\"", name);
    for (const char *c = link; *c; c++) {
        evbuffer_add_printf(out, "%s%c", *c == '"' || *c == '\\' ? "\\" : "", *c);
    }
    evbuffer_add_printf(out, "\"} %.9g\n", value);
}

static void write_links(struct evbuffer *out, const la_link_view *views, size_t count) {
    double subscribers = 0;
    introduce(out, "link_rate", "gauge", "Bits per subcarrier and symbol in a recent table.");
    for (size_t i = 0; i < count; i++) {
        write_for_link(out, "link_rate", views[i].name, views[i].status.bits_per_subcarrier);
        subscribers += views[i].status.subscribers;
    }
    introduce(out, "link_margin_decibels", "gauge", "SNR margin of a recent table.");
    for (size_t i = 0; i < count; i++) {
        write_for_link(out, "link_margin_decibels", views[i].name, views[i].status.margin_db);
    }
    write_single(out, "links", "gauge", "Open links.", (double)count);
    write_single(out, "subscribers", "gauge", "Subscribers of all links.", subscribers);
}

bool la_metrics_write(la_daemon *daemon, struct evbuffer *out) {
    size_t count = 0;
    la_link_view *views = la_registry_view(&daemon->registry, &count);
    if (!views) {
        return false;
    }
    write_links(out, views, count);
    free(views);
    write_single(out, "connections", "gauge", "Connections and UDP sessions.",
                 (double)daemon->connections);
    write_single(out, "resident_memory_bytes", "gauge", "Resident memory of the daemon.",
                 (double)la_registry_resident_bytes(&daemon->registry));
    write_totals(daemon, out);
    write_drops(daemon, out);
    write_histograms(daemon, out);
    return true;
}
