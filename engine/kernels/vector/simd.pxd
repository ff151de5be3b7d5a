cdef extern from "simd.h" nogil:
    # Declared as scalars, so that Cython passes + - * / straight to the vector types.
    # A divisor, or a literal that float32 cannot hold exactly, must go through `splat`.
    ctypedef double real
    ctypedef double vreal
    ctypedef long vmask
    ctypedef unsigned short lane_set
    enum:
        LANES
        SINGLE
        TABLE_LANES

    vreal splat(real)
    vreal load(const real*)
    void store(real*, vreal)
    void prefetch(const void*)
    real lane_of(vreal, int)
    vmask at_most(vreal, vreal)
    vmask equal(vreal, vreal)
    vreal keep(vmask, vreal)
    vreal choose(vmask, vreal, vreal)
    vmask mask_from_bits(int)
    int bits_from_mask(vmask)
    bint any_lane(vmask)
    long lowest_bit(unsigned long long)
    vreal square_root(vreal)
    vreal larger(vreal, vreal)
    vreal smaller(vreal, vreal)
    real total(vreal)
    int count_bits(int)
    void store_chosen(real*, vreal, int)
    vreal lookup(const real*, const int*)
    vreal exponential(vreal)
    void transpose(const vreal*, long, vreal*, long)
    vreal scaled_erfc(vreal)
    void store_offsets(int*, int, const int*)
    void store_chosen_offsets(int*, int, const int*, int)
    void gather_quads(const real*, const int*, vreal*)
    void add_to_quads(real*, const int*, const vreal*)
    void add_totals(real*, const vreal*)
