/* A point in space with C's arithmetic operators, for kernels that work one atom at a time. */
#ifndef COLMOL_GEOMETRY_H
#define COLMOL_GEOMETRY_H

typedef double vec3 __attribute__((vector_size(32), aligned(8)));

#define POINT static inline __attribute__((always_inline))

#ifdef __AVX__
POINT vec3 point(double x, double y, double z) { return (vec3){x, y, z, 0}; }
#else
/* Where a register holds only half a point, the compiler would assemble it in memory, and stall. */
typedef double vec2 __attribute__((vector_size(16), aligned(8)));
typedef union { vec3 whole; vec2 half[2]; } halves;
POINT vec3 point(double x, double y, double z) { return (halves){.half = {{x, y}, {z, 0}}}.whole; }
#endif
POINT double along(vec3 v, int axis) { return v[axis]; }
POINT void prefetch_point(const double *p) { __builtin_prefetch(p), __builtin_prefetch(p + 2); }
POINT vec3 load_point(const double *p) { return point(p[0], p[1], p[2]); }
POINT void store_point(double *p, vec3 v) { p[0] = v[0], p[1] = v[1], p[2] = v[2]; }
POINT void add_point(double *p, vec3 v) { p[0] += v[0], p[1] += v[1], p[2] += v[2]; }
POINT double dot(vec3 a, vec3 b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
POINT double norm(vec3 a) { return __builtin_sqrt(dot(a, a)); }
POINT vec3 cross(vec3 a, vec3 b) {
    return point(a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]);
}
POINT vec3 lowest(vec3 a, vec3 b) {
    return point(a[0] < b[0] ? a[0] : b[0], a[1] < b[1] ? a[1] : b[1], a[2] < b[2] ? a[2] : b[2]);
}
POINT vec3 highest(vec3 a, vec3 b) {
    return point(a[0] > b[0] ? a[0] : b[0], a[1] > b[1] ? a[1] : b[1], a[2] > b[2] ? a[2] : b[2]);
}

/* Rounds to the nearest integer without a call, for |x| below 2^51. */
POINT double rounded(double x) { return (x + 0x1.8p52) - 0x1.8p52; }

#endif
