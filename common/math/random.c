#include "common/math/random.h"

#include <math.h>

static const uint64_t GOLDEN_STEP = 0x9E3779B97F4A7C15U;

static uint64_t mix(uint64_t x) {
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9U;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBU;
    return x ^ (x >> 31);
}

la_random la_random_start(uint64_t seed, la_stream stream) {
    return (la_random){mix(mix(seed + GOLDEN_STEP) + GOLDEN_STEP * ((uint64_t)stream + 1))};
}

void la_random_skip(la_random *random, uint64_t count) {
    random->state += GOLDEN_STEP * count;
}

uint64_t la_random_bits(la_random *random) {
    random->state += GOLDEN_STEP;
    return mix(random->state);
}

double la_random_uniform(la_random *random) {
    return ((double)(la_random_bits(random) >> 12) + 0.5) * 0x1p-52;
}

double complex la_random_gaussian(la_random *random) {
    for (;;) {
        double x = 2 * la_random_uniform(random) - 1;
        double y = 2 * la_random_uniform(random) - 1;
        double radius = x * x + y * y;
        if (radius < 1) {
            double scale = sqrt(-log(radius) / radius);
            return x * scale + y * scale * I;
        }
    }
}
