#include "common/scheme/minpower/curve.h"

#include <string.h>

enum { CRAIG_NODES = 16, SPARE_CURVES = 512, FEWEST_POINTS = 8 };
static const double FIRST_LEVEL = -3.5;
static const double LEVEL_STEP = 0.2;
static const double LEAST_LOG_ERROR = -60;

static double level_of(double position) {
    return FIRST_LEVEL + LEVEL_STEP * position;
}

/* Cubic inside the table. Straight beyond it, where an error falls as a power or is negligible. */
static double interpolate(const float *table, size_t count, double position) {
    double last = (double)count - 1;
    if (position >= last) {
        return table[count - 1] + (position - last) * (table[count - 1] - table[count - 2]);
    }
    double start = la_clamp(floor(position) - 1, 0, last - 3);
    const float *y = table + (size_t)start;
    double t = position - start;
    double first = (double)y[1] - y[0];
    double second = (double)y[2] - y[1] - first;
    double third = (double)y[3] - 2.0 * y[2] + y[1] - second;
    return y[0] + t * (first + (t - 1) / 2 * (second + (t - 2) / 3 * third));
}

/* The level at which a falling table has `value`. */
static double invert(const float *table, size_t count, double value) {
    size_t low = 0;
    for (size_t high = count - 1; high - low > 1;) {
        size_t middle = (low + high) / 2;
        *(table[middle] > value ? &low : &high) = middle;
    }
    double fall = fmax(table[low] - table[low + 1], 1e-6);
    double position = fmax((double)low + (table[low] - value) / fall, 0);
    if (position > 0 && position < (double)count - 1) {
        position += (interpolate(table, count, position) - value) / fall;
    }
    return level_of(position);
}

double la_curve_error(const la_error_curve *curve, double level) {
    return exp(interpolate(curve->log_error, curve->count, (level - FIRST_LEVEL) / LEVEL_STEP));
}

double la_curve_level_at_slope(const la_error_curve *curve, double log_slope) {
    return invert(curve->log_slope, curve->count, log_slope);
}

static void tabulate_laplace(la_error_curve *curve) {
    size_t count = 0;
    while (count < FEWEST_POINTS ||
           (count < LA_CURVE_POINTS && curve->log_error[count - 1] > LEAST_LOG_ERROR)) {
        double s = exp(level_of((double)count)) / curve->mean;
        curve->log_error[count++] = (float)la_gain_law_log_laplace(&curve->law, s);
    }
    curve->count = count;
}

/* Craig's form of Q is a mean over angles of the Laplace transform, which is already tabulated. */
static void average_over_angles(la_error_curve *curve) {
    double errors[LA_CURVE_POINTS] = {0};
    for (int node = 0; node < CRAIG_NODES; node++) {
        double shift = -2 * log(sin(M_PI_2 * (node + 0.5) / CRAIG_NODES));
        for (size_t i = 0; i < curve->count; i++) {
            errors[i] += la_curve_error(curve, level_of((double)i) + shift);
        }
    }
    for (size_t i = 0; i < curve->count; i++) {
        curve->log_error[i] = (float)log(errors[i] / (2 * CRAIG_NODES));
    }
}

static void tabulate_slope(la_error_curve *curve) {
    const double nudge = 0.01;
    for (size_t i = 0; i < curve->count; i++) {
        double before = interpolate(curve->log_error, curve->count, (double)i - nudge);
        double after = interpolate(curve->log_error, curve->count, (double)i + nudge);
        double fall = fmax((before - after) / (2 * nudge * LEVEL_STEP), 1e-9);
        curve->log_slope[i] = (float)(curve->log_error[i] + log(fall) - level_of((double)i));
    }
}

static void build(const la_curve_cache *cache, const la_gain_law *law, la_error_curve *curve) {
    curve->law = *law;
    curve->mean = la_gain_law_mean(law);
    tabulate_laplace(curve);
    if (cache->model == LA_BER_EXACT) {
        average_over_angles(curve);
    }
    tabulate_slope(curve);
    double without_power = cache->model == LA_BER_EXACT ? 0.5 : 1;
    curve->least_level = invert(curve->log_error, curve->count, log(without_power / 2));
    curve->rule_gain_count = la_gain_law_rule_gains(law, cache->rule, curve->rule_gains);
    for (size_t i = 0; i < curve->rule_gain_count; i++) {
        curve->rule_gains[i] /= curve->mean;
    }
}

la_curve_cache la_curve_cache_take(la_pool *pool, const la_config *config) {
    la_curve_cache cache = {.model = config->adapt.ber_model,
                            .rule = config->minpower.power,
                            .capacity = config->link.subcarriers + SPARE_CURVES};
    cache.slot_count = 2 * cache.capacity;
    cache.curves = la_pool_take(pool, cache.capacity, sizeof *cache.curves);
    cache.slots = la_pool_take(pool, cache.slot_count, sizeof *cache.slots);
    return cache;
}

void la_curve_cache_clear(la_curve_cache *cache) {
    cache->count = 0;
    memset(cache->slots, 0, cache->slot_count * sizeof *cache->slots);
}

static uint32_t hash_of(const la_gain_law *law) {
    uint64_t words[sizeof *law / sizeof(uint64_t)];
    memcpy(words, law, sizeof words);
    uint64_t hash = 0;
    for (size_t i = 0; i < LA_COUNT_OF(words); i++) {
        hash = (hash ^ hash >> 32 ^ words[i]) * UINT64_C(0x9e3779b97f4a7c15);
    }
    return (uint32_t)(hash >> 32);
}

const la_error_curve *la_curve_for(la_curve_cache *cache, const la_gain_law *law) {
    size_t slot = (size_t)((uint64_t)hash_of(law) * cache->slot_count >> 32);
    for (; cache->slots[slot]; slot = (slot + 1) % cache->slot_count) {
        const la_error_curve *curve = &cache->curves[cache->slots[slot] - 1];
        if (la_gain_laws_equal(&curve->law, law)) {
            return curve;
        }
    }
    if (cache->count == cache->capacity) {
        return NULL;
    }
    la_error_curve *curve = &cache->curves[cache->count++];
    cache->slots[slot] = (uint32_t)cache->count;
    build(cache, law, curve);
    return curve;
}
