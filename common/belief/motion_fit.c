#include "common/belief/motion_fit.h"

enum { BINS_PER_OCTAVE = 4, FIRST_OCTAVE = -3, LEAST_LAGS = 5, COARSE_STEP = 3, ENOUGH_PAIRS = 24 };

/* A slow part must cut the squared error by this factor, or it is taken for chance. */
static const double SLOW_PART_COST = 1.5;

/* More white power than this, beyond the noise, is the channel itself changing fast. */
static const double MOST_FLICKER = 0.05;

typedef struct {
    size_t count;
    double power;
    double least_white;
    double most_white;
    double lag_ms[LA_LAG_BINS];
    double change[LA_LAG_BINS];
    double weight[LA_LAG_BINS];
} lags;

typedef struct {
    la_motion_fit fit;
    double error;
} candidate;

typedef struct {
    unsigned first;
    unsigned last;
    unsigned step;
} field_range;

void la_variogram_add(la_variogram *variogram, double lag_ms, double change) {
    double octaves = log2(fmax(lag_ms / variogram->interval_ms, 1e-3)) - FIRST_OCTAVE;
    size_t bin = (size_t)la_clamp(BINS_PER_OCTAVE * octaves + 0.5, 0, LA_LAG_BINS - 1);
    variogram->pairs[bin]++;
    variogram->lag_ms[bin] += lag_ms;
    variogram->change[bin] += change;
}

static lags lags_of(const la_variogram *variogram, double power, double horizon_ms) {
    double most_white =
        fmin(fmin(variogram->most_white,
                  variogram->least_white + MOST_FLICKER * fmax(power - variogram->most_white, 0)),
             power);
    lags found = {.power = power,
                  .least_white = fmin(variogram->least_white, most_white),
                  .most_white = most_white};
    for (size_t bin = 0; bin < LA_LAG_BINS; bin++) {
        double pairs = variogram->pairs[bin];
        if (pairs > 0) {
            double lag_ms = variogram->lag_ms[bin] / pairs;
            double change = fmax(variogram->change[bin] / pairs, 1e-7 * power);
            double beyond = lag_ms / (3 * horizon_ms);
            found.lag_ms[found.count] = lag_ms;
            found.change[found.count] = change;
            found.weight[found.count++] =
                fmin(pairs, ENOUGH_PAIRS) / (1 + beyond * beyond) / (change * change);
        }
    }
    return found;
}

static double error_of(const lags *data, const double *fast_loss, const double *slow_loss,
                       double white, double fast) {
    double error = 0;
    for (size_t i = 0; i < data->count; i++) {
        double miss = white + fast * fast_loss[i] + (data->power - white - fast) * slow_loss[i] -
                      data->change[i];
        error += data->weight[i] * miss * miss;
    }
    return error;
}

/* Least squares for the white and the fast power, which are not negative and leave no debt. */
static candidate solve_mixed(const lags *data, const double *fast_loss, const double *slow_loss) {
    double ww = 1e-300, wf = 0, ff = 1e-300, wy = 0, fy = 0;
    for (size_t i = 0; i < data->count; i++) {
        double w = 1 - slow_loss[i];
        double f = fast_loss[i] - slow_loss[i];
        double y = data->change[i] - data->power * slow_loss[i];
        ww += data->weight[i] * w * w;
        wf += data->weight[i] * w * f;
        ff += data->weight[i] * f * f;
        wy += data->weight[i] * w * y;
        fy += data->weight[i] * f * y;
    }
    double determinant = ww * ff - wf * wf;
    double white = determinant > 1e-12 * ww * ff ? (wy * ff - fy * wf) / determinant : 0;
    white = la_clamp(white, data->least_white, data->most_white);
    double fast = la_clamp((fy - wf * white) / ff, 0, data->power - white);
    white = la_clamp((wy - wf * fast) / ww, data->least_white,
                     fmin(data->most_white, data->power - fast));
    return (candidate){{.white = white, .fast = fast},
                       SLOW_PART_COST * error_of(data, fast_loss, slow_loss, white, fast)};
}

/* The same without a slow part. */
static candidate solve_fast(const lags *data, const double *fast_loss) {
    double ww = 1e-300;
    double wy = 0;
    for (size_t i = 0; i < data->count; i++) {
        double w = 1 - fast_loss[i];
        ww += data->weight[i] * w * w;
        wy += data->weight[i] * w * (data->change[i] - data->power * fast_loss[i]);
    }
    double white = la_clamp(wy / ww, data->least_white, data->most_white);
    double fast = data->power - white;
    return (candidate){{.white = white, .fast = fast},
                       error_of(data, fast_loss, fast_loss, white, fast)};
}

static void keep_better(candidate *best, candidate other, unsigned doppler, unsigned slow_time) {
    if (other.error < best->error) {
        *best = other;
        best->fit.doppler = doppler;
        best->fit.slow_time = slow_time;
    }
}

static void search(const lags *data, field_range dopplers, field_range slow_times,
                   candidate *best) {
    double slow_loss[(1 << LA_SLOW_TIME_BITS) / COARSE_STEP + 1][LA_LAG_BINS];
    for (unsigned time = slow_times.first, row = 0; time <= slow_times.last;
         time += slow_times.step, row++) {
        la_motion motion = la_described_motion(0, time);
        for (size_t i = 0; i < data->count; i++) {
            slow_loss[row][i] = 1 - la_slow_correlation(&motion, data->lag_ms[i]);
        }
    }
    for (unsigned doppler = dopplers.first; doppler <= dopplers.last; doppler += dopplers.step) {
        la_motion motion = la_described_motion(doppler, 0);
        double fast_loss[LA_LAG_BINS];
        for (size_t i = 0; i < data->count; i++) {
            fast_loss[i] = 1 - la_fast_correlation(&motion, data->lag_ms[i]);
        }
        keep_better(best, solve_fast(data, fast_loss), doppler, slow_times.last);
        for (unsigned time = slow_times.first, row = 0; time <= slow_times.last;
             time += slow_times.step, row++) {
            keep_better(best, solve_mixed(data, fast_loss, slow_loss[row]), doppler, time);
        }
    }
}

static field_range around(unsigned centre, field_range within) {
    return (field_range){centre > within.first + COARSE_STEP ? centre - COARSE_STEP : within.first,
                         centre + COARSE_STEP < within.last ? centre + COARSE_STEP : within.last,
                         1};
}

/* A slow part alone, which reaches at the horizon what a change that keeps its speed would. */
static la_motion_fit cautious_fit(const lags *data, double horizon_ms) {
    double loss = 0.5;
    if (data->count) {
        double ahead = fmax(horizon_ms / fmax(data->lag_ms[data->count - 1], 1e-6), 1);
        loss = fmin(data->change[data->count - 1] / data->power * ahead * sqrt(ahead), 0.9);
    }
    return (la_motion_fit){.slow_time = la_slow_time_for(-horizon_ms / log1p(-loss)),
                           .white = data->least_white};
}

la_motion_fit la_fit_motion(const la_variogram *variogram, double power, double horizon_ms) {
    lags data = lags_of(variogram, power, horizon_ms);
    if (data.count < LEAST_LAGS) {
        return cautious_fit(&data, horizon_ms);
    }
    double interval_ms = variogram->interval_ms;
    double longest_ms = fmax(data.lag_ms[data.count - 1], interval_ms);
    field_range dopplers = {la_doppler_for(5 / longest_ms), la_doppler_for(400 / interval_ms),
                            COARSE_STEP};
    field_range slow_times = {la_slow_time_for(interval_ms / 8),
                              la_slow_time_for(1e6 * interval_ms), COARSE_STEP};
    candidate best = {cautious_fit(&data, horizon_ms), INFINITY};
    search(&data, (field_range){dopplers.first, dopplers.last, 1},
           (field_range){slow_times.last, slow_times.last, 1}, &best);
    search(&data, dopplers, slow_times, &best);
    search(&data, around(best.fit.doppler, dopplers), around(best.fit.slow_time, slow_times),
           &best);
    return best.fit;
}
