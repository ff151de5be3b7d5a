"""Find the slots of one block and the rows of its atoms.

Each pair is listed once: by the atom of the earlier cluster, or, for two images of one cluster, at
the positive shift.
"""

from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport (
    along,
    dot,
    lattice_point,
    load_point,
    nearest_image,
    rounded,
    vec3,
)
from colmol.engine.kernels.common.memory cimport reserve
from colmol.engine.kernels.forces.force cimport NO_MEMORY, OK
from colmol.engine.kernels.neighbours.kd_tree cimport Box, gap_squared
from colmol.engine.kernels.vector.nonbonded.tile_layout cimport (
    ENTRY_STEP,
    EXCLUDED,
    WORD,
    Block,
    RowLength,
    Slot,
    Special,
    Word,
    hide_specials,
    place_slot,
    show_specials,
    slots_of,
)
from colmol.engine.kernels.vector.simd cimport (
    LANES,
    any_lane,
    at_most,
    bits_from_mask,
    larger,
    load,
    lowest_bit,
    prefetch,
    real,
    splat,
    vreal,
)

cdef enum:
    RANK = 6  # a slot's bounds are three lows, three highs, and its rank in the order of listing
    BOUNDS = 7


cdef struct Search:
    Tiles* tiles
    Block* block
    real* coordinates
    vreal* hidden
    real* bounds
    int* candidates
    Py_ssize_t padded_slots, n_candidates, n_entries, n_specials


cdef Status search_block(
    Tiles* tiles, int index, const int* reach, Growing* scratch
) noexcept nogil:
    cdef Block* block = tiles.blocks + index
    cdef Search search
    cdef Py_ssize_t size
    cdef int cluster, place
    if not find_slots(tiles, index, reach):
        return NO_MEMORY
    size = (block.n_slots + LANES - 1) // LANES * LANES
    if not reserve(scratch, size * (4 * sizeof(vreal) + BOUNDS * sizeof(real) + sizeof(int)), 0):
        return NO_MEMORY
    search.tiles, search.block, search.padded_slots = tiles, block, size
    search.coordinates = <real*>scratch.data
    search.hidden = <vreal*>scratch.data + 3 * size
    search.bounds = <real*>(search.hidden + size)
    search.candidates = <int*>(search.bounds + BOUNDS * size)
    search.n_entries = search.n_specials = search.n_candidates = 0
    if not tiles.all_pairs:
        lay_out_slots(&search)
    for cluster in range(block.first, block.stop):
        if not tiles.all_pairs:
            find_candidates(&search, block.home + cluster - block.first)
        for place in range(cluster * LANES, min((cluster + 1) * LANES, tiles.n_atoms)):
            if not list_row(&search, place):
                return NO_MEMORY
    return OK


cdef inline int sign_of(const int* shift) noexcept nogil:
    cdef int first = shift[0] if shift[0] else shift[1] if shift[1] else shift[2]
    return (first > 0) - (first < 0)


cdef inline long long sort_key(const Slot* slot) noexcept nogil:
    cdef long long shift = (<long long>slot.shift[0] * 1024 + slot.shift[1]) * 1024 + slot.shift[2]
    return shift * 0x7FFFFFFF + slot.cluster


cdef bint find_slots(Tiles* tiles, int index, const int* reach) noexcept nogil:
    """Collect the slots in ascending order of `sort_key`."""
    cdef Block* block = tiles.blocks + index
    cdef Box* own = tiles.node_boxes + tiles.n_blocks + index
    cdef Box seen
    cdef Slot slot
    cdef vec3 offset
    cdef int a, b, c
    block.n_slots = 0
    for a in range(-reach[0], reach[0] + 1):
        for b in range(-reach[1], reach[1] + 1):
            for c in range(-reach[2], reach[2] + 1):
                if a == b == c == 0:
                    block.home = block.n_slots
                slot.shift[0], slot.shift[1], slot.shift[2] = a, b, c
                offset = lattice_point(&tiles.lattice, a, b, c)
                seen.low, seen.high = own.low - offset, own.high - offset
                if not descend(tiles, index, &seen, slot, 1, tiles.block_depth):
                    return False
    return True


cdef bint descend(
    Tiles* tiles, int index, const Box* seen, Slot slot, int node, int height
) noexcept nogil:
    cdef Block* block = tiles.blocks + index
    cdef double limit = tiles.far_reach * tiles.far_reach
    cdef const Block* other
    cdef Slot* slots
    cdef int cluster, count = block.n_slots
    if (node + 1) << height <= tiles.n_blocks + index:
        return True
    if gap_squared(seen, tiles.node_boxes + node) > limit:
        return True
    if height:
        return (
            descend(tiles, index, seen, slot, 2 * node, height - 1)
            and descend(tiles, index, seen, slot, 2 * node + 1, height - 1)
        )
    other = tiles.blocks + node - tiles.n_blocks
    if <long long>(count + other.stop - other.first) * ENTRY_STEP >= 1 << 30 or not reserve(
        &block.slots, (count + other.stop - other.first) * sizeof(Slot), count * sizeof(Slot)
    ):
        return False
    slots = <Slot*>block.slots.data
    for cluster in range(other.first, other.stop):
        slots[count] = slot
        slots[count].cluster = cluster
        count += gap_squared(seen, tiles.cluster_boxes + cluster) <= limit
    block.n_slots = count
    return True


cdef void lay_out_slots(Search* search) noexcept nogil:
    cdef const Block* block = search.block
    cdef Py_ssize_t n, size = search.padded_slots
    cdef const Slot* slot
    cdef const Box* box
    cdef vec3 offset
    cdef int axis
    memset(search.bounds, 0, BOUNDS * size * sizeof(real))
    for n in range(block.n_slots):
        slot = slots_of(block) + n
        place_slot(search.tiles, block, slot, <vreal*>search.coordinates + 3 * n)
        box = search.tiles.cluster_boxes + slot.cluster
        offset = lattice_point(
            &search.tiles.lattice, slot.shift[0], slot.shift[1], slot.shift[2]
        ) - block.origin
        for axis in range(3):
            search.bounds[axis * size + n] = along(box.low + offset, axis)
            search.bounds[(3 + axis) * size + n] = along(box.high + offset, axis)
        search.bounds[RANK * size + n] = (
            2 * (slot.cluster - block.first) + (sign_of(slot.shift) > 0)
        )


cdef void find_candidates(Search* search, int own) noexcept nogil:
    """List the slots of higher rank whose boxes are within reach of a cluster's box."""
    cdef Py_ssize_t word, n, start, count = 0, size = search.padded_slots
    cdef const real* bounds = search.bounds
    cdef int* out = search.candidates
    cdef vreal limit = splat(search.tiles.far_reach * search.tiles.far_reach), gap, gap2
    cdef vreal lowest_rank = splat(bounds[RANK * size + own] + 1)
    cdef Word within
    cdef int axis
    for word in range((size + WORD - 1) // WORD):
        within = 0
        for n in range(min(size - word * WORD, WORD) // LANES):
            start, gap2 = word * WORD + n * LANES, splat(0)
            for axis in range(3):
                gap = larger(
                    load(bounds + axis * size + start) - splat(bounds[(3 + axis) * size + own]),
                    splat(bounds[axis * size + own]) - load(bounds + (3 + axis) * size + start),
                )
                gap = larger(gap, splat(0))
                gap2 += gap * gap
            within |= <Word>bits_from_mask(
                at_most(gap2, limit) & at_most(lowest_rank, load(bounds + RANK * size + start))
            ) << (n * LANES)
        while within:
            out[count] = (word * WORD + lowest_bit(within)) * ENTRY_STEP
            count += 1
            within &= within - 1
    search.n_candidates = count


cdef inline int entry_of(const Block* block, const Slot* wanted) noexcept nogil:
    """Return -1 for a cluster and shift that is out of the block's reach."""
    cdef const Slot* slots = slots_of(block)
    cdef int low = 0, count = block.n_slots, half, axis
    for axis in range(3):
        if not -512 < wanted.shift[axis] < 512:  # its key would be that of another shift
            return -1
    cdef long long key = sort_key(wanted)
    if sign_of(wanted.shift) == 0 and wanted.cluster < block.stop:
        return (block.home + wanted.cluster - block.first) * ENTRY_STEP
    while count > 1:
        half = count // 2
        low += half * (sort_key(slots + low + half) <= key)
        count -= half
    return low * ENTRY_STEP if sort_key(slots + low) == key else -1


cdef inline void find_bonded_shift(
    const Tiles* tiles, Py_ssize_t atom, Py_ssize_t partner, int* shift
) noexcept nogil:
    """The image of the partner that belongs to the same molecule as the atom."""
    cdef vec3 direct, jump
    cdef int axis
    for axis in range(3):
        shift[axis] = tiles.image[3 * partner + axis] - tiles.image[3 * atom + axis]
    if tiles.bonds_cross_cell:
        direct = load_point(tiles.position + 3 * partner) - load_point(tiles.position + 3 * atom)
        jump = nearest_image(&tiles.lattice, direct) - direct
        for axis in range(3):
            shift[axis] += <int>rounded(dot(tiles.lattice.reciprocal[axis], jump))


cdef inline void start_special(Special* special, int entry, int present) noexcept nogil:
    memset(special, 0, sizeof(Special))
    special.entry, special.present, special.unexcluded = entry, present, present


cdef inline int list_specials(const Search* search, int place, Special* out) noexcept nogil:
    """List the atom's own tile, and those that hold an excluded or scaled partner."""
    cdef const Tiles* tiles = search.tiles
    cdef int atom = tiles.order[place], cluster = place // LANES, every_lane = (1 << LANES) - 1
    cdef int count = 0, later = every_lane & ~((2 << place % LANES) - 1), other, entry, k, sign
    cdef Py_ssize_t n
    cdef Slot wanted
    if later:
        start_special(out, (search.block.home + cluster - search.block.first) * ENTRY_STEP, later)
        count = 1
    for n in range(tiles.first_exception[atom], tiles.first_exception[atom + 1]):
        other = tiles.place[tiles.exception_partner[n]]
        wanted.cluster = other // LANES
        if wanted.cluster < cluster:
            continue
        find_bonded_shift(tiles, atom, tiles.exception_partner[n], wanted.shift)
        sign = sign_of(wanted.shift)
        if wanted.cluster == cluster and (sign < 0 or sign == 0 and other < place):
            continue
        entry = entry_of(search.block, &wanted)
        if entry < 0:
            continue
        k = 0
        while k < count and out[k].entry != entry:
            k += 1
        if k == count:
            start_special(out + k, entry, every_lane)
            count += 1
        out[k].kind[other % LANES] = tiles.exception_kind[n]
        if tiles.exception_kind[n] == EXCLUDED:
            out[k].unexcluded &= ~(1 << other % LANES)
        else:
            out[k].scaled = True
    return count


cdef inline int list_tiles(const Search* search, int place, double reach, int* out) noexcept nogil:
    cdef const real* coordinates = search.coordinates
    cdef const real* own = (
        coordinates
        + (search.block.home + place // LANES - search.block.first) * ENTRY_STEP
        + place % LANES
    )
    cdef vreal x = splat(own[0]), y = splat(own[LANES]), z = splat(own[2 * LANES]), dx, dy, dz
    cdef vreal limit = splat(reach * reach)
    cdef const int* candidates = search.candidates
    cdef Py_ssize_t n, count = 0, left = search.n_candidates
    cdef const vreal* other
    cdef Word within
    while left > 0:
        within = 0
        for n in range(min(left, WORD) - 1, -1, -1):
            other = <const vreal*>(coordinates + candidates[n])
            dx, dy, dz = x - other[0], y - other[1], z - other[2]
            within = 2 * within + any_lane(at_most(dx * dx + dy * dy + dz * dz, limit))
        while within:
            out[count] = candidates[lowest_bit(within)]
            count += 1
            within &= within - 1
        candidates += WORD
        left -= WORD
    return count


cdef inline void fetch_ahead(const Tiles* tiles, int place) noexcept nogil:
    """The exceptions are in the user's order of atoms, so each is a cache miss unless foreseen."""
    cdef int soon = tiles.order[min(place + 1, tiles.n_atoms - 1)]
    cdef int later = tiles.order[min(place + 2, tiles.n_atoms - 1)]
    prefetch(tiles.first_exception + later)
    prefetch(tiles.exception_partner + tiles.first_exception[soon])
    prefetch(tiles.exception_kind + tiles.first_exception[soon])
    prefetch(tiles.place + soon)
    prefetch(tiles.image + 3 * soon)


cdef bint list_row(Search* search, int place) noexcept nogil:
    cdef const Tiles* tiles = search.tiles
    cdef Block* block = search.block
    cdef RowLength* length = tiles.rows + place
    cdef int atom = tiles.order[place]
    cdef size_t most_specials = 1 + tiles.first_exception[atom + 1] - tiles.first_exception[atom]
    cdef size_t special_bytes = search.n_specials * sizeof(Special)
    cdef size_t entry_bytes = search.n_entries * sizeof(int)
    cdef Special* specials
    cdef int* entries
    fetch_ahead(tiles, place)
    length.special = length.plain = 0
    if not (
        reserve(&block.specials, special_bytes + most_specials * sizeof(Special), special_bytes)
        and reserve(&block.entries, entry_bytes + search.n_candidates * sizeof(int), entry_bytes)
    ):
        return False
    if tiles.reaches[atom] == 0:
        return True
    specials = <Special*>block.specials.data + search.n_specials
    entries = <int*>block.entries.data + search.n_entries
    length.special = list_specials(search, place, specials)
    search.n_specials += length.special
    if tiles.all_pairs:
        return True
    # The atom's own tile is no candidate, and must stay where it is.
    cdef int own = place % LANES != LANES - 1
    hide_specials(specials + own, length.special - own, search.coordinates, 1, search.hidden)
    length.plain = list_tiles(
        search, place, tiles.far_reach if tiles.reaches[atom] == 2 else tiles.near_reach, entries
    )
    show_specials(specials + own, length.special - own, search.coordinates, 1, search.hidden)
    search.n_entries += length.plain
    return True
