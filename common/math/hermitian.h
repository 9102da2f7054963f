#ifndef LA_MATH_HERMITIAN_H
#define LA_MATH_HERMITIAN_H

#include "common/base/pool.h"

#include <complex.h>

/* LAPACK's workspace for Hermitian matrices up to a given order. */
typedef struct {
    size_t most;
    double complex *work;
    double *real_work;
} la_eigen_space;

la_eigen_space la_eigen_space_take(la_pool *pool, size_t most);

/* Replaces the column-major `matrix` by its eigenvectors, one per column, largest eigenvalue
 * first. Each vector's phase is fixed, so that different LAPACK builds agree wherever the
 * eigenvalues are distinct. The matrix must be finite. False if LAPACK did not converge. */
bool la_hermitian_eigen(const la_eigen_space *space, size_t order, double complex *matrix,
                        double *values);

#endif
