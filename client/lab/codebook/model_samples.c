/* Samples of the channel that channel.* describes. Each is drawn on its own, for just the
 * subcarriers of one group, and with a line of sight from a direction of its own. */
#include "client/lab/codebook/samples.h"
#include "common/math/hermitian.h"
#include "common/math/random.h"
#include "common/phy/profile.h"

#include <stdlib.h>
#include <string.h>

/* A wider group is drawn at this many subcarriers: the even ones are estimated, and the odd ones
 * are viewed. */
enum { MOST_POINTS = 32 };

static const double FIRST_ZERO_OF_J0 = 2.404825557695773;
static const double OLDEST_AGE_MS = 1e6;

/* How the subcarriers of one group fade together. */
typedef struct {
    size_t points;
    size_t rank;
    la_complex *mixing; /* [point][rank] */
    la_complex *sight;  /* [point] */
    float *variance;    /* [point] */
} group_law;

typedef struct {
    la_samples samples;
    size_t subcarriers;
    size_t group;
    group_law *laws;
    bool has_sight;
    double noise;
    float correlation[LA_MAX_CODEBOOK_AGES + 1];
    double complex rx_basis[LA_MAX_GRAM]; /* one eigenvector per column */
    la_random random[2];

    const group_law *law;
    size_t view[LA_MAX_VIEWS];
    la_complex sight[LA_MAX_GRAM];
    la_complex scattered[MOST_POINTS][LA_MAX_GRAM];
} model_samples;

double la_beam_variance(const la_samples *samples, const la_complex *beam) {
    double variance = 0;
    double complex before = 0;
    for (size_t i = 0; i < samples->tx; i++) {
        variance += la_norm(beam[i]) + 2 * creal(conj(beam[i]) * before);
        before = samples->tx_correlation * (before + beam[i]);
    }
    return fmax(variance, 0);
}

static void draw_antennas(const la_samples *samples, la_random *random, la_complex *matrix) {
    double kept = samples->tx_correlation;
    double fresh = sqrt(1 - kept * kept);
    for (size_t rx = 0; rx < samples->rx; rx++) {
        double deviation = sqrtf(samples->rx_variance[rx]);
        double complex value = la_random_gaussian(random);
        *matrix++ = (la_complex)(deviation * value);
        for (size_t tx = 1; tx < samples->tx; tx++) {
            value = kept * value + fresh * la_random_gaussian(random);
            *matrix++ = (la_complex)(deviation * value);
        }
    }
}

static void draw_sight(model_samples *self, la_random *random) {
    size_t receivers = self->samples.rx;
    double rx_step = M_PI * cos(M_PI * la_random_uniform(random));
    double tx_step = M_PI * cos(M_PI * la_random_uniform(random));
    double complex rx_turn = cexp(I * rx_step);
    double complex tx_turn = cexp(I * tx_step);
    for (size_t rx = 0; rx < receivers; rx++) {
        double complex value = 0;
        for (size_t i = receivers; i-- > 0;) {
            value = value * rx_turn + conj(self->rx_basis[rx * receivers + i]);
        }
        for (size_t tx = 0; tx < self->samples.tx; tx++) {
            self->sight[rx * self->samples.tx + tx] = (la_complex)value;
            value *= tx_turn;
        }
    }
}

static void draw_scattering(model_samples *self, la_random *random) {
    const group_law *law = self->law;
    size_t entries = self->samples.rx * self->samples.tx;
    for (size_t point = 0; point < law->points; point++) {
        memset(self->scattered[point], 0, entries * sizeof(la_complex));
    }
    for (size_t mode = 0; mode < law->rank; mode++) {
        la_complex matrix[LA_MAX_GRAM];
        draw_antennas(&self->samples, random, matrix);
        for (size_t point = 0; point < law->points; point++) {
            la_complex weight = law->mixing[point * law->rank + mode];
            for (size_t i = 0; i < entries; i++) {
                self->scattered[point][i] += weight * matrix[i];
            }
        }
    }
}

static void draw(la_samples *samples, la_part part, float *gram) {
    model_samples *self = (model_samples *)samples;
    la_random *random = &self->random[part];
    self->law = &self->laws[la_random_bits(random) % self->subcarriers / self->group];
    draw_scattering(self, random);
    if (self->has_sight) {
        draw_sight(self, random);
    }
    size_t step = self->group > MOST_POINTS && self->law->points == MOST_POINTS ? 2 : 1;
    size_t count = la_max(self->law->points / step, 1);
    size_t offset = la_random_bits(random) % count;
    for (size_t i = 0; i < samples->views; i++) {
        self->view[i] = (offset + i * count / samples->views) % count * step + step - 1;
    }
    la_complex estimate[MOST_POINTS * LA_MAX_GRAM];
    la_complex *value = estimate;
    for (size_t point = 0; point < self->law->points; point += step) {
        for (size_t i = 0; i < samples->rx * samples->tx; i++) {
            double complex noise = self->noise > 0 ? self->noise * la_random_gaussian(random) : 0;
            *value++ = self->scattered[point][i] + self->law->sight[point] * self->sight[i] +
                       (la_complex)noise;
        }
    }
    la_gram_of(estimate, count, samples->rx, samples->tx, gram);
}

static void outlook(const la_samples *samples, size_t view, size_t age, la_outlook *result) {
    const model_samples *self = (const model_samples *)samples;
    size_t point = self->view[view];
    float correlation = self->correlation[age];
    for (size_t i = 0; i < samples->rx * samples->tx; i++) {
        result->mean[i] =
            correlation * self->scattered[point][i] + self->law->sight[point] * self->sight[i];
    }
    result->variance = (1 - correlation * correlation) * self->law->variance[point];
}

/* Jakes' correlation, without the side lobes that an index cannot count on. */
static double correlation_at(const la_config *config, double age_ms) {
    const la_channel_config *channel = &config->channel;
    double doppler_hz =
        fmax(channel->doppler_hz, isfinite(channel->change_ms) ? channel->changed_doppler_hz : 0);
    double angle = 2e-3 * M_PI * doppler_hz * age_ms;
    return angle < FIRST_ZERO_OF_J0 ? j0(angle) : 0;
}

static double variance_at(const la_config *config, double age_ms) {
    return 1 - pow(correlation_at(config, age_ms), 2);
}

/* The most blocks, but at least one, after which the variance has grown by a modest step. */
static double next_age_ms(const la_config *config, double age_ms) {
    double limit = fmin(1.5 * variance_at(config, age_ms) + 0.005, 0.999);
    double low = 1;
    double high = ceil(OLDEST_AGE_MS / config->link.block_ms) + 1;
    while (high - low > 1) {
        double middle = floor((low + high) / 2);
        bool modest = variance_at(config, age_ms + middle * config->link.block_ms) <= limit;
        *(modest ? &low : &high) = middle;
    }
    return age_ms + low * config->link.block_ms;
}

static void choose_ages(model_samples *self, const la_config *config) {
    la_samples *samples = &self->samples;
    double age_ms = la_first_age_ms(config);
    do {
        self->correlation[samples->ages] = (float)correlation_at(config, age_ms);
        samples->age_ms[samples->ages++] = age_ms;
        age_ms = next_age_ms(config, age_ms);
    } while (samples->ages < LA_MAX_CODEBOOK_AGES && correlation_at(config, age_ms) > 0 &&
             samples->age_ms[samples->ages - 1] < OLDEST_AGE_MS);
}

/* A gain does not depend on the basis of the receive antennas, so they are taken in the one in
 * which they are uncorrelated. */
static bool decorrelate_receivers(model_samples *self, const la_eigen_space *space,
                                  double correlation) {
    size_t rx = self->samples.rx;
    for (size_t i = 0; i < rx * rx; i++) {
        self->rx_basis[i] = pow(correlation, abs((int)(i / rx) - (int)(i % rx)));
    }
    double values[LA_MAX_ANTENNAS];
    bool solved = la_hermitian_eigen(space, rx, self->rx_basis, values);
    for (size_t i = 0; solved && i < rx; i++) {
        self->samples.rx_variance[i] = (float)fmax(values[i], 0);
    }
    return solved;
}

/* Describes each point of the group, and adds up the column-major covariance of their fading. */
static void describe_points(group_law *law, const la_config *config, const la_paths *paths,
                            size_t first, size_t width, double complex *covariance) {
    size_t points = law->points;
    memset(covariance, 0, points * points * sizeof *covariance);
    for (size_t path = 0; path < paths->count; path++) {
        double complex response[MOST_POINTS];
        for (size_t i = 0; i < points; i++) {
            size_t subcarrier = first + (2 * i + 1) * width / (2 * points);
            double turns = paths->delay[path] * la_subcarrier_index(&config->link, subcarrier);
            response[i] = sqrt(la_mean_gain(config, subcarrier)) * cexp(-2 * M_PI * I * turns);
            law->variance[i] += (float)(paths->power[path] * la_norm(response[i]));
            if (path == 0) {
                law->sight[i] = (la_complex)(sqrt(paths->line_of_sight_power) * response[i]);
            }
        }
        for (size_t column = 0; column < points; column++) {
            for (size_t row = 0; row < points; row++) {
                covariance[column * points + row] +=
                    paths->power[path] * response[row] * conj(response[column]);
            }
        }
    }
}

static bool find_law(group_law *law, la_pool *pool, const la_eigen_space *space,
                     const la_config *config, const la_paths *paths, size_t first, size_t width) {
    size_t points = la_min(width, MOST_POINTS);
    *law = (group_law){.points = points,
                       .mixing = la_pool_take(pool, points * points, sizeof(la_complex)),
                       .sight = la_pool_take(pool, points, sizeof(la_complex)),
                       .variance = la_pool_take(pool, points, sizeof(float))};
    double complex modes[MOST_POINTS * MOST_POINTS];
    double values[MOST_POINTS];
    if (pool->failed) {
        return false;
    }
    describe_points(law, config, paths, first, width, modes);
    if (!la_hermitian_eigen(space, points, modes, values)) {
        return false;
    }
    while (law->rank < points && values[law->rank] > 1e-7 * values[0]) {
        law->rank++;
    }
    for (size_t i = 0; i < points * law->rank; i++) {
        size_t mode = i % law->rank;
        law->mixing[i] = (la_complex)(sqrt(values[mode]) * modes[mode * points + i / law->rank]);
    }
    return true;
}

static bool find_laws(model_samples *self, const la_config *config) {
    la_pool *pool = &self->samples.pool;
    size_t groups = la_group_count(self->subcarriers, self->group);
    la_eigen_space space = la_eigen_space_take(pool, MOST_POINTS);
    self->laws = la_pool_take(pool, groups, sizeof *self->laws);
    la_paths paths;
    la_paths_from_config(config, &paths);
    self->has_sight = paths.line_of_sight_power > 0;
    bool found =
        !pool->failed && decorrelate_receivers(self, &space, config->channel.rx_correlation);
    for (size_t i = 0; found && i < groups; i++) {
        size_t first = i * self->group;
        found = find_law(&self->laws[i], pool, &space, config, &paths, first,
                         la_min(self->group, self->subcarriers - first));
    }
    return found;
}

la_samples *la_samples_of_model(const la_config *config, size_t group, la_error *error) {
    la_pool pool = {0};
    model_samples *self = la_pool_take(&pool, 1, sizeof *self);
    if (self) {
        self->samples = (la_samples){.tx = config->link.tx,
                                     .rx = config->link.rx,
                                     .views = la_min(group, LA_MAX_VIEWS),
                                     .independent = {INFINITY, INFINITY},
                                     .tx_correlation = config->channel.tx_correlation,
                                     .draw = draw,
                                     .outlook = outlook,
                                     .pool = pool};
        self->subcarriers = config->link.subcarriers;
        self->group = group;
        self->noise = sqrt(la_from_db(config->channel.estimation_error_db));
        self->random[LA_PART_TRAINING] = la_random_start(config->codebook.seed, LA_STREAM_TRAINING);
        self->random[LA_PART_HELD_OUT] =
            la_random_start(config->codebook.seed, LA_STREAM_VALIDATION);
        choose_ages(self, config);
        if (find_laws(self, config)) {
            return &self->samples;
        }
        la_samples_destroy(&self->samples);
    }
    la_fail(error, "out of memory for the training samples");
    return NULL;
}
