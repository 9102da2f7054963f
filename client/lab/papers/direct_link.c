#include "client/lab/papers/direct_link.h"

#include <stdio.h>
#include <string.h>

bool la_settings_assign_words(la_settings *settings, const char *words, la_error *error) {
    for (const char *word = words + strspn(words, " "); *word; word += strspn(word, " ")) {
        char assignment[2 * LA_NAME_SIZE];
        size_t length = strcspn(word, " ");
        snprintf(assignment, sizeof assignment, "%.*s", (int)length, word);
        if (!la_settings_assign(settings, assignment, error)) {
            return false;
        }
        word += length;
    }
    return true;
}

static bool create_parts(la_direct_link *link, const la_config *config, la_error *error) {
    size_t beams;
    if (!link->codec || !link->scheme || link->codec->gives != link->scheme->takes) {
        return la_refuse(error, "adapt.scheme and feedback.codec must name a pair that fits");
    }
    if (!link->codec->plan(config, &link->report_bits, error) ||
        !link->scheme->plan(config, &beams, error)) {
        return false;
    }
    link->report = la_pool_take(&link->pool, la_bytes_for(link->report_bits), 1);
    link->table = la_table_take(&link->pool, config->link.subcarriers, config->link.tx, beams);
    if (link->pool.failed) {
        return la_fail(error, "out of memory for a link");
    }
    link->encoder = link->codec->encoder_create(config, error);
    link->decoder = link->encoder ? link->codec->decoder_create(config, error) : NULL;
    link->loader = link->decoder ? link->scheme->create(config, error) : NULL;
    return link->loader;
}

bool la_direct_link_open(la_direct_link *link, const la_config *config, la_error *error) {
    *link = (la_direct_link){.codec = la_codec_named(config->feedback.codec),
                             .scheme = la_scheme_named(config->adapt.scheme)};
    if (!create_parts(link, config, error)) {
        la_direct_link_close(link);
        return false;
    }
    return true;
}

void la_direct_link_close(la_direct_link *link) {
    if (link->encoder) {
        link->codec->encoder_destroy(link->encoder);
    }
    if (link->decoder) {
        link->codec->decoder_destroy(link->decoder);
    }
    if (link->loader) {
        link->scheme->destroy(link->loader);
    }
    la_pool_free(&link->pool);
    *link = (la_direct_link){0};
}

void la_direct_link_report(la_direct_link *link, const la_complex *estimate, int64_t measured_ns,
                           bool arrives) {
    if (link->codec->observe) {
        link->codec->observe(link->encoder, estimate, measured_ns);
    }
    la_stamp stamp = {++link->reports, measured_ns};
    la_bit_writer out = {.bytes = link->report, .size = link->report_bits};
    link->codec->encode(link->encoder, estimate, stamp, &out);
    if (arrives) {
        link->codec->decode(link->decoder, stamp,
                            &(la_bit_reader){.bytes = link->report, .size = out.used});
    }
}

const la_table *la_direct_link_table(la_direct_link *link, int64_t time_ns) {
    link->scheme->load(link->loader, link->codec->believe(link->decoder, time_ns), 0, &link->table);
    return &link->table;
}
