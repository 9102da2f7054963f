#include "client/source/source.h"

#include "client/source/fading.h"

#include <stdlib.h>

struct la_source {
    la_source_facts facts;
    la_fading *fading;
    size_t delivered;
};

la_source *la_source_open(la_settings *settings, const char *path, la_error *error) {
    if (path) {
        la_refuse(error, "%s: not a known CSI format", path);
        return NULL;
    }
    la_source *source = calloc(1, sizeof *source);
    if (!source) {
        la_fail(error, "out of memory");
        return NULL;
    }
    source->facts =
        (la_source_facts){.format = "synthetic", .frames = settings->config.run.blocks, .scale = 1};
    source->fading = la_fading_create(&settings->config, LA_STREAM_FADING, error);
    if (!source->fading) {
        la_source_close(source);
        return NULL;
    }
    return source;
}

la_read la_source_next(la_source *source, la_complex *frame, int64_t *time_ns, la_error *error) {
    (void)error;
    if (source->delivered == source->facts.frames) {
        return LA_READ_END;
    }
    la_fading_block(source->fading, source->delivered++, frame, time_ns);
    return LA_READ_FRAME;
}

const la_source_facts *la_source_found(const la_source *source) {
    return &source->facts;
}

void la_source_describe(const la_source *source, FILE *output) {
    for (size_t i = 0; i < source->facts.omissions; i++) {
        fprintf(output, "left out: %zu %s\n", source->facts.left_out[i].count,
                source->facts.left_out[i].what);
    }
}

void la_source_close(la_source *source) {
    if (source) {
        la_fading_destroy(source->fading);
        free(source);
    }
}
