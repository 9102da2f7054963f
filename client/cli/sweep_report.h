#ifndef LA_CLI_SWEEP_REPORT_H
#define LA_CLI_SWEEP_REPORT_H

#include "client/lab/sweep/runner.h"

/* Writes results.csv from the runs in the folder and prints them. Once no run is missing, it also
 * draws the figures and writes the page. Fails if the shard's points could none of them run, or if
 * one failed for a reason other than its settings. */
bool la_sweep_report(const la_sweep *sweep, const la_sweep_options *options, bool plots,
                     la_error *error);

#endif
