#include "common/codec/gain/learner.h"

#include "common/math/gamma.h"

enum { KEPT_REPORTS = 64, WINDOW_FRAMES = 256, CAUTIOUS_FRAMES = 4, FRAMES_TO_BELIEVE_A_STEP = 8 };
static const double LEAST_GAIN = 1e-13;
static const double STEP_RATIO = 8;
static const double FIRST_MARGIN_DB = 2;
static const double LEAST_MARGIN_DB = -1;
static const double MOST_MARGIN_DB = 14.75;
/* The margin aims below the target, since its errors are only the papers' approximation. */
static const double AIM = 0.8;

typedef struct {
    int64_t measured_ns;
    uint32_t summary;
    float *gains; /* [sample], over the summary's mean */
} kept_report;

typedef struct {
    double count;
    double value;
} average;

struct la_gain_learner {
    la_gain_layout layout;
    la_gain_quantizers quantizers;
    double ber;
    double most_shape;
    double loaded_from[LA_GAIN_SHAPES]; /* the gain from which a subcarrier tends to be loaded */
    double delay_ms;
    kept_report reports[KEPT_REPORTS];
    size_t reports_kept;
    average gain;
    average log_gain;
    average change; /* half the mean square, relative, over the usual age */
    average age_ms;
    double margin_db;
    int frames_off_level;
    struct {
        la_gain_law law;
        double threshold;
    } solved[LA_MAX_GAIN_REGIONS];
};

la_gain_learner *la_gain_learner_take(la_pool *pool, const la_config *config,
                                      const la_gain_layout *layout) {
    la_gain_learner *self = la_pool_take(pool, 1, sizeof *self);
    if (!self) {
        return NULL;
    }
    self->layout = *layout;
    la_gain_quantizers_init(&self->quantizers, layout->bits);
    self->ber = config->adapt.ber;
    /* A channel that has varied little so far may yet fade nearly as its antennas allow. */
    self->most_shape = 2.0 * (double)(la_gain_beams(config) * config->link.rx);
    self->delay_ms =
        config->feedback.delay_ms + config->feedback.jitter_ms / 2 + config->feedback.lead_ms;
    self->margin_db = FIRST_MARGIN_DB;
    double loaded = (double)la_gain_rate(config) / (1.5 * (double)layout->subcarriers);
    for (size_t i = 0; i < LA_GAIN_SHAPES; i++) {
        self->loaded_from[i] = la_gamma_exceeded(self->quantizers.of_shape[i].shape, loaded);
    }
    for (size_t i = 0; i < KEPT_REPORTS; i++) {
        self->reports[i].gains = la_pool_take(pool, layout->samples, sizeof(float));
    }
    return pool->failed ? NULL : self;
}

static void add(average *mean, double value) {
    mean->count = fmin(mean->count + 1, WINDOW_FRAMES);
    mean->value += (value - mean->value) / mean->count;
}

static double age_of(const kept_report *report, int64_t now_ns) {
    return ((double)now_ns - (double)report->measured_ns) / 1e6;
}

static const kept_report *report_in_use(const la_gain_learner *self, int64_t now_ns) {
    for (size_t back = 1; back <= la_min(self->reports_kept, KEPT_REPORTS); back++) {
        const kept_report *report = &self->reports[(self->reports_kept - back) % KEPT_REPORTS];
        if (age_of(report, now_ns) >= self->delay_ms - 1e-6) {
            return report;
        }
    }
    return NULL;
}

static void learn_level(la_gain_learner *self, const double *gains) {
    double count = (double)self->layout.subcarriers;
    double mean = LEAST_GAIN;
    for (size_t k = 0; k < self->layout.subcarriers; k++) {
        mean += gains[k] / count;
    }
    double log_mean = 0;
    for (size_t k = 0; k < self->layout.subcarriers; k++) {
        log_mean += log(gains[k] + 1e-6 * mean) / count;
    }
    bool off_level = fabs(log(mean / (self->gain.value + LEAST_GAIN))) > log(STEP_RATIO);
    self->frames_off_level = off_level ? self->frames_off_level + 1 : 0;
    if (self->frames_off_level == FRAMES_TO_BELIEVE_A_STEP) {
        self->gain = self->log_gain = (average){0, 0};
        self->frames_off_level = 0;
    }
    add(&self->gain, mean);
    add(&self->log_gain, log_mean);
}

static void learn_change(la_gain_learner *self, const kept_report *report, const double *gains,
                         double age_ms) {
    double mean = la_gain_summary_unpack(report->summary).mean;
    double squares = 0;
    for (size_t k = 0; k < self->layout.subcarriers; k++) {
        double change = gains[k] / mean - report->gains[k / self->layout.group];
        squares += change * change;
    }
    add(&self->age_ms, fmax(age_ms, 1e-3));
    squares /= 2 * (double)self->layout.subcarriers;
    add(&self->change, fmin(squares, 16) / la_gain_summary_growth(self->age_ms.value, age_ms));
}

static double threshold_of(la_gain_learner *self, uint32_t code, const la_gain_law *law) {
    size_t slot = code % LA_MAX_GAIN_REGIONS;
    if (!la_gain_laws_equal(&self->solved[slot].law, law)) {
        self->solved[slot].law = *law;
        self->solved[slot].threshold = la_gain_law_threshold(law, self->ber);
    }
    return self->solved[slot].threshold;
}

/* The BER over the target, had each likely subcarrier been given the power that its law asks. */
static double implied_excess(la_gain_learner *self, const kept_report *report, const double *gains,
                             double age_ms) {
    const la_gain_layout *layout = &self->layout;
    la_gain_summary summary = la_gain_summary_unpack(report->summary);
    const la_gain_quantizer *quantizer = la_gain_quantizer_for(&self->quantizers, report->summary);
    double best = 0;
    for (size_t s = 0; s < layout->samples; s++) {
        best = fmax(best, report->gains[s]);
    }
    double loaded_from = fmin(self->loaded_from[quantizer - self->quantizers.of_shape], best);
    double errors = 0;
    double loaded = 0;
    for (size_t k = 0; k < layout->subcarriers; k++) {
        double reported = report->gains[k / layout->group];
        uint32_t code = la_quantizer_code(quantizer, layout->bits, reported);
        la_gain_law law = la_quantizer_law(quantizer, layout->bits, code);
        if (law.high >= loaded_from || reported >= best) {
            la_gain gain = la_gain_summary_predict(&summary, law, age_ms);
            errors += 0.2 * exp(-threshold_of(self, code, &gain.law) * gains[k] / gain.scale);
            loaded++;
        }
    }
    return errors / (loaded * self->ber);
}

void la_gain_learner_observe(la_gain_learner *self, const double *gains, int64_t measured_ns) {
    const kept_report *report = report_in_use(self, measured_ns);
    if (report) {
        double age_ms = age_of(report, measured_ns);
        learn_change(self, report, gains, age_ms);
        double step_db = 0.01 + 0.04 * (1 - self->change.count / WINDOW_FRAMES);
        double move_db = step_db * (implied_excess(self, report, gains, age_ms) / AIM - 1);
        self->margin_db =
            la_clamp(self->margin_db + fmin(move_db, 3), LEAST_MARGIN_DB, MOST_MARGIN_DB);
    }
    learn_level(self, gains);
}

/* Minka's closed form for the gamma distribution's likeliest shape. */
static double likeliest_shape(const la_gain_learner *self) {
    double gap = fmax(log(self->gain.value) - self->log_gain.value, 1e-3);
    return (3 - gap + sqrt((gap - 3) * (gap - 3) + 24 * gap)) / (12 * gap);
}

static uint32_t summarise(const la_gain_learner *self) {
    bool cautious = self->change.count < CAUTIOUS_FRAMES;
    la_gain_summary summary = {.mean = self->gain.value,
                               .shape =
                                   fmin(likeliest_shape(self), cautious ? 1 : self->most_shape),
                               .age_ms = self->age_ms.value,
                               .margin_db = self->margin_db};
    double shape_sent = la_gain_summary_unpack(la_gain_summary_pack(&summary)).shape;
    summary.scatter = cautious ? 1 : shape_sent * self->change.value;
    return la_gain_summary_pack(&summary);
}

/* Under a long delay only some reports are kept, so that the ring reaches back far enough. */
static kept_report *place_to_keep(la_gain_learner *self, int64_t measured_ns) {
    const kept_report *newest = &self->reports[(self->reports_kept - 1) % KEPT_REPORTS];
    if (self->reports_kept && age_of(newest, measured_ns) < 2 * self->delay_ms / KEPT_REPORTS) {
        return NULL;
    }
    return &self->reports[self->reports_kept++ % KEPT_REPORTS];
}

uint32_t la_gain_learner_report(la_gain_learner *self, const double *gains, int64_t measured_ns,
                                uint32_t *codes) {
    uint32_t word = summarise(self);
    double mean = la_gain_summary_unpack(word).mean;
    const la_gain_quantizer *quantizer = la_gain_quantizer_for(&self->quantizers, word);
    kept_report *kept = place_to_keep(self, measured_ns);
    for (size_t s = 0; s < self->layout.samples; s++) {
        double gain = fmin(gains[la_gain_sample_position(&self->layout, s)] / mean, 1e12);
        codes[s] = la_quantizer_code(quantizer, self->layout.bits, gain);
        if (kept) {
            kept->gains[s] = (float)gain;
        }
    }
    if (kept) {
        kept->measured_ns = measured_ns;
        kept->summary = word;
    }
    return word;
}
