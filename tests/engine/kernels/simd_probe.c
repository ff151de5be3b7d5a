/* Applies each function of simd.h to the numbers on standard input, for test_simd.py. */
#include <stdio.h>

#include "simd.h"

enum { COUNT = 4096 };
static real a[COUNT] __attribute__((aligned(64))), b[COUNT], out[4 * COUNT] __attribute__((aligned(64)));
static int at[COUNT], whole[COUNT], table[TABLE_LANES << TABLE_LANES];

static void put(const char *name, long count) {
    printf("%s %ld\n", name, count);
    fwrite(out, sizeof *out, count, stdout);
    memset(out, 0, sizeof out);
}

/* x and y are the next vectors of a and b. */
#define EACH(name, count, statement)                                        \
    for (int n = 0; n < COUNT; n += LANES) {                                \
        vreal x = load(a + n), y = load(b + n);                             \
        int bits = bits_from_mask(at_most(x, y)), k = n / LANES;            \
        statement;                                                          \
    }                                                                       \
    put(name, count)
#define BY_LANE(name, value) EACH(name, COUNT, store(out + n, value))
#define BY_VECTOR(name, value) EACH(name, COUNT / LANES, out[k] = value)

int main(void) {
    vreal four[4];
    if (fread(a, sizeof a, 1, stdin) + fread(b, sizeof b, 1, stdin) + fread(at, sizeof at, 1, stdin) != 3)
        return 1;
    for (int bits = 0; bits < 1 << TABLE_LANES; bits++)
        for (int k = 0, n = 0; k < TABLE_LANES; k++)
            if (bits >> k & 1) table[bits * TABLE_LANES + n++] = 4 * k;

    BY_LANE("splat", splat(lane_of(x, k % LANES)));
    BY_LANE("keep", keep(at_most(x, y), x));
    BY_LANE("keep_inverted", keep(~at_most(x, y) & ~equal(x, y), x));
    BY_LANE("choose", choose(equal(x, y), splat(7), y));
    BY_LANE("mask_from_bits", keep(mask_from_bits(bits), x));
    BY_LANE("larger", larger(x, y));
    BY_LANE("smaller", smaller(x, y));
    BY_LANE("square_root", square_root(x));
    BY_LANE("exponential", exponential(x));
    BY_LANE("scaled_erfc", scaled_erfc(x));
    BY_LANE("lookup", lookup(a, at + n));
    BY_VECTOR("bits_from_mask", bits);
    BY_VECTOR("count_bits", count_bits(bits));
    BY_VECTOR("lowest_bit", lowest_bit((uint64_t)(bits | 1 << LANES) << 40));
    BY_VECTOR("any_lane", any_lane(equal(x, y)) + 2 * any_lane(~equal(x, x)));
    BY_VECTOR("total", total(x));
    EACH("store_chosen", COUNT, store_chosen(out + n, x, bits));
    EACH("store_offsets", COUNT, store_offsets(whole, k, at + n);
         for (int i = 0; i < LANES; i++) out[n + i] = whole[i]);
    EACH("store_chosen_offsets", COUNT, store_chosen_offsets(whole, k, table, bits);
         for (int i = 0; i < LANES; i++) out[n + i] = whole[i]);
    EACH("gather_quads", 4 * COUNT, gather_quads(a, at + n, (vreal *)out + 4 * k));
    EACH("add_to_quads", COUNT, for (int i = 0; i < 4; i++) four[i] = x + (real)i * y;
         add_to_quads(out, at + n, four));
    EACH("add_totals", 4, for (int i = 0; i < 4; i++) four[i] = x + (real)i * y;
         add_totals(out, four));
    transpose((vreal *)a, 3, (vreal *)out, 2);
    put("transpose", 2 * LANES * LANES);
    return 0;
}
