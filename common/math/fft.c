#include "common/math/fft.h"

la_fft la_fft_take(la_pool *pool, size_t size) {
    la_fft fft = {size, la_pool_take(pool, size / 2 + 1, sizeof(double complex))};
    for (size_t i = 0; fft.turns && i < size / 2; i++) {
        fft.turns[i] = la_turn(2 * M_PI * (double)i / (double)size);
    }
    return fft;
}

static void reverse_bit_order(double complex *values, size_t size) {
    for (size_t i = 1, mirror = 0; i < size; i++) {
        size_t bit = size / 2;
        for (; mirror & bit; bit /= 2) {
            mirror ^= bit;
        }
        mirror |= bit;
        if (i < mirror) {
            double complex held = values[i];
            values[i] = values[mirror];
            values[mirror] = held;
        }
    }
}

void la_fft_inverse(const la_fft *fft, double complex *values) {
    reverse_bit_order(values, fft->size);
    for (size_t half = 1; half < fft->size; half *= 2) {
        size_t stride = fft->size / (2 * half);
        for (double complex *low = values; low < values + fft->size; low += 2 * half) {
            for (size_t i = 0; i < half; i++) {
                double complex turned = low[half + i] * fft->turns[i * stride];
                low[half + i] = low[i] - turned;
                low[i] += turned;
            }
        }
    }
}
