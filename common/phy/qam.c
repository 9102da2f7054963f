#include "common/phy/qam.h"

/* The bit errors of one axis, by the distance to the boundary crossed: Cho and Yoon 2002 (9). */
static void add_axis(la_qam_terms *terms, unsigned axis_bits, unsigned bits) {
    unsigned levels = 1U << axis_bits;
    for (unsigned bit = 0; bit < axis_bits; bit++) {
        for (unsigned i = 0; i < levels - (levels >> (bit + 1)); i++) {
            unsigned crossed = (i << bit) / levels;
            unsigned points = (1U << bit) - ((i << bit) + levels / 2) / levels;
            terms->weights[i] += (crossed % 2 ? -2.0 : 2.0) * points / (levels * bits);
        }
    }
}

la_qam_terms la_qam_ber_terms(unsigned bits) {
    la_qam_terms terms = {.count = (1U << (bits + 1) / 2) - 1};
    add_axis(&terms, (bits + 1) / 2, bits);
    add_axis(&terms, bits / 2, bits);
    return terms;
}
