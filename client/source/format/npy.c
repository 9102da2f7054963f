/* NumPy's .npy, versions 1 to 3. Arrays may follow one another, as repeated numpy.save calls on
 * one file or pipe leave them. */
#include "client/source/format/axes.h"
#include "client/source/format/floats.h"

#include <ctype.h>
#include <stdlib.h>

static const char MAGIC[] = "\x93NUMPY";
enum { MAGIC_SIZE = sizeof MAGIC - 1, LONGEST_PREFIX = 12, LONGEST_HEADER = 1 << 16 };

typedef struct {
    la_layout layout;
    size_t value_size;
    bool big_endian;
    uint64_t data_offset;
    size_t frame;
    la_complex stored[LA_MAX_FRAME];
    /* Only for frames that are spread through the file. */
    la_complex *slab;
    uint8_t *run;
    size_t slab_frames;
    char header[LONGEST_HEADER + 1];
} npy_state;

static bool recognise(la_glimpse glimpse) {
    return glimpse.size >= MAGIC_SIZE && !memcmp(glimpse.bytes, MAGIC, MAGIC_SIZE);
}

static const char *value_of(const char *header, const char *key) {
    const char *found = strstr(header, key);
    return found ? found + strlen(key) + strspn(found + strlen(key), "'\": ") : "";
}

static bool parse_type(npy_state *npy, la_error *error) {
    const char *type = value_of(npy->header, "descr");
    int length = (int)la_min(strcspn(type, "'\""), 16);
    npy->big_endian = *type == '>';
    const char *code = type + strspn(type, "<>|=");
    npy->value_size = !strncmp(code, "c8", 2) ? 8 : !strncmp(code, "c16", 3) ? 16 : 0;
    if (*code == 'O') {
        return la_refuse(error, "holds pickled Python objects; save one complex array instead");
    }
    return npy->value_size ||
           la_refuse(error, "holds values of type %.*s, and a channel is complex64 or complex128",
                     length, type);
}

static bool parse_shape(const char *header, la_stored_array *array, la_error *error) {
    const char *text = value_of(header, "shape");
    const char *order = value_of(header, "fortran_order");
    *array = (la_stored_array){.first_fastest = *order == 'T'};
    bool opened = *text == '(';
    for (text += strspn(text, "( "); isdigit((unsigned char)*text); text += strspn(text, "L, ")) {
        if (array->rank == LA_AXES) {
            return la_refuse(error, "has more than %d axes", LA_AXES);
        }
        char *end = NULL;
        array->sizes[array->rank++] = strtoull(text, &end, 10);
        text = end;
    }
    if (!opened || *text != ')' || (*order != 'T' && *order != 'F')) {
        return la_refuse(error, "has a damaged .npy header");
    }
    return array->rank || la_refuse(error, "holds one number, not an array");
}

/* The size of the header at the input's position, or 0 if there is no whole one. */
static size_t load_header(la_input *input, npy_state *npy) {
    const uint8_t *bytes;
    if (la_input_peek(input, LONGEST_PREFIX, &bytes) < LONGEST_PREFIX ||
        memcmp(bytes, MAGIC, MAGIC_SIZE) != 0) {
        return 0;
    }
    size_t prefix = bytes[MAGIC_SIZE] == 1 ? LONGEST_PREFIX - 2 : LONGEST_PREFIX;
    size_t length = la_unsigned_at(bytes + MAGIC_SIZE + 2, prefix - MAGIC_SIZE - 2, false);
    if (length > LONGEST_HEADER ||
        la_input_peek(input, prefix + length, &bytes) < prefix + length) {
        return 0;
    }
    memcpy(npy->header, bytes + prefix, length);
    npy->header[length] = '\0';
    la_input_skip(input, prefix + length);
    return prefix + length;
}

/* One axis with csi.shape is frame after frame. */
static bool lay_out_flat(la_reading *reading, size_t values, la_layout *layout, la_error *error) {
    if (!la_shape_is_given(&reading->settings)) {
        return la_refuse(
            error,
            "has one axis; set csi.shape=SUBCARRIERS,RX,TX, or csi.axes=subcarrier for one frame");
    }
    if (!la_lay_out_given(reading, layout, error)) {
        return false;
    }
    layout->sizes[LA_AXIS_BLOCK] = values / layout->inner;
    return true;
}

static bool parse_header(la_reading *reading, npy_state *npy, la_error *error) {
    la_stored_array array;
    npy->frame = 0;
    if (!parse_type(npy, error) || !parse_shape(npy->header, &array, error)) {
        return false;
    }
    const la_csi_config *csi = &reading->settings.config.csi;
    if (array.rank == 1 && (csi->shape.count || !*csi->axes)) {
        return lay_out_flat(reading, array.sizes[0], &npy->layout, error);
    }
    return la_name_axes(reading, &array, error) && la_lay_out(&array, &npy->layout, error);
}

static bool is_spread(const la_layout *layout) {
    return layout->outer > 1 && layout->sizes[LA_AXIS_BLOCK] > 1;
}

static bool start(la_reading *reading, la_error *error) {
    npy_state *npy = reading->state;
    npy->data_offset = load_header(&reading->input, npy);
    if (!npy->data_offset) {
        return la_refuse(error, "has no whole .npy header");
    }
    if (!parse_header(reading, npy, error)) {
        return false;
    }
    size_t frames = is_spread(&npy->layout) ? la_slab_frames(&npy->layout) : 0;
    npy->slab_frames = frames;
    if (frames && !npy->slab) {
        npy->slab = la_pool_take(&reading->pool, LA_SLAB_VALUES, sizeof *npy->slab);
        npy->run = la_pool_take(&reading->pool, LA_SLAB_VALUES / 2, sizeof(double complex));
    }
    return (!reading->pool.failed || la_fail(error, "out of memory")) &&
           (!frames || la_input_spool(&reading->input, error));
}

static la_read next_spread(la_reading *reading, npy_state *npy, la_error *error) {
    const la_layout *layout = &npy->layout;
    size_t blocks = layout->sizes[LA_AXIS_BLOCK];
    if (npy->frame == blocks) {
        return LA_READ_END;
    }
    size_t first = npy->frame - npy->frame % npy->slab_frames;
    size_t frames = la_min(npy->slab_frames, blocks - first);
    size_t run = frames * layout->inner;
    for (size_t i = 0; npy->frame == first && i < layout->outer; i++) {
        uint64_t offset = npy->data_offset + (i * blocks + first) * layout->inner * npy->value_size;
        if (blocks > UINT32_MAX ||
            !la_input_read_at(&reading->input, offset, npy->run, run * npy->value_size)) {
            la_refuse(error, "is cut short, and with its blocks on a fast axis no frame is whole");
            return LA_READ_ERROR;
        }
        la_decode_complex(npy->run, run, npy->value_size, npy->big_endian, npy->slab + i * run);
    }
    la_take_frame(reading, layout, npy->slab, frames, npy->frame++ - first);
    return LA_READ_FRAME;
}

static la_read next(la_reading *reading, la_error *error) {
    npy_state *npy = reading->state;
    if (npy->slab_frames) {
        return next_spread(reading, npy, error);
    }
    while (npy->frame == npy->layout.sizes[LA_AXIS_BLOCK]) {
        if (!load_header(&reading->input, npy)) {
            return la_end_of_records(reading);
        }
        if (!parse_header(reading, npy, error) ||
            (is_spread(&npy->layout) &&
             !la_refuse(error, "has a later array whose blocks are not on its slowest axis"))) {
            return LA_READ_ERROR;
        }
    }
    size_t count = npy->layout.outer * npy->layout.inner;
    const uint8_t *bytes;
    if (la_input_peek(&reading->input, count * npy->value_size, &bytes) < count * npy->value_size) {
        la_omit(&reading->tally, "frames missing from the end",
                npy->layout.sizes[LA_AXIS_BLOCK] - npy->frame);
        npy->frame = npy->layout.sizes[LA_AXIS_BLOCK];
        return la_end_of_records(reading);
    }
    la_decode_complex(bytes, count, npy->value_size, npy->big_endian, npy->stored);
    la_input_skip(&reading->input, count * npy->value_size);
    la_take_frame(reading, &npy->layout, npy->stored, 1, 0);
    npy->frame++;
    return LA_READ_FRAME;
}

const la_format la_format_npy = {.name = "npy",
                                 .title = "NumPy array",
                                 .recognise = recognise,
                                 .state_size = sizeof(npy_state),
                                 .start = start,
                                 .next = next};
