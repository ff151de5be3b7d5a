"""Finding and evaluating the pieces of `RadialTables`."""

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from colmol.engine.kernels.common.memory cimport Memory

cdef enum:
    PIECE = 8  # a start and seven coefficients
    BUCKET_SHIFT = 46  # leaves the exponent of r² and six bits more


cdef struct Radial:
    bint tabulated  # if not, it is 1/r
    bint charged  # it is multiplied by the two charges and the constant
    double constant, lowest_squared, highest_squared, reach_squared
    int n_kinds
    int64_t first_bucket
    const int* table  # by two kinds, where its buckets begin
    # By bucket, the piece at its start; the complement of that if it holds further pieces.
    const int* piece
    const double* pieces


cdef inline void read_radial(Radial* radial, tables, Memory memory):
    radial.tabulated, radial.charged = len(tables.pieces) > 0, tables.constant is not None
    radial.constant, radial.reach_squared = tables.constant or 0, tables.reach_squared
    radial.lowest_squared, radial.highest_squared = tables.lowest_squared, tables.highest_squared
    radial.n_kinds, radial.first_bucket = len(tables.table), bucket_of(radial.lowest_squared)
    radial.table = <int*>memory.copy(tables.table, "int32")
    radial.piece = <int*>memory.copy(tables.piece, "int32")
    radial.pieces = <double*>memory.copy(tables.pieces, "float64")


cdef inline int64_t bucket_of(double squared) noexcept nogil:
    cdef int64_t bits
    memcpy(&bits, &squared, sizeof(bits))
    return bits >> BUCKET_SHIFT


cdef inline int piece_at(const Radial* radial, int table, double squared) noexcept nogil:
    """Return where the piece for an r² begins; that must be from the lowest to the highest."""
    cdef const int* entry = radial.piece + table + (bucket_of(squared) - radial.first_bucket)
    cdef int low = entry[0], high, middle
    if low >= 0:
        return low
    low, high = ~low // PIECE, (entry[1] if entry[1] >= 0 else ~entry[1]) // PIECE
    while low < high:
        middle = (low + high + 1) // 2
        if radial.pieces[PIECE * middle] <= squared:
            low = middle
        else:
            high = middle - 1
    return PIECE * low
