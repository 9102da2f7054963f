#include "common/codec/regions.h"

#include <string.h>

void la_partition_set(la_partition *partition, const la_region *regions, size_t count, size_t tx) {
    partition->count = count;
    partition->gram_size = tx * tx;
    partition->search = LA_KERNELS_AT(la_regions_kernels, la_cpu_level_in_use())->search;
    const la_region padding = {.worth = -INFINITY};
    for (size_t n = 0; n < la_padded(count); n++) {
        const la_region *region = n < count ? &regions[n] : &padding;
        partition->worth[n] = region->worth;
        partition->risk[n] = region->risk;
        partition->slope[n] = region->slope;
        float weights[LA_MAX_GRAM];
        la_gram_weights(region->beam, tx, weights);
        size_t lane = n % LA_ROW_MULTIPLE;
        float *block = partition->weights + (n - lane) * tx * tx;
        for (size_t i = 0; i < tx * tx; i++) {
            block[i * LA_ROW_MULTIPLE + lane] = weights[i];
        }
    }
}

/* Entry (i, j) of a Gram holds the real part of H^H H for i <= j, and entry (j, i) its imaginary
 * part. */
static void add_outer_product(const la_complex *row, size_t tx, float *gram) {
    for (size_t i = 0; i < tx; i++) {
        float re = crealf(row[i]);
        float im = cimagf(row[i]);
        gram[i * tx + i] += re * re + im * im;
        for (size_t j = i + 1; j < tx; j++) {
            gram[i * tx + j] += re * crealf(row[j]) + im * cimagf(row[j]);
            gram[j * tx + i] += re * cimagf(row[j]) - im * crealf(row[j]);
        }
    }
}

void la_gram_of(const la_complex *matrices, size_t count, size_t rx, size_t tx, float *gram) {
    memset(gram, 0, tx * tx * sizeof *gram);
    for (size_t row = 0; row < count * rx; row++) {
        add_outer_product(matrices + row * tx, tx, gram);
    }
    float share = 1 / (float)count;
    for (size_t i = 0; i < tx * tx; i++) {
        gram[i] *= share;
    }
}

void la_gram_weights(const la_complex *beam, size_t tx, float *weights) {
    la_gram_of(beam, 1, 1, tx, weights);
    for (size_t i = 0; i < tx; i++) {
        for (size_t j = i + 1; j < tx; j++) {
            weights[i * tx + j] *= 2;
            weights[j * tx + i] *= -2;
        }
    }
}

void la_gram_unpack(const double *gram, size_t tx, double complex *matrix) {
    for (size_t i = 0; i < tx; i++) {
        matrix[i * tx + i] = gram[i * tx + i];
        for (size_t j = i + 1; j < tx; j++) {
            matrix[j * tx + i] = gram[i * tx + j] + I * gram[j * tx + i];
            matrix[i * tx + j] = conj(matrix[j * tx + i]);
        }
    }
}
