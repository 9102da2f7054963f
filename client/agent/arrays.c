#include "client/agent/arrays.h"

#include <string.h>

/* Four subcarriers at a time, in the vectors that every target has. The arrays are padded as the
 * rows are, so there is no remainder. */
typedef float quad __attribute__((vector_size(16)));

enum { QUAD = 4 };

static bool take_shape(la_arrays *arrays, const la_table *rows) {
    linkadapt_table *table = &arrays->table;
    if (table->subcarriers == rows->subcarriers && table->tx == rows->tx &&
        table->beam_count == rows->beams) {
        return true;
    }
    la_pool_free(&arrays->pool);
    *arrays = (la_arrays){0};
    size_t cells = rows->stride * rows->beams;
    table->code = la_pool_take(&arrays->pool, rows->stride, 1);
    table->bits = la_pool_take(&arrays->pool, cells, 1);
    table->power = la_pool_take(&arrays->pool, cells, sizeof(float));
    table->beams = la_pool_take(&arrays->pool, cells * rows->tx, sizeof(la_complex));
    table->gain = la_pool_take(&arrays->pool, rows->stride, sizeof(float));
    if (arrays->pool.failed) {
        return false;
    }
    table->subcarriers = (uint32_t)rows->subcarriers;
    table->tx = (uint32_t)rows->tx;
    table->beam_count = (uint32_t)rows->beams;
    return true;
}

static quad load(const float *from) {
    quad value;
    memcpy(&value, from, sizeof value);
    return value;
}

/* Interleaves the row at `offset` into complex values: subcarriers 0 and 1, then 2 and 3. */
static void load_complex(const la_table *rows, size_t offset, quad *low, quad *high) {
    quad re = load(rows->beam_re + offset);
    quad im = load(rows->beam_im + offset);
    *low = (quad){re[0], im[0], re[1], im[1]};
    *high = (quad){re[2], im[2], re[3], im[3]};
}

static void store_two_entries(float *to, size_t width, const la_table *rows, size_t first,
                              size_t second) {
    quad a[2];
    quad b[2];
    load_complex(rows, first, &a[0], &a[1]);
    load_complex(rows, second, &b[0], &b[1]);
    memcpy(to, &(quad){a[0][0], a[0][1], b[0][0], b[0][1]}, sizeof(quad));
    memcpy(to + width, &(quad){a[0][2], a[0][3], b[0][2], b[0][3]}, sizeof(quad));
    memcpy(to + 2 * width, &(quad){a[1][0], a[1][1], b[1][0], b[1][1]}, sizeof(quad));
    memcpy(to + 3 * width, &(quad){a[1][2], a[1][3], b[1][2], b[1][3]}, sizeof(quad));
}

static void transpose_beams(const la_table *table, float *beams) {
    const la_table rows = *table; /* so that the stores cannot be taken to change it */
    size_t entries = rows.tx * rows.beams;
    size_t width = 2 * entries;
    size_t row_of[LA_MAX_ANTENNAS * LA_MAX_ANTENNAS];
    for (size_t entry = 0; entry < entries; entry++) {
        row_of[entry] = (entry % rows.beams * rows.tx + entry / rows.beams) * rows.stride;
    }
    for (size_t k = 0; k < rows.subcarriers; k += QUAD) {
        float *to = beams + k * width;
        size_t entry = 0;
        for (; entry + 1 < entries; entry += 2) {
            store_two_entries(to + 2 * entry, width, &rows, row_of[entry] + k,
                              row_of[entry + 1] + k);
        }
        for (size_t i = 0; entry < entries && i < QUAD; i++) {
            to[i * width + 2 * entry] = rows.beam_re[row_of[entry] + k + i];
            to[i * width + 2 * entry + 1] = rows.beam_im[row_of[entry] + k + i];
        }
    }
}

static void transpose_loading(const la_table *table, uint8_t *restrict bits,
                              float *restrict power) {
    const la_table rows = *table;
    for (size_t beam = 0; beam < rows.beams; beam++) {
        for (size_t k = 0; k < rows.subcarriers; k++) {
            bits[k * rows.beams + beam] = rows.bits[beam * rows.stride + k];
            power[k * rows.beams + beam] = rows.power[beam * rows.stride + k];
        }
    }
}

const linkadapt_table *la_arrays_fill(la_arrays *arrays, const la_table *rows, bool stale) {
    if (!take_shape(arrays, rows)) {
        return NULL;
    }
    linkadapt_table *table = &arrays->table;
    memcpy((uint8_t *)table->code, rows->code, rows->subcarriers);
    memcpy((float *)table->gain, rows->gain, rows->subcarriers * sizeof(float));
    transpose_loading(rows, (uint8_t *)table->bits, (float *)table->power);
    transpose_beams(rows, (float *)table->beams);

    table->stale = stale;
    table->sequence = rows->sequence;
    table->valid_from_ns = rows->valid_from_ns;
    table->valid_until_ns = rows->valid_until_ns;
    table->report = rows->report;
    table->report_measured_ns = rows->report_measured_ns;
    table->reports_delivered = rows->reports_delivered;
    table->error_variance = rows->error_variance;
    table->margin_db = rows->margin_db;
    table->ber = rows->ber;
    table->bits_per_subcarrier = la_table_bits(rows) / (double)rows->subcarriers;
    table->mean_power = la_table_power(rows) / (double)rows->subcarriers;
    table->saturated = rows->saturated;
    return table;
}
