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

INLINE int count_bits(int bits) {
#if VECTOR_BYTES == 32
    return __builtin_popcount(bits);
#else
    return 0x4332322132212110 >> 4 * bits & 7;
#endif
}

/* Store the lanes whose bits are set, side by side. What follows them, up to a vector, is junk. */
INLINE void store_chosen(real *out, vreal v, int bits) {
#if VECTOR_BYTES == 32 && !SINGLE
#define HALVES(a, b, c, d) {2 * a, 2 * a + 1, 2 * b, 2 * b + 1, 2 * c, 2 * c + 1, 2 * d, 2 * d + 1}
    static const int32_t order[16][8] __attribute__((aligned(32))) = {
        HALVES(0, 0, 0, 0), HALVES(0, 0, 0, 0), HALVES(1, 0, 0, 0), HALVES(0, 1, 0, 0),
        HALVES(2, 0, 0, 0), HALVES(0, 2, 0, 0), HALVES(1, 2, 0, 0), HALVES(0, 1, 2, 0),
        HALVES(3, 0, 0, 0), HALVES(0, 3, 0, 0), HALVES(1, 3, 0, 0), HALVES(0, 1, 3, 0),
        HALVES(2, 3, 0, 0), HALVES(0, 2, 3, 0), HALVES(1, 2, 3, 0), HALVES(0, 1, 2, 3)};
    store(out, (vreal)_mm256_permutevar8x32_ps((__m256)v, *(const __m256i *)order[bits]));
#else
    for (int k = 0; k < LANES; k++) *out = v[k], out += bits >> k & 1;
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

/* Read all offsets before the first store: otherwise each waits for the store before it. */
#define READ_OFFSETS(at, from) \
    long at[LANES];            \
    for (int k = 0; k < LANES; k++) at[k] = from[k]

/* A quad is four consecutive reals. These move one quad for each lane, as four vectors. */
#if VECTOR_BYTES == 32 && SINGLE
INLINE void swap_quads(const vreal *in, vreal *out) {
    vreal a = _mm256_unpacklo_ps(in[0], in[1]), b = _mm256_unpackhi_ps(in[0], in[1]);
    vreal c = _mm256_unpacklo_ps(in[2], in[3]), d = _mm256_unpackhi_ps(in[2], in[3]);
    out[0] = _mm256_shuffle_ps(a, c, 0x44), out[1] = _mm256_shuffle_ps(a, c, 0xee);
    out[2] = _mm256_shuffle_ps(b, d, 0x44), out[3] = _mm256_shuffle_ps(b, d, 0xee);
}
INLINE void gather_quads(const real *base, const int *at, vreal *out) {
    vreal rows[4];
    for (int k = 0; k < 4; k++) rows[k] = _mm256_loadu2_m128(base + at[k + 4], base + at[k]);
    swap_quads(rows, out);
}
INLINE void add_to_quads(real *base, const int *offsets, const vreal *values) {
    READ_OFFSETS(at, offsets);
    vreal rows[4];
    swap_quads(values, rows);
    for (int k = 0; k < 4; k++) {
        *(__m128 *)(base + at[k]) += _mm256_castps256_ps128(rows[k]);
        *(__m128 *)(base + at[k + 4]) += _mm256_extractf128_ps(rows[k], 1);
    }
}
#elif VECTOR_BYTES == 32
INLINE void gather_quads(const real *base, const int *at, vreal *out) {
    for (int h = 0; h < 4; h += 2) {
        vreal even = _mm256_loadu2_m128d(base + at[2] + h, base + at[0] + h);
        vreal odd = _mm256_loadu2_m128d(base + at[3] + h, base + at[1] + h);
        out[h] = _mm256_unpacklo_pd(even, odd), out[h + 1] = _mm256_unpackhi_pd(even, odd);
    }
}
INLINE void add_to_quads(real *base, const int *offsets, const vreal *values) {
    READ_OFFSETS(at, offsets);
    vreal a = _mm256_unpacklo_pd(values[0], values[1]), b = _mm256_unpackhi_pd(values[0], values[1]);
    vreal c = _mm256_unpacklo_pd(values[2], values[3]), d = _mm256_unpackhi_pd(values[2], values[3]);
    *(vreal *)(base + at[0]) += _mm256_permute2f128_pd(a, c, 0x20);
    *(vreal *)(base + at[1]) += _mm256_permute2f128_pd(b, d, 0x20);
    *(vreal *)(base + at[2]) += _mm256_permute2f128_pd(a, c, 0x31);
    *(vreal *)(base + at[3]) += _mm256_permute2f128_pd(b, d, 0x31);
}
#else
INLINE void gather_quads(const real *base, const int *at, vreal *out) {
    for (int k = 0; k < 4; k++) out[k] = lookup(base + k, at);
}
INLINE void add_to_quads(real *base, const int *offsets, const vreal *values) {
    READ_OFFSETS(at, offsets);
    for (int lane = 0; lane < LANES; lane++)
        for (int k = 0; k < 4; k++) base[at[lane] + k] += values[k][lane];
}
#endif

/* Add the sums over the lanes of four vectors to one quad. */
INLINE void add_totals(real *quad, const vreal *values) {
#if VECTOR_BYTES == 32 && SINGLE
    vreal rows[4];
    swap_quads(values, rows);
    vreal sum = (rows[0] + rows[1]) + (rows[2] + rows[3]);
    *(__m128 *)quad += _mm256_castps256_ps128(sum) + _mm256_extractf128_ps(sum, 1);
#else
    for (int k = 0; k < 4; k++) quad[k] += total(values[k]);
#endif
}

/* Transpose LANES vectors; the strides count vectors. The two sets must not overlap. */
INLINE void transpose(const vreal *in, long in_stride, vreal *out, long out_stride) {
#if VECTOR_BYTES == 32 && SINGLE
    for (int h = 0; h < 2; h++) {
        vreal row[4], columns[4];
        for (int k = 0; k < 4; k++)
            row[k] = _mm256_loadu2_m128((const real *)(in + (k + 4) * in_stride) + 4 * h,
                                        (const real *)(in + k * in_stride) + 4 * h);
        swap_quads(row, columns);
        for (int k = 0; k < 4; k++) out[(4 * h + k) * out_stride] = columns[k];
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
