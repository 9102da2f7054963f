/* The regions of a codebook, by the generalised Lloyd iteration of Xia 2005 section III.
 *
 * The paper keeps the BER with one factor beta and an outage threshold rho0, both tuned by hand.
 * Here each region's BER limit has a Lagrange multiplier of its own, beside the one for power. A
 * channel then goes where bits - price * power - multiplier * (BER / target - 1) is greatest, and
 * each region's beta and rho0 follow. */
#include "client/lab/codebook/design.h"
#include "common/math/hermitian.h"
#include "common/math/random.h"

#include <string.h>

enum {
    LEAST_MEMBERS = 8,
    SAMPLES_WHILE_GROWING = 4096,
    GROWING_ROUNDS = 8,
    FINAL_ROUNDS = 30,
    SPLIT_TRIALS = 4,
    /* A larger codebook always gives one region to outage; a smaller one tries both ways. */
    MOST_WITHOUT_OUTAGE = 8
};

typedef struct {
    la_region region;
    size_t first; /* its members are order[first], ... */
    size_t count;
    double gain;       /* mean, as estimated */
    double distance;   /* the d^2 at which the mean of 0.2 exp(-d^2 gain) is the target */
    double elasticity; /* -d log BER / d log distance */
} cell;

/* The gain that an index meets, given an estimated gain g: Rician on `rx` antennas, with a squared
 * mean of kept * g. One law for all cells keeps the rules free of sampling noise, which would let
 * lucky cells swallow their neighbours. The modes do not rely on it. */
typedef struct {
    double kept;
    double variance;
    double rx;
} drift;

typedef struct {
    size_t tx;
    size_t gram_size;
    drift drift;
    double snr;
    double log_target; /* of BER / 0.2 */
    la_random random;
    la_eigen_space space;

    size_t stored;
    size_t used;
    float *grams;
    uint32_t *order;
    uint8_t *owner;
    float *gains; /* of the members of the cell that is being fitted */

    bool outage; /* cell 0 is silent */
    size_t count;
    double price;
    cell cells[LA_MAX_REGIONS];
    la_partition partition;
} trainer;

double la_water_price(const double *floors, const double *shares, size_t count) {
    double low = 1e-30;
    double high = 1 / M_LN2;
    for (unsigned i = 0; i < 40; i++) {
        double price = sqrt(low * high);
        double power = 0;
        for (size_t n = 0; n < count; n++) {
            power += shares[n] * la_water_power(floors[n], price);
        }
        *(power > 1 ? &low : &high) = price;
    }
    return high;
}

static const float *gram_at(const trainer *self, size_t place) {
    return self->grams + self->order[place] * self->gram_size;
}

static float dot(const float *a, const float *b, size_t count) {
    float sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

/* Xia 2005 (14). */
static void fit_beam(const trainer *self, cell *target) {
    size_t tx = self->tx;
    double total[LA_MAX_GRAM] = {0};
    for (size_t i = 0; i < target->count; i++) {
        const float *gram = gram_at(self, target->first + i);
        for (size_t j = 0; j < self->gram_size; j++) {
            total[j] += gram[j];
        }
    }
    double complex vectors[LA_MAX_GRAM];
    double values[LA_MAX_ANTENNAS];
    la_gram_unpack(total, tx, vectors);
    if (la_hermitian_eigen(&self->space, tx, vectors, values)) {
        target->gain = fmax(values[0], 0) / (double)la_max(target->count, 1);
        for (size_t i = 0; i < tx; i++) {
            target->region.beam[i] = (la_complex)vectors[i];
        }
    }
}

static void project_members(trainer *self, const cell *target) {
    float weights[LA_MAX_GRAM];
    la_gram_weights(target->region.beam, self->tx, weights);
    for (size_t i = 0; i < target->count; i++) {
        self->gains[i] = dot(gram_at(self, target->first + i), weights, self->gram_size);
    }
}

/* By Xia 2004 (19), log(BER / 0.2) is log_level - slope * g. */
static double slope_of(const drift *law, double distance) {
    return law->kept * distance / (1 + distance * law->variance);
}

static double log_level_of(const drift *law, double distance) {
    return -law->rx * log1p(distance * law->variance);
}

/* Returns log(mean BER / 0.2), and sets the elasticity. */
static double weigh_members(const trainer *self, cell *target) {
    const drift *law = &self->drift;
    float slope = (float)slope_of(law, target->distance);
    double total = 0;
    double change = 0;
    for (size_t i = 0; i < target->count; i++) {
        float exponent = slope * self->gains[i] < 70 ? slope * self->gains[i] : 70;
        double weight = expf(-exponent);
        total += weight;
        change += weight * exponent;
    }
    double spread = target->distance * law->variance;
    target->elasticity = fmax((change / total + law->rx * spread) / (1 + spread), 0.05);
    return fmin(log(total / (double)target->count) + log_level_of(law, target->distance), -1e-6);
}

/* Newton's method on log(-log BER) against log(distance), which is nearly straight. */
static void fit_distance(trainer *self, cell *target) {
    double least = -self->log_target / (target->gain + 1e-30);
    target->distance = la_clamp(target->distance, least / 4, least * 1e8);
    for (unsigned i = 0; i < 20; i++) {
        double log_ber = weigh_members(self, target);
        double step = log(self->log_target / log_ber) * -log_ber / target->elasticity;
        target->distance = fmin(target->distance * exp(la_clamp(step, -2, 2)), least * 1e8);
        if (fabs(step) < 0.02) {
            break;
        }
    }
}

static bool is_silent(const trainer *self, const cell *target) {
    return (self->outage && target == self->cells) || target->count < LEAST_MEMBERS;
}

static void fit_cell(trainer *self, cell *target) {
    fit_beam(self, target);
    if (!is_silent(self, target)) {
        project_members(self, target);
        fit_distance(self, target);
    }
}

/* The power at which a cell carries one bit, Xia 2005 (2). */
static double floor_of(const trainer *self, const cell *target) {
    return is_silent(self, target) ? INFINITY : target->distance / (1.5 * self->snr);
}

static double power_of(const trainer *self, const cell *target) {
    return la_water_power(floor_of(self, target), self->price);
}

static double profit_of(const trainer *self, const cell *target) {
    double power = power_of(self, target);
    return log2(1 + power / floor_of(self, target)) - self->price * power;
}

/* Finds the price, and from it each region's rule. Returns the mean rate. */
static double set_rules(trainer *self) {
    double floors[LA_MAX_REGIONS] = {0};
    double shares[LA_MAX_REGIONS] = {0};
    for (size_t n = 0; n < self->count; n++) {
        floors[n] = floor_of(self, &self->cells[n]);
        shares[n] = (double)self->cells[n].count / (double)self->used;
    }
    self->price = la_water_price(floors, shares, self->count);
    double rate = self->price;
    for (size_t n = 0; n < self->count; n++) {
        cell *target = &self->cells[n];
        double power = power_of(self, target);
        double multiplier = power > 0 ? self->price * power / target->elasticity : 0;
        double profit = profit_of(self, target);
        target->region.worth = (float)(profit + multiplier);
        double log_level = log_level_of(&self->drift, target->distance) - self->log_target;
        target->region.risk = power > 0 ? (float)(log(multiplier) + log_level) : -80;
        target->region.slope = power > 0 ? (float)slope_of(&self->drift, target->distance) : 0;
        rate += shares[n] * profit;
    }
    return rate;
}

static void assign_samples(trainer *self) {
    la_region regions[LA_MAX_REGIONS];
    size_t counts[LA_MAX_REGIONS] = {0};
    for (size_t n = 0; n < self->count; n++) {
        regions[n] = self->cells[n].region;
    }
    la_partition_set(&self->partition, regions, self->count, self->tx);
    for (size_t i = 0; i < self->used; i++) {
        size_t owner = la_partition_find(&self->partition, self->grams + i * self->gram_size);
        self->owner[i] = (uint8_t)owner;
        counts[owner]++;
    }
    for (size_t n = 0, first = 0; n < self->count; first += counts[n++]) {
        self->cells[n].first = first;
        self->cells[n].count = 0;
    }
    for (size_t i = 0; i < self->used; i++) {
        cell *owner = &self->cells[self->owner[i]];
        self->order[owner->first + owner->count++] = (uint32_t)i;
    }
}

/* The weights of a plane that cuts a cell: by gain for trial 0, otherwise by a random direction. */
static void cutting_plane(trainer *self, const cell *parent, size_t trial, float *plane) {
    size_t tx = self->tx;
    la_gram_weights(parent->region.beam, tx, plane);
    if (trial == 0) {
        return;
    }
    double complex along = 0;
    la_complex turned[LA_MAX_ANTENNAS];
    for (size_t i = 0; i < tx; i++) {
        turned[i] = (la_complex)la_random_gaussian(&self->random);
        along += conjf(parent->region.beam[i]) * turned[i];
    }
    for (size_t i = 0; i < tx; i++) {
        turned[i] = parent->region.beam[i] +
                    0.1F * (turned[i] - (la_complex)along * parent->region.beam[i]);
    }
    float weights[LA_MAX_GRAM];
    la_gram_weights(turned, tx, weights);
    for (size_t i = 0; i < self->gram_size; i++) {
        plane[i] = weights[i] - plane[i];
    }
}

/* Fits a cell to each side of the plane, and returns what they earn together. */
static double cut_cell(trainer *self, const cell *parent, const float *plane, cell halves[2]) {
    double middle = 0;
    for (size_t i = 0; i < parent->count; i++) {
        middle += dot(gram_at(self, parent->first + i), plane, self->gram_size);
    }
    middle /= (double)parent->count;
    size_t edge = parent->first;
    for (size_t i = parent->first; i < parent->first + parent->count; i++) {
        if (dot(gram_at(self, i), plane, self->gram_size) < middle) {
            uint32_t sample = self->order[i];
            self->order[i] = self->order[edge];
            self->order[edge++] = sample;
        }
    }
    halves[0] = halves[1] = *parent;
    halves[0].count = edge - parent->first;
    halves[1].first = edge;
    halves[1].count -= halves[0].count;
    fit_cell(self, &halves[0]);
    fit_cell(self, &halves[1]);
    return (double)halves[0].count * profit_of(self, &halves[0]) +
           (double)halves[1].count * profit_of(self, &halves[1]);
}

static void split_cell(trainer *self, cell *parent) {
    float best_plane[LA_MAX_GRAM] = {0};
    double best_profit = -INFINITY;
    cell halves[2];
    for (size_t trial = 0; trial < (self->tx > 1 ? SPLIT_TRIALS : 1); trial++) {
        float plane[LA_MAX_GRAM];
        cutting_plane(self, parent, trial, plane);
        double profit = cut_cell(self, parent, plane, halves);
        if (profit > best_profit) {
            best_profit = profit;
            memcpy(best_plane, plane, self->gram_size * sizeof *plane);
        }
    }
    cut_cell(self, parent, best_plane, halves);
    *parent = halves[0];
    self->cells[self->count++] = halves[1];
}

/* Drops the cells that carry nothing, and splits the fullest until there are `goal`. */
static void renew_cells(trainer *self, size_t goal) {
    size_t first = self->outage;
    for (size_t n = self->count; n-- > first && self->count > first + 1;) {
        if (power_of(self, &self->cells[n]) <= 0) {
            self->cells[n] = self->cells[--self->count];
        }
    }
    while (self->count < goal) {
        cell *fullest = &self->cells[first];
        for (cell *other = fullest; other < self->cells + self->count; other++) {
            fullest = other->count > fullest->count ? other : fullest;
        }
        if (fullest->count < 4 * LEAST_MEMBERS) {
            break;
        }
        split_cell(self, fullest);
    }
    set_rules(self);
}

static double lloyd_round(trainer *self) {
    assign_samples(self);
    for (size_t n = 0; n < self->count; n++) {
        fit_cell(self, &self->cells[n]);
    }
    return set_rules(self);
}

/* A region that was never needed repeats the first, and so is never chosen. */
static void keep_regions(const trainer *self, la_codebook *codebook) {
    for (size_t n = 0; n < la_codebook_regions(codebook); n++) {
        const cell *kept = &self->cells[n < self->count ? n : 0];
        codebook->regions[n] = kept->region;
        codebook->gain[n] = (float)kept->gain;
    }
}

static void start_cells(trainer *self, bool outage) {
    self->outage = outage;
    self->count = outage ? 2 : 1;
    self->used = la_min(self->stored, SAMPLES_WHILE_GROWING);
    for (size_t i = 0; i < self->used; i++) {
        self->order[i] = (uint32_t)i;
    }
    self->cells[0] = (cell){.region.beam = {1}};
    self->cells[outage] = (cell){.region.beam = {1}, .count = self->used};
    fit_cell(self, &self->cells[outage]);
    set_rules(self);
}

/* Doubles the cells up to the codebook's size. Keeps any round that beats `best_rate`. */
static void train(trainer *self, bool outage, la_design_progress progress, la_codebook *codebook,
                  double *best_rate) {
    size_t regions = la_codebook_regions(codebook);
    start_cells(self, outage);
    for (size_t goal = 2; goal <= regions; goal *= 2) {
        size_t rounds = goal < regions ? GROWING_ROUNDS : FINAL_ROUNDS;
        size_t used =
            la_min(la_max(self->stored * goal / regions, SAMPLES_WHILE_GROWING), self->stored);
        for (size_t round = 0; round < rounds; round++) {
            renew_cells(self, goal);
            self->used = used;
            double rate = lloyd_round(self);
            if (goal == regions && rate > *best_rate) {
                *best_rate = rate;
                keep_regions(self, codebook);
            }
            if (outage && goal == regions) {
                la_design_show(progress, (double)(round + 1) / FINAL_ROUNDS);
            }
        }
    }
}

static trainer *trainer_take(la_pool *pool, const la_samples *samples, size_t count) {
    trainer *self = la_pool_take(pool, 1, sizeof *self);
    if (!self) {
        return NULL;
    }
    self->tx = samples->tx;
    self->stored = count;
    self->gram_size = samples->tx * samples->tx;
    self->space = la_eigen_space_take(pool, samples->tx);
    self->grams = la_pool_take(pool, count * self->gram_size, sizeof(float));
    self->order = la_pool_take(pool, count, sizeof(uint32_t));
    self->owner = la_pool_take(pool, count, sizeof(uint8_t));
    self->gains = la_pool_take(pool, count, sizeof(float));
    return pool->failed ? NULL : self;
}

/* Means over samples, of the estimated gain and of the later one along one beam. */
typedef struct {
    double early;
    double early_square;
    double late;
    double late_square;
    double product;
} gain_moments;

static gain_moments measure_gains(la_samples *samples, const la_complex *beam, size_t age,
                                  size_t count) {
    float weights[LA_MAX_GRAM];
    la_gram_weights(beam, samples->tx, weights);
    double beam_variance = la_beam_variance(samples, beam);
    double share = 1 / (double)count;
    gain_moments mean = {0};
    for (size_t i = 0; i < count; i++) {
        float gram[LA_MAX_GRAM];
        la_outlook outlook;
        samples->draw(samples, LA_PART_TRAINING, gram);
        samples->outlook(samples, 0, age, &outlook);
        double early = dot(gram, weights, samples->tx * samples->tx);
        double late = 0;
        double late_variance = 0;
        for (size_t rx = 0; rx < samples->rx; rx++) {
            double steady = la_row_gain(outlook.mean + rx * samples->tx, beam, samples->tx);
            double variance = outlook.variance * beam_variance * samples->rx_variance[rx];
            late += steady + variance;
            late_variance += variance * (2 * steady + variance);
        }
        mean.early += share * early;
        mean.early_square += share * early * early;
        mean.late += share * late;
        mean.late_square += share * (late * late + late_variance);
        mean.product += share * early * late;
    }
    return mean;
}

/* Matches the mean of the later gain, and its variance about what the estimate predicts. */
static drift fit_drift(gain_moments mean, size_t rx) {
    double early_variance = fmax(mean.early_square - mean.early * mean.early, 1e-60);
    double late_variance = mean.late_square - mean.late * mean.late;
    double covariance = mean.product - mean.early * mean.late;
    drift law = {.kept = covariance / early_variance, .rx = (double)rx};
    for (unsigned round = 0; round < 10; round++) {
        double rest = late_variance - law.kept * (2 * covariance - law.kept * early_variance);
        double steady = sqrt(fmax(mean.late * mean.late - law.rx * fmax(rest, 0), 0));
        steady = fmax(steady, fmax(covariance / early_variance * mean.early, 0.02 * mean.late));
        law.variance = fmax(mean.late - steady, 0) / law.rx;
        law.kept = steady / (mean.early + 1e-30);
    }
    return law;
}

static void study_samples(trainer *self, la_samples *samples, size_t age) {
    for (size_t i = 0; i < self->stored; i++) {
        samples->draw(samples, LA_PART_TRAINING, self->grams + i * self->gram_size);
        self->order[i] = (uint32_t)i;
    }
    cell all = {.region.beam = {1}, .count = self->stored};
    fit_beam(self, &all);
    self->drift =
        fit_drift(measure_gains(samples, all.region.beam, age, self->stored), samples->rx);
}

bool la_design_regions(const la_config *config, la_samples *samples, size_t count, size_t age,
                       la_design_progress progress, la_codebook *codebook, la_error *error) {
    la_pool pool = {0};
    trainer *self = trainer_take(&pool, samples, count);
    if (!self) {
        la_pool_free(&pool);
        return la_fail(error, "out of memory for %zu training samples", count);
    }
    self->snr = la_from_db(config->link.snr_db - config->adapt.margin_db);
    self->log_target = log(5 * codebook->ber);
    self->random = la_random_start(config->codebook.seed, LA_STREAM_OTHER);
    study_samples(self, samples, age);
    double best_rate = -INFINITY;
    train(self, true, progress, codebook, &best_rate);
    /* A recording may not show the fades that outage is there for. */
    if (la_codebook_regions(codebook) <= MOST_WITHOUT_OUTAGE && isinf(samples->independent[0])) {
        train(self, false, progress, codebook, &best_rate);
    }
    la_pool_free(&pool);
    return isfinite(best_rate) ||
           la_refuse(error, "the channel's gains are too extreme to design a codebook on; keep "
                            "csi.normalize on");
}
