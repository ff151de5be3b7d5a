from colmol.engine.kernels.common.memory cimport Growing
from colmol.engine.kernels.vector.multipoles.pair_batches cimport RowView, Screen
from colmol.engine.kernels.vector.nonbonded.tile_layout cimport Block, Special, Tiles
from colmol.engine.kernels.vector.simd cimport real, vreal


cdef struct Rules:
    Screen screen
    vreal cutoff_squared, short_squared, local_reach_squared
    bint weighted, without_permanent
    int n_kinds, n_group_kinds
    const int* lane_steps  # for each set of lanes, their offsets in a cluster's quads
    const int* every_entry
    const real* damping  # by pair of kinds: a/√(α α′)
    const real* scales  # by kind of pair
    const real* between_groups
    # By atom.
    const int* kind
    const real* near_reach
    const real* local_strength
    const int* group
    const int* group_kind
    const char* active
    const real* within_group


cdef struct Listing:
    const Rules* rules
    const Tiles* tiles
    const Block* block
    # Where the next row begins.
    const Special* specials
    const int* entries
    Growing* batches
    Growing* faint
    Growing* near
    Growing* local
    Py_ssize_t n_short, n_faint, n_near
    # Scratch.
    real* coordinates
    vreal* hidden
    real* positions
    int* atoms
    int* kinds
    int* near_others
    int* near_kinds
    int* short_others
    int* faint_others


cdef size_t listing_bytes(Py_ssize_t n_slots) noexcept nogil
cdef void start_listing(Listing* listing, void* scratch) noexcept nogil
cdef bint list_row(Listing* listing, int place, RowView* row) noexcept nogil
