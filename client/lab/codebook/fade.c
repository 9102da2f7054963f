#include "client/lab/codebook/fade.h"

#include "common/math/root.h"
#include "common/phy/ber.h"

static const double FIRST_S = 0.02; /* times the typical gain */
static const double LOG_STEP = 0.45;
static const double NEGLIGIBLE_BER = 1e-15;

void la_fade_grid(double unit, float grid[LA_FADE_POINTS]) {
    for (size_t i = 0; i < LA_FADE_POINTS; i++) {
        grid[i] = (float)(FIRST_S / unit * exp(LOG_STEP * (double)i));
    }
}

/* Straight below the grid and level above it, both to be safe. */
static double log_value(const void *context, double s) {
    const la_fade_curve *curve = context;
    double place = log(s / curve->first_s) / LOG_STEP;
    if (!(place > 0)) {
        return -exp(curve->points[0]) * s / curve->first_s;
    }
    if (place >= LA_FADE_POINTS - 1) {
        return -exp(curve->points[LA_FADE_POINTS - 1]);
    }
    size_t below = (size_t)place;
    double part = place - (double)below;
    return -exp((1 - part) * curve->points[below] + part * curve->points[below + 1]);
}

static double curve_point(double value) {
    return log(-log(la_clamp(value, 1e-100, 1 - 1e-12)));
}

la_fade la_fade_of(const la_fade_tally *tally, const float *grid, double caution) {
    la_fade fade = {.transform.first_s = grid[0], .tail.first_s = grid[0]};
    double least = 1;
    for (size_t i = 0; i < LA_FADE_POINTS; i++) {
        if (tally->count > 0) {
            double mean = tally->sum[i] / tally->count;
            double variance = fmax(tally->squares[i] / tally->count - mean * mean, 0);
            least = fmin(least, mean + caution * sqrt(variance / tally->count));
        }
        fade.transform.points[i] = curve_point(least);
    }
    la_qam_terms bpsk = la_qam_ber_terms(1);
    double tail = 1;
    for (size_t i = 0; i < LA_FADE_POINTS; i++) {
        if (tail > NEGLIGIBLE_BER) {
            tail = 2 * la_ber_faded(&bpsk, grid[i], log_value, &fade.transform);
        }
        fade.tail.points[i] = curve_point(tail);
    }
    return fade;
}

typedef struct {
    const la_fade *fade;
    la_qam_terms terms;
} faded_qam;

static double paper_ber(const void *context, double distance) {
    const faded_qam *qam = context;
    return 0.2 * exp(log_value(&qam->fade->transform, distance));
}

static double exact_ber(const void *context, double distance) {
    const faded_qam *qam = context;
    double ber = 0;
    for (size_t i = 0; i < qam->terms.count; i++) {
        double odd = (double)(2 * i + 1);
        double tail = exp(log_value(&qam->fade->tail, odd * odd * distance)) / 2;
        ber += qam->terms.weights[i] * tail;
        if (tail < 1e-5 * ber) {
            break;
        }
    }
    return ber;
}

double la_fade_ber(const la_fade *fade, la_ber_model model, unsigned bits, double snr) {
    faded_qam qam = {fade, la_qam_ber_terms(bits)};
    return (model == LA_BER_PAPER ? paper_ber : exact_ber)(&qam,
                                                           la_qam_distance_factor(bits) * snr);
}

double la_fade_snr(const la_fade *fade, la_ber_model model, unsigned bits, double ber) {
    faded_qam qam = {fade, la_qam_ber_terms(bits)};
    double guess = -log(ber) * fade->tail.first_s / FIRST_S;
    return la_solve_falling(model == LA_BER_PAPER ? paper_ber : exact_ber, &qam, ber, guess) /
           la_qam_distance_factor(bits);
}
