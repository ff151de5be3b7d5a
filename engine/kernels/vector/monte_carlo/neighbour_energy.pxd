"""The energy of one atom with those around it: first collect them, then evaluate full vectors."""

from colmol.engine.kernels.common.geometry cimport along, vec3
from colmol.engine.kernels.common.radial cimport Radial, piece_at
from colmol.engine.kernels.monte_carlo.cell_grid cimport (
    BLOCK,
    BY_SPAN,
    IN_BOX,
    IN_CENTRED_BOX,
    Grid,
    Span,
)
from colmol.engine.kernels.vector.simd cimport (
    LANES,
    any_lane,
    at_most,
    bits_from_mask,
    count_bits,
    gather_quads,
    keep,
    larger,
    load,
    smaller,
    splat,
    store,
    store_chosen,
    total,
    vmask,
    vreal,
)


cdef enum:
    AT_ONCE = 4  # so many vectors of neighbours that do not count follow those that do


cdef struct Neighbours:
    int count
    double* squared
    const double* charge  # these are the own columns below, or those of the grid
    const double* kind
    double* own_charge
    double* own_kind


cdef struct Search:
    const Grid* grid
    const Span* spans
    int n_spans
    double reach_squared
    bint with_charge, with_kind
    bint takes_all  # of one bucket, since sifting them would cost more than it saves


cdef inline vreal squared_distance(
    const vreal* other, const vreal* centre, const vreal* box, int images
) noexcept nogil:
    """`box` holds three edges and their inverses."""
    cdef vreal squared = splat(0), beyond = splat(0), d, whole = splat(6755399441055744.0)
    cdef int k
    for k in range(3):
        d = other[k] - centre[k]
        if images != BY_SPAN:
            d = d - box[k] * ((d * box[3 + k] + whole) - whole)
        squared = squared + d * d
        if images == IN_CENTRED_BOX:
            d = 0.5 * box[k] - larger(d, splat(0) - d)
            beyond = beyond + d * d
    # The second operand wins if one is NaN, and so an empty slot stays out of reach.
    return smaller(beyond, squared) if images == IN_CENTRED_BOX else squared


cdef inline void collect_as(
    const Search* search, const vec3* centres, Neighbours* found, int n_centres, int images,
    bint plain
) noexcept nogil:
    cdef const Grid* grid = search.grid
    cdef const double* position = grid.position
    cdef const double* charges = grid.charge
    cdef const double* kinds = grid.kind
    cdef bint with_charge = search.with_charge and not plain
    cdef bint with_kind = search.with_kind and not plain
    cdef vreal box[6]
    cdef vreal other[3]
    cdef vreal centre[2][3]
    cdef Neighbours lists[2]
    cdef Py_ssize_t count[2]
    cdef vreal squared, limit = splat(search.reach_squared)
    cdef int span, k, which, bits, part
    cdef Py_ssize_t block, end, slot
    for k in range(3 if images != BY_SPAN else 0):
        box[k], box[3 + k] = splat(along(grid.box, k)), splat(1 / along(grid.box, k))
    for which in range(n_centres):
        lists[which], count[which] = found[which], 0
    for span in range(search.n_spans):
        for which in range(n_centres):
            for k in range(3):
                centre[which][k] = splat(along(centres[which] - search.spans[span].shift, k))
        block = search.spans[span].first
        end = block + search.spans[span].count
        while block < end:
            for part in range(BLOCK // LANES):
                slot = block + part * LANES
                for k in range(3):
                    other[k] = load(position + 2 * block + slot + k * BLOCK)
                for which in range(n_centres):
                    squared = squared_distance(other, centre[which], box, images)
                    bits = bits_from_mask(at_most(squared, limit))
                    store_chosen(lists[which].squared + count[which], squared, bits)
                    if with_charge:
                        store_chosen(
                            lists[which].own_charge + count[which], load(charges + slot), bits
                        )
                    if with_kind:
                        store_chosen(lists[which].own_kind + count[which], load(kinds + slot), bits)
                    count[which] += count_bits(bits)
            block += BLOCK
    for which in range(n_centres):
        found[which].count = <int>count[which]
        found[which].charge, found[which].kind = lists[which].own_charge, lists[which].own_kind
        for k in range(AT_ONCE):
            store(lists[which].squared + count[which] + k * LANES, splat(1e100))
        store(lists[which].own_charge + count[which], splat(0))
        store(lists[which].own_kind + count[which], splat(0))


cdef inline void take_all_as(
    const Grid* grid, vec3 point, Neighbours* found, int images
) noexcept nogil:
    cdef const double* position = grid.position
    cdef double* squared = found.squared
    cdef vreal box[6]
    cdef vreal other[3]
    cdef vreal centre[3]
    cdef Py_ssize_t k, part, slot, block = 0, count = grid.buckets[0].count
    for k in range(3):
        box[k], box[3 + k] = splat(along(grid.box, k)), splat(1 / along(grid.box, k))
        centre[k] = splat(along(point, k))
    while block < count:
        for part in range(BLOCK // LANES):
            slot = block + part * LANES
            for k in range(3):
                other[k] = load(position + 2 * block + slot + k * BLOCK)
            store(
                squared + slot, smaller(squared_distance(other, centre, box, images), splat(1e100))
            )
        block += BLOCK
    for k in range(AT_ONCE):
        store(squared + block + k * LANES, splat(1e100))
    found.count, found.charge, found.kind = <int>count, grid.charge, grid.kind


cdef inline void collect(
    const Search* search, const vec3* centres, Neighbours* found, int n_centres
) noexcept nogil:
    """List the neighbours of one or two points."""
    cdef int which
    if search.takes_all:
        for which in range(n_centres):
            if search.grid.images == IN_BOX:
                take_all_as(search.grid, centres[which], found + which, IN_BOX)
            elif search.grid.images == IN_CENTRED_BOX:
                take_all_as(search.grid, centres[which], found + which, IN_CENTRED_BOX)
            else:
                take_all_as(search.grid, centres[which], found + which, BY_SPAN)
    elif search.grid.images == IN_BOX:
        collect_as(search, centres, found, n_centres, IN_BOX, False)
    elif search.grid.images == IN_CENTRED_BOX:
        collect_as(search, centres, found, n_centres, IN_CENTRED_BOX, False)
    elif search.with_charge or search.with_kind:
        collect_as(search, centres, found, n_centres, BY_SPAN, False)
    else:
        collect_as(search, centres, found, n_centres, BY_SPAN, True)


cdef inline bint any_closer(
    const Neighbours* found, const double* limit_by_kind, double largest, bint with_kind
) noexcept nogil:
    cdef vreal least = splat(1e100)
    cdef const double* squared = found.squared
    cdef Py_ssize_t i
    while squared < found.squared + found.count:
        least = smaller(least, smaller(load(squared), load(squared + LANES)))
        squared += 2 * LANES
    if not any_lane(at_most(least, splat(largest))):
        return False
    for i in range(found.count):
        if found.squared[i] < limit_by_kind[<int>found.kind[i] if with_kind else 0]:
            return True
    return False


cdef inline double tabulated_sum(
    const Radial* radial, const Neighbours* found, int kind, bint with_kind, bint slopes
) noexcept nogil:
    """Σ u, or with `slopes` Σ r du/dr; each times the neighbour's charge if the table wants it."""
    cdef Radial tables = radial[0]
    cdef const int* table = tables.table + kind * tables.n_kinds
    cdef const double* squares = found.squared
    cdef vreal added = splat(0), squared, rise, value
    cdef vreal piece[8]
    cdef vmask within
    cdef int at[LANES]
    cdef double clamped[LANES]
    cdef Py_ssize_t i, k
    for i in range((found.count + LANES - 1) // LANES):
        squared = load(squares + i * LANES)
        within = at_most(squared, splat(tables.reach_squared))
        if not any_lane(within):
            continue
        squared = smaller(
            larger(squared, splat(tables.lowest_squared)), splat(tables.highest_squared)
        )
        store(clamped, squared)
        for k in range(LANES):
            at[k] = piece_at(
                &tables, table[<int>found.kind[i * LANES + k] if with_kind else 0], clamped[k]
            )
        gather_quads(tables.pieces, at, piece)
        gather_quads(tables.pieces + 4, at, piece + 4)
        rise = squared - piece[0]
        value = 6 * piece[7] if slopes else piece[7]
        for k in range(6, 1 if slopes else 0, -1):
            value = value * rise + (<double>(k - 1) * piece[k] if slopes else piece[k])
        if slopes:
            value = value * (2 * squared)
        value = value * load(found.charge + i * LANES) if tables.charged else value
        added = added + keep(within, value)
    return total(added)
