#ifndef LA_SOURCE_CAPTURE_H
#define LA_SOURCE_CAPTURE_H

#include "client/source/source.h"

/* The part of a source that reads a file or a pipe: see source.h. Messages do not name the file. */
typedef struct la_capture la_capture;

/* Closes the stream, also on failure. `path` may be NULL. Keeps `facts` up to date. */
la_capture *la_capture_open(la_settings *settings, FILE *stream, const char *path,
                            la_source_facts *facts, la_error *error);
la_read la_capture_next(la_capture *capture, la_complex *frame, int64_t *time_ns, la_error *error);
void la_capture_describe(const la_capture *capture, FILE *output);
void la_capture_close(la_capture *capture);

#endif
