#include "common/base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool read_up_to(int file, char *bytes, size_t room, size_t *size) {
    for (*size = 0; *size < room;) {
        ssize_t got = read(file, bytes + *size, room - *size);
        if (got == 0 || (got < 0 && errno != EINTR)) {
            return got == 0;
        }
        *size += got > 0 ? (size_t)got : 0;
    }
    return true;
}

char *la_load_file(const char *path, size_t limit, size_t *size, la_error *error) {
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    /* Pages that the file does not reach are never touched. */
    char *bytes = file >= 0 && fcntl(file, F_SETFL, 0) == 0 ? malloc(limit + 1) : NULL;
    bool loaded = bytes && read_up_to(file, bytes, limit + 1, size);
    if (!loaded) {
        la_refuse(error, "cannot read %.380s: %s", path, strerror(errno));
    } else if (*size > limit) {
        la_refuse(error, "%.380s is larger than the limit of %zu bytes", path, limit);
        loaded = false;
    }
    if (file >= 0) {
        close(file);
    }
    if (!loaded) {
        free(bytes);
        return NULL;
    }
    bytes[*size] = '\0';
    return bytes;
}
