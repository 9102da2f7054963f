/* Samples from measured frames: the earlier ones train, and the later ones are held out. */
#include "client/lab/codebook/samples.h"
#include "common/math/random.h"

#include <string.h>

static const double TRAINING_SHARE = 0.6;
static const double OLDEST_AGE_SHARE = 0.2; /* of the frames of a part */
static const double AGE_GROWTH = 1.5;

typedef struct {
    la_samples samples;
    const la_training_set *recording;
    size_t subcarriers;
    size_t group;
    double noise; /* the deviation of the estimation error */
    la_random random[2];
    size_t first[2];
    size_t count[2];
    uint32_t *later;      /* [frame][age] */
    la_complex *estimate; /* of one group */
    size_t frame;
    size_t view[LA_MAX_VIEWS];
} file_samples;

static const la_complex *matrix_at(const file_samples *self, size_t frame, size_t subcarrier) {
    return self->recording->frames + frame * self->recording->frame_size +
           subcarrier * self->samples.rx * self->samples.tx;
}

static void draw(la_samples *samples, la_part part, float *gram) {
    file_samples *self = (file_samples *)samples;
    la_random *random = &self->random[part];
    self->frame = self->first[part] + la_random_bits(random) % self->count[part];
    size_t first = la_random_bits(random) % self->subcarriers / self->group * self->group;
    size_t width = la_min(self->group, self->subcarriers - first);
    size_t offset = la_random_bits(random) % width;
    for (size_t i = 0; i < samples->views; i++) {
        self->view[i] = first + (offset + i * width / samples->views) % width;
    }
    const la_complex *estimate = matrix_at(self, self->frame, first);
    if (self->noise > 0) {
        for (size_t i = 0; i < width * samples->rx * samples->tx; i++) {
            self->estimate[i] =
                estimate[i] + (la_complex)(self->noise * la_random_gaussian(random));
        }
        estimate = self->estimate;
    }
    la_gram_of(estimate, width, samples->rx, samples->tx, gram);
}

static void outlook(const la_samples *samples, size_t view, size_t age, la_outlook *result) {
    const file_samples *self = (const file_samples *)samples;
    size_t frame =
        age < samples->ages ? self->later[self->frame * samples->ages + age] : self->frame;
    memcpy(result->mean, matrix_at(self, frame, self->view[view]),
           samples->rx * samples->tx * sizeof(la_complex));
    result->variance = 0;
}

/* Timestamps waver, so each age reaches half a block past a whole number of blocks. */
static void choose_ages(la_samples *samples, const la_config *config, size_t frames) {
    double block_ms = config->link.block_ms;
    double first = ceil(la_first_age_ms(config) / block_ms - 1e-6);
    double oldest = fmax(first, OLDEST_AGE_SHARE * (1 - TRAINING_SHARE) * (double)frames);
    double later = 0;
    while (samples->ages < LA_MAX_CODEBOOK_AGES && first + later <= oldest) {
        samples->age_ms[samples->ages++] = (first + later + 0.5) * block_ms;
        later = floor(later * AGE_GROWTH + fmax(1, first / 4));
    }
}

/* Pairs the frames of [first, end) among themselves. Returns how many have a partner at each age.
 */
static size_t pair_frames(file_samples *self, size_t first, size_t end, double block_ms) {
    const int64_t *time_ns = self->recording->time_ns;
    size_t ages = self->samples.ages;
    size_t paired = end;
    for (size_t age = 0; age < ages; age++) {
        double least_ns = (self->samples.age_ms[age] - block_ms) * 1e6;
        size_t later = first;
        for (size_t frame = first; frame < paired; frame++) {
            later = la_max(later, frame);
            while (later < end && (double)(time_ns[later] - time_ns[frame]) < least_ns) {
                later++;
            }
            self->later[frame * ages + age] = (uint32_t)later;
            paired = later < end ? paired : frame;
        }
    }
    return paired - first;
}

static bool split_frames(file_samples *self, const la_config *config, la_error *error) {
    size_t frames = self->recording->count;
    size_t edges[] = {0, (size_t)(TRAINING_SHARE * (double)frames), frames};
    for (la_part part = LA_PART_TRAINING; part <= LA_PART_HELD_OUT; part++) {
        self->first[part] = edges[part];
        self->count[part] = pair_frames(self, edges[part], edges[part + 1], config->link.block_ms);
        self->samples.independent[part] =
            la_samples_per_frame(config, self->group) * (double)self->count[part];
        if (4 * self->count[part] < edges[part + 1] - edges[part]) {
            return la_refuse(error,
                             "%zu training frames are too few for a delay of %g ms; raise "
                             "codebook.training_frames, or use a longer file",
                             frames, config->feedback.delay_ms);
        }
    }
    return true;
}

la_samples *la_samples_of_file(const la_config *config, const la_training_set *recording,
                               size_t group, la_error *error) {
    const la_link_config *link = &config->link;
    la_pool pool = {0};
    file_samples *self = la_pool_take(&pool, 1, sizeof *self);
    uint32_t *later = la_pool_take(&pool, recording->count * LA_MAX_CODEBOOK_AGES, sizeof *later);
    la_complex *estimate = la_pool_take(&pool, group * link->rx * link->tx, sizeof *estimate);
    if (pool.failed) {
        la_pool_free(&pool);
        la_fail(error, "out of memory for the training samples");
        return NULL;
    }
    *self = (file_samples){.samples = {.tx = link->tx,
                                       .rx = link->rx,
                                       .views = la_min(group, LA_MAX_VIEWS),
                                       .draw = draw,
                                       .outlook = outlook,
                                       .pool = pool},
                           .recording = recording,
                           .subcarriers = link->subcarriers,
                           .group = group,
                           .noise = sqrt(la_from_db(config->channel.estimation_error_db)),
                           .random = {la_random_start(config->codebook.seed, LA_STREAM_TRAINING),
                                      la_random_start(config->codebook.seed, LA_STREAM_VALIDATION)},
                           .later = later,
                           .estimate = estimate};
    choose_ages(&self->samples, config, recording->count);
    if (!split_frames(self, config, error)) {
        la_pool_free(&pool);
        return NULL;
    }
    return &self->samples;
}
