"""Pack an atom's partners within the cutoff into full vectors, with their radial functions."""

from libc.math cimport M_2_SQRTPI
from libc.string cimport memcpy, memset

from colmol.engine.kernels.common.memory cimport reserve
from colmol.engine.kernels.vector.multipoles.multipole_physics cimport (
    Ladder,
    bare_ladder,
    thole_loss,
)
from colmol.engine.kernels.vector.multipoles.pair_batches cimport (
    CLUSTER_REALS,
    MUTUAL,
    PERMANENT,
    SCALES,
    Batch,
    Near,
    batch_of,
)
from colmol.engine.kernels.vector.nonbonded.tile_layout cimport (
    ENTRY_STEP,
    ORDINARY,
    WORD,
    hide_specials,
    place_slot,
    show_specials,
    slots_of,
)
from colmol.engine.kernels.vector.simd cimport (
    LANES,
    at_most,
    bits_from_mask,
    count_bits,
    exponential,
    gather_quads,
    keep,
    lane_set,
    larger,
    load,
    lookup,
    lowest_bit,
    scaled_erfc,
    smaller,
    splat,
    square_root,
    store_chosen_offsets,
    store_offsets,
)
from colmol.engine.kernels.vector.triples cimport Triple, inner, minus


cdef struct Found:
    Triple own
    vreal near_squared, short_squared
    int n_near, n_short, n_faint, n_scaled


cdef size_t listing_bytes(Py_ssize_t n_slots) noexcept nogil:
    return (n_slots + 2) * (8 * sizeof(vreal) + 6 * LANES * sizeof(int))


cdef void start_listing(Listing* listing, void* scratch) noexcept nogil:
    """Lay out a block's slots, and one more for the atoms that fill spare lanes."""
    cdef const Tiles* tiles = listing.tiles
    cdef Py_ssize_t n, lane, axis, local, place, size = listing.block.n_slots + 2
    listing.coordinates = <real*>scratch
    listing.hidden = <vreal*>scratch + 3 * size
    listing.positions = <real*>(listing.hidden + size)
    listing.atoms = <int*>(listing.hidden + 5 * size)
    listing.kinds = listing.atoms + size * LANES
    listing.near_others = listing.kinds + size * LANES
    listing.near_kinds = listing.near_others + size * LANES
    listing.short_others = listing.near_kinds + size * LANES
    listing.faint_others = listing.short_others + size * LANES
    listing.specials = <const Special*>listing.block.specials.data
    listing.entries = <const int*>listing.block.entries.data
    listing.n_short = listing.n_faint = listing.n_near = 0
    for n in range(listing.block.n_slots):
        place_slot(tiles, listing.block, slots_of(listing.block) + n, <vreal*>scratch + 3 * n)
        for lane in range(LANES):
            local, place = n * LANES + lane, slots_of(listing.block)[n].cluster * LANES + lane
            listing.atoms[local] = tiles.order[min(place, tiles.n_atoms - 1)]
            listing.kinds[local] = listing.rules.kind[listing.atoms[local]]
            listing.positions[4 * local] = 0
            for axis in range(3):
                listing.positions[4 * local + 1 + axis] = listing.coordinates[
                    (3 * n + axis) * LANES + lane
                ]
    for local in range(listing.block.n_slots * LANES, (listing.block.n_slots + 1) * LANES):
        listing.atoms[local] = listing.kinds[local] = 0


cdef inline vreal squared_distance(const Listing* listing, Triple own, int entry) noexcept nogil:
    cdef const vreal* other = <const vreal*>(listing.coordinates + entry)
    cdef Triple d = minus(Triple(other[0], other[1], other[2]), own)
    return inner(d, d)


cdef inline int append(const int* steps, int* out, unsigned entry, int lanes) noexcept nogil:
    store_chosen_offsets(out, entry // ENTRY_STEP * CLUSTER_REALS, steps, lanes)
    return count_bits(lanes)


cdef inline void find_special(
    Listing* listing, const Special* special, Found* found
) noexcept nogil:
    cdef vreal squared = squared_distance(listing, found.own, special.entry)
    cdef int within = special.present & bits_from_mask(
        at_most(squared, listing.rules.cutoff_squared)
    )
    cdef int lane, near = bits_from_mask(at_most(squared, found.near_squared))
    near |= ~special.unexcluded
    for lane in range(LANES if special.scaled else 0):
        near |= (special.kind[lane] != ORDINARY) << lane
    near &= within
    append(listing.rules.lane_steps, listing.near_others + found.n_near, special.entry, near)
    found.n_short += append(
        listing.rules.lane_steps, listing.short_others + found.n_short, special.entry, within ^ near
    )
    while near:
        listing.near_kinds[found.n_near] = special.kind[lowest_bit(near)]
        found.n_near += 1
        near &= near - 1


cdef inline void find_plain(
    const Listing* shared, const int* entries, int count, Found* found
) noexcept nogil:
    # Copies that no store can reach may stay in registers.
    cdef Listing listing = shared[0]
    cdef const int* steps = listing.rules.lane_steps
    cdef vreal cutoff_squared = listing.rules.cutoff_squared, squared
    cdef Found limits = found[0]
    cdef int* near_end = listing.near_others + found.n_near
    cdef int* short_end = listing.short_others + found.n_short
    cdef int* faint_end = listing.faint_others + found.n_faint
    cdef lane_set within[WORD]
    cdef lane_set strong[WORD]
    cdef lane_set near[WORD]
    cdef int n
    while count > 0:
        for n in range(min(count, WORD)):
            squared = squared_distance(&listing, limits.own, entries[n])
            within[n] = bits_from_mask(at_most(squared, cutoff_squared))
            strong[n] = bits_from_mask(at_most(squared, limits.short_squared))
            near[n] = bits_from_mask(at_most(squared, limits.near_squared))
        for n in range(min(count, WORD)):
            near_end += append(steps, near_end, entries[n], near[n])
            short_end += append(steps, short_end, entries[n], strong[n] ^ near[n])
            faint_end += append(steps, faint_end, entries[n], within[n] ^ strong[n])
        entries += WORD
        count -= WORD
    found.n_near, found.n_short = near_end - listing.near_others, short_end - listing.short_others
    found.n_faint = faint_end - listing.faint_others


cdef inline void start_batch(
    const Listing* listing, Triple own, const int* others, Batch* batch
) noexcept nogil:
    """`first` and `second` get r and 1/r², for `finish_batch`.

    The processor overlaps several rounds of two short loops, but not those of one long one.
    """
    cdef vreal position[4]
    gather_quads(listing.positions, others, position)
    store_offsets(batch.other, 0, others)
    batch.d = minus(Triple(position[1], position[2], position[3]), own)
    cdef vreal squared = inner(batch.d, batch.d)
    batch.first, batch.second = square_root(squared), 1 / squared


cdef inline vreal finish_batch(const Screen* screen, Batch* batch) noexcept nogil:
    """Give a batch the ladder of erfc(β r)/r, and return r."""
    cdef vreal length = batch.first, inverse = batch.second
    cdef vreal x = screen.alpha * length, gaussian = exponential(-x * x)
    cdef vreal rung = gaussian * scaled_erfc(x) * (length * inverse)
    gaussian *= screen.alpha * splat(M_2_SQRTPI)
    batch.first = (rung + gaussian) * inverse
    batch.second = (3 * batch.first + gaussian * screen.growth) * inverse
    return length


cdef void weigh_lanes(
    const Listing* listing, int atom, const Batch* batch, Near* near
) noexcept nogil:
    cdef const Rules* rules = listing.rules
    cdef real weight[LANES]
    cdef real present[LANES]
    cdef int lane, other
    for lane in range(LANES):
        other = listing.atoms[batch.other[lane] // 4]
        present[lane] = rules.active[atom] or rules.active[other]
        weight[lane] = rules.within_group[atom]
        if rules.group[atom] != rules.group[other]:
            weight[lane] = rules.between_groups[
                rules.group_kind[atom] * rules.n_group_kinds + rules.group_kind[other]
            ]
    near.present = load(present)
    near.scale[PERMANENT] *= load(weight)


cdef inline void fill_near(
    const Listing* listing, int own, const int* pair_kinds, vreal length, Batch* batch, int n
) noexcept nogil:
    """`pair_kinds` is NULL if no pair of the batch is scaled."""
    cdef const Rules* rules = listing.rules
    cdef Near* near = <Near*>listing.near.data + listing.n_near + n
    cdef Batch* local = <Batch*>listing.local.data + listing.n_near + n
    cdef int index[LANES]
    cdef int k
    for k in range(LANES):
        index[k] = listing.kinds[<unsigned>batch.other[k] // 4]
    near.damping = lookup(rules.damping + listing.kinds[own] * rules.n_kinds, index)
    near.damping = smaller(near.damping * length * length * length, splat(60))
    near.present = splat(not rules.without_permanent)
    for k in range(SCALES):
        near.scale[k] = splat(1) if pair_kinds == NULL else lookup(rules.scales + k, pair_kinds)
    if rules.weighted:
        weigh_lanes(listing, listing.atoms[own], batch, near)
    cdef Ladder bare = bare_ladder(length), loss = thole_loss(&bare, near.damping)
    cdef vreal mutual = near.scale[MUTUAL]
    near.screened_first, near.screened_second = batch.first, batch.second
    if rules.screen.is_whole:
        bare.rung[1], bare.rung[2] = batch.first, batch.second
    batch.first += (mutual - 1) * bare.rung[1] - mutual * loss.rung[1]
    batch.second += (mutual - 1) * bare.rung[2] - mutual * loss.rung[2]
    mutual *= rules.local_strength[listing.atoms[own]]
    mutual = keep(at_most(length * length, rules.local_reach_squared), mutual)
    local[0] = batch[0]
    local.first = mutual * (bare.rung[1] - loss.rung[1])
    local.second = mutual * (bare.rung[2] - loss.rung[2])


cdef inline void find_partners(Listing* listing, int place, int own, Found* found) noexcept nogil:
    cdef const Block* block = listing.block
    cdef int n, home = own // LANES, n_specials = listing.tiles.rows[place].special
    cdef const real* position = listing.positions + 4 * own
    cdef real reach = listing.rules.near_reach[listing.atoms[own]]
    found.own = Triple(splat(position[1]), splat(position[2]), splat(position[3]))
    found.near_squared = smaller(splat(reach * reach), listing.rules.cutoff_squared)
    found.short_squared = larger(found.near_squared, listing.rules.short_squared)
    found.n_near = found.n_short = found.n_faint = 0
    for n in range(n_specials):
        find_special(listing, listing.specials + n, found)
    found.n_scaled = found.n_near
    if listing.tiles.all_pairs:
        hide_specials(listing.specials, n_specials, listing.coordinates, 1, listing.hidden)
        find_plain(listing, listing.rules.every_entry + home + 1, block.n_slots - home - 1, found)
        show_specials(listing.specials, n_specials, listing.coordinates, 1, listing.hidden)
    else:
        find_plain(listing, listing.entries, listing.tiles.rows[place].plain, found)
    listing.specials += n_specials
    listing.entries += listing.tiles.rows[place].plain


cdef bint list_row(Listing* listing, int place, RowView* row) noexcept nogil:
    """Append the batches of the atom at `row.own`, and point `row` at them."""
    cdef int n, k, spare = listing.block.n_slots * CLUSTER_REALS
    cdef size_t batch_bytes = listing.n_short * sizeof(Batch)
    cdef size_t faint_bytes = listing.n_faint * sizeof(Batch)
    cdef size_t near_bytes = listing.n_near * sizeof(Near)
    cdef size_t local_bytes = listing.n_near * sizeof(Batch)
    cdef int pair_kinds[LANES]
    cdef vreal length
    cdef Found found
    cdef const int* steps = listing.rules.lane_steps
    cdef int every_lane = (1 << LANES) - 1
    cdef const int* others
    cdef real aside[4]
    # Spare lanes hold atoms without moments, at a distance that harms no arithmetic.
    for k in range(4):
        aside[k] = listing.positions[row.own + k] + 2
    for k in range(LANES):
        memcpy(listing.positions + spare + 4 * k, aside, sizeof(aside))
    find_partners(listing, place, row.own // 4, &found)
    store_chosen_offsets(listing.near_others + found.n_near, spare, steps, every_lane)
    cdef int* far_others = listing.short_others
    cdef int n_far = found.n_short + found.n_faint
    for n in range((found.n_faint + LANES - 1) // LANES):
        store_offsets(far_others + found.n_short + n * LANES, 0, listing.faint_others + n * LANES)
    store_chosen_offsets(far_others + n_far, spare, steps, every_lane)
    memset(listing.near_kinds + found.n_scaled, 0, LANES * sizeof(int))
    row.n_near = (found.n_near + LANES - 1) // LANES
    row.n_short = row.n_near + (found.n_short + LANES - 1) // LANES
    row.n_batches = row.n_near + (n_far + LANES - 1) // LANES
    cdef int n_faint = row.n_batches - row.n_short
    if not (
        reserve(listing.batches, batch_bytes + row.n_short * sizeof(Batch), batch_bytes)
        and reserve(listing.faint, faint_bytes + n_faint * sizeof(Batch), faint_bytes)
        and reserve(listing.near, near_bytes + row.n_near * sizeof(Near), near_bytes)
        and reserve(listing.local, local_bytes + row.n_near * sizeof(Batch), local_bytes)
    ):
        return False
    cdef Batch* batches = <Batch*>listing.batches.data + listing.n_short
    cdef Near* near = <Near*>listing.near.data + listing.n_near
    row.batches, row.near = batches, near
    row.faint = <Batch*>listing.faint.data + listing.n_faint
    for n in range(row.n_batches):
        others = listing.near_others if n < row.n_near else far_others - row.n_near * LANES
        start_batch(listing, found.own, others + n * LANES, <Batch*>batch_of(row, n))
    for n in range(row.n_near, row.n_batches):
        finish_batch(&row.screen, <Batch*>batch_of(row, n))
    for n in range(row.n_near):
        length = finish_batch(&row.screen, batches + n)
        if n * LANES >= found.n_scaled:
            fill_near(listing, row.own // 4, NULL, length, batches + n, n)
            continue
        for k in range(LANES):
            pair_kinds[k] = SCALES * listing.near_kinds[n * LANES + k]
        fill_near(listing, row.own // 4, pair_kinds, length, batches + n, n)
    listing.n_short += row.n_short
    listing.n_faint += n_faint
    listing.n_near += row.n_near
    return True
