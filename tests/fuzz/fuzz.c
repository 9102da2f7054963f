#include "tests/fuzz/fuzz.h"

#include "common/base/numbers.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

_Noreturn void report_broken(const char *promise, const char *file, int line) {
    fprintf(stderr, "%s:%d: broken: %s\n", file, line, promise);
    abort();
}

void require_clear(const la_error *error) {
    REQUIRE(error->status != LA_OK && error->message[0] && !strchr(error->message, '\n'));
}

la_slice take_bytes(la_slice *input, size_t size) {
    la_slice front = {input->bytes, la_min(size, input->size)};
    *input = (la_slice){input->bytes + front.size, input->size - front.size};
    return front;
}

uint64_t take_number(la_slice *input, size_t width) {
    la_slice front = take_bytes(input, width);
    return la_get_little(front.bytes, front.size);
}

la_slice take_until(la_slice *input, char separator) {
    const uint8_t *end = memchr(input->bytes, separator, input->size);
    la_slice front = take_bytes(input, end ? (size_t)(end - input->bytes) : input->size);
    take_bytes(input, 1);
    return front;
}

la_slice take_record(la_slice *input) {
    size_t size = take_number(input, 2);
    return take_bytes(input, size);
}

bool take_settings(la_slice *input, la_settings *settings) {
    la_settings_init(settings);
    for (la_slice line = take_until(input, '\n'); line.size;) {
        char *word = copy_text(take_until(&line, ' '));
        la_error error = {0};
        bool taken = la_settings_assign(settings, word, &error);
        free(word);
        if (!taken) {
            require_clear(&error);
            return false;
        }
    }
    return true;
}

uint8_t *copy_bytes(la_slice bytes) {
    uint8_t *copy = malloc(la_max(bytes.size, 1));
    REQUIRE(copy);
    return bytes.size ? memcpy(copy, bytes.bytes, bytes.size) : copy;
}

char *copy_text(la_slice bytes) {
    char *copy = strndup((const char *)bytes.bytes, bytes.size);
    REQUIRE(copy);
    return copy;
}

bool is_small(const la_config *config) {
    return config->link.subcarriers * config->link.tx * config->link.rx <= SMALL_FRAME;
}
