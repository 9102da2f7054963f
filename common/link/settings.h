#ifndef LA_LINK_SETTINGS_H
#define LA_LINK_SETTINGS_H

#include "common/base/error.h"
#include "common/link/keys.h"

enum { LA_MAX_KEYS = 128 };

/* A config, and which of its keys the user set. A plain value: copy it by assignment. */
typedef struct {
    la_config config;
    bool given[LA_MAX_KEYS];
} la_settings;

/* NULL past the last key. */
const la_key *la_key_at(size_t index);

/* The reference link. */
void la_settings_init(la_settings *settings);

/* Sets a key from text, as on the command line. An unknown key is refused with the nearest. */
bool la_settings_set(la_settings *settings, const char *key, const char *value, la_error *error);

/* The same from "KEY=VALUE". */
bool la_settings_assign(la_settings *settings, const char *assignment, la_error *error);

bool la_settings_given(const la_settings *settings, const char *key);

/* Writes the text that la_settings_set turns back into the same value. Returns its length as
 * snprintf does. */
size_t la_settings_format(const la_config *config, const la_key *key, char *text, size_t size);

/* The defaults for files, streams and library links, on the keys that were not given: learned
 * statistics and no added estimation error. */
void la_settings_assume_measured(la_settings *settings);

#endif
