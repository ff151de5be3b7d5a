/* What the compiler and the processor offer. */
#ifndef COLMOL_MACHINE_H
#define COLMOL_MACHINE_H

#ifdef _OPENMP
#include <omp.h>
enum { HAS_OPENMP = 1 };
#else
enum { HAS_OPENMP = 0 };
#endif

static inline void stop_idle_threads(void) {
#if defined(_OPENMP) && (defined(__clang__) ? __clang_major__ >= 11 : __GNUC__ >= 9)
    omp_pause_resource_all(omp_pause_soft);
#endif
}

static inline const char* compiler_version(void) { return __VERSION__; }

static inline int runs_avx2(void) {
#if defined(__x86_64__)
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return 0;
#endif
}

static inline int runs_avx512(void) {
#if defined(__x86_64__)
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
#else
    return 0;
#endif
}

#endif
