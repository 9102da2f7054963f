#ifndef LA_LAB_PAPERS_ROUGH_RECEIVER_H
#define LA_LAB_PAPERS_ROUGH_RECEIVER_H

#include "common/link/settings.h"

/* Writes the synthetic channel as a .npy file, the way that a Wi-Fi card would report it: every
 * frame has its own common phase, timing and gain step, and quarter turns per receive chain. */
bool la_write_rough_capture(const la_settings *settings, const char *path, la_error *error);

#endif
