#include "client/agent/transpose_kernels.h"

#include "common/math/vector.h"

#if LA_LANES == 16
#define LOW_HALVES 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define HIGH_HALVES 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#elif LA_LANES == 8
#define LOW_HALVES 0, 8, 1, 9, 2, 10, 3, 11
#define HIGH_HALVES 4, 12, 5, 13, 6, 14, 7, 15
#else
#define LOW_HALVES 0, 4, 1, 5
#define HIGH_HALVES 2, 6, 3, 7
#endif

/* A perfect shuffle of all the values. log2(size) of them interleave the vectors. */
LA_INLINE void riffle(la_floats *vectors, size_t size) {
    la_floats before[LA_LANES];
#pragma GCC unroll 16
    for (size_t i = 0; i < size; i++) {
        before[i] = vectors[i];
    }
#pragma GCC unroll 8
    for (size_t i = 0; i < size / 2; i++) {
        vectors[2 * i] = __builtin_shufflevector(before[i], before[i + size / 2], LOW_HALVES);
        vectors[2 * i + 1] = __builtin_shufflevector(before[i], before[i + size / 2], HIGH_HALVES);
    }
}

/* One vector of each row, interleaved, and stored as `size` vectors that are `step` apart. */
LA_INLINE void interleave(const float *const *rows, size_t count, size_t k, size_t size, float *to,
                          size_t step) {
    la_floats vectors[LA_LANES];
#pragma GCC unroll 16
    for (size_t i = 0; i < size; i++) {
        vectors[i] = i < count && rows[i] ? la_load(rows[i] + k) : la_splat(0);
    }
#pragma GCC unroll 4
    for (size_t done = 1; done < size; done *= 2) {
        riffle(vectors, size);
    }
#pragma GCC unroll 16
    for (size_t i = 0; i < size; i++) {
        la_store(to + i * step, vectors[i]);
    }
}

static void transpose(const float *const *rows, size_t count, size_t stride, float *to) {
    size_t whole = count / LA_LANES * LA_LANES;
    for (size_t k = 0; k < stride; k += LA_LANES, to += LA_LANES * count) {
        if (count == 2) {
            interleave(rows, 2, k, 2, to, LA_LANES);
            continue;
        }
        if (count == 4) {
            interleave(rows, 4, k, 4, to, LA_LANES);
            continue;
        }
        /* The last rows go first, since their vectors spill over what follows. */
        if (whole < count) {
            interleave(rows + whole, count - whole, k, LA_LANES, to + whole, count);
        }
        for (size_t first = 0; first < whole; first += LA_LANES) {
            interleave(rows + first, LA_LANES, k, LA_LANES, to + first, count);
        }
    }
}

const la_transpose_kernels LA_AT_LEVEL(la_transpose_kernels) = {.transpose = transpose};
