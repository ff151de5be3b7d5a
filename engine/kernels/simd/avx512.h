/* AVX-512 F and DQ. A mask is a mask register. */
#include <immintrin.h>
#define NATIVE(operation) X86(_mm512_##operation)

#define OWN_MASKS
typedef lane_set vmask;
#if SINGLE
#define COMPARE _mm512_cmp_ps_mask
#else
#define COMPARE _mm512_cmp_pd_mask
#endif
INLINE vmask at_most(vreal a, vreal b) { return COMPARE(a, b, _CMP_LE_OQ); }
INLINE vmask equal(vreal a, vreal b) { return COMPARE(a, b, _CMP_EQ_OQ); }
INLINE vreal keep(vmask mask, vreal v) { return NATIVE(maskz_mov)(mask, v); }
INLINE vreal choose(vmask mask, vreal a, vreal b) { return NATIVE(mask_blend)(mask, b, a); }
INLINE vmask mask_from_bits(int bits) { return (vmask)bits; }
INLINE int bits_from_mask(vmask mask) { return mask; }

/* Compressing straight into memory is very slow on some processors, so it is done in a register. */
#define OWN_COMPRESS
INLINE void store_chosen(real *out, vreal v, int bits) {
    store(out, NATIVE(maskz_compress)((vmask)bits, v));
}
#if SINGLE
#define OWN_OFFSETS
INLINE void store_chosen_offsets(int *out, int base, const int *table, int bits) {
    __m512i steps = _mm512_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52, 56, 60);
    steps = _mm512_maskz_compress_epi32((vmask)bits, steps);
    _mm512_storeu_si512(out, _mm512_add_epi32(steps, _mm512_set1_epi32(base)));
}
#endif

/* A vector has four parts of 128 bits, within which the shuffles work. */
INLINE vreal from_parts(const real *a, const real *b, const real *c, const real *d) {
    __m512 v = _mm512_castps128_ps512(_mm_loadu_ps((const float *)a));
    v = _mm512_insertf32x4(v, _mm_loadu_ps((const float *)b), 1);
    v = _mm512_insertf32x4(v, _mm_loadu_ps((const float *)c), 2);
    return (vreal)_mm512_insertf32x4(v, _mm_loadu_ps((const float *)d), 3);
}
INLINE void add_to_part(real *out, vreal v, int which) {
    part sum, parts[4];
    memcpy(parts, &v, sizeof v), memcpy(&sum, out, sizeof sum);
    sum += parts[which];
    memcpy(out, &sum, sizeof sum);
}

#define OWN_QUADS
#if SINGLE
INLINE void swap_quads(const vreal *in, vreal *out) {
    vreal a = _mm512_unpacklo_ps(in[0], in[1]), b = _mm512_unpackhi_ps(in[0], in[1]);
    vreal c = _mm512_unpacklo_ps(in[2], in[3]), d = _mm512_unpackhi_ps(in[2], in[3]);
    out[0] = _mm512_shuffle_ps(a, c, 0x44), out[1] = _mm512_shuffle_ps(a, c, 0xee);
    out[2] = _mm512_shuffle_ps(b, d, 0x44), out[3] = _mm512_shuffle_ps(b, d, 0xee);
}
INLINE void gather_quads(const real *base, const int *at, vreal *out) {
    vreal rows[4];
    for (int k = 0; k < 4; k++)
        rows[k] = from_parts(base + at[k], base + at[k + 4], base + at[k + 8], base + at[k + 12]);
    swap_quads(rows, out);
}
INLINE void add_to_quads(real *base, const int *offsets, const vreal *values) {
    READ_OFFSETS(at, offsets);
    vreal rows[4];
    swap_quads(values, rows);
    for (int k = 0; k < LANES; k++) add_to_part(base + at[k], rows[k % 4], k / 4);
}
#define OWN_TOTALS
INLINE void add_totals(real *quad, const vreal *values) {
    vreal rows[4];
    swap_quads(values, rows);
    part sum;
    memcpy(&sum, quad, sizeof sum);
    sum += sum_of_parts((rows[0] + rows[1]) + (rows[2] + rows[3]));
    memcpy(quad, &sum, sizeof sum);
}
INLINE void transpose(const vreal *in, long in_stride, vreal *out, long out_stride) {
    for (int h = 0; h < 4; h++) {
        vreal row[4], columns[4];
        for (int k = 0; k < 4; k++) {
            const real *first = (const real *)(in + k * in_stride) + 4 * h;
            long step = 4 * in_stride * LANES;
            row[k] = from_parts(first, first + step, first + 2 * step, first + 3 * step);
        }
        swap_quads(row, columns);
        for (int k = 0; k < 4; k++) out[(4 * h + k) * out_stride] = columns[k];
    }
}
#else
INLINE void gather_quads(const real *base, const int *at, vreal *out) {
    for (int h = 0; h < 4; h += 2, base += 2) {
        vreal even = from_parts(base + at[0], base + at[2], base + at[4], base + at[6]);
        vreal odd = from_parts(base + at[1], base + at[3], base + at[5], base + at[7]);
        out[h] = _mm512_unpacklo_pd(even, odd), out[h + 1] = _mm512_unpackhi_pd(even, odd);
    }
}
INLINE void add_to_quads(real *base, const int *offsets, const vreal *values) {
    READ_OFFSETS(at, offsets);
    for (int h = 0; h < 4; h += 2) {
        vreal rows[2] = {_mm512_unpacklo_pd(values[h], values[h + 1]),
                         _mm512_unpackhi_pd(values[h], values[h + 1])};
        for (int k = 0; k < LANES; k++) add_to_part(base + at[k] + h, rows[k % 2], k / 2);
    }
}
INLINE void transpose(const vreal *in, long in_stride, vreal *out, long out_stride) {
    for (int h = 0; h < 4; h++) {
        vreal row[2];
        for (int k = 0; k < 2; k++) {
            const real *first = (const real *)(in + k * in_stride) + 2 * h;
            long step = 2 * in_stride * LANES;
            row[k] = from_parts(first, first + step, first + 2 * step, first + 3 * step);
        }
        out[(2 * h + 0) * out_stride] = _mm512_unpacklo_pd(row[0], row[1]);
        out[(2 * h + 1) * out_stride] = _mm512_unpackhi_pd(row[0], row[1]);
    }
}
#endif
