#include "client/lab/sweep/manifest.h"

#include <errno.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

enum { DIGEST_BYTES = LA_FINGERPRINT_SIZE / 2 };

typedef crypto_generichash_state hash;

static void hash_text(hash *state, const char *text) {
    crypto_generichash_update(state, (const unsigned char *)text, strlen(text) + 1);
}

static bool hash_file(hash *state, const char *path, la_error *error) {
    struct stat status;
    if (!strcmp(path, "-") || (!stat(path, &status) && !S_ISREG(status.st_mode))) {
        return la_refuse(error, "every point reads '%.300s' again, so it must be a plain file",
                         path);
    }
    FILE *file = fopen(path, "re");
    if (!file) {
        return la_refuse(error, "cannot read %.300s: %s", path, strerror(errno));
    }
    unsigned char bytes[1 << 16];
    for (size_t size = sizeof bytes; size == sizeof bytes;) {
        size = fread(bytes, 1, sizeof bytes, file);
        crypto_generichash_update(state, bytes, size);
    }
    bool ok = !ferror(file) || la_fail(error, "cannot read %.300s: %s", path, strerror(errno));
    fclose(file);
    return ok;
}

static bool names_file(const la_key *key) {
    return !strcmp(key->name, "codebook.file");
}

/* A file counts by what it holds, wherever it lies. One that is missing fails its own points. */
static void hash_value(hash *state, const la_key *key, const char *value) {
    if (!names_file(key) || !hash_file(state, value, NULL)) {
        hash_text(state, value);
    }
}

/* Empty for a setting that the sweep varies. With a file, being given is part of the value. */
static void format_held(const la_sweep *sweep, const la_key *key, char text[LA_MAX_VALUE_SIZE]) {
    bool follows_file = *sweep->csi_path && !la_settings_given(&sweep->base, key->name);
    *text = '\0';
    if (!la_sweep_varied(sweep, key->name) && !follows_file) {
        la_settings_format(&sweep->base.config, key, text, LA_MAX_VALUE_SIZE);
    }
}

bool la_sweep_seal(la_sweep *sweep, bool through_daemon, la_error *error) {
    char text[LA_MAX_VALUE_SIZE];
    unsigned char digest[DIGEST_BYTES];
    hash state;
    if (sodium_init() < 0 || crypto_generichash_init(&state, NULL, 0, sizeof digest)) {
        return la_fail(error, "libsodium cannot start");
    }
    snprintf(text, sizeof text, "%s %zu %zu %zu %d", sweep->version, sweep->repeats,
             sweep->min_errors, sweep->max_blocks, through_daemon);
    hash_text(&state, text);
    for (size_t i = 0; la_key_at(i); i++) {
        format_held(sweep, la_key_at(i), text);
        hash_value(&state, la_key_at(i), text);
    }
    for (size_t i = 0; i < sweep->varied_count; i++) {
        const la_varied *varied = &sweep->varied[i];
        hash_text(&state, varied->key->name);
        for (size_t k = 0; k < varied->count; k++) {
            hash_value(&state, varied->key, varied->values[k]);
        }
    }
    if (*sweep->csi_path && !hash_file(&state, sweep->csi_path, error)) {
        return false;
    }
    crypto_generichash_final(&state, digest, sizeof digest);
    sodium_bin2hex(sweep->fingerprint, sizeof sweep->fingerprint, digest, sizeof digest);
    return true;
}

static bool vary_alike(const la_varied *a, const la_varied *b) {
    bool same = a->key == b->key && a->count == b->count;
    for (size_t i = 0; same && !names_file(a->key) && i < a->count; i++) {
        same = !strcmp(a->values[i], b->values[i]);
    }
    return same;
}

static const la_key *first_different_key(const la_sweep *a, const la_sweep *b) {
    for (size_t i = 0; i < la_max(a->varied_count, b->varied_count); i++) {
        if (i >= la_min(a->varied_count, b->varied_count) ||
            !vary_alike(&a->varied[i], &b->varied[i])) {
            return i < a->varied_count ? a->varied[i].key : b->varied[i].key;
        }
    }
    for (size_t i = 0; la_key_at(i); i++) {
        char first[LA_MAX_VALUE_SIZE];
        char second[LA_MAX_VALUE_SIZE];
        format_held(a, la_key_at(i), first);
        format_held(b, la_key_at(i), second);
        if (!names_file(la_key_at(i)) && strcmp(first, second) != 0) {
            return la_key_at(i);
        }
    }
    return NULL;
}

const char *la_sweep_difference(const la_sweep *a, const la_sweep *b) {
    if (strcmp(a->version, b->version) != 0) {
        return "the version of linkadapt";
    }
    if (!*a->csi_path != !*b->csi_path) {
        return "--csi";
    }
    if (a->repeats != b->repeats) {
        return "--repeats";
    }
    if (a->min_errors != b->min_errors || a->max_blocks != b->max_blocks) {
        return "--min-errors or --max-blocks";
    }
    const la_key *key = first_different_key(a, b);
    return key ? key->name : "--connect or the contents of an input file";
}
