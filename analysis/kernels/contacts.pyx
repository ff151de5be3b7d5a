"""Connected sets of molecules that are in contact, and the shifts that join them."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport qsort

from colmol.engine.kernels.common.geometry cimport (
    Lattice,
    dot,
    lattice_point,
    load_point,
    point,
    read_lattice,
    rounded,
    store_point,
    vec3,
)
from colmol.engine.kernels.common.memory cimport Growing, release, reserve
from colmol.engine.kernels.neighbours.cell_list cimport (
    OUT_OF_MEMORY,
    Batch,
    CellList,
    raise_failure,
)

# A lattice point is one integer with three signed digits in this base, so that + and - work.
cdef int64_t BASE = 1 << 21


cdef struct Contact:
    int64_t molecules
    int64_t offset


cdef struct Forest:
    # Each molecule points to a lower one of its aggregate, or to itself, and knows by which
    # lattice point it must move to join that one.
    int* parent
    int64_t* offset
    uint8_t* spans


cdef struct Search:
    Forest forest
    Lattice lattice
    const double* position
    const int* molecule
    const int* kind
    const int* group
    int needed
    # If one contact does not suffice, all are listed, to be counted.
    Growing contacts
    size_t n_contacts
    bint out_of_memory


cdef inline int root_of(Forest* forest, int molecule, int64_t* offset) noexcept nogil:
    cdef int above
    offset[0] = 0
    while forest.parent[molecule] != molecule:
        above = forest.parent[molecule]
        forest.offset[molecule] += forest.offset[above]
        forest.parent[molecule] = forest.parent[above]
        offset[0] += forest.offset[molecule]
        molecule = forest.parent[molecule]
    return molecule


cdef inline void link(Forest* forest, int first, int second, int64_t offset) noexcept nogil:
    """Record that the second molecule touches the first if it is moved by `offset`."""
    cdef int64_t first_offset, second_offset
    first, second = root_of(forest, first, &first_offset), root_of(forest, second, &second_offset)
    offset += first_offset - second_offset
    if first == second:
        forest.spans[first] |= offset != 0
        return
    if second < first:
        first, second, offset = second, first, -offset
    forest.parent[second], forest.offset[second] = first, offset
    forest.spans[first] |= forest.spans[second]


cdef inline int64_t packed(const Lattice* lattice, vec3 shift) noexcept nogil:
    cdef int64_t offset = 0
    cdef int k
    for k in range(3):
        offset = offset * BASE + <int64_t>rounded(dot(lattice.reciprocal[k], shift))
    return offset


cdef inline vec3 unpacked(const Lattice* lattice, int64_t offset) noexcept nogil:
    cdef double digit[3]
    cdef int k
    for k in range(2, -1, -1):
        digit[k] = ((offset + BASE // 2) & (BASE - 1)) - BASE // 2
        offset = (offset - <int64_t>digit[k]) // BASE
    return lattice_point(lattice, digit[0], digit[1], digit[2])


cdef void add_batch(void* context, const Batch* batch) noexcept nogil:
    cdef Search* search = <Search*>context
    cdef int k, slot, atom, other, own = search.molecule[batch.centre]
    cdef size_t used = search.n_contacts * sizeof(Contact)
    if search.group[own] < 0:
        return
    if search.needed > 1 and not reserve(
        &search.contacts, used + batch.count * sizeof(Contact), used
    ):
        search.out_of_memory = True
        return
    cdef Contact* contacts = <Contact*>search.contacts.data
    cdef vec3 image, own_shift = load_point(batch.centre_position) - load_point(
        search.position + 3 * <size_t>batch.centre
    )
    cdef int64_t offset
    for k in range(batch.count):
        slot = batch.slot[k]
        atom = batch.atom[slot]
        other = search.molecule[atom]
        if other == own or search.kind[atom] == search.kind[batch.centre]:
            continue
        if search.group[other] != search.group[own]:
            continue
        image = point(batch.position[0][slot], batch.position[1][slot], batch.position[2][slot])
        offset = packed(
            &search.lattice, image - load_point(search.position + 3 * <size_t>atom) - own_shift
        )
        if search.needed == 1:
            link(&search.forest, own, other, offset)
        else:
            contacts[search.n_contacts] = Contact(
                <int64_t>min(own, other) << 32 | max(own, other), offset if own < other else -offset
            )
            search.n_contacts += 1


cdef int compare(const void* first, const void* second) noexcept nogil:
    cdef int64_t a = (<const Contact*>first).molecules, b = (<const Contact*>second).molecules
    return (a > b) - (a < b)


cdef void link_frequent_pairs(Search* search) noexcept nogil:
    cdef Contact* contacts = <Contact*>search.contacts.data
    cdef size_t i, first = 0, last
    cdef int64_t pair
    if search.n_contacts:
        qsort(contacts, search.n_contacts, sizeof(Contact), compare)
    while first < search.n_contacts:
        pair, last = contacts[first].molecules, first + 1
        while last < search.n_contacts and contacts[last].molecules == pair:
            last += 1
        if last - first >= <size_t>search.needed:
            for i in range(first, last):
                link(&search.forest, <int>(pair >> 32), <int>pair, contacts[i].offset)
        first = last


cdef void number_aggregates(Search* search, int n_molecules, double* shift) noexcept nogil:
    """Replace each parent by a label; a parent is lower, so it has been dealt with already."""
    cdef Forest* forest = &search.forest
    cdef int molecule, above, n_aggregates = 0
    for molecule in range(n_molecules):
        above = forest.parent[molecule]
        if search.group[molecule] < 0:
            forest.parent[molecule], forest.spans[molecule] = -1, False
        elif above == molecule:
            forest.parent[molecule] = n_aggregates
            n_aggregates += 1
        else:
            forest.parent[molecule] = forest.parent[above]
            forest.spans[molecule] = forest.spans[above]
            forest.offset[molecule] += forest.offset[above]
        store_point(shift, unpacked(&search.lattice, forest.offset[molecule]))
        shift += 3


def link_molecules(
    const double[:, :, ::1] position,
    const double[:, :, ::1] cells,
    const int[::1] molecule,
    const int[::1] kind,
    const int[:, ::1] group,
    endless,
    double distance,
    int contacts,
):
    """Return, by frame and molecule: its aggregate, the shift that joins it, and if that spans.

    The molecules are whole. Beads of different molecules and kinds are in contact up to `distance`,
    if the molecules are of one group; those of group -1 get that label. Aggregates are numbered in
    order of their first molecules. One spans the cell if it is linked to its own image, or if it
    has a molecule that is `endless`.
    """
    cdef int n_molecules = group.shape[1], failure = 0
    labels = np.tile(np.arange(n_molecules, dtype=np.int32), (group.shape[0], 1))
    shifts, spans = np.empty((group.shape[0], n_molecules, 3)), np.array(endless, np.uint8)
    cdef int[:, ::1] label_view = labels
    cdef double[:, :, ::1] shift_view = shifts
    cdef uint8_t[:, ::1] span_view = spans
    cdef int64_t[::1] offset = np.empty(n_molecules, np.int64)
    cdef Search search
    search.molecule, search.kind, search.needed = &molecule[0], &kind[0], contacts
    search.contacts, search.out_of_memory = Growing(NULL, 0), False
    cdef CellList atoms = CellList(skips_absent=True)
    cdef Py_ssize_t frame
    with nogil:
        for frame in range(position.shape[0]):
            search.position, search.group = &position[frame, 0, 0], &group[frame, 0]
            failure = atoms.build(search.position, position.shape[1], &cells[frame, 0, 0], distance)
            if failure:
                break
            read_lattice(&search.lattice, &cells[frame, 0, 0])
            offset[:] = 0
            search.forest = Forest(&label_view[frame, 0], &offset[0], &span_view[frame, 0])
            search.n_contacts = 0
            atoms.visit_batches(atoms, add_batch, &search)
            link_frequent_pairs(&search)
            number_aggregates(&search, n_molecules, &shift_view[frame, 0, 0])
        release(&search.contacts)
    raise_failure(OUT_OF_MEMORY if search.out_of_memory else failure)
    return labels, shifts, spans.view(bool)
