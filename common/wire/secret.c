#include "common/wire/secret.h"

#include "common/base/file.h"

#include <sodium.h>
#include <stdlib.h>
#include <string.h>

static bool is_blank(uint8_t byte) {
    return byte == ' ' || byte == '\t' || byte == '\r' || byte == '\n';
}

bool la_secret_derive(la_secret *secret, const void *contents, size_t size, la_error *error) {
    const uint8_t *bytes = contents;
    if (size > LA_MAX_KEY_BYTES) {
        return la_refuse(error, "a key has at most %d bytes", LA_MAX_KEY_BYTES);
    }
    if (size >= 3 && memcmp(bytes, "\xef\xbb\xbf", 3) == 0) {
        bytes += 3;
        size -= 3;
    }
    for (; size && is_blank(bytes[0]); size--) {
        bytes++;
    }
    while (size && is_blank(bytes[size - 1])) {
        size--;
    }
    if (size < LA_MIN_KEY_BYTES) {
        return la_refuse(error, "a key needs at least %d bytes; make one with linkadaptd --new-key",
                         LA_MIN_KEY_BYTES);
    }
    if (sodium_init() < 0) {
        return la_fail(error, "libsodium cannot start");
    }
    crypto_generichash(secret->bytes, sizeof secret->bytes, bytes, size, NULL, 0);
    secret->present = true;
    return true;
}

bool la_secret_load(la_secret *secret, const char *path, la_error *error) {
    size_t size = 0;
    char *contents = la_load_file(path, LA_MAX_KEY_BYTES, &size, error);
    if (!contents) {
        return false;
    }
    la_error cause;
    bool derived = la_secret_derive(secret, contents, size, &cause);
    sodium_memzero(contents, size);
    free(contents);
    return derived || la_refuse(error, "%s: %s", path, cause.message);
}
