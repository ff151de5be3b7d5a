"""Van der Waals and Coulomb forces over the rows of one block.

The physics of a tile is written once. Its options are passed down as constants, so the compiler
makes a loop without branches for each combination.
"""

from libc.string cimport memset

from colmol.engine.kernels.forces.force cimport add_atom_energy
from colmol.engine.kernels.vector.nonbonded.pair_physics cimport (
    Distance,
    Pair,
    any_potential,
    buffered,
    lennard_jones,
    screened,
    shifted_and_switched,
    switched,
)
from colmol.engine.kernels.vector.nonbonded.tile_layout cimport (
    ENTRY_STEP,
    ORDINARY,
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
    gather_quads,
    keep,
    lane_of,
    load,
    lowest_bit,
    mask_from_bits,
    splat,
    square_root,
    total,
    vmask,
)

cdef enum:
    PLAIN  # every lane counts in full
    MASKED  # some lanes are absent or excluded
    GENERAL  # scales, weights and all else


cdef struct Work:
    const Interactions* physics
    const Tiles* tiles
    const Slot* slots
    real* records
    real* forces
    ForceContext* context


cdef struct Row:
    vreal x, y, z, charge, radius_factor, radius_addend, root_depth
    vreal force_x, force_y, force_z, vdw, coulomb
    int place, table_row


cdef struct Span:
    const Special* specials
    int n_specials
    const int* entries
    int n_entries


cdef struct Lanes:
    vreal vdw_scale, coulomb_scale
    int table_index[LANES]
    int present


cdef void describe_lanes(
    const Work* work, int place, int first, const Special* special, Lanes* lanes
) noexcept nogil:
    """Find each lane's scales; `first` is the place of the first lane's atom."""
    cdef const Interactions* physics = work.physics
    cdef real vdw_scale[LANES]
    cdef real coulomb_scale[LANES]
    cdef real weight = 1
    cdef int lane, kind, other
    lanes.present = special.present if special != NULL else (1 << LANES) - 1
    for lane in range(LANES):
        kind, other = special.kind[lane] if special != NULL else ORDINARY, first + lane
        if physics.weighted:
            weight = physics.within_group[place]
            if physics.group[place] != physics.group[other]:
                weight = physics.between_groups[
                    physics.group_kind[place] * physics.n_group_kinds + physics.group_kind[other]
                ]
            if not (physics.active[place] or physics.active[other]):
                lanes.present &= ~(1 << lane)
        vdw_scale[lane] = weight * physics.vdw_scale[kind]
        coulomb_scale[lane] = weight * physics.coulomb_scale[kind]
        lanes.table_index[lane] = physics.table_offset[kind] + physics.kind[other]
    lanes.vdw_scale, lanes.coulomb_scale = load(vdw_scale), load(coulomb_scale)


cdef void share_energy(
    const Work* work, int term, int place, int first, vreal energy
) noexcept nogil:
    cdef int lane
    for lane in range(min(LANES, work.tiles.n_atoms - first)):
        add_atom_energy(work.context, term, work.tiles.order[place], lane_of(energy, lane) / 2)
        add_atom_energy(
            work.context, term, work.tiles.order[first + lane], lane_of(energy, lane) / 2
        )


cdef inline vreal squared_distance(
    const Work* work, const Row* row, Py_ssize_t entry
) noexcept nogil:
    cdef const vreal* other = <const vreal*>(work.records + 2 * entry)
    cdef vreal dx = row.x - other[0], dy = row.y - other[1], dz = row.z - other[2]
    return dx * dx + dy * dy + dz * dz


cdef inline void exert(
    const Work* work, Row* row, Py_ssize_t entry, vreal force_over_r
) noexcept nogil:
    cdef const vreal* other = <const vreal*>(work.records + 2 * entry)
    cdef vreal* force = <vreal*>(work.forces + entry)
    cdef vreal dx = row.x - other[0], dy = row.y - other[1], dz = row.z - other[2]
    row.force_x += force_over_r * dx
    row.force_y += force_over_r * dy
    row.force_z += force_over_r * dz
    force[0] -= force_over_r * dx
    force[1] -= force_over_r * dy
    force[2] -= force_over_r * dz


cdef inline void add_tile(
    const Work* work,
    Row* row,
    Py_ssize_t entry,
    vreal squared,
    const Special* special,
    int care,
    int vdw,
    int coulomb,
    bint wants_energy,
) noexcept nogil:
    cdef const Interactions* physics = work.physics
    cdef const vreal* other = <const vreal*>(work.records + 2 * entry)
    cdef vreal force_over_r = splat(0), charges
    cdef vmask present, unexcluded, counts
    cdef const int* table_index
    cdef vreal looked_up[4]
    cdef Distance r
    cdef Lanes lanes
    cdef Pair pair
    cdef int first = 0

    r.squared, r.length, r.inverse_squared = squared, square_root(squared), 1 / squared
    present = unexcluded = mask_from_bits(-1)
    if care == GENERAL or vdw == BY_TABLE:
        first = LANES * work.slots[<size_t>entry // ENTRY_STEP].cluster
    table_index = physics.kind + first
    if care == MASKED:
        present, unexcluded = mask_from_bits(special.present), mask_from_bits(special.unexcluded)
    elif care == GENERAL:
        describe_lanes(work, row.place, first, special, &lanes)
        present, table_index = mask_from_bits(lanes.present), lanes.table_index
        unexcluded = present & mask_from_bits(special.unexcluded if special != NULL else -1)
    r.inverse_squared = keep(unexcluded, r.inverse_squared)
    r.inverse = r.length * r.inverse_squared

    if vdw != ABSENT:
        if vdw == BY_RULE:
            pair = lennard_jones(
                &r,
                row.radius_factor * other[RADIUS] + row.radius_addend,
                row.root_depth * other[ROOT_DEPTH],
            )
        else:
            gather_quads(physics.table + row.table_row, table_index, looked_up)
            pair = any_potential(&physics.potential, &r, looked_up[0], looked_up[1])
        if physics.vdw_range.switched:
            pair = switched(pair, &physics.vdw_range, &r)
        if care == GENERAL:
            pair.energy = pair.energy * lanes.vdw_scale
            pair.force_over_r = pair.force_over_r * lanes.vdw_scale
        counts = unexcluded & at_most(r.squared, physics.vdw_range.cutoff_squared)
        force_over_r = keep(counts, pair.force_over_r)
        if wants_energy:
            row.vdw += keep(counts, pair.energy)
            if care == GENERAL and work.context.atom_energy != NULL:
                share_energy(work, physics.vdw_term, row.place, first, keep(counts, pair.energy))

    if coulomb != ABSENT:
        charges = row.charge * other[CHARGE]
        pair.energy, pair.force_over_r = r.inverse, r.inverse * r.inverse_squared
        if coulomb == EWALD:
            if care == GENERAL:
                pair.energy *= lanes.coulomb_scale
                pair.force_over_r *= lanes.coulomb_scale
            pair = screened(pair, &physics.screening, &r, care == GENERAL)
        elif care == GENERAL:
            charges *= lanes.coulomb_scale
        if care == GENERAL and physics.buffered:
            # An excluded pair still needs its true distance here.
            r.inverse = keep(at_most(splat(1e-12), r.squared), 1 / r.length)
            pair = buffered(pair, &r, physics.buffer)
        if coulomb == DIRECT and physics.coulomb_range.switched:
            pair = shifted_and_switched(
                pair, &physics.coulomb_range, &r, physics.shift, physics.bump
            )
        counts = present if coulomb == EWALD else unexcluded
        counts &= at_most(r.squared, physics.coulomb_range.cutoff_squared)
        if vdw == ABSENT:
            force_over_r = keep(counts, charges * pair.force_over_r)
        else:
            force_over_r += keep(counts, charges * pair.force_over_r)
        if wants_energy:
            pair.energy = keep(counts, charges * pair.energy)
            row.coulomb += pair.energy
            if care == GENERAL and work.context.atom_energy != NULL:
                share_energy(work, physics.coulomb_term, row.place, first, pair.energy)
    exert(work, row, entry, force_over_r)


cdef void add_general_tile(
    const Work* work, Row* row, int entry, const Special* special, int vdw, int coulomb
) noexcept nogil:
    cdef vreal squared = squared_distance(work, row, entry)
    vdw = BY_TABLE if vdw else ABSENT
    add_tile(work, row, entry, squared, special, GENERAL, vdw, coulomb, True)


cdef inline void add_sifted(
    const Work* work,
    Row* row,
    const int* entries,
    const vreal* squared,
    Word chosen,
    int vdw,
    int coulomb,
    bint wants_energy,
) noexcept nogil:
    cdef Py_ssize_t n
    while chosen:
        n = lowest_bit(chosen)
        chosen &= chosen - 1
        add_tile(work, row, entries[n], squared[n], NULL, PLAIN, vdw, coulomb, wants_energy)


cdef inline void add_tiles(
    const Work* shared_work, Row* shared_row, Span span, int vdw, int coulomb, bint wants_energy
) noexcept nogil:
    # Copies that nothing can point to may stay in registers.
    cdef Work work = shared_work[0]
    cdef Row row = shared_row[0]
    cdef const Interactions* physics = work.physics
    cdef vreal vdw_limit = physics.vdw_range.cutoff_squared
    cdef vreal coulomb_limit = physics.coulomb_range.cutoff_squared
    cdef bint two_ranges = vdw and coulomb and physics.two_cutoffs
    cdef const Special* special
    cdef vreal squared[WORD]
    cdef Word for_vdw, for_coulomb, for_all
    cdef Py_ssize_t n
    for n in range(span.n_specials):
        special = span.specials + n
        if not special.scaled:
            squared[0] = squared_distance(&work, &row, special.entry)
            add_tile(
                &work, &row, special.entry, squared[0], special, MASKED, vdw, coulomb, wants_energy
            )
    # A quarter of the listed tiles lie wholly in the buffer. Distances are cheap, so sift first.
    while span.n_entries > 0:
        for_vdw = for_coulomb = 0
        for n in range(min(span.n_entries, WORD) - 1, -1, -1):
            squared[n] = squared_distance(&work, &row, span.entries[n])
            if coulomb:
                for_coulomb = 2 * for_coulomb + any_lane(at_most(squared[n], coulomb_limit))
            if two_ranges or not coulomb:
                for_vdw = 2 * for_vdw + any_lane(at_most(squared[n], vdw_limit))
        for_all = for_vdw & for_coulomb if two_ranges else for_vdw | for_coulomb
        add_sifted(&work, &row, span.entries, squared, for_all, vdw, coulomb, wants_energy)
        if two_ranges:
            for_vdw, for_coulomb = for_vdw ^ for_all, for_coulomb ^ for_all
            add_sifted(&work, &row, span.entries, squared, for_vdw, vdw, ABSENT, wants_energy)
            add_sifted(
                &work, &row, span.entries, squared, for_coulomb, ABSENT, coulomb, wants_energy
            )
        span.entries += WORD
        span.n_entries -= WORD
    shared_row.force_x, shared_row.force_y = row.force_x, row.force_y
    shared_row.force_z = row.force_z
    if wants_energy:
        shared_row.vdw, shared_row.coulomb = row.vdw, row.coulomb


cdef void add_span(const Work* work, Row* row, Span span, int vdw, int coulomb) noexcept nogil:
    """Add tiles to a row, through the loop that was made for its options."""
    cdef bint general = work.physics.unusual or work.context.atom_energy != NULL
    cdef int n
    for n in range(span.n_specials):
        if general or span.specials[n].scaled:
            add_general_tile(work, row, span.specials[n].entry, span.specials + n, vdw, coulomb)
    if general:
        for n in range(span.n_entries):
            add_general_tile(work, row, span.entries[n], NULL, vdw, coulomb)
    elif work.context.wants_energy:
        with_constant_vdw(work, row, span, vdw, coulomb, True)
    else:
        with_constant_vdw(work, row, span, vdw, coulomb, False)


cdef inline void with_constant_vdw(
    const Work* work, Row* row, Span span, int vdw, int coulomb, bint wants_energy
) noexcept nogil:
    if vdw == ABSENT:
        with_constant_coulomb(work, row, span, ABSENT, coulomb, wants_energy)
    elif vdw == BY_RULE:
        with_constant_coulomb(work, row, span, BY_RULE, coulomb, wants_energy)
    else:
        with_constant_coulomb(work, row, span, BY_TABLE, coulomb, wants_energy)


cdef inline void with_constant_coulomb(
    const Work* work, Row* row, Span span, int vdw, int coulomb, bint wants_energy
) noexcept nogil:
    if coulomb == EWALD:
        add_tiles(work, row, span, vdw, EWALD, wants_energy)
    elif coulomb == DIRECT:
        add_tiles(work, row, span, vdw, DIRECT, wants_energy)
    elif vdw != ABSENT:
        add_tiles(work, row, span, vdw, ABSENT, wants_energy)


cdef inline void start_row(
    const Interactions* physics, const real* own, int place, Row* row
) noexcept nogil:
    cdef real radius = own[RADIUS * LANES]
    row.place, row.table_row = place, physics.kind[place] * physics.n_kinds
    row.x, row.y, row.z = splat(own[0]), splat(own[LANES]), splat(own[2 * LANES])
    row.charge = splat(physics.constant * own[CHARGE * LANES])
    row.radius_factor = splat(radius if physics.geometric_radius else 1)
    row.radius_addend = splat(0 if physics.geometric_radius else radius)
    row.root_depth = splat(own[ROOT_DEPTH * LANES])
    row.force_x = row.force_y = row.force_z = row.vdw = row.coulomb = splat(0)


cdef void run_block(
    const Interactions* physics,
    const Tiles* tiles,
    int index,
    const int* every_entry,
    vreal* scratch,
    vreal* forces,
    ForceContext* context,
    Sums* sums,
) noexcept nogil:
    """`scratch` has room for FIELDS + 1 vectors a slot, and `forces` gets three a slot."""
    cdef const Block* block = tiles.blocks + index
    cdef const Special* specials = <const Special*>block.specials.data
    cdef const int* entries = <const int*>block.entries.data
    cdef vreal* hidden = scratch + FIELDS * block.n_slots
    cdef real own_force[3][LANES]
    cdef Work work = Work(physics, tiles, slots_of(block), <real*>scratch, <real*>forces, context)
    cdef Row row
    cdef RowLength length
    cdef Span span
    cdef int n, k, cluster, lane, place, home, vdw, coulomb

    memset(sums, 0, sizeof(Sums))
    for n in range(block.n_slots):
        place_slot(tiles, block, work.slots + n, scratch + FIELDS * n)
        for k in range(3):
            scratch[FIELDS * n + CHARGE + k] = physics.parameters[3 * work.slots[n].cluster + k]
            forces[3 * n + k] = splat(0)

    for cluster in range(block.first, block.stop):
        home = block.home + cluster - block.first
        for lane in range(LANES):
            place = cluster * LANES + lane
            length, vdw = tiles.rows[place], physics.vdw[place]
            start_row(physics, <real*>(scratch + FIELDS * home) + lane, place, &row)
            coulomb = physics.coulomb if lane_of(row.charge, 0) != 0 else ABSENT
            span = Span(specials, length.special, entries, length.plain)
            add_span(&work, &row, span, vdw, coulomb)
            if tiles.all_pairs and (vdw or coulomb):
                hide_specials(specials, length.special, work.records, 2, hidden)
                span = Span(NULL, 0, every_entry + home + 1, block.n_slots - home - 1)
                add_span(&work, &row, span, vdw, coulomb)
                show_specials(specials, length.special, work.records, 2, hidden)
            specials += length.special
            entries += length.plain
            own_force[0][lane], own_force[1][lane] = total(row.force_x), total(row.force_y)
            own_force[2][lane] = total(row.force_z)
            if context.wants_energy:
                sums.vdw += total(row.vdw)
                sums.coulomb += total(row.coulomb)
        for k in range(3):
            forces[3 * home + k] += load(own_force[k])

    if context.wants_virial:
        add_virial(scratch, forces, block.n_slots, sums.virial)


cdef void add_virial(
    const vreal* records, const vreal* forces, int n_slots, double* virial
) noexcept nogil:
    """Each image has a slot of its own, so the sum over pairs is one over slots."""
    cdef vreal tensor[9]
    cdef int n, k
    for k in range(9):
        tensor[k] = splat(0)
    for n in range(n_slots):
        for k in range(9):
            tensor[k] -= records[FIELDS * n + k // 3] * forces[3 * n + k % 3]
    for k in range(9):
        virial[k] = total(tensor[k])
