#include "common/wire/bytes.h"

#include "common/base/numbers.h"

#include <stdlib.h>

enum { LEAST_CAPACITY = 256 };

uint8_t *la_buffer_room(la_buffer *buffer, size_t extra) {
    size_t needed = buffer->size + extra;
    if (!buffer->bytes || needed > buffer->capacity) {
        size_t capacity = la_max(needed + needed / 4, LEAST_CAPACITY);
        uint8_t *bytes = realloc(buffer->bytes, capacity);
        if (!bytes) {
            return NULL;
        }
        buffer->bytes = bytes;
        buffer->capacity = capacity;
    }
    return buffer->bytes + buffer->size;
}

void la_buffer_free(la_buffer *buffer) {
    free(buffer->bytes);
    *buffer = (la_buffer){0};
}
