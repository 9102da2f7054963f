#ifndef LA_LAB_SWEEP_MANIFEST_H
#define LA_LAB_SWEEP_MANIFEST_H

#include "client/lab/sweep/sweep.h"

#include <cJSON.h>

/* A sweep as a scenario. The one in a sweep's folder, sweep.json, also has the fingerprint. */

/* Takes the description and the "sweep" section of the scenario that was read from `path`. */
bool la_sweep_apply_scenario(la_sweep *sweep, const cJSON *scenario, const char *path,
                             la_error *error);

/* Sets the fingerprint: a hash of the version, the settings, and the files that they name. */
bool la_sweep_seal(la_sweep *sweep, bool through_daemon, la_error *error);

/* For printing; NULL without memory. */
cJSON *la_sweep_to_json(const la_sweep *sweep);

/* The sweep whose results are in a folder, or NULL. */
la_sweep *la_sweep_load(const char *folder, la_error *error);

/* For two sweeps with different fingerprints: what differs, to follow "differs in". */
const char *la_sweep_difference(const la_sweep *a, const la_sweep *b);

#endif
