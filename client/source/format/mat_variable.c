#include "client/source/format/mat_variable.h"

#include "common/base/text.h"

#include <string.h>

enum { DEEPEST_FIELD = 4, FRAMES_TRIED = 16 };

typedef struct {
    const char *wanted;
    la_mat_choice *choice;
    size_t candidates;
    bool settled;
    la_source_facts names; /* its `detail` lists the candidates */
    la_source_facts others;
} search;

bool la_mat_is_numeric(const matvar_t *variable) {
    return variable && variable->class_type >= MAT_C_DOUBLE &&
           variable->class_type <= MAT_C_UINT64 && variable->rank > 0 && variable->dims &&
           !variable->isLogical;
}

size_t la_mat_count(const matvar_t *variable) {
    size_t count = variable->dims && variable->rank > 0;
    for (int axis = 0; count && axis < variable->rank; axis++) {
        if (__builtin_mul_overflow(count, variable->dims[axis], &count)) {
            return SIZE_MAX;
        }
    }
    return count;
}

static size_t field_count(matvar_t *variable) {
    bool has_fields = variable && variable->class_type == MAT_C_STRUCT && variable->data &&
                      Mat_VarGetStructFieldnames(variable);
    return has_fields ? Mat_VarGetNumberOfFields(variable) : 0;
}

matvar_t *la_mat_field(matvar_t *variable, const char *name, size_t index) {
    for (size_t i = 0; i < field_count(variable); i++) {
        const char *field = Mat_VarGetStructFieldnames(variable)[i];
        if (field && la_same_word(field, name)) {
            return Mat_VarGetStructFieldByIndex(variable, i, index);
        }
    }
    return NULL;
}

matvar_t *la_mat_frame(matvar_t *list, matvar_t **owner, size_t *index) {
    *owner = list;
    if (list->class_type == MAT_C_CELL) {
        *owner = list->data && *index < INT32_MAX ? Mat_VarGetCell(list, (int)*index) : NULL;
        *index = 0;
    }
    matvar_t *matrix = field_count(*owner) ? la_mat_field(*owner, "csi", *index) : *owner;
    return la_mat_is_numeric(matrix) && la_mat_count(matrix) ? matrix : NULL;
}

double la_mat_number(enum matio_classes class_type, const void *data, size_t index) {
    switch (class_type) {
    case MAT_C_DOUBLE:
        return ((const double *)data)[index];
    case MAT_C_SINGLE:
        return ((const float *)data)[index];
    case MAT_C_INT8:
        return ((const int8_t *)data)[index];
    case MAT_C_UINT8:
        return ((const uint8_t *)data)[index];
    case MAT_C_INT16:
        return ((const int16_t *)data)[index];
    case MAT_C_UINT16:
        return ((const uint16_t *)data)[index];
    case MAT_C_INT32:
        return ((const int32_t *)data)[index];
    case MAT_C_UINT32:
        return ((const uint32_t *)data)[index];
    case MAT_C_INT64:
        return (double)((const int64_t *)data)[index];
    default:
        return (double)((const uint64_t *)data)[index];
    }
}

/* MATLAB drops imaginary parts that are all zero, so a variable that was named may be real. */
static bool holds_channel(matvar_t *variable, bool named) {
    if (la_mat_is_numeric(variable)) {
        return la_mat_count(variable) > 1 && (named || variable->isComplex);
    }
    bool is_list = variable->class_type == MAT_C_CELL || la_mat_count(variable) > 1;
    for (size_t i = 0; is_list && i < la_min(la_mat_count(variable), FRAMES_TRIED); i++) {
        matvar_t *owner;
        size_t index = i;
        const matvar_t *matrix = la_mat_frame(variable, &owner, &index);
        if (matrix && (named || matrix->isComplex)) {
            return true;
        }
    }
    return false;
}

static void consider(search *state, matvar_t *top, matvar_t *variable, const char *name,
                     int depth) {
    la_mat_choice *choice = state->choice;
    bool named = *state->wanted && la_same_word(state->wanted, name);
    if (holds_channel(variable, named)) {
        la_note(&state->names, "'%s'", name);
        state->candidates++;
        /* A saved run has its beams beside its channel. */
        bool exact = !strcmp(name, *state->wanted ? state->wanted : "channel");
        if (!state->settled && (exact || named || (!*state->wanted && !choice->variable))) {
            if (choice->top != top) {
                Mat_VarFree(choice->top);
            }
            *choice = (la_mat_choice){.top = top, .variable = variable};
            snprintf(choice->name, sizeof choice->name, "%s", name);
            state->settled = exact;
        }
        state->candidates -= !strcmp(name, "beams");
        return;
    }
    la_note(&state->others, "'%s'", name);
    for (size_t i = 0;
         depth < DEEPEST_FIELD && la_mat_count(variable) == 1 && i < field_count(variable); i++) {
        char inner[sizeof choice->name];
        matvar_t *field = Mat_VarGetStructFieldByIndex(variable, i, 0);
        const char *field_name = Mat_VarGetStructFieldnames(variable)[i];
        if (field && field_name &&
            snprintf(inner, sizeof inner, "%s.%s", name, field_name) < (int)sizeof inner) {
            consider(state, top, field, inner, depth + 1);
        }
    }
}

bool la_choose_variable(mat_t *file, const char *wanted, la_mat_choice *choice, la_error *error) {
    search state = {.wanted = wanted, .choice = choice};
    for (matvar_t *top; (top = Mat_VarReadNextInfo(file));) {
        if (top->name) {
            consider(&state, top, top, top->name, 0);
        }
        if (choice->top != top) {
            Mat_VarFree(top);
        }
    }
    if (choice->variable && (*wanted || state.candidates <= 1)) {
        return true;
    }
    if (state.candidates && *wanted) {
        return la_refuse(error, "has no array named %s; set csi.variable to one of %s", wanted,
                         state.names.detail);
    }
    if (state.candidates) {
        return la_refuse(error, "has several complex variables; set csi.variable to one of %s",
                         state.names.detail);
    }
    if (!*state.others.detail) {
        return la_refuse(error, "has no numeric variable");
    }
    return la_refuse(error, "has no complex array; csi.variable may name a real one among %s",
                     state.others.detail);
}
