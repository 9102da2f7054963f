/* MATLAB files of level 5 and version 7.3: an array, read slab by slab, or a list of frames as the
 * capture tools' scripts make it. */
#include "client/source/format/axes.h"
#include "client/source/format/intel5300.h"
#include "client/source/format/mat_file.h"
#include "client/source/format/mat_variable.h"
#include "common/base/text.h"

typedef struct {
    mat_t *file;
    la_mat_choice choice;
    la_source_facts opening; /* what opening the file left out */
    la_stored_array array;
    la_layout layout;
    size_t frame;
    la_complex slab[LA_SLAB_VALUES];
    double parts[2][LA_SLAB_VALUES]; /* as libmatio gives them, in the variable's class */
} mat_state;

static bool describe_array(const matvar_t *variable, la_stored_array *array, la_error *error) {
    *array = (la_stored_array){.rank = (size_t)variable->rank, .first_fastest = true};
    if (array->rank > LA_AXES) {
        return la_refuse(error, "has an array of more than %d axes", LA_AXES);
    }
    for (size_t i = 0; i < array->rank; i++) {
        array->sizes[i] = variable->dims[i];
    }
    return true;
}

static bool open_variable(la_reading *reading, mat_state *mat, la_error *error) {
    mat->file = la_open_mat(reading, error);
    if (!mat->file) {
        return false;
    }
    if (!la_choose_variable(mat->file, reading->settings.config.csi.variable, &mat->choice,
                            error)) {
        return error && reading->tally.omissions &&
               la_refuse(error, "is cut or damaged, and the rest %s", error->message);
    }
    if (la_text_is_plain(mat->choice.name)) {
        la_note(&reading->tally, "variable %s", mat->choice.name);
    }
    mat->opening = reading->tally;
    return true;
}

static bool start(la_reading *reading, la_error *error) {
    mat_state *mat = reading->state;
    if (!mat->file && !open_variable(reading, mat, error)) {
        return false;
    }
    reading->tally = mat->opening;
    mat->frame = 0;
    const matvar_t *variable = mat->choice.variable;
    if (la_mat_count(variable) > INT32_MAX) {
        return la_refuse(error, "has an array of more than %d values, which libmatio cannot index",
                         INT32_MAX);
    }
    return !la_mat_is_numeric(variable) || (describe_array(variable, &mat->array, error) &&
                                            la_name_axes(reading, &mat->array, error) &&
                                            la_lay_out(&mat->array, &mat->layout, error));
}

/* Where libmatio puts values, from place `at` of the slab on. */
static void *target(mat_state *mat, const matvar_t *variable, size_t at,
                    mat_complex_split_t *split) {
    size_t offset = at * Mat_SizeOfClass((int)variable->class_type);
    *split = (mat_complex_split_t){(char *)mat->parts[0] + offset, (char *)mat->parts[1] + offset};
    return variable->isComplex ? split : split->Re;
}

/* Version 7.3 reads a box at once. `axis` is cut to `count` from `first`, if there is such an axis.
 */
static bool read_box(mat_state *mat, matvar_t *variable, size_t axis, size_t first, size_t count) {
    int starts[LA_AXES] = {0};
    int strides[LA_AXES] = {1, 1, 1, 1};
    int edges[LA_AXES] = {0};
    for (size_t i = 0; i < (size_t)variable->rank; i++) {
        starts[i] = i == axis ? (int)first : 0;
        edges[i] = (int)(i == axis ? count : variable->dims[i]);
    }
    mat_complex_split_t split;
    return !Mat_VarReadData(mat->file, variable, target(mat, variable, 0, &split), starts, strides,
                            edges);
}

/* At level 5, libmatio 1.5.23 misplaces the values of a box with four axes; runs come out right. */
static bool read_run(mat_state *mat, matvar_t *variable, size_t at, size_t first, size_t count) {
    mat_complex_split_t split;
    return !Mat_VarReadDataLinear(mat->file, variable, target(mat, variable, at, &split),
                                  (int)first, 1, (int)count);
}

static void fill_slab(mat_state *mat, const matvar_t *variable, size_t count) {
    for (size_t i = 0; i < count; i++) {
        mat->slab[i] = la_complex_of(
            la_mat_number(variable->class_type, mat->parts[0], i),
            variable->isComplex ? la_mat_number(variable->class_type, mat->parts[1], i) : 0);
    }
}

static bool load_slab(mat_state *mat, size_t frames) {
    const la_layout *layout = &mat->layout;
    matvar_t *variable = mat->choice.variable;
    size_t run = frames * layout->inner;
    size_t axis = 0;
    while (axis < mat->array.rank && mat->array.axes[axis] != LA_AXIS_BLOCK) {
        axis++;
    }
    bool level5 = Mat_GetVersion(mat->file) == MAT_FT_MAT5;
    bool ok = level5 || read_box(mat, variable, axis, mat->frame, frames);
    for (size_t i = 0; level5 && ok && i < layout->outer; i++) {
        ok = read_run(mat, variable, i * run,
                      (i * layout->sizes[LA_AXIS_BLOCK] + mat->frame) * layout->inner, run);
    }
    fill_slab(mat, variable, ok ? run * layout->outer : 0);
    return ok;
}

static la_read next_of_array(la_reading *reading, mat_state *mat, la_error *error) {
    size_t blocks = mat->layout.sizes[LA_AXIS_BLOCK];
    if (mat->frame == blocks) {
        return LA_READ_END;
    }
    size_t offset = mat->frame % la_slab_frames(&mat->layout);
    size_t frames = la_min(la_slab_frames(&mat->layout), blocks - (mat->frame - offset));
    if (!offset && !load_slab(mat, frames)) {
        la_refuse(error, "has a damaged variable, %s", mat->choice.name);
        return LA_READ_ERROR;
    }
    la_take_frame(reading, &mat->layout, mat->slab, frames, offset);
    mat->frame++;
    return LA_READ_FRAME;
}

static bool load_whole(mat_state *mat, matvar_t *variable) {
    if (!variable || !la_mat_is_numeric(variable) || variable->rank > LA_AXES) {
        return false;
    }
    size_t count = la_mat_count(variable);
    bool ok = count && count <= LA_MAX_FRAME &&
              (Mat_GetVersion(mat->file) == MAT_FT_MAT5 ? read_run(mat, variable, 0, 0, count)
                                                        : read_box(mat, variable, LA_AXES, 0, 0));
    fill_slab(mat, variable, ok ? count : 0);
    return ok;
}

/* The Intel tool's read_bf_file gives (tx, rx, 30). */
static bool has_intel_shape(const matvar_t *matrix) {
    return matrix->rank == 3 && matrix->dims[0] <= LA_INTEL_ANTENNAS &&
           matrix->dims[1] <= LA_INTEL_ANTENNAS && matrix->dims[2] == LA_INTEL_SUBCARRIERS;
}

static bool load_numbers(mat_state *mat, matvar_t *field, size_t count, double *numbers) {
    if (!load_whole(mat, field) || la_mat_count(field) < count) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        numbers[i] =
            la_clamp(la_mat_number(field->class_type, mat->parts[0], i), INT16_MIN, UINT32_MAX);
    }
    return true;
}

static bool load_intel_status(mat_state *mat, matvar_t *owner, size_t index,
                              la_intel_report *report) {
    double clock_us = 0;
    double rate = 0;
    double antennas[LA_INTEL_ANTENNAS] = {0};
    const struct {
        const char *name;
        double *numbers;
        size_t count;
    } fields[] = {{"timestamp_low", &clock_us, 1},    {"rate", &rate, 1},
                  {"perm", antennas, report->rx},     {"rssi_a", &report->rssi_db[0], 1},
                  {"rssi_b", &report->rssi_db[1], 1}, {"rssi_c", &report->rssi_db[2], 1},
                  {"noise", &report->noise_dbm, 1},   {"agc", &report->agc_db, 1}};
    for (size_t i = 0; i < LA_COUNT_OF(fields); i++) {
        if (!load_numbers(mat, la_mat_field(owner, fields[i].name, index), fields[i].count,
                          fields[i].numbers)) {
            return false;
        }
    }
    report->clock_us = (uint32_t)fmax(clock_us, 0);
    report->rate = (unsigned)fmax(rate, 0);
    /* read_bf_file has sorted the rows already, unless the antennas skip one. */
    bool sorted =
        antennas[0] + antennas[1] + antennas[2] == (double)(report->rx * (report->rx + 1)) / 2;
    for (unsigned row = 0; row < report->rx; row++) {
        report->antenna_of_row[row] = sorted ? row : (unsigned)fmax(antennas[row] - 1, 0);
    }
    return true;
}

static bool take_intel_frame(la_reading *reading, mat_state *mat, matvar_t *matrix, matvar_t *owner,
                             size_t index) {
    if (!has_intel_shape(matrix) || *reading->settings.config.csi.axes) {
        return false;
    }
    la_intel_report report = {.tx = matrix->dims[0], .rx = matrix->dims[1]};
    if (!load_intel_status(mat, owner, index, &report) || !load_whole(mat, matrix)) {
        return false;
    }
    size_t entries = report.rx * report.tx;
    for (size_t i = 0; i < LA_INTEL_SUBCARRIERS * entries; i++) {
        report.values[i / entries][i % entries / report.tx][i % report.tx] = mat->slab[i];
    }
    la_take_intel_report(reading, &report);
    la_note(&reading->tally, "Intel 5300 reports");
    return true;
}

/* The axes of one frame: as given, a vector of subcarriers, or the Intel tool's. */
static bool name_frame_axes(la_reading *reading, const matvar_t *matrix, la_stored_array *array,
                            la_error *error) {
    if (!describe_array(matrix, array, error)) {
        return false;
    }
    if (*reading->settings.config.csi.axes) {
        return la_name_axes(reading, array, error);
    }
    if (array->rank == 2 && la_min(array->sizes[0], array->sizes[1]) == 1) {
        *array = (la_stored_array){
            .rank = 1, .sizes = {la_mat_count(matrix)}, .axes = {LA_AXIS_SUBCARRIER}};
        return true;
    }
    if (!has_intel_shape(matrix)) {
        return la_refuse(error, "does not say what the axes of its frames mean; set csi.axes, for "
                                "example to rx,tx,subcarrier");
    }
    array->axes[0] = LA_AXIS_TX;
    array->axes[1] = LA_AXIS_RX;
    array->axes[2] = LA_AXIS_SUBCARRIER;
    la_note(&reading->tally, "axes tx,rx,subcarrier as the Intel tool has them (csi.axes)");
    return true;
}

static la_read next_of_list(la_reading *reading, mat_state *mat, la_error *error) {
    while (mat->frame < la_mat_count(mat->choice.variable)) {
        matvar_t *owner;
        size_t index = mat->frame++;
        matvar_t *matrix = la_mat_frame(mat->choice.variable, &owner, &index);
        if (matrix && take_intel_frame(reading, mat, matrix, owner, index)) {
            return LA_READ_FRAME;
        }
        if (!matrix || !load_whole(mat, matrix)) {
            la_omit(&reading->tally, LA_OTHER_RECORDS, 1);
            continue;
        }
        if (!name_frame_axes(reading, matrix, &mat->array, error) ||
            !la_lay_out(&mat->array, &mat->layout, error) ||
            (mat->layout.sizes[LA_AXIS_BLOCK] > 1 &&
             !la_refuse(error, "has one frame in each cell, so csi.axes names no block"))) {
            return LA_READ_ERROR;
        }
        la_take_frame(reading, &mat->layout, mat->slab, 1, 0);
        return LA_READ_FRAME;
    }
    return LA_READ_END;
}

static la_read next(la_reading *reading, la_error *error) {
    mat_state *mat = reading->state;
    return la_mat_is_numeric(mat->choice.variable) ? next_of_array(reading, mat, error)
                                                   : next_of_list(reading, mat, error);
}

static void close_file(la_reading *reading) {
    mat_state *mat = reading->state;
    Mat_VarFree(mat->choice.top);
    if (mat->file) {
        Mat_Close(mat->file);
    }
}

const la_format la_format_mat = {.name = "mat",
                                 .title = "MATLAB file",
                                 .recognise = la_is_mat,
                                 .state_size = sizeof(mat_state),
                                 .start = start,
                                 .next = next,
                                 .close = close_file};
