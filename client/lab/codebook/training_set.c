#include "client/lab/codebook/training_set.h"

#include "common/math/random.h"

#include <stdlib.h>

enum { MOST_AUTO_FRAMES = 4000, STREAM_FRAMES = 1000, LEAST_FRAMES = 32, MOST_BYTES = 1 << 29 };

double la_frame_fingerprint(const la_complex *frame, size_t size) {
    la_random random = la_random_start(0, LA_STREAM_OTHER);
    double weighted = 0;
    double total = 0;
    for (size_t i = 0; i < size; i++) {
        weighted += (2 * la_random_uniform(&random) - 1) * crealf(frame[i]);
        weighted += (2 * la_random_uniform(&random) - 1) * cimagf(frame[i]);
        total += fabsf(crealf(frame[i])) + fabsf(cimagf(frame[i]));
    }
    return weighted / total;
}

static bool is_finite(const la_complex *frame, size_t size) {
    float total = 0;
    for (size_t i = 0; i < size; i++) {
        total += (float)la_norm(frame[i]);
    }
    return isfinite(total);
}

static size_t frames_wanted(const la_config *config, const la_source *source, size_t most) {
    size_t in_file = la_source_found(source)->frames;
    if (config->codebook.training_frames) {
        return la_min(config->codebook.training_frames, in_file ? in_file : SIZE_MAX);
    }
    return la_min(in_file ? la_min(in_file / 2, MOST_AUTO_FRAMES) : STREAM_FRAMES, most);
}

bool la_training_set_read(la_training_set *recording, const la_config *config, la_source *source,
                          la_error *error) {
    size_t size = la_frame_size(&config->link);
    size_t most = MOST_BYTES / (size * sizeof(la_complex));
    size_t wanted = frames_wanted(config, source, most);
    *recording = (la_training_set){.frame_size = size};
    if (wanted > most) {
        return la_refuse(error, "codebook.training_frames can be at most %zu on this link", most);
    }
    recording->frames = calloc(la_max(wanted, 1), size * sizeof(la_complex));
    recording->time_ns = calloc(la_max(wanted, 1), sizeof(int64_t));
    if (!recording->frames || !recording->time_ns) {
        return la_fail(error, "out of memory for the training frames");
    }
    for (; recording->taken < wanted; recording->taken++) {
        la_complex *frame = recording->frames + recording->count * size;
        la_read read = la_source_next(source, frame, &recording->time_ns[recording->count], error);
        if (read == LA_READ_ERROR) {
            return false;
        }
        if (read == LA_READ_END) {
            break;
        }
        recording->count += is_finite(frame, size);
    }
    return recording->count >= LEAST_FRAMES ||
           la_refuse(error,
                     "a codebook needs %d frames to train on, and got %zu; use a longer file, or "
                     "a codebook.file designed on a channel model",
                     LEAST_FRAMES, recording->count);
}

void la_training_set_free(la_training_set *recording) {
    free(recording->frames);
    free(recording->time_ns);
    *recording = (la_training_set){0};
}
