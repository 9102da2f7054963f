#include "common/math/hermitian.h"

#include <lapacke.h>
#include <math.h>

la_eigen_space la_eigen_space_take(la_pool *pool, size_t most) {
    return (la_eigen_space){most, la_pool_take(pool, 2 * most, sizeof(double complex)),
                            la_pool_take(pool, 3 * most, sizeof(double))};
}

/* Turns the vector until its product with an arbitrary fixed one is real and positive. */
static void fix_phase(double complex *vector, size_t order) {
    double complex product = 0;
    for (size_t i = 0; i < order; i++) {
        product += vector[i] * cexp(I * M_SQRT2 * (double)(i * i)) / (double)(i + 1);
    }
    double complex turn = cexp(-I * carg(product));
    for (size_t i = 0; i < order; i++) {
        vector[i] *= turn;
    }
}

bool la_hermitian_eigen(const la_eigen_space *space, size_t order, double complex *matrix,
                        double *values) {
    /* LAPACK sorts upward, so it is given the negated matrix. */
    for (size_t i = 0; i < order * order; i++) {
        matrix[i] = -matrix[i];
    }
    lapack_int n = (lapack_int)order;
    if (LAPACKE_zheev_work(LAPACK_COL_MAJOR, 'V', 'U', n, matrix, n, values, space->work,
                           (lapack_int)(2 * space->most), space->real_work) != 0) {
        return false;
    }
    for (size_t column = 0; column < order; column++) {
        values[column] = -values[column];
        fix_phase(matrix + column * order, order);
    }
    return true;
}
