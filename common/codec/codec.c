#include "common/codec/codec.h"

#include <strings.h>

extern const la_codec la_codec_predictive __attribute__((weak));
extern const la_codec la_codec_taps __attribute__((weak));
extern const la_codec la_codec_subcarrier __attribute__((weak));
extern const la_codec la_codec_raw __attribute__((weak));
extern const la_codec la_codec_index __attribute__((weak));
extern const la_codec la_codec_gain __attribute__((weak));
extern const la_codec la_codec_covariance __attribute__((weak));
extern const la_codec la_codec_none __attribute__((weak));

static const la_codec *const CODECS[] = {
    &la_codec_predictive, &la_codec_taps, &la_codec_subcarrier, &la_codec_raw,
    &la_codec_index,      &la_codec_gain, &la_codec_covariance, &la_codec_none,
};

const la_codec *la_codec_at(size_t index) {
    for (size_t i = 0; i < LA_COUNT_OF(CODECS); i++) {
        if (CODECS[i] && index-- == 0) {
            return CODECS[i];
        }
    }
    return NULL;
}

const la_codec *la_codec_named(const char *name) {
    size_t index = 0;
    while (la_codec_at(index) && strcasecmp(la_codec_at(index)->name, name) != 0) {
        index++;
    }
    return la_codec_at(index);
}
