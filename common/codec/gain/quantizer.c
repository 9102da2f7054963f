#include "common/codec/gain/quantizer.h"

#include "common/codec/gain/layout.h"
#include "common/math/gamma.h"

#include <string.h>

enum { LLOYD_ROUNDS = 1000 };
static const double LARGEST_GAIN = 1e12;

la_gain_quantizer la_quantizer_equiprobable(double shape, unsigned bits) {
    la_gain_quantizer quantizer = {.shape = shape, .regions = (size_t)1 << bits};
    for (size_t j = 0; j <= quantizer.regions; j++) {
        quantizer.edges[j] = la_gamma_exceeded(shape, 1 - (double)j / (double)quantizer.regions);
    }
    return quantizer;
}

la_gain_quantizer la_quantizer_lloyd_gain(double shape, unsigned bits) {
    /* The start is the limit for many regions, whose density is the cube root of the gain's. */
    la_gain_quantizer quantizer = la_quantizer_equiprobable((shape + 2) / 3, bits);
    double *edges = quantizer.edges;
    quantizer.shape = shape;
    for (size_t j = 1; j < quantizer.regions; j++) {
        edges[j] *= (shape + 2) / shape;
    }
    for (int round = 0; round < LLOYD_ROUNDS; round++) {
        double below = la_gamma_mean_within(shape, 0, edges[1]);
        for (size_t j = 1; j < quantizer.regions; j++) {
            double above = la_gamma_mean_within(shape, edges[j], edges[j + 1]);
            edges[j] = (below + above) / 2;
            below = above;
        }
    }
    return quantizer;
}

size_t la_quantizer_region(const la_gain_quantizer *quantizer, double gain) {
    size_t region = 0;
    for (size_t half = quantizer->regions / 2; half; half /= 2) {
        region += gain >= quantizer->edges[region + half] ? half : 0;
    }
    return region;
}

uint32_t la_quantizer_code(const la_gain_quantizer *quantizer, unsigned bits, double gain) {
    if (bits != LA_GAIN_FLOAT_BITS) {
        return bits ? (uint32_t)la_quantizer_region(quantizer, gain) : 0;
    }
    float value = (float)la_clamp(gain, 0, LARGEST_GAIN);
    uint32_t code;
    memcpy(&code, &value, sizeof code);
    return code;
}

la_gain_law la_quantizer_law(const la_gain_quantizer *quantizer, unsigned bits, uint32_t code) {
    if (bits != LA_GAIN_FLOAT_BITS) {
        double high = bits ? quantizer->edges[code + 1] : INFINITY;
        return (la_gain_law){quantizer->shape, quantizer->edges[code], high, 0};
    }
    float value;
    memcpy(&value, &code, sizeof value);
    double gain = la_clamp(value, 0, LARGEST_GAIN);
    return (la_gain_law){quantizer->shape, gain, gain, 0};
}
