#include "common/codec/gain/draws.h"

#include "common/codec/gain/layout.h"
#include "common/math/root.h"

enum { MOST_DRAWS = 6000, MOST_PRODUCTS = 40000000, FEWEST_GAINS = 300 };
static const double LOWEST_CELL_DB = -44;
static const double CELL_DB = 0.25;

la_gain_draws *la_gain_draws_take(la_pool *pool, const la_config *config, const size_t *subcarriers,
                                  size_t points, size_t work_per_point) {
    la_gain_draws *draws = la_pool_take(pool, 1, sizeof *draws);
    if (!draws) {
        return NULL;
    }
    const la_paths *paths = &draws->paths;
    la_paths_from_config(config, &draws->paths);
    draws->random = la_random_start(0, LA_STREAM_TRAINING);
    draws->branches = (size_t)(la_gain_shape(config) + 1e-9);
    draws->points = points;
    draws->left = la_min(
        MOST_DRAWS, MOST_PRODUCTS / (points * (paths->count * draws->branches + work_per_point)));
    draws->responses = la_pool_take(pool, points * paths->count, sizeof *draws->responses);
    draws->gains = la_pool_take(pool, points, sizeof *draws->gains);
    double total = (1 - paths->line_of_sight_power) * (double)draws->branches;
    for (size_t i = 0; i < points && !pool->failed; i++) {
        for (size_t path = 0; path < paths->count; path++) {
            double turns = paths->delay[path] * la_subcarrier_index(&config->link, subcarriers[i]);
            draws->responses[i * paths->count + path] =
                (la_complex)(sqrt(paths->power[path] / total) * cexp(-2 * M_PI * I * turns));
        }
    }
    return pool->failed ? NULL : draws;
}

bool la_gain_draws_next(la_gain_draws *draws) {
    if (draws->left == 0) {
        return false;
    }
    draws->left--;
    size_t paths = draws->paths.count;
    for (size_t branch = 0; branch < draws->branches; branch++) {
        la_complex taps[LA_MAX_PATHS];
        for (size_t path = 0; path < paths; path++) {
            taps[path] = (la_complex)la_random_gaussian(&draws->random);
        }
        for (size_t i = 0; i < draws->points; i++) {
            la_complex sum = 0;
            for (size_t path = 0; path < paths; path++) {
                sum += draws->responses[i * paths + path] * taps[path];
            }
            draws->gains[i] = (branch ? draws->gains[i] : 0) + la_norm(sum);
        }
    }
    return true;
}

void la_gain_histogram_add(la_gain_histogram *histogram, double gain) {
    double cell = (la_to_db(gain) - LOWEST_CELL_DB) / CELL_DB + 0.5;
    histogram->cells[(size_t)la_clamp(cell, 0, LA_GAIN_HISTOGRAM_CELLS - 1)]++;
    histogram->count++;
    histogram->sum += gain;
}

bool la_gain_histogram_is_filled(const la_gain_histogram *histogram) {
    return histogram->count >= FEWEST_GAINS;
}

static double histogram_laplace(const void *context, double s) {
    const la_gain_histogram *histogram = context;
    double sum = 0;
    for (int cell = 0; cell < LA_GAIN_HISTOGRAM_CELLS; cell++) {
        if (histogram->cells[cell] > 0) {
            sum += histogram->cells[cell] * exp(-s * la_from_db(LOWEST_CELL_DB + CELL_DB * cell));
        }
    }
    return sum / histogram->count;
}

double la_gain_histogram_threshold(const la_gain_histogram *histogram, double ber) {
    return la_solve_falling(histogram_laplace, histogram, 5 * ber,
                            histogram->count / histogram->sum);
}
