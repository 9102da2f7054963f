#include "client/source/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char *folder(void) {
    const char *chosen = getenv("TMPDIR");
    if (chosen && *chosen) {
        return chosen;
    }
    return access("/var/tmp", W_OK) ? "/tmp" : "/var/tmp";
}

bool la_scratch_failed(la_error *error) {
    const char *cause = strerror(errno);
    return la_fail(error, "cannot use a temporary file in %.300s: %s; set TMPDIR", folder(), cause);
}

FILE *la_scratch_open(char name[PATH_MAX], la_error *error) {
    char unnamed[PATH_MAX];
    char *path = name ? name : unnamed;
    snprintf(path, PATH_MAX, "%s/linkadapt-XXXXXX", folder());
    int descriptor = mkostemp(path, O_CLOEXEC);
    FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "w+");
    if (!file) {
        la_scratch_failed(error);
    }
    if (descriptor >= 0 && !(file && name)) {
        unlink(path);
    }
    if (descriptor >= 0 && !file) {
        close(descriptor);
    }
    return file;
}
