"""The data of a pair list; `tiles.pyx` explains the scheme."""

from colmol.engine.kernels.common.geometry cimport Lattice, along, lattice_point, vec3
from colmol.engine.kernels.common.memory cimport Growing
from colmol.engine.kernels.forces.force cimport Status
from colmol.engine.kernels.neighbours.kd_tree cimport Box
from colmol.engine.kernels.vector.simd cimport LANES, real, splat, vreal

cdef enum:
    # Pairs of any other kind are scaled in some way that the caller knows.
    ORDINARY = 0
    EXCLUDED = 1
    # An entry of a row is the index of its slot times this: an offset into x, y and z vectors.
    ENTRY_STEP = 3 * LANES
    # Tiles are sifted this many at a time, into the bits of a word. Appending to a list instead
    # takes twice as long, since each store waits for the comparison before it.
    WORD = 64

ctypedef unsigned long long Word


cdef struct Slot:
    int cluster
    int shift[3]  # in lattice vectors


cdef struct Special:
    int entry
    int present  # bits of the lanes that count at all
    int unexcluded
    bint scaled
    int kind[LANES]


cdef struct RowLength:
    int special, plain


cdef struct Block:
    int first, stop  # clusters
    vec3 origin
    int n_slots
    int home  # the slot of the first cluster; the block's other clusters follow it
    Py_ssize_t first_slot  # among the slots of all blocks, each followed by a spare one
    Growing slots, entries, specials
    double moved_squared, widest_fraction
    Status status
    int culprit


cdef struct Tiles:
    int n_atoms, n_clusters, n_blocks, block_depth, most_slots
    Py_ssize_t n_slots
    bint all_pairs, bonds_cross_cell
    double near_reach, far_reach
    Lattice lattice
    const double* position
    # By atom.
    const char* reaches  # 0: no pairs at all; 1: to the near cutoff; 2: to the far one
    const Py_ssize_t* first_exception
    const int* exception_partner
    const int* exception_kind
    int* place
    int* image
    # By place in the sorted order.
    int* order
    RowLength* rows
    # By cluster.
    vreal* packed  # x, y and z, relative to the origin of the cluster's block
    int* block_of
    Box* cluster_boxes
    # By block, and by node of the tree above the blocks.
    Block* blocks
    Box* node_boxes


cdef inline const Slot* slots_of(const Block* block) noexcept nogil:
    return <const Slot*>block.slots.data


cdef inline void place_slot(
    const Tiles* tiles, const Block* block, const Slot* slot, vreal* out
) noexcept nogil:
    """Write a slot's x, y and z relative to the block's origin."""
    cdef vec3 offset = (
        tiles.blocks[tiles.block_of[slot.cluster]].origin
        - block.origin
        + lattice_point(&tiles.lattice, slot.shift[0], slot.shift[1], slot.shift[2])
    )
    cdef int axis
    for axis in range(3):
        out[axis] = tiles.packed[3 * slot.cluster + axis] + splat(<real>along(offset, axis))


cdef inline real far_away() noexcept nogil:
    """Where padding sits: beyond any cutoff, yet with a square that float32 holds."""
    return 1e15


cdef inline void hide_specials(
    const Special* specials, int count, real* coordinates, int stretch, vreal* kept
) noexcept nogil:
    """Move the special tiles of a row out of range, so that a loop over all tiles needs no test."""
    cdef int n
    cdef vreal* x
    for n in range(count):
        x = <vreal*>(coordinates + stretch * specials[n].entry)
        kept[n] = x[0]
        x[0] = splat(far_away())


cdef inline void show_specials(
    const Special* specials, int count, real* coordinates, int stretch, const vreal* kept
) noexcept nogil:
    cdef int n
    for n in range(count):
        (<vreal*>(coordinates + stretch * specials[n].entry))[0] = kept[n]
