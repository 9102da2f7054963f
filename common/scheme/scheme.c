#include "common/scheme/scheme.h"

#include <strings.h>

extern const la_scheme la_scheme_auto __attribute__((weak));
extern const la_scheme la_scheme_beam2d __attribute__((weak));
extern const la_scheme la_scheme_multiplex __attribute__((weak));
extern const la_scheme la_scheme_robust __attribute__((weak));
extern const la_scheme la_scheme_codebook __attribute__((weak));
extern const la_scheme la_scheme_minpower __attribute__((weak));
extern const la_scheme la_scheme_eigenbeam __attribute__((weak));
extern const la_scheme la_scheme_fixed __attribute__((weak));

static const la_scheme *const SCHEMES[] = {
    &la_scheme_auto,     &la_scheme_beam2d,   &la_scheme_multiplex, &la_scheme_robust,
    &la_scheme_codebook, &la_scheme_minpower, &la_scheme_eigenbeam, &la_scheme_fixed,
};

const la_scheme *la_scheme_at(size_t index) {
    for (size_t i = 0; i < LA_COUNT_OF(SCHEMES); i++) {
        if (SCHEMES[i] && index-- == 0) {
            return SCHEMES[i];
        }
    }
    return NULL;
}

const la_scheme *la_scheme_named(const char *name) {
    size_t index = 0;
    while (la_scheme_at(index) && strcasecmp(la_scheme_at(index)->name, name) != 0) {
        index++;
    }
    return la_scheme_at(index);
}
