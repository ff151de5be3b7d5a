/* One vector type, and the operations that C's operators lack. Intrinsics appear nowhere else.
   The build sets SINGLE (1 or 0) and VECTOR_BYTES (16, or 32 with AVX2 and FMA). */
#ifndef COLMOL_SIMD_H
#define COLMOL_SIMD_H

#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))

#if SINGLE
typedef float real;
typedef int32_t lane_bits;
#define X86(operation) operation##_ps
#else
typedef double real;
typedef int64_t lane_bits;
#define X86(operation) operation##_pd
#endif

#if VECTOR_BYTES == 32
#include <immintrin.h>
#define NATIVE(operation) X86(_mm256_##operation)
#elif defined(__SSE2__)
#include <emmintrin.h>
#define NATIVE(operation) X86(_mm_##operation)
#endif

typedef real vreal __attribute__((vector_size(VECTOR_BYTES)));
typedef lane_bits vmask __attribute__((vector_size(VECTOR_BYTES)));
enum { LANES = VECTOR_BYTES / sizeof(real) };

INLINE vreal splat(real s) { return s - (vreal){0}; }
INLINE vreal load(const real *p) { vreal v; memcpy(&v, p, sizeof v); return v; }
INLINE void store(real *p, vreal v) { memcpy(p, &v, sizeof v); }
INLINE void prefetch(const void *p) { __builtin_prefetch(p); }
INLINE real lane_of(vreal v, int lane) { return v[lane]; }

INLINE vmask at_most(vreal a, vreal b) { return (vmask)(a <= b); }
INLINE vmask equal(vreal a, vreal b) { return (vmask)(a == b); }
/* Masked lanes become exactly 0, even from infinity or NaN. */
INLINE vreal keep(vmask mask, vreal v) { return (vreal)(mask & (vmask)v); }
INLINE vreal choose(vmask mask, vreal a, vreal b) {
    return (vreal)((mask & (vmask)a) | (~mask & (vmask)b));
}

INLINE vmask mask_from_bits(int bits) {
    typedef int32_t words __attribute__((vector_size(VECTOR_BYTES)));
    words own;
    for (int k = 0; k < VECTOR_BYTES / 4; k++) own[k] = 1 << (k * 4 / sizeof(real));
    return (vmask)((bits & own) == own);
}

#ifdef NATIVE
INLINE int bits_from_mask(vmask mask) { return NATIVE(movemask)((vreal)mask); }
INLINE vreal square_root(vreal v) { return NATIVE(sqrt)(v); }
INLINE vreal larger(vreal a, vreal b) { return NATIVE(max)(a, b); }
INLINE vreal smaller(vreal a, vreal b) { return NATIVE(min)(a, b); }
#else
INLINE int bits_from_mask(vmask mask) {
    int bits = 0;
    for (int k = 0; k < LANES; k++) bits |= (mask[k] & 1) << k;
    return bits;
}
INLINE vreal square_root(vreal v) {
    for (int k = 0; k < LANES; k++) v[k] = SINGLE ? __builtin_sqrtf(v[k]) : __builtin_sqrt(v[k]);
    return v;
}
INLINE vreal larger(vreal a, vreal b) { return choose((vmask)(a > b), a, b); }
INLINE vreal smaller(vreal a, vreal b) { return choose((vmask)(a < b), a, b); }
#endif

INLINE int any_lane(vmask mask) { return bits_from_mask(mask) != 0; }
INLINE long lowest_bit(uint64_t bits) { return __builtin_ctzll(bits); }

INLINE real total(vreal v) {
#if VECTOR_BYTES == 32
    typedef real half __attribute__((vector_size(16)));
    half parts[2];
    memcpy(parts, &v, sizeof v);
    half sum = parts[0] + parts[1];
#else
    vreal sum = v;
#endif
#if SINGLE
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
#else
    return sum[0] + sum[1];
#endif
}

INLINE vreal lookup(const real *table, const int *index) {
    vreal v;
    for (int k = 0; k < LANES; k++) v[k] = table[index[k]];
    return v;
}

/* e^x to 2 ulp, for x from -80 to 80; below that range it gives e^-80. */
INLINE vreal exponential(vreal x) {
    const real round_up = SINGLE ? 0x1.8p23 : 0x1.8p52;
    x = larger(x, splat(-80));
    vreal shifted = x * (real)1.4426950408889634 + round_up;
    vreal twos = shifted - round_up;
    vreal rest = x - twos * (real)0.693359375 + twos * (real)2.1219444005469057e-4;
    static const double inverse_factorial[] = {
        1, 1, 1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720, 1. / 5040, 1. / 40320, 1. / 362880,
        1. / 3628800, 1. / 39916800, 1. / 479001600};
    enum { DEGREE = SINGLE ? 6 : 12 };
    vreal sum = splat(inverse_factorial[DEGREE]);
    for (int k = DEGREE - 1; k >= 0; k--) sum = sum * rest + (real)inverse_factorial[k];
    return (vreal)((vmask)sum + ((vmask)shifted << (SINGLE ? 23 : 52)));
}

/* Transpose LANES vectors; the strides count vectors. The two sets must not overlap. */
INLINE void transpose(const vreal *in, long in_stride, vreal *out, long out_stride) {
#if VECTOR_BYTES == 32 && SINGLE
    for (int h = 0; h < 2; h++) {
        vreal row[4];
        for (int k = 0; k < 4; k++)
            row[k] = _mm256_loadu2_m128((const real *)(in + (k + 4) * in_stride) + 4 * h,
                                        (const real *)(in + k * in_stride) + 4 * h);
        vreal a = _mm256_unpacklo_ps(row[0], row[1]), b = _mm256_unpackhi_ps(row[0], row[1]);
        vreal c = _mm256_unpacklo_ps(row[2], row[3]), d = _mm256_unpackhi_ps(row[2], row[3]);
        out[(4 * h + 0) * out_stride] = _mm256_shuffle_ps(a, c, 0x44);
        out[(4 * h + 1) * out_stride] = _mm256_shuffle_ps(a, c, 0xee);
        out[(4 * h + 2) * out_stride] = _mm256_shuffle_ps(b, d, 0x44);
        out[(4 * h + 3) * out_stride] = _mm256_shuffle_ps(b, d, 0xee);
    }
#elif VECTOR_BYTES == 32
    for (int h = 0; h < 2; h++) {
        vreal row[2];
        for (int k = 0; k < 2; k++)
            row[k] = _mm256_loadu2_m128d((const real *)(in + (k + 2) * in_stride) + 2 * h,
                                         (const real *)(in + k * in_stride) + 2 * h);
        out[(2 * h + 0) * out_stride] = _mm256_unpacklo_pd(row[0], row[1]);
        out[(2 * h + 1) * out_stride] = _mm256_unpackhi_pd(row[0], row[1]);
    }
#else
    vreal columns[LANES];
    for (int k = 0; k < LANES; k++)
        for (int lane = 0; lane < LANES; lane++) columns[k][lane] = in[lane * in_stride][k];
    for (int k = 0; k < LANES; k++) out[k * out_stride] = columns[k];
#endif
}

#endif
