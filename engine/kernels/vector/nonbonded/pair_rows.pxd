from colmol.engine.kernels.forces.force cimport ForceContext
from colmol.engine.kernels.vector.nonbonded.pair_physics cimport Potential, Range, Screening
from colmol.engine.kernels.vector.nonbonded.tile_layout cimport Tiles
from colmol.engine.kernels.vector.simd cimport real, vreal

cdef enum:
    # How an atom's row treats each term.
    ABSENT = 0
    BY_RULE = 1  # Lennard-Jones, mixed from the two atoms' own parameters
    BY_TABLE = 2
    DIRECT = 1
    EWALD = 2

cdef enum:
    # The vectors of a slot. There are twice as many as in an entry's step.
    CHARGE = 3
    RADIUS = 4
    ROOT_DEPTH = 5
    FIELDS = 6


cdef struct Interactions:
    Range vdw_range, coulomb_range
    Potential potential
    Screening screening
    vreal shift, bump, buffer
    real constant
    bint geometric_radius, two_cutoffs, buffered, weighted
    bint unusual  # no tile may take a short cut
    int coulomb, vdw_term, coulomb_term, n_kinds, n_group_kinds
    # By kind of pair.
    const real* coulomb_scale
    const real* vdw_scale
    const int* table_offset
    # Size and depth by pair of van der Waals kinds: the ordinary table, then that of 1-4 pairs.
    const real* table
    const real* between_groups
    # By cluster: charge, radius and root of the depth.
    vreal* parameters
    # By place in the sorted order.
    int* vdw
    int* kind  # doubled, to be an offset into a row of the table
    int* group
    int* group_kind
    int* active
    real* within_group


cdef struct Sums:
    double vdw, coulomb
    double virial[9]


cdef void run_block(
    const Interactions* physics,
    const Tiles* tiles,
    int index,
    const int* every_entry,
    vreal* scratch,
    vreal* forces,
    ForceContext* context,
    Sums* sums,
) noexcept nogil
