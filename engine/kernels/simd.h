/* One vector type, and the operations that C's operators lack. The build sets SINGLE (1 or 0) and
   VECTOR_BYTES. Intrinsics appear only here and in simd/, where each instruction set replaces those
   of the portable functions whose OWN_ macro it defines. PORTABLE_VECTORS takes none of them. */
#ifndef COLMOL_SIMD_H
#define COLMOL_SIMD_H

#include <stdint.h>
#include <string.h>

#if VECTOR_BYTES != 16 && VECTOR_BYTES != 32 && VECTOR_BYTES != 64
#error "VECTOR_BYTES must be 16, 32 or 64"
#endif
#if !defined(SINGLE) || (SINGLE != 0 && SINGLE != 1)
#error "SINGLE must be 0 or 1"
#endif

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

typedef real vreal __attribute__((vector_size(VECTOR_BYTES)));
typedef lane_bits vbits __attribute__((vector_size(VECTOR_BYTES)));
typedef real part __attribute__((vector_size(16)));
enum { LANES = VECTOR_BYTES / sizeof(real), TABLE_LANES = LANES < 8 ? LANES : 8 };
/* It has a bit for each lane. */
#if VECTOR_BYTES == 64 && SINGLE
typedef uint16_t lane_set;
#else
typedef uint8_t lane_set;
#endif

INLINE vreal splat(real s) { return s - (vreal){0}; }
INLINE vreal load(const real *p) { vreal v; memcpy(&v, p, sizeof v); return v; }
INLINE void store(real *p, vreal v) { memcpy(p, &v, sizeof v); }
INLINE void prefetch(const void *p) { __builtin_prefetch(p); }
INLINE real lane_of(vreal v, int lane) { return v[lane]; }

INLINE part sum_of_parts(vreal v) {
    part parts[VECTOR_BYTES / 16];
    memcpy(parts, &v, sizeof v);
    for (int half = VECTOR_BYTES / 32; half; half /= 2)
        for (int k = 0; k < half; k++) parts[k] += parts[k + half];
    return parts[0];
}

INLINE real total(vreal v) {
    part sum = sum_of_parts(v);
#if SINGLE
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
#else
    return sum[0] + sum[1];
#endif
}

/* Read all offsets before the first store: otherwise each waits for the store before it. */
#define READ_OFFSETS(at, from) \
    long at[LANES];            \
    for (int k = 0; k < LANES; k++) at[k] = from[k]

#if defined(PORTABLE_VECTORS)
#elif VECTOR_BYTES == 64
#include "simd/avx512.h"
#elif VECTOR_BYTES == 32
#include "simd/avx2.h"
#elif defined(__SSE2__)
#include <emmintrin.h>
#define NATIVE(operation) X86(_mm_##operation)
#elif defined(__aarch64__)
#include "simd/neon.h"
#endif

#ifndef OWN_MASKS
typedef vbits vmask;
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
#endif
#endif

#ifdef NATIVE
INLINE vreal square_root(vreal v) { return NATIVE(sqrt)(v); }
INLINE vreal larger(vreal a, vreal b) { return NATIVE(max)(a, b); }
INLINE vreal smaller(vreal a, vreal b) { return NATIVE(min)(a, b); }
#else
#ifndef OWN_ROOT_AND_BITS
INLINE int bits_from_mask(vmask mask) {
    int bits = 0;
    for (int k = 0; k < LANES; k++) bits |= (mask[k] & 1) << k;
    return bits;
}
INLINE vreal square_root(vreal v) {
    for (int k = 0; k < LANES; k++) v[k] = SINGLE ? __builtin_sqrtf(v[k]) : __builtin_sqrt(v[k]);
    return v;
}
#endif
/* Where either is NaN they give b, as on x86. */
INLINE vreal larger(vreal a, vreal b) { return choose((vmask)(a > b), a, b); }
INLINE vreal smaller(vreal a, vreal b) { return choose((vmask)(a < b), a, b); }
#endif

INLINE int any_lane(vmask mask) { return bits_from_mask(mask) != 0; }
INLINE long lowest_bit(uint64_t bits) { return __builtin_ctzll(bits); }

INLINE int count_bits(int bits) {
#if VECTOR_BYTES >= 32
    return __builtin_popcount(bits);
#else
    return 0x4332322132212110 >> 4 * bits & 7;
#endif
}

#ifndef OWN_COMPRESS
/* Store the lanes whose bits are set, side by side. What follows them, up to a vector, is junk. */
INLINE void store_chosen(real *out, vreal v, int bits) {
    for (int k = 0; k < LANES; k++) *out = v[k], out += bits >> k & 1;
}
#endif

INLINE vreal lookup(const real *table, const int *index) {
    vreal v;
    for (int k = 0; k < LANES; k++) v[k] = table[index[k]];
    return v;
}

/* e^x to 3 ulp, for x from -80 to 80; below that range it gives e^-80. */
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
    return (vreal)((vbits)sum + ((vbits)shifted << (SINGLE ? 23 : 52)));
}

/* erfc(x) exp(x²) for x >= 0. The error that it leaves in erfc is 4e-8, or 4e-16 in double. */
INLINE vreal scaled_erfc(vreal x) {
#if SINGLE
    static const real top[] = {1, 0.9326372579796665, 0.4075295705869987, 0.07387725456489579};
    static const real bottom[] = {1, 2.061014084850899, 1.733174999652517, 0.7205535077816678,
                                  0.13104063915112565};
#else
    static const real top[] = {1, 1.6961734235791306, 1.433593393228145, 0.7473359835007836,
                               0.25592540952530635, 0.057282343416046905, 0.007773706778048268,
                               0.000497766498349139};
    static const real bottom[] = {1, 2.8245525906745828, 3.620759692914113, 2.7606259773771966,
                                  1.3749760912645574, 0.4605020933786704, 0.10197165570059523,
                                  0.013778527524254893, 0.0008822683282974999};
#endif
    enum { DEGREE = sizeof top / sizeof *top };
    vreal above = splat(top[DEGREE - 1]), below = x * bottom[DEGREE] + bottom[DEGREE - 1];
    for (int k = DEGREE - 2; k >= 0; k--) above = above * x + top[k], below = below * x + bottom[k];
    return above / below;
}

/* out[k] = base + steps[k], for every lane. */
INLINE void store_offsets(int *out, int base, const int *steps) {
    typedef int offsets __attribute__((vector_size(LANES * sizeof(int)), aligned(4)));
    *(offsets *)out = base + *(const offsets *)steps;
}

#ifndef OWN_OFFSETS
/* Store base + 4 k for each lane k whose bit is set, and junk after them up to a vector. `table` has
   a row of those 4 k for each set of TABLE_LANES lanes. */
INLINE void store_chosen_offsets(int *out, int base, const int *table, int bits) {
    if (LANES == TABLE_LANES) return store_offsets(out, base, table + bits * LANES);
    for (int k = 0; k < LANES; k++) *out = base + 4 * k, out += bits >> k & 1;
}
#endif

#ifndef OWN_QUADS
/* A quad is four consecutive reals. These move one quad for each lane, as four vectors. */
INLINE void gather_quads(const real *base, const int *at, vreal *out) {
    for (int k = 0; k < 4; k++) out[k] = lookup(base + k, at);
}
INLINE void add_to_quads(real *base, const int *offsets, const vreal *values) {
    READ_OFFSETS(at, offsets);
    for (int lane = 0; lane < LANES; lane++)
        for (int k = 0; k < 4; k++) base[at[lane] + k] += values[k][lane];
}
/* Transpose LANES vectors; the strides count vectors. The two sets must not overlap. */
INLINE void transpose(const vreal *in, long in_stride, vreal *out, long out_stride) {
    vreal columns[LANES];
    for (int k = 0; k < LANES; k++)
        for (int lane = 0; lane < LANES; lane++) columns[k][lane] = in[lane * in_stride][k];
    for (int k = 0; k < LANES; k++) out[k * out_stride] = columns[k];
}
#endif

#ifndef OWN_TOTALS
/* Add the sums over the lanes of four vectors to one quad. */
INLINE void add_totals(real *quad, const vreal *values) {
    for (int k = 0; k < 4; k++) quad[k] += total(values[k]);
}
#endif

#endif
