/* One-sided Jacobi (Hestenes): rotate pairs of the channel's rows until all are orthogonal. Each
 * row is then an eigenvector of H^H H, conjugated and scaled by the root of its eigenvalue. Two
 * rows take one rotation, which is the closed form. H^H H is never formed, so a weak beam keeps
 * its precision. */
#include "common/math/beams.h"
#include "common/math/vector.h"

enum { MOST_SWEEPS = 12 };
static const float LOST = 1e-7F;
static const float TINY = 1e-30F;
/* A sweep that met no squared cosine above this leaves only rounding. */
static const float SETTLED = 1e-5F;

typedef struct {
    la_floats re;
    la_floats im;
} number;

typedef struct {
    number at[LA_MAX_ANTENNAS];
} row;

LA_INLINE la_floats energy(const row *a, size_t length) {
    la_floats re = {0};
    la_floats im = {0};
    for (size_t i = 0; i < length; i++) {
        re += a->at[i].re * a->at[i].re;
        im += a->at[i].im * a->at[i].im;
    }
    return re + im;
}

/* The sum of a conj(b). */
LA_INLINE number overlap(const row *a, const row *b, size_t length) {
    number first = {0};
    number second = {0};
    for (size_t i = 0; i < length; i++) {
        first.re += a->at[i].re * b->at[i].re;
        second.re += a->at[i].im * b->at[i].im;
        first.im += a->at[i].im * b->at[i].re;
        second.im += a->at[i].re * b->at[i].im;
    }
    return (number){first.re + second.re, first.im - second.im};
}

LA_INLINE void scale(row *a, la_floats factor, size_t length) {
    for (size_t i = 0; i < length; i++) {
        a->at[i] = (number){a->at[i].re * factor, a->at[i].im * factor};
    }
}

/* Removes from `a` its part along a unit vector, and returns that part's coefficient. */
LA_INLINE number project_off(row *a, const row *unit, size_t length) {
    number part = overlap(a, unit, length);
    for (size_t i = 0; i < length; i++) {
        a->at[i].re -= part.re * unit->at[i].re - part.im * unit->at[i].im;
        a->at[i].im -= part.re * unit->at[i].im + part.im * unit->at[i].re;
    }
    return part;
}

/* Makes two rows orthogonal. Returns the lanes in which they were not nearly so before. */
LA_INLINE la_ints rotate(row *a, row *b, size_t length) {
    la_floats first = energy(a, length);
    la_floats second = energy(b, length);
    number cross = overlap(a, b, length);
    la_floats coupling = cross.re * cross.re + cross.im * cross.im;
    la_floats gap = 0.5F * (first - second);
    la_floats root = la_sqrt(gap * gap + coupling + TINY);
    la_floats adjacent = la_abs(gap) + root;
    la_floats inverse = 1.0F / la_sqrt(adjacent * adjacent + coupling);
    la_floats cosine = adjacent * inverse;
    number sine = {cross.re * la_copysign(inverse, gap), cross.im * la_copysign(inverse, gap)};
    for (size_t i = 0; i < length; i++) {
        number x = a->at[i];
        number y = b->at[i];
        a->at[i].re = cosine * x.re + sine.re * y.re - sine.im * y.im;
        a->at[i].im = cosine * x.im + sine.re * y.im + sine.im * y.re;
        b->at[i].re = cosine * y.re - sine.re * x.re - sine.im * x.im;
        b->at[i].im = cosine * y.im - sine.re * x.im + sine.im * x.re;
    }
    return coupling > SETTLED * (first + LOST * 1e-2F) * (second + LOST * 1e-2F);
}

/* Pairs with the same sum share no row, so the processor can overlap their rotations. */
LA_INLINE void make_orthogonal(row *rows, size_t count, size_t length) {
    if (count == 2) {
        rotate(&rows[0], &rows[1], length);
    }
    for (int sweep = 0; count > 2 && sweep < MOST_SWEEPS; sweep++) {
        la_ints moved = {0};
        for (size_t sum = 0; sum < count; sum++) {
            for (size_t i = 0; i < count; i++) {
                size_t j = sum >= i ? sum - i : sum + count - i;
                if (i < j) {
                    moved |= rotate(&rows[i], &rows[j], length);
                }
            }
        }
        if (!la_any(moved)) {
            break;
        }
    }
}

LA_INLINE void exchange(la_ints where, la_floats *a, la_floats *b) {
    la_floats first = *a;
    *a = la_select(where, *b, first);
    *b = la_select(where, first, *b);
}

/* Brings the `wanted` strongest rows to the front, in order. */
LA_INLINE void sort(row *rows, la_floats *gains, size_t count, size_t wanted, size_t length) {
    for (size_t i = 0; i < count && i < wanted; i++) {
        for (size_t j = i + 1; j < count; j++) {
            la_ints stronger = gains[j] > gains[i];
            exchange(stronger, &gains[i], &gains[j]);
            for (size_t t = 0; t < length; t++) {
                exchange(stronger, &rows[i].at[t].re, &rows[j].at[t].re);
                exchange(stronger, &rows[i].at[t].im, &rows[j].at[t].im);
            }
        }
    }
}

/* Replaces a tall matrix by the square R of its QR decomposition, which has the same H^H H. */
static void make_square(row *rows, size_t rx, size_t tx) {
    row columns[LA_MAX_ANTENNAS];
    for (size_t t = 0; t < tx; t++) {
        for (size_t r = 0; r < rx; r++) {
            columns[t].at[r] = rows[r].at[t];
        }
    }
    for (size_t i = 0; i < tx; i++) {
        la_floats norm = la_sqrt(energy(&columns[i], rx) + TINY);
        scale(&columns[i], 1.0F / norm, rx);
        for (size_t j = 0; j < tx; j++) {
            rows[i].at[j] = j > i ? project_off(&columns[j], &columns[i], rx) : (number){0};
        }
        rows[i].at[i].re = la_keep(norm > 1e-12F, norm);
    }
}

/* Reads the channel with its largest part scaled to about 1, and returns what undoes that. */
LA_INLINE la_floats read_channel(row *rows, const float *re, const float *im, size_t stride,
                                 size_t rx, size_t tx) {
    la_ints exponents = {0};
    for (size_t r = 0; r < rx; r++) {
        la_floats largest = la_splat(TINY);
        for (size_t t = 0; t < tx; t++) {
            size_t at = (r * tx + t) * stride;
            number entry = {la_load(re + at), la_load(im + at)};
            largest = la_greater(largest, la_greater(la_abs(entry.re), la_abs(entry.im)));
            rows[r].at[t] = entry;
        }
        exponents = (la_ints)la_greater((la_floats)exponents, largest);
    }
    exponents = (la_ints)la_lesser((la_floats)exponents, la_splat(0x1p126F)) & 0x7F800000;
    for (size_t r = 0; r < rx; r++) {
        scale(&rows[r], (la_floats)(0x7F000000 - exponents), tx);
    }
    return la_lesser((la_floats)exponents, la_splat(1e14F));
}

LA_INLINE void write_beam(const la_beams *beams, size_t beam, size_t k, const row *vector,
                          size_t tx) {
    for (size_t t = 0; t < tx; t++) {
        size_t at = (beam * tx + t) * beams->stride + k;
        la_store(beams->beam_re + at, vector->at[t].re);
        la_store(beams->beam_im + at, vector->at[t].im);
    }
}

LA_INLINE void find_at(const la_beams *beams, const float *re, const float *im, size_t k, size_t rx,
                       size_t tx) {
    row rows[LA_MAX_ANTENNAS];
    la_floats gains[LA_MAX_ANTENNAS] = {0};
    la_floats unit = read_channel(rows, re + k, im + k, beams->stride, rx, tx);
    size_t rank = la_min(rx, tx);
    if (rx > tx) {
        make_square(rows, rx, tx);
    }
    make_orthogonal(rows, rank, tx);
    for (size_t i = 0; i < rank; i++) {
        gains[i] = energy(&rows[i], tx);
    }
    sort(rows, gains, rank, beams->count, tx);
    for (size_t i = 0; i < rank && i < beams->count; i++) {
        la_ints found = gains[i] > LOST * gains[0] + TINY;
        la_floats inverse = la_keep(found, 1.0F / la_sqrt(gains[i] + TINY));
        row vector;
        for (size_t t = 0; t < tx; t++) {
            vector.at[t] = (number){rows[i].at[t].re * inverse, rows[i].at[t].im * -inverse};
        }
        write_beam(beams, i, k, &vector, tx);
        la_store(beams->gain + i * beams->stride + k, la_keep(found, gains[i] * unit * unit));
    }
}

LA_INLINE void find_for_shape(la_beams beams, const float *re, const float *im, size_t rx,
                              size_t tx) {
    for (size_t k = 0; k < beams.stride; k += LA_LANES) {
        find_at(&beams, re, im, k, rx, tx);
    }
}

static void find(const la_beams *beams, const float *re, const float *im) {
    /* With its size known, a common shape stays in registers. */
    if (beams->rx == 2 && beams->tx == 4) {
        find_for_shape(*beams, re, im, 2, 4);
    } else if (beams->rx == 2 && beams->tx == 2) {
        find_for_shape(*beams, re, im, 2, 2);
    } else if (beams->rx == 4 && beams->tx == 4) {
        find_for_shape(*beams, re, im, 4, 4);
    } else {
        find_for_shape(*beams, re, im, beams->rx, beams->tx);
    }
    if (beams->count > beams->rx) {
        size_t first = beams->rx * beams->stride;
        size_t size = (beams->count - beams->rx) * beams->stride * sizeof(float);
        memset(beams->gain + first, 0, size);
        memset(beams->beam_re + first * beams->tx, 0, size * beams->tx);
        memset(beams->beam_im + first * beams->tx, 0, size * beams->tx);
    }
}

/* The antenna that the known beams use least, made orthogonal to them. */
static void next_orthogonal(const row *known, size_t count, size_t tx, row *vector) {
    la_floats least = la_splat(2);
    la_ints antenna = {0};
    for (size_t t = 0; t < tx; t++) {
        la_floats used = {0};
        for (size_t i = 0; i < count; i++) {
            used += known[i].at[t].re * known[i].at[t].re + known[i].at[t].im * known[i].at[t].im;
        }
        antenna = la_select_ints(used < least, la_splat_int((int32_t)t), antenna);
        least = la_lesser(used, least);
    }
    for (size_t t = 0; t < tx; t++) {
        vector->at[t] = (number){.re = la_keep(antenna == (int32_t)t, la_splat(1))};
    }
    for (size_t i = 0; i < count; i++) {
        project_off(vector, &known[i], tx);
    }
    scale(vector, 1.0F / la_sqrt(energy(vector, tx)), tx);
}

static void complete_at(const la_beams *beams, size_t count, size_t k) {
    row known[LA_MAX_ANTENNAS];
    for (size_t i = 0; i < count; i++) {
        la_ints missing = la_load(beams->gain + i * beams->stride + k) == 0;
        row fresh = {0};
        if (la_any(missing)) {
            next_orthogonal(known, i, beams->tx, &fresh);
        }
        for (size_t t = 0; t < beams->tx; t++) {
            size_t at = (i * beams->tx + t) * beams->stride + k;
            known[i].at[t].re = la_select(missing, fresh.at[t].re, la_load(beams->beam_re + at));
            known[i].at[t].im = la_select(missing, fresh.at[t].im, la_load(beams->beam_im + at));
        }
        write_beam(beams, i, k, &known[i], beams->tx);
    }
}

static size_t complete(const la_beams *beams, const float *power) {
    size_t most = la_min(beams->count, beams->rx);
    for (size_t k = 0; k < beams->stride; k += LA_LANES) {
        for (size_t count = beams->count; count > 0; count--) {
            size_t at = (count - 1) * beams->stride + k;
            if (la_any((la_load(power + at) > 0) & (la_load(beams->gain + at) == 0))) {
                complete_at(beams, count, k);
                most = la_max(most, count);
                break;
            }
        }
    }
    return most;
}

const la_beam_kernels LA_AT_LEVEL(la_beam_kernels) = {.find = find, .complete = complete};
