#ifndef LA_SCHEME_LOADING_SOLVE_H
#define LA_SCHEME_LOADING_SOLVE_H

/* From a distribution of the gain (fading.h) to the drive that keeps the BER; for kernels only. */

#include "common/math/vector.h"

/* Always inlined with constant functions, so each use compiles to its own loop. */
typedef struct {
    void *fading;
    la_floats (*exponent)(const void *fading, la_floats drive);
    void (*split)(void *fading, la_floats drive); /* NULL if there is nothing to split */
} la_equation;

/* The drive that a constellation needs: a parabola in the root of its leading BER weight. */
typedef struct {
    la_floats drive;           /* near the middle constellation's; infinite where none was found */
    la_floats coefficients[3]; /* relative to `drive`, lowest power first */
    la_floats far_part;        /* how much the Q(3d) term adds to that root */
} la_drive_curve;

enum { LA_MOST_ROUNDS = 16 };

LA_INLINE la_floats la_step_drive(la_floats drive, la_floats log_step) {
    return la_within(drive * la_exp(la_within(log_step, -1, 4)), 1e-12F, 1e12F);
}

/* The papers' model, in which the exponent must reach `goal` whatever the constellation. */
LA_INLINE la_floats la_solve_paper(la_equation equation, la_floats goal, la_floats drive) {
    la_ints open = {0};
    for (int round = 0; round < LA_MOST_ROUNDS; round++) {
        if (equation.split) {
            equation.split(equation.fading, drive);
        }
        la_floats here = equation.exponent(equation.fading, drive);
        la_floats rise = equation.exponent(equation.fading, drive * 1.02020134F) - here;
        drive = la_step_drive(drive, 0.02F * (goal - here) / rise);
        open = ~(la_abs(goal - here) < 1e-3F);
        if (!la_any(open)) {
            break;
        }
    }
    return la_select(open, la_splat(INFINITY), drive);
}

/* exp(x) within 3%, for x from -80 to 0. */
LA_INLINE la_floats la_rough_exp(la_floats x) {
    return (la_floats)la_truncate(la_within(x, -80, 0) * 12102203.0F + 1064986816.0F);
}

/* The root of the largest BER weight that a drive can serve, from the exponent there, its slope by
 * log drive, and its `bend`, the same slope of the log of that slope.
 *
 * Craig's integral gives E[Q] = exp(-exponent) / sqrt(4 pi N). N is slope + 1/4 under Rayleigh
 * fading (bend 0) and slope + 1 without fading (bend 1) but for terms in 1 / slope; the rational
 * function below joins the two. `far` is E[Q(3d)] / E[Q(d)]. */
LA_INLINE la_floats la_weight_root(la_floats exponent, la_floats slope, la_floats bend,
                                   la_floats log_ber, la_floats *far) {
    la_floats shift = (0.25F * slope + 0.29F + 0.75F * bend * (slope + 0.2F)) / (slope + 0.95F);
    la_floats reach = 2.2F + bend * (2.42F + bend * (1.9F + bend * 1.48F));
    *far = la_rough_exp(-slope * reach - 0.7F * bend);
    la_floats root = la_sqrt(la_sqrt(12.566371F * la_greater(slope + shift, la_splat(0.3F))));
    return la_exp(0.5F * (exponent + log_ber)) * root * (1.0F - *far * (0.5F - 0.2F * *far));
}

/* The weight roots at drive / ratio, drive and drive x ratio. */
typedef struct {
    la_floats ratio;
    la_floats roots[3];
    la_floats far; /* at the last */
} la_samples;

LA_INLINE la_samples la_sample(la_equation equation, la_floats log_ber, la_floats drive,
                               la_floats spacing) {
    la_samples samples = {.ratio = 1.0F + spacing * la_exp_series(spacing)};
    la_floats below = equation.exponent(equation.fading, drive / samples.ratio);
    la_floats middle = equation.exponent(equation.fading, drive);
    la_floats above = equation.exponent(equation.fading, drive * samples.ratio);
    la_floats inverse = 1.0F / spacing;
    la_floats lower = la_greater((middle - below) * inverse, la_splat(1e-3F));
    la_floats upper = la_greater((above - middle) * inverse, la_splat(1e-3F));
    la_floats slope = la_sqrt(lower * upper);
    la_floats bend = la_within((upper - lower) * inverse / slope, -1, 1);
    la_floats growth = upper / lower;
    samples.roots[0] = la_weight_root(below, slope / growth, bend, log_ber, &samples.far);
    samples.roots[1] = la_weight_root(middle, slope, bend, log_ber, &samples.far);
    samples.roots[2] = la_weight_root(above, slope * growth, bend, log_ber, &samples.far);
    return samples;
}

LA_INLINE la_drive_curve la_curve_through(const la_samples *samples, la_floats drive,
                                          la_ints failed) {
    const la_floats *roots = samples->roots;
    la_floats lower = (1.0F - 1.0F / samples->ratio) / (roots[1] - roots[0]);
    la_floats upper = (samples->ratio - 1.0F) / (roots[2] - roots[1]);
    la_floats square = (upper - lower) / (roots[2] - roots[0]);
    la_floats linear = lower - square * (roots[0] + roots[1]);
    la_floats constant = 1.0F - roots[1] * (linear + square * roots[1]);
    return (la_drive_curve){
        .drive = la_select(failed, la_splat(INFINITY), drive),
        .coefficients = {la_select(failed, la_splat(1), constant), la_keep(~failed, linear),
                         la_keep(~failed, square)},
        .far_part = la_keep(~failed, samples->far * (0.5F - 0.2F * samples->far)),
    };
}

/* The true BER. Three samples must straddle the weight roots of all constellations, 0.57 to 1;
 * where they do not, they tell where to sample next. `steepness` guesses -d log BER / d log drive.
 * With a good belief the first round is the last. */
LA_INLINE la_drive_curve la_solve_exact(la_equation equation, la_floats log_ber, la_floats drive,
                                        la_floats steepness) {
    const float middle = 0.77F;
    const float widest = 1;
    la_floats spacing = la_within(0.5F / steepness, 0.01F, widest);
    for (int round = 1;; round++) {
        if (equation.split) {
            equation.split(equation.fading, drive);
        }
        la_samples samples = la_sample(equation, log_ber, drive, spacing);
        la_floats span = samples.roots[2] / samples.roots[0];
        la_ints done = (la_abs(samples.roots[1] - middle) < 0.07F) & (span < 2.1F) &
                       ((span > 1.4F) | ((spacing >= widest) & (span > 1.1F)));
        if (!la_any(~done) || round == LA_MOST_ROUNDS) {
            return la_curve_through(&samples, drive, ~done);
        }
        steepness = la_greater(la_log(span) / spacing, la_splat(0.2F));
        la_floats step = -2.0F * la_log(samples.roots[1] * (1 / middle)) / steepness;
        drive = la_select(done, drive, la_step_drive(drive, step));
        spacing = la_select(done, spacing, la_within(0.5F / steepness, 0.01F, widest));
    }
}

#endif
