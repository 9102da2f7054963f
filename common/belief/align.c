#include "common/belief/align.h"

#include <string.h>

enum { AVERAGED_FRAMES = 32, LAG_GROWTH = 4 };

/* An impairment is removed once its rough energy passes this share of the change that alignment
 * cannot explain. Fading alone comes nearer to that the fewer antennas there are. */
static const double ROUGH_SHARE = 0.05;
static const double ROUGH_SHARE_PER_PAIR = 0.4;
static const double HYSTERESIS = 0.5;
/* A steady drift, as from a frequency offset, is removed once it is this many times that change. */
static const double DRIFT_ON = 10;
/* Below these correlations with the previous frame a fit would follow the fading instead. */
static const double PHASE_COHERENCE = 0.5;
static const double SLOPE_COHERENCE = 0.75;
/* Aligning each frame to the last lets the delays wander; this pulls them back. */
static const double DELAY_PULL = 0.01;
static const double GAIN_PACE = 0.25;

typedef struct {
    double rough; /* mean energies, relative to the frame's */
    double drift;
    bool removed;
} impairment;

/* How a frame differs from the previous aligned one. */
typedef struct {
    double slope; /* radians per subcarrier index */
    double complex chain[LA_MAX_ANTENNAS];
    double power;
} fit;

struct la_aligner {
    size_t subcarriers;
    size_t rx;
    size_t tx;
    double *position; /* each subcarrier's index, less their mean */
    double position_variance;
    double step; /* the usual distance between neighbours */
    size_t frames;
    la_complex *aligned;
    double aligned_power;
    double complex *products; /* [subcarrier][rx]: with the previous frame */
    double complex *turns;    /* [subcarrier]: undo a slope */

    double slope; /* the correction in force */
    double phase[LA_MAX_ANTENNAS];
    double first_delay;
    double smooth_log_power;
    double gain_variance; /* of the log power about its smoothed value */

    double last_log_power;
    double last_power_step;
    double last_slope_step;
    double last_phase_step[LA_MAX_ANTENNAS];
    double unexplained;
    double coherence;
    impairment common_phase, timing, chain_phase, gain;
};

la_aligner *la_aligner_take(la_pool *pool, const la_link_config *link) {
    size_t count = link->subcarriers;
    la_aligner *aligner = la_pool_take(pool, 1, sizeof *aligner);
    la_aligner made = {.subcarriers = count,
                       .rx = link->rx,
                       .tx = link->tx,
                       .position = la_pool_take(pool, count, sizeof(double)),
                       .aligned = la_pool_take(pool, la_frame_size(link), sizeof(la_complex)),
                       .products = la_pool_take(pool, count * link->rx, sizeof(double complex)),
                       .turns = la_pool_take(pool, count, sizeof(double complex))};
    if (pool->failed) {
        return NULL;
    }
    double centre = 0;
    for (size_t k = 0; k < count; k++) {
        centre += la_subcarrier_index(link, k) / (double)count;
    }
    for (size_t k = 0; k < count; k++) {
        made.position[k] = la_subcarrier_index(link, k) - centre;
        made.position_variance += made.position[k] * made.position[k] / (double)count;
    }
    made.step = count > 1 ? made.position[count / 4 + 1] - made.position[count / 4] : 1;
    *aligner = made;
    return aligner;
}

/* The sum of conj(a) * b over one subcarrier's entries. */
static double complex inner(const la_complex *a, const la_complex *b, size_t count) {
    float re = 0;
    float im = 0;
    for (size_t i = 0; i < count; i++) {
        re += crealf(a[i]) * crealf(b[i]) + cimagf(a[i]) * cimagf(b[i]);
        im += crealf(a[i]) * cimagf(b[i]) - cimagf(a[i]) * crealf(b[i]);
    }
    return la_rectangular(re, im);
}

static void set_turns(la_aligner *aligner, double slope) {
    double complex usual = la_turn(-slope * aligner->step);
    for (size_t k = 0; k < aligner->subcarriers; k++) {
        bool regular =
            k > 0 && fabs(aligner->position[k] - aligner->position[k - 1] - aligner->step) < 0.5;
        aligner->turns[k] =
            regular ? aligner->turns[k - 1] * usual : la_turn(-slope * aligner->position[k]);
    }
}

/* Each longer lag refines the slope within the range that the shorter one left. */
static double fit_slope(la_aligner *aligner) {
    size_t count = aligner->subcarriers;
    size_t rx = aligner->rx;
    size_t longest = 2 * count / 3;
    double slope = 0;
    for (size_t lag = 1; lag <= longest;
         lag = lag == longest ? count : la_min(lag * LAG_GROWTH, longest)) {
        set_turns(aligner, slope);
        double complex sum = 0;
        double distance = 0;
        for (size_t k = 0; k + lag < count; k++) {
            double apart = aligner->position[k + lag] - aligner->position[k];
            sum += la_inner(aligner->products + k * rx, aligner->products + (k + lag) * rx, rx) *
                   (conj(aligner->turns[k]) * aligner->turns[k + lag]);
            distance += apart / (double)(count - lag);
        }
        slope += carg(sum) / distance;
    }
    return slope;
}

static void fit_chains(la_aligner *aligner, fit *result) {
    set_turns(aligner, result->slope);
    memset(result->chain, 0, sizeof result->chain);
    for (size_t k = 0; k < aligner->subcarriers; k++) {
        for (size_t r = 0; r < aligner->rx; r++) {
            result->chain[r] += aligner->products[k * aligner->rx + r] * aligner->turns[k];
        }
    }
}

static void average(double *mean, double value, size_t frames) {
    *mean += (value - *mean) / (double)la_min(frames, AVERAGED_FRAMES);
}

/* `bend` is the energy of the second difference, six times that of white jitter. */
static void judge(const la_aligner *aligner, impairment *kind, double step, double bend,
                  double least_coherence) {
    average(&kind->rough, fmin(step, bend / 6), aligner->frames);
    average(&kind->drift, step, aligner->frames);
    double unexplained = aligner->unexplained + 1e-9;
    double share = ROUGH_SHARE + ROUGH_SHARE_PER_PAIR / (double)(aligner->rx * aligner->tx);
    unexplained *= kind->removed ? HYSTERESIS : 1 + 3 / (double)aligner->frames;
    kind->removed = aligner->coherence > least_coherence &&
                    (kind->rough > share * unexplained || kind->drift > DRIFT_ON * unexplained);
}

static double turn_energy(double radians) {
    return 2 - 2 * cos(radians);
}

static double complex common_turn(const la_aligner *aligner, const fit *found) {
    double complex sum = 0;
    for (size_t r = 0; r < aligner->rx; r++) {
        sum += found->chain[r] * la_turn(-aligner->phase[r]);
    }
    return sum;
}

static void judge_phases(la_aligner *aligner, const fit *found, double norm) {
    double complex last_common = 0;
    for (size_t r = 0; r < aligner->rx; r++) {
        last_common += cabs(found->chain[r]) * la_turn(aligner->last_phase_step[r]);
    }
    double common = carg(common_turn(aligner, found));
    double common_bend = common - carg(last_common);
    double step = 0;
    double bend = 0;
    for (size_t r = 0; r < aligner->rx; r++) {
        double own = carg(found->chain[r]) - aligner->phase[r];
        double share = cabs(found->chain[r]) / norm;
        step += share * turn_energy(own - common);
        bend += share * turn_energy(own - aligner->last_phase_step[r] - common_bend);
        aligner->last_phase_step[r] = own;
    }
    double others = fmax((double)aligner->rx - 1, 1);
    judge(aligner, &aligner->chain_phase, step / others, bend / others, PHASE_COHERENCE);
    judge(aligner, &aligner->common_phase, turn_energy(common), turn_energy(common_bend),
          PHASE_COHERENCE);
}

static void judge_all(la_aligner *aligner, const fit *found) {
    double norm = sqrt(found->power * aligner->aligned_power);
    double coherence = 0;
    for (size_t r = 0; r < aligner->rx; r++) {
        coherence += cabs(found->chain[r]) / norm;
    }
    double power_step = (log(found->power) - aligner->last_log_power) / 2;
    double power_bend = power_step - aligner->last_power_step;
    aligner->last_power_step = power_step;
    average(&aligner->coherence, coherence, aligner->frames);
    /* A frame of few dimensions fits any other, and then its gain is all that is left to predict.
     */
    double gain_change = aligner->subcarriers * aligner->tx < 8 ? power_step * power_step : 0;
    average(&aligner->unexplained, 2 - 2 * fmin(coherence, 1) + gain_change, aligner->frames);

    judge_phases(aligner, found, norm);
    double slope_step = found->slope - aligner->slope;
    double slope_bend = slope_step - aligner->last_slope_step;
    aligner->last_slope_step = slope_step;
    judge(aligner, &aligner->timing, fmin(slope_step * slope_step * aligner->position_variance, 2),
          fmin(slope_bend * slope_bend * aligner->position_variance, 2), SLOPE_COHERENCE);
    /* A steady change of gain is the channel's own. */
    double rough_gain = fmin(power_bend * power_bend, 0.1);
    judge(aligner, &aligner->gain, rough_gain / 6, rough_gain, SLOPE_COHERENCE);
}

/* The mean phase step from one subcarrier index to the next, which grows with the mean delay. */
static double mean_delay(const la_aligner *aligner) {
    size_t entries = aligner->rx * aligner->tx;
    return carg(
        inner(aligner->aligned, aligner->aligned + entries, (aligner->subcarriers - 1) * entries));
}

static void correct_phases(la_aligner *aligner, fit *found) {
    if (aligner->timing.removed) {
        double wandered = remainder(mean_delay(aligner) - aligner->first_delay, 2 * M_PI);
        aligner->slope = found->slope + DELAY_PULL * wandered / aligner->step;
    }
    found->slope = aligner->slope;
    fit_chains(aligner, found);
    double common = aligner->common_phase.removed ? carg(common_turn(aligner, found)) : 0;
    for (size_t r = 0; r < aligner->rx; r++) {
        aligner->phase[r] = aligner->chain_phase.removed
                                ? carg(found->chain[r])
                                : remainder(aligner->phase[r] + common, 2 * M_PI);
    }
}

/* The factor that takes the frame to its smoothed power. A step far beyond the jitter is real. */
static double gain_correction(la_aligner *aligner, double power) {
    double offset = log(power) - aligner->smooth_log_power;
    bool real = offset * offset > 25 * fmax(4 * aligner->gain.rough, 1e-3);
    if (!aligner->gain.removed || real) {
        average(&aligner->gain_variance, 0, aligner->frames + 1);
        aligner->smooth_log_power = log(power);
        return 1;
    }
    average(&aligner->gain_variance, offset * offset, aligner->frames);
    aligner->smooth_log_power += GAIN_PACE * offset;
    return exp((aligner->smooth_log_power - log(power)) / 2);
}

static void apply(la_aligner *aligner, const la_complex *frame, double gain) {
    double complex chain[LA_MAX_ANTENNAS];
    for (size_t r = 0; r < aligner->rx; r++) {
        chain[r] = gain * la_turn(-aligner->phase[r]);
    }
    la_complex *out = aligner->aligned;
    for (size_t k = 0; k < aligner->subcarriers; k++) {
        for (size_t r = 0; r < aligner->rx; r++) {
            la_complex factor = (la_complex)(aligner->turns[k] * chain[r]);
            for (size_t t = 0; t < aligner->tx; t++) {
                *out++ = *frame++ * factor;
            }
        }
    }
}

const la_complex *la_aligner_align(la_aligner *aligner, const la_complex *frame) {
    size_t rows = aligner->subcarriers * aligner->rx;
    fit found = {.power = creal(inner(frame, frame, rows * aligner->tx))};
    if (found.power <= 0) {
        return frame;
    }
    if (aligner->aligned_power > 0) {
        aligner->frames++;
        for (size_t row = 0; row < rows; row++) {
            aligner->products[row] =
                inner(aligner->aligned + row * aligner->tx, frame + row * aligner->tx, aligner->tx);
        }
        found.slope = fit_slope(aligner);
        fit_chains(aligner, &found);
        judge_all(aligner, &found);
        correct_phases(aligner, &found);
    } else {
        set_turns(aligner, 0);
    }
    double gain = gain_correction(aligner, found.power);
    apply(aligner, frame, gain);
    aligner->aligned_power = found.power * gain * gain;
    aligner->last_log_power = log(found.power);
    if (aligner->frames == 0) {
        aligner->first_delay = mean_delay(aligner);
    }
    return aligner->aligned;
}

double la_aligner_gain_jitter_db(const la_aligner *aligner) {
    return sqrt(aligner->gain_variance) * 10 / M_LN10;
}
