"""The pairs of points within a distance, frame by frame."""

import numpy as np

from libc.math cimport isnan
from libc.string cimport memcpy

from colmol.engine.kernels.common.geometry cimport (
    Lattice,
    along,
    dot,
    load_point,
    nearest_image,
    read_lattice,
    store_point,
    vec3,
    wrapped,
)
from colmol.engine.kernels.common.memory cimport Growing, release, reserve
from colmol.engine.kernels.neighbours.cell_list cimport Batch, CellList, raise_failure

PAIR = np.dtype(
    [("frame", "i4"), ("first", "i4"), ("second", "i4"), ("separation", "f8", 3)], align=True
)

cdef enum:
    FEWEST_PAIRS_FOR_CELLS = 20000


cdef struct Pair:
    int frame, first, second
    double separation[3]


cdef struct Listing:
    Growing pairs
    size_t count
    int frame
    bint out_of_memory
    const int* first_identity
    const int* second_identity


cdef inline void add_pair(Listing* listing, int first, int second, vec3 apart) noexcept nogil:
    cdef size_t used = listing.count * sizeof(Pair)
    if listing.first_identity[first] == listing.second_identity[second]:
        return
    if used + sizeof(Pair) > listing.pairs.capacity:
        listing.out_of_memory |= not reserve(&listing.pairs, 2 * used + 65536, used)
    if listing.out_of_memory:
        return
    cdef Pair* pair = <Pair*>listing.pairs.data + listing.count
    pair.frame, pair.first, pair.second = listing.frame, first, second
    store_point(pair.separation, apart)
    listing.count += 1


cdef void add_batch(void* context, const Batch* batch) noexcept nogil:
    cdef double apart[3]
    cdef int k, axis
    for k in range(batch.count):
        for axis in range(3):
            apart[axis] = batch.position[axis][batch.slot[k]] - batch.centre_position[axis]
        add_pair(<Listing*>context, batch.centre, batch.atom[batch.slot[k]], load_point(apart))


cdef void add_nearest(
    Listing* listing, const double[:, ::1] first, const double[:, ::1] second,
    const Lattice* lattice, double reach
) noexcept nogil:
    cdef vec3 apart
    cdef int i, j
    cdef bint rounding_serves = reach < lattice.inscribed_radius or (
        dot(lattice.vector[0], lattice.vector[1]) == 0
        and dot(lattice.vector[0], lattice.vector[2]) == 0
        and dot(lattice.vector[1], lattice.vector[2]) == 0
    )
    for i in range(first.shape[0]):
        for j in range(0 if isnan(first[i, 0]) else second.shape[0]):
            apart = wrapped(lattice, load_point(&second[j, 0]) - load_point(&first[i, 0]))
            if not (rounding_serves or isnan(along(apart, 0))):
                apart = nearest_image(lattice, apart)
            if dot(apart, apart) <= reach * reach:
                add_pair(listing, i, j, apart)


def list_pairs(
    const double[:, :, ::1] first,
    const int[::1] first_identity,
    const double[:, :, ::1] second,
    const int[::1] second_identity,
    const double[:, :, ::1] cells,
    double reach,
    size_t enough,
):
    """Return the nearest images within reach as `PAIR`s, and how many frames they are from.

    It stops after the frame that brings them to `enough`. Points of one identity form no pair.
    """
    cdef CellList centres = CellList(skips_absent=True), others = CellList(skips_absent=True)
    cdef Listing listing = Listing(
        Growing(NULL, 0), 0, 0, False, &first_identity[0], &second_identity[0]
    )
    cdef Lattice lattice
    cdef int failure = 0
    cdef bint many = first.shape[1] * second.shape[1] > FEWEST_PAIRS_FOR_CELLS and reach < 1e8
    with nogil:
        while listing.frame < first.shape[0] and listing.count < enough and not failure:
            read_lattice(&lattice, &cells[listing.frame, 0, 0])
            if many and reach < lattice.inscribed_radius:
                failure = others.build(
                    &second[listing.frame, 0, 0], second.shape[1], &cells[listing.frame, 0, 0],
                    reach
                ) or centres.build_beside(others, &first[listing.frame, 0, 0], first.shape[1])
                if not failure:
                    others.visit_batches(centres, add_batch, &listing)
            else:
                add_nearest(&listing, first[listing.frame], second[listing.frame], &lattice, reach)
            listing.frame += 1
    try:
        raise_failure(failure)
        if listing.out_of_memory:
            raise MemoryError("there is not enough memory for the pairs; take a shorter range")
        pairs = np.empty(listing.count, PAIR)
        if listing.count:
            memcpy(<void*><size_t>pairs.ctypes.data, listing.pairs.data, pairs.nbytes)
    finally:
        release(&listing.pairs)
    return pairs, listing.frame
