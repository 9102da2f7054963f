#ifndef LA_BELIEF_WIENER_H
#define LA_BELIEF_WIENER_H

#include <stdbool.h>
#include <stddef.h>

/* The best linear estimate from `count` observations, Ye 2006 (29) and (30). `covariance` is
 * theirs, noise included (count x count, destroyed), and `cross` holds their covariances with the
 * wanted value. Writes the weights and returns the variance that they explain. An observation
 * that adds nothing to those before it gets the weight 0. */
double la_wiener_solve(size_t count, double *covariance, const double *cross, double *weights);

#endif
