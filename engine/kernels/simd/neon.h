/* NEON, as every 64-bit ARM processor has it. */
#include <arm_neon.h>

#define OWN_ROOT_AND_BITS
#define OWN_QUADS
#if SINGLE
INLINE vreal square_root(vreal v) { return vsqrtq_f32(v); }
INLINE int bits_from_mask(vbits mask) { return vaddvq_s32(mask & (vbits){1, 2, 4, 8}); }
INLINE void swap_quads(const vreal *in, vreal *out) {
    vreal a = vzip1q_f32(in[0], in[2]), b = vzip2q_f32(in[0], in[2]);
    vreal c = vzip1q_f32(in[1], in[3]), d = vzip2q_f32(in[1], in[3]);
    out[0] = vzip1q_f32(a, c), out[1] = vzip2q_f32(a, c);
    out[2] = vzip1q_f32(b, d), out[3] = vzip2q_f32(b, d);
}
INLINE void gather_quads(const real *base, const int *at, vreal *out) {
    vreal rows[4];
    for (int k = 0; k < 4; k++) rows[k] = load(base + at[k]);
    swap_quads(rows, out);
}
INLINE void add_to_quads(real *base, const int *offsets, const vreal *values) {
    READ_OFFSETS(at, offsets);
    vreal rows[4];
    swap_quads(values, rows);
    for (int k = 0; k < 4; k++) store(base + at[k], load(base + at[k]) + rows[k]);
}
#define OWN_TOTALS
INLINE void add_totals(real *quad, const vreal *values) {
    vreal sums = vpaddq_f32(vpaddq_f32(values[0], values[1]), vpaddq_f32(values[2], values[3]));
    store(quad, load(quad) + sums);
}
INLINE void transpose(const vreal *in, long in_stride, vreal *out, long out_stride) {
    vreal rows[4], columns[4];
    for (int k = 0; k < 4; k++) rows[k] = in[k * in_stride];
    swap_quads(rows, columns);
    for (int k = 0; k < 4; k++) out[k * out_stride] = columns[k];
}
#else
INLINE vreal square_root(vreal v) { return vsqrtq_f64(v); }
INLINE int bits_from_mask(vbits mask) { return vaddvq_s64(mask & (vbits){1, 2}); }
INLINE void gather_quads(const real *base, const int *at, vreal *out) {
    for (int h = 0; h < 4; h += 2) {
        vreal first = load(base + at[0] + h), second = load(base + at[1] + h);
        out[h] = vzip1q_f64(first, second), out[h + 1] = vzip2q_f64(first, second);
    }
}
INLINE void add_to_quads(real *base, const int *offsets, const vreal *values) {
    READ_OFFSETS(at, offsets);
    for (int h = 0; h < 4; h += 2) {
        store(base + at[0] + h, load(base + at[0] + h) + vzip1q_f64(values[h], values[h + 1]));
        store(base + at[1] + h, load(base + at[1] + h) + vzip2q_f64(values[h], values[h + 1]));
    }
}
INLINE void transpose(const vreal *in, long in_stride, vreal *out, long out_stride) {
    out[0] = vzip1q_f64(in[0], in[in_stride]), out[out_stride] = vzip2q_f64(in[0], in[in_stride]);
}
#endif
