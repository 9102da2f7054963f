#include "common/math/root.h"

#include <float.h>
#include <math.h>

enum { MOST_STEPS = 200 };
static const double LOG_LIMIT = 100 * M_LN10;
static const double TOLERANCE = 1e-10;

typedef struct {
    la_falling_function *function;
    const void *context;
    double target;
} equation;

typedef struct {
    double log_x;
    double excess; /* log of the function over the target */
} point;

static point evaluate(const equation *problem, double log_x) {
    double value = problem->function(problem->context, exp(log_x));
    return (point){log_x, log(fmin(fmax(value / problem->target, DBL_MIN), DBL_MAX))};
}

/* False position with the Anderson-Bjorck rule, between points on either side of the root. */
static double refine(const equation *problem, point older, point newer) {
    for (int step = 0; step < MOST_STEPS; step++) {
        double width = newer.log_x - older.log_x;
        if (fabs(width) < TOLERANCE || fabs(newer.excess) < TOLERANCE * TOLERANCE) {
            break;
        }
        /* Every eighth step halves the bracket, which bounds the work on a function with jumps. */
        double share = step % 8 == 7 ? 0.5 : newer.excess / (newer.excess - older.excess);
        double move = copysign(fmax(fabs(share * width), TOLERANCE / 2), width);
        point next = evaluate(problem, newer.log_x - move);
        if ((next.excess > 0) == (newer.excess > 0)) {
            double shrink = 1 - next.excess / newer.excess;
            older.excess *= shrink > 0 ? shrink : 0.5;
        } else {
            older = newer;
        }
        newer = next;
    }
    return exp(newer.log_x);
}

double la_solve_falling(la_falling_function *function, const void *context, double target,
                        double guess) {
    const equation problem = {function, context, target};
    point newer = evaluate(&problem, guess > 0 && isfinite(guess) ? log(guess) : 0);
    point older = newer;
    double stride = newer.excess > 0 ? 0.25 : -0.25;
    while ((newer.excess > 0) == (older.excess > 0)) {
        if (newer.log_x * copysign(1, stride) >= LOG_LIMIT) {
            return stride > 0 ? INFINITY : 0;
        }
        older = newer;
        newer = evaluate(&problem, fmax(fmin(older.log_x + stride, LOG_LIMIT), -LOG_LIMIT));
        stride *= 2;
    }
    return refine(&problem, older, newer);
}
