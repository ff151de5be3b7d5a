/* What every kernel starts with. GCC parses it once for each instruction set. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>
#include <stdatomic.h>
#ifdef _OPENMP
#include <omp.h>
#endif
#ifdef __AVX2__
#include <immintrin.h>
#endif

/* `translation.with_light_glue` places these. */
#ifdef __clang__
#define GLUE
#define ONLY_GLUE_FOLLOWS
#else
#define GLUE __attribute__((optimize("O0")))
#define ONLY_GLUE_FOLLOWS _Pragma("GCC optimize(\"O0\")")
#endif
