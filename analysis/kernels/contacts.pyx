"""Connected sets of molecules that are in contact."""

import numpy as np

from libc.stdint cimport int64_t
from libc.stdlib cimport qsort

from colmol.engine.kernels.cell_list cimport OUT_OF_MEMORY, Batch, CellList, raise_failure
from colmol.engine.kernels.memory cimport Growing, release, reserve


cdef struct Contacts:
    const int* molecule
    const int* kind
    int needed
    # A forest in which each molecule points to a lower one of its aggregate, or to itself.
    int* parent
    # If one contact does not suffice, the two molecules of each are listed, to be counted.
    Growing pairs
    size_t n_pairs
    bint out_of_memory


cdef inline int root_of(int* parent, int molecule) noexcept nogil:
    while parent[molecule] != molecule:
        parent[molecule] = parent[parent[molecule]]
        molecule = parent[molecule]
    return molecule


cdef inline void link(int* parent, int first, int second) noexcept nogil:
    first, second = root_of(parent, first), root_of(parent, second)
    parent[max(first, second)] = min(first, second)


cdef void add_batch(void* context, const Batch* batch) noexcept nogil:
    cdef Contacts* found = <Contacts*>context
    cdef int k, atom, other, own = found.molecule[batch.centre]
    cdef size_t used = found.n_pairs * sizeof(int64_t)
    if not reserve(&found.pairs, used + batch.count * sizeof(int64_t), used):
        found.out_of_memory = True
        return
    cdef int64_t* pairs = <int64_t*>found.pairs.data
    for k in range(batch.count):
        atom = batch.atom[batch.slot[k]]
        other = found.molecule[atom]
        if other == own or found.kind[atom] == found.kind[batch.centre]:
            continue
        if found.needed == 1:
            link(found.parent, own, other)
        else:
            pairs[found.n_pairs] = <int64_t>min(own, other) << 32 | max(own, other)
            found.n_pairs += 1


cdef int compare(const void* first, const void* second) noexcept nogil:
    cdef int64_t a = (<const int64_t*>first)[0], b = (<const int64_t*>second)[0]
    return (a > b) - (a < b)


cdef void link_frequent_pairs(Contacts* found) noexcept nogil:
    cdef int64_t* pairs = <int64_t*>found.pairs.data
    cdef size_t i, span = found.needed - 1
    if found.n_pairs:
        qsort(pairs, found.n_pairs, sizeof(int64_t), compare)
    for i in range(span, found.n_pairs):
        if pairs[i] == pairs[i - span]:
            link(found.parent, <int>(pairs[i] >> 32), <int>pairs[i])


cdef void number_aggregates(int* parent, int n_molecules) noexcept nogil:
    """Replace each parent by a label; a parent is lower, so it has its own label already."""
    cdef int molecule, n_aggregates = 0
    for molecule in range(n_molecules):
        if parent[molecule] == molecule:
            parent[molecule] = n_aggregates
            n_aggregates += 1
        else:
            parent[molecule] = parent[parent[molecule]]


def label_aggregates(
    const double[:, :, ::1] position,
    const double[:, :, ::1] cells,
    const int[::1] molecule,
    const int[::1] kind,
    int n_molecules,
    double distance,
    int contacts,
):
    """Return each molecule's aggregate by frame, numbered in order of their first molecules.

    Atoms of different molecules and different kinds are in contact up to `distance`.
    """
    labels = np.tile(np.arange(n_molecules, dtype=np.int32), (position.shape[0], 1))
    cdef int[:, ::1] label_view = labels
    cdef Contacts found = Contacts(
        &molecule[0], &kind[0], contacts, NULL, Growing(NULL, 0), 0, False
    )
    cdef CellList atoms = CellList()
    cdef Py_ssize_t frame
    cdef int failure = 0
    with nogil:
        for frame in range(position.shape[0]):
            failure = atoms.build(
                &position[frame, 0, 0], position.shape[1], &cells[frame, 0, 0], distance
            )
            if failure:
                break
            found.parent, found.n_pairs = &label_view[frame, 0], 0
            atoms.visit_batches(atoms, add_batch, &found)
            link_frequent_pairs(&found)
            number_aggregates(found.parent, n_molecules)
        release(&found.pairs)
    raise_failure(OUT_OF_MEMORY if found.out_of_memory else failure)
    return labels
