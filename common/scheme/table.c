#include "common/scheme/table.h"

#include <string.h>

la_table la_table_take(la_pool *pool, size_t subcarriers, size_t tx, size_t beams) {
    size_t stride = la_padded(subcarriers);
    la_table table = {.subcarriers = subcarriers, .tx = tx, .beams = beams, .stride = stride};
    table.code = la_pool_take(pool, stride, 1);
    table.bits = la_pool_take(pool, beams * stride, 1);
    table.power = la_pool_take(pool, beams * stride, sizeof(float));
    table.beam_re = la_pool_take(pool, beams * tx * stride, sizeof(float));
    table.beam_im = la_pool_take(pool, beams * tx * stride, sizeof(float));
    table.gain = la_pool_take(pool, stride, sizeof(float));
    return table;
}

void la_table_clear(la_table *table) {
    size_t cells = table->beams * table->stride;
    memset(table->code, LA_CODE_OFF, table->stride);
    memset(table->bits, 0, cells);
    memset(table->power, 0, cells * sizeof(float));
    table->saturated = false;
}

double la_code_rate(la_code code) {
    switch (code) {
    case LA_CODE_OFF:
        return 0;
    case LA_CODE_THREE_QUARTERS:
        return 0.75;
    case LA_CODE_HALF_RATE:
        return 0.5;
    default:
        return 1;
    }
}

double la_table_bits(const la_table *table) {
    unsigned quarters = 0;
    for (size_t beam = 0; beam < table->beams; beam++) {
        const uint8_t *bits = table->bits + beam * table->stride;
        for (size_t k = 0; k < table->subcarriers; k++) {
            quarters += bits[k] * (unsigned)(4 * la_code_rate(table->code[k]));
        }
    }
    return quarters / 4.0;
}

double la_table_power(const la_table *table) {
    double total = 0;
    for (size_t beam = 0; beam < table->beams; beam++) {
        for (size_t k = 0; k < table->subcarriers; k++) {
            total += table->power[beam * table->stride + k];
        }
    }
    return total;
}
