#ifndef LA_SOURCE_SURVEY_H
#define LA_SOURCE_SURVEY_H

#include "client/source/timeline.h"

/* What a whole file, or the warm-up of a pipe, shows about the frames that will be kept. */
typedef struct {
    la_record first;
    int16_t numbers[LA_MAX_SUBCARRIERS]; /* of `first`, if that is numbered */
    bool masked[LA_MAX_SUBCARRIERS];     /* by the format or by csi.nulls */
    size_t frames;
    size_t finite_frames;
    double gain[LA_MAX_SUBCARRIERS]; /* mean power per entry, over the finite frames */
    la_step_census steps;
} la_survey;

/* Chooses the most common kind of frame, and measures it. The reading's tally is then complete. */
bool la_survey_input(const la_format *format, la_reading *reading, la_survey *survey,
                     la_error *error);

/* Goes back to the first frame, with an empty tally. */
bool la_restart_reading(const la_format *format, la_reading *reading, la_error *error);

/* The next record of a kind; the others are counted as left out. */
la_read la_next_of_kind(const la_format *format, la_reading *reading, const la_frame_kind *kind,
                        la_error *error);

enum { LA_ADDRESS_SIZE = 18 };
char *la_format_address(uint64_t sender, char text[LA_ADDRESS_SIZE]);

#endif
