#include "client/lab/papers/comparison.h"

#include "client/lab/papers/direct_link.h"
#include "client/lab/papers/figure.h"

bool la_comparison_config(const la_comparison *comparison, const char *base, size_t link,
                          size_t point, la_config *config, la_error *error) {
    const char *layers[] = {base, comparison->settings, comparison->points[point].settings,
                            comparison->links[link].settings};
    la_settings settings;
    la_settings_init(&settings);
    for (size_t i = 0; i < LA_COUNT_OF(layers); i++) {
        if (!la_settings_assign_words(&settings, layers[i], error)) {
            return false;
        }
    }
    *config = settings.config;
    return true;
}

double la_comparison_ber(const la_comparison *comparison, size_t link, size_t point) {
    la_bit_count count = comparison->counts[link][point];
    return count.bits > 0 ? count.errors / count.bits : NAN;
}

static void add_panel(la_figure *figure, const la_comparison *comparison, bool power) {
    size_t count = 0;
    const char *ticks[LA_MAX_COMPARISON_POINTS];
    double x[LA_MAX_COMPARISON_POINTS] = {0};
    for (; comparison->points[count].label; count++) {
        ticks[count] = comparison->points[count].label;
        x[count] = comparison->points[count].x;
    }
    double last = x[la_max(count, 1) - 1];
    double gap = (last - x[0]) / 10;
    la_figure_panel(
        figure,
        (la_panel){.x = {.label = comparison->x_label,
                         .low = x[0] - gap,
                         .high = last + gap,
                         .tick_count = count,
                         .tick_names = ticks,
                         .tick_places = x},
                   .y = {.label = power ? "mean total power (dB)" : "counted BER", .log = !power}});
    for (size_t link = 0; comparison->links[link].label; link++) {
        double y[LA_MAX_COMPARISON_POINTS];
        for (size_t point = 0; point < count; point++) {
            y[point] = power ? comparison->power_db[link][point]
                             : la_comparison_ber(comparison, link, point);
        }
        la_figure_series(figure, (la_series){.label = comparison->links[link].label,
                                             .count = count,
                                             .x = x,
                                             .y = y,
                                             .look = link + 1});
    }
}

bool la_comparison_write(const la_comparison *comparison, bool with_power, const la_study *study,
                         la_error *error) {
    la_figure figure;
    la_figure_begin(&figure, study, comparison->name, comparison->title, with_power ? 2 : 1);
    if (with_power) {
        add_panel(&figure, comparison, true);
    }
    add_panel(&figure, comparison, false);
    return la_figure_finish(&figure, error);
}
