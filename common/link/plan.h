#ifndef LA_LINK_PLAN_H
#define LA_LINK_PLAN_H

#include "common/codec/codec.h"
#include "common/scheme/scheme.h"

/* What the settings come to once `auto` is settled. Both ends derive the same plan. */
typedef struct {
    const la_scheme *scheme;
    const la_codec *codec;
    size_t budget_bits; /* per report, or LA_UNLIMITED */
    size_t most_bits;   /* the longest report */
    size_t beams;       /* in each table */
    bool outer_loop;    /* reports start with the error counts */
} la_plan;

/* Checks the settings against each other. Quick, and safe on untrusted values that are each
 * within their range. */
bool la_plan_link(const la_config *config, la_plan *plan, la_error *error);

/* The same, and sets feedback.bits to the budget, as the codec's constructors expect. */
bool la_plan_resolve(la_config *config, la_plan *plan, la_error *error);

#endif
