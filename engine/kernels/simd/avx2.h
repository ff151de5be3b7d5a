/* AVX2 with FMA. */
#include <immintrin.h>
#define NATIVE(operation) X86(_mm256_##operation)

#if !SINGLE
#define OWN_COMPRESS
INLINE void store_chosen(real *out, vreal v, int bits) {
#define HALVES(a, b, c, d) {2 * a, 2 * a + 1, 2 * b, 2 * b + 1, 2 * c, 2 * c + 1, 2 * d, 2 * d + 1}
    static const int32_t order[16][8] __attribute__((aligned(32))) = {
        HALVES(0, 0, 0, 0), HALVES(0, 0, 0, 0), HALVES(1, 0, 0, 0), HALVES(0, 1, 0, 0),
        HALVES(2, 0, 0, 0), HALVES(0, 2, 0, 0), HALVES(1, 2, 0, 0), HALVES(0, 1, 2, 0),
        HALVES(3, 0, 0, 0), HALVES(0, 3, 0, 0), HALVES(1, 3, 0, 0), HALVES(0, 1, 3, 0),
        HALVES(2, 3, 0, 0), HALVES(0, 2, 3, 0), HALVES(1, 2, 3, 0), HALVES(0, 1, 2, 3)};
    store(out, (vreal)_mm256_permutevar8x32_ps((__m256)v, *(const __m256i *)order[bits]));
}
#endif

#define OWN_QUADS
#if SINGLE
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
#define OWN_TOTALS
INLINE void add_totals(real *quad, const vreal *values) {
    vreal rows[4];
    swap_quads(values, rows);
    vreal sum = (rows[0] + rows[1]) + (rows[2] + rows[3]);
    *(__m128 *)quad += _mm256_castps256_ps128(sum) + _mm256_extractf128_ps(sum, 1);
}
INLINE void transpose(const vreal *in, long in_stride, vreal *out, long out_stride) {
    for (int h = 0; h < 2; h++) {
        vreal row[4], columns[4];
        for (int k = 0; k < 4; k++)
            row[k] = _mm256_loadu2_m128((const real *)(in + (k + 4) * in_stride) + 4 * h,
                                        (const real *)(in + k * in_stride) + 4 * h);
        swap_quads(row, columns);
        for (int k = 0; k < 4; k++) out[(4 * h + k) * out_stride] = columns[k];
    }
}
#else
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
INLINE void transpose(const vreal *in, long in_stride, vreal *out, long out_stride) {
    for (int h = 0; h < 2; h++) {
        vreal row[2];
        for (int k = 0; k < 2; k++)
            row[k] = _mm256_loadu2_m128d((const real *)(in + (k + 2) * in_stride) + 2 * h,
                                         (const real *)(in + k * in_stride) + 2 * h);
        out[(2 * h + 0) * out_stride] = _mm256_unpacklo_pd(row[0], row[1]);
        out[(2 * h + 1) * out_stride] = _mm256_unpackhi_pd(row[0], row[1]);
    }
}
#endif
