#include "common/base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void describe(la_error *error, la_status status, const char *format, va_list arguments) {
    if (!error) {
        return;
    }
    /* The arguments may quote the message that is being replaced. */
    char line[sizeof error->message] = "";
    vsnprintf(line, sizeof line, format, arguments);
    for (char *c = line; *c; c++) {
        if ((unsigned char)*c < ' ' || *c == '\x7f') {
            *c = '?';
        }
    }
    memcpy(error->message, line, sizeof line);
    error->status = status;
}

bool la_fail(la_error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    describe(error, LA_FAILED, format, arguments);
    va_end(arguments);
    return false;
}

bool la_refuse(la_error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    describe(error, LA_BAD_INPUT, format, arguments);
    va_end(arguments);
    return false;
}
