#include "common/math/cpu.h"

#include <stdlib.h>
#include <strings.h>

static la_cpu_level best_level(void) {
#if defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") ||
        !__builtin_cpu_supports("bmi2")) {
        return LA_CPU_PLAIN;
    }
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl")) {
        return LA_CPU_AVX512;
    }
    return LA_CPU_AVX2;
#else
    return LA_CPU_PLAIN;
#endif
}

const char *la_cpu_level_name(la_cpu_level level) {
    return level == LA_CPU_AVX512 ? "avx512" : level == LA_CPU_AVX2 ? "avx2" : "plain";
}

la_cpu_level la_cpu_level_in_use(void) {
    const char *cap = getenv("LINKADAPT_CPU");
    la_cpu_level best = best_level();
    for (la_cpu_level level = LA_CPU_PLAIN; cap && level < best; level++) {
        if (strcasecmp(cap, la_cpu_level_name(level)) == 0) {
            return level;
        }
    }
    return best;
}
