#include "common/scheme/threshold.h"

#include "common/math/root.h"

/* Stands in for a variance of 0, so that (27) is the limit of the other formulas. */
static double usable_variance(const la_rician *beams) {
    return fmax(fmax(beams->variance, 1e-10 * beams->mean_gain[0]), 1e-200);
}

/* 1 + K, for the beam's Rician factor K. */
static double beam_strength(const la_rician *beams, size_t beam) {
    return 1 + beams->mean_gain[beam] / ((double)beams->rx * usable_variance(beams));
}

static double nakagami_shape(double strength) {
    return strength * strength / (2 * strength - 1);
}

static void normalize(la_rician *beams) {
    double total = 0;
    for (size_t i = 0; i < beams->beams; i++) {
        total += beams->share[i];
    }
    for (size_t i = 0; i < beams->beams; i++) {
        beams->share[i] = total > 0 ? beams->share[i] / total : i == 0;
    }
}

/* (21) is water-filling: a beam is a vessel as wide as its shape, with its floor at 1 / (1 + K). */
void la_split_power(la_rician *beams, double distance) {
    double floors[LA_MAX_ANTENNAS];
    double volume = distance * usable_variance(beams);
    double width = 0;
    for (size_t i = 0; i < beams->beams; i++) {
        floors[i] = 1 / beam_strength(beams, i) - 1 / beam_strength(beams, 0);
        if (i == 0 || volume / width > floors[i]) {
            width += nakagami_shape(beam_strength(beams, i));
            volume += nakagami_shape(beam_strength(beams, i)) * floors[i];
        }
    }
    for (size_t i = 0; i < beams->beams; i++) {
        beams->share[i] =
            nakagami_shape(beam_strength(beams, i)) * fmax(volume / width - floors[i], 0);
    }
    normalize(beams);
}

/* d^2 x variance on one beam, where its slope of log (19) equals the first beam's at `first`. */
static double matching_drive(const la_rician *beams, size_t beam, double first) {
    double rx = (double)beams->rx;
    double top = beams->mean_gain[0] / usable_variance(beams);
    double own = beams->mean_gain[beam] / usable_variance(beams);
    double spent = first / (1 + first);
    double slope = (rx + top / (1 + first)) / (1 + first);
    double excess = own - top + spent * (rx + top * (2 - spent));
    return fmax(excess, 0) / (slope * (1 + 2 * own / (rx + sqrt(rx * rx + 4 * slope * own))));
}

static double inverse_total_drive(const void *context, double first) {
    const la_rician *beams = context;
    double total = 0;
    for (size_t i = 0; i < beams->beams; i++) {
        total += matching_drive(beams, i, first);
    }
    return 1 / total;
}

void la_split_power_best(la_rician *beams, double distance) {
    double total = la_clamp(distance * usable_variance(beams), 1e-90, 1e90);
    double first = la_solve_falling(inverse_total_drive, beams, 1 / total, total);
    for (size_t i = 0; i < beams->beams; i++) {
        beams->share[i] = matching_drive(beams, i, first);
    }
    normalize(beams);
}

double la_threshold_closed_form(la_rician *beams, double ber) {
    double gaps[LA_MAX_ANTENNAS];
    double volume = -log(5 * ber) / (double)beams->rx;
    double width = 0;
    for (size_t i = 0; i < beams->beams; i++) {
        gaps[i] = log(beam_strength(beams, 0) / beam_strength(beams, i));
        if (i == 0 || volume / width > gaps[i]) {
            width += nakagami_shape(beam_strength(beams, i));
            volume += nakagami_shape(beam_strength(beams, i)) * gaps[i];
        }
    }
    double total = 0;
    for (size_t i = 0; i < beams->beams; i++) {
        double strength = beam_strength(beams, i);
        beams->share[i] =
            nakagami_shape(strength) / strength * expm1(fmax(volume / width - gaps[i], 0));
        total += beams->share[i];
    }
    normalize(beams);
    return beams->mean_gain[0] + beams->variance > 0 ? total / usable_variance(beams) : INFINITY;
}

typedef struct {
    la_rician *beams;
    void (*split)(la_rician *beams, double distance);
    const la_qam_terms *terms; /* NULL for the paper's model */
} search;

static double ber_at(const void *context, double distance) {
    const search *problem = context;
    problem->split(problem->beams, distance);
    return problem->terms ? la_ber_rician(problem->terms, distance, problem->beams)
                          : la_ber_rician_paper(distance, problem->beams);
}

static double solve(const search *problem, double ber) {
    double guess = la_threshold_closed_form(problem->beams, ber);
    return isfinite(guess) ? la_solve_falling(ber_at, problem, ber, guess) : INFINITY;
}

double la_threshold_search(la_rician *beams, double ber) {
    return solve(&(search){beams, la_split_power, NULL}, ber);
}

double la_threshold_exact(la_rician *beams, unsigned bits, double ber) {
    la_qam_terms terms = la_qam_ber_terms(bits);
    return solve(&(search){beams, la_split_power, &terms}, ber);
}

double la_threshold_best(la_rician *beams, unsigned bits, double ber) {
    la_qam_terms terms = la_qam_ber_terms(bits);
    return solve(&(search){beams, la_split_power_best, &terms}, ber);
}
