"""Fields and gradients over one atom's batches of pairs.

A site is three quads: (q, μ), (0, Qxx, Qyy, Qzz) and (0, Qxy, Qxz, Qyz). A vector is (0, x, y, z).
The two sets of induced dipoles enter a gradient as their mean and half their difference, since
½ (a T b + b T a) = mean T mean − half T half.
"""

from colmol.engine.kernels.vector.multipoles.multipole_physics cimport (
    Ladder,
    Response,
    Seen,
    Site,
    bare_ladder,
    dipole_and_multipole,
    dipole_pair,
    field_at_i,
    field_at_k,
    multipole_pair,
    pair_energy,
    screened_ladder,
    seen_along,
    thole_loss,
    weighted_sum,
)
from colmol.engine.kernels.vector.multipoles.pair_batches cimport (
    DIRECT,
    MUTUAL,
    PERMANENT,
    POLAR,
    Batch,
    Near,
    batch_of,
)
from colmol.engine.kernels.vector.simd cimport (
    add_to_quads,
    add_totals,
    any_lane,
    equal,
    gather_quads,
    prefetch,
    real,
    splat,
    square_root,
    vreal,
)
from colmol.engine.kernels.vector.triples cimport (
    Triple,
    inner,
    minus,
    minus_times,
    negated,
    no_triple,
    plus,
    plus_times,
    times,
)


cdef struct Ladders:
    Ladder screened, bare, loss


cdef inline void fetch_ahead(const Batch* batch) noexcept nogil:
    cdef size_t line
    for line in range((sizeof(Batch) + 63) // 64):
        prefetch(<const char*>(batch + 16) + 64 * line)


cdef inline Triple own_vector(const RowView* row, int channel) noexcept nogil:
    cdef const real* quad = row.inputs[channel] + row.own
    return Triple(splat(quad[1]), splat(quad[2]), splat(quad[3]))


cdef inline Site own_site(const RowView* row) noexcept nogil:
    cdef Site site
    site.charge, site.dipole = splat(row.inputs[0][row.own]), own_vector(row, 0)
    site.quadrupole.diagonal, site.quadrupole.off_diagonal = own_vector(row, 1), own_vector(row, 2)
    return site


cdef inline Triple other_vector(const real* vectors, const Batch* batch) noexcept nogil:
    cdef vreal quad[4]
    gather_quads(vectors, batch.other, quad)
    return Triple(quad[1], quad[2], quad[3])


cdef inline Site other_site(const RowView* row, const Batch* batch) noexcept nogil:
    cdef vreal quad[4]
    cdef Site site
    gather_quads(row.inputs[0], batch.other, quad)
    site.charge, site.dipole = quad[0], Triple(quad[1], quad[2], quad[3])
    site.quadrupole.diagonal = other_vector(row.inputs[1], batch)
    site.quadrupole.off_diagonal = other_vector(row.inputs[2], batch)
    return site


cdef inline void add_to_others(real* vectors, const Batch* batch, vreal w, Triple a) noexcept nogil:
    cdef vreal quad[4]
    quad[0], quad[1], quad[2], quad[3] = w, a.x, a.y, a.z
    add_to_quads(vectors, batch.other, quad)


cdef inline void add_to_own(const RowView* row, int channel, vreal w, Triple a) noexcept nogil:
    cdef vreal quad[4]
    quad[0], quad[1], quad[2], quad[3] = w, a.x, a.y, a.z
    add_totals(row.outputs[channel] + row.own, quad)


cdef inline Ladder far_ladder(
    const RowView* row, Triple d, vreal first, vreal second
) noexcept nogil:
    return screened_ladder(first, second, inner(d, d), row.screen.growth, row.screen.inverse_growth)


cdef inline Ladders near_ladders(const RowView* row, Triple d, const Near* near) noexcept nogil:
    cdef Ladders ladders
    ladders.screened = far_ladder(row, d, near.screened_first, near.screened_second)
    ladders.bare = bare_ladder(square_root(inner(d, d)))
    ladders.loss = thole_loss(&ladders.bare, near.damping)
    if row.screen.is_whole:
        ladders.bare = ladders.screened
    return ladders


cdef inline Ladder permanent_ladder(const Ladders* ladders, const Near* near) noexcept nogil:
    cdef vreal missing = near.present * (near.scale[PERMANENT] - 1)
    return weighted_sum(near.present, &ladders.screened, missing, &ladders.bare)


cdef inline Ladder damped_ladder(const Ladders* ladders, vreal scale) noexcept nogil:
    cdef Ladder change = weighted_sum(scale - 1, &ladders.bare, -scale, &ladders.loss)
    return weighted_sum(splat(1), &ladders.screened, splat(1), &change)


cdef inline Ladder damped_difference(const Ladders* ladders, vreal gap) noexcept nogil:
    return weighted_sum(gap, &ladders.bare, -gap, &ladders.loss)


cdef void permanent_field_row(const RowView* row) noexcept nogil:
    """From sites, to (energy, Eᵈ) and, with two sets, Eᵖ − Eᵈ."""
    if row.options & WITH_ENERGY:
        permanent_field(row, True)
    else:
        permanent_field(row, False)


cdef inline void permanent_field(const RowView* row, bint with_energy) noexcept nogil:
    cdef Site own = own_site(row), other
    cdef Triple field = no_triple(), extra = no_triple(), d
    cdef vreal energy = splat(0), share = splat(0)
    cdef const Batch* batch
    cdef const Near* near
    cdef Ladders ladders
    cdef Ladder ladder
    cdef Seen mine, theirs
    cdef int n
    for n in range(row.n_batches):
        batch = batch_of(row, n)
        d, other = batch.d, other_site(row, batch)
        mine, theirs = seen_along(&own, d), seen_along(&other, d)
        if n >= row.n_near:
            ladder = far_ladder(row, d, batch.first, batch.second)
            if with_energy:
                share = 0.5 * pair_energy(&own, &mine, &other, &theirs, ladder.rung)
        else:
            near = row.near + n
            ladders = near_ladders(row, d, near)
            if with_energy:
                ladder = permanent_ladder(&ladders, near)
                share = 0.5 * pair_energy(&own, &mine, &other, &theirs, ladder.rung)
            if any_lane(~equal(near.scale[POLAR], near.scale[DIRECT])):
                ladder = damped_difference(&ladders, near.scale[POLAR] - near.scale[DIRECT])
                extra = field_at_i(extra, &other, &theirs, d, ladder.rung)
                add_to_others(
                    row.outputs[1], batch, splat(0), field_at_k(&own, &mine, d, ladder.rung)
                )
            ladder = damped_ladder(&ladders, near.scale[DIRECT])
        energy += share
        field = field_at_i(field, &other, &theirs, d, ladder.rung)
        add_to_others(row.outputs[0], batch, share, field_at_k(&own, &mine, d, ladder.rung))
    add_to_own(row, 0, energy, field)
    if row.options & TWO_SETS:
        add_to_own(row, 1, splat(0), extra)


cdef void dipole_field_row(const RowView* row) noexcept nogil:
    """From one or two sets of dipoles to their fields."""
    if row.options & TWO_SETS:
        dipole_field(row, 2)
    else:
        dipole_field(row, 1)


cdef inline void dipole_field(const RowView* row, int n_sets) noexcept nogil:
    cdef const real* inputs[2]
    cdef real* outputs[2]
    cdef Triple own[2]
    cdef Triple field[2]
    cdef const Batch* batch
    cdef vreal first, second
    cdef Triple d, other
    cdef int n, k
    for k in range(n_sets):
        inputs[k], outputs[k] = row.inputs[k], row.outputs[k]
        own[k], field[k] = own_vector(row, k), no_triple()
    for n in range(row.n_batches):
        batch = batch_of(row, n)
        d, first, second = batch.d, batch.first, batch.second
        fetch_ahead(batch)
        for k in range(n_sets):
            other = other_vector(inputs[k], batch)
            field[k] = plus_times(minus_times(field[k], first, other), second * inner(other, d), d)
            other = minus_times(times(second * inner(own[k], d), d), first, own[k])
            add_to_others(outputs[k], batch, splat(0), other)
    for k in range(n_sets):
        add_to_own(row, k, splat(0), field[k])


cdef inline Response no_response() noexcept nogil:
    cdef Response response
    response.by_dipole = no_triple()
    response.by_quadrupole.diagonal = response.by_quadrupole.off_diagonal = no_triple()
    return response


cdef inline void add_virial(const RowView* row, Triple d, Triple gradient) noexcept nogil:
    cdef Triple* rows = <Triple*>row.virial
    if rows != NULL:
        rows[0] = plus_times(rows[0], d.x, gradient)
        rows[1] = plus_times(rows[1], d.y, gradient)
        rows[2] = plus_times(rows[2], d.z, gradient)


cdef inline void store_others(
    const RowView* row, const Batch* batch, Triple gradient, const Response* response
) noexcept nogil:
    cdef Triple off = response.by_quadrupole.off_diagonal
    add_to_others(row.outputs[0], batch, off.x, gradient)
    add_to_others(row.outputs[1], batch, off.y, response.by_dipole)
    add_to_others(row.outputs[2], batch, off.z, response.by_quadrupole.diagonal)
    add_virial(row, batch.d, gradient)


cdef void gradient_row(const RowView* row) noexcept nogil:
    """From sites, the mean and the half difference, to the quads of `Gradients`."""
    cdef Site own = own_site(row), whole = own, other
    cdef Triple mean = own_vector(row, 3), pull = no_triple(), gradient, d
    # Far pairs meet with their whole dipoles, and then take back what should not have met.
    cdef int taken_back = 4 if row.options & MUTUAL_FORCES else 3
    cdef bint takes_back = taken_back == 3 or row.options & TWO_SETS
    cdef Triple own_taken = own_vector(row, taken_back)
    cdef Response on_own = no_response(), on_other
    cdef const Batch* batch
    cdef Seen mine, theirs
    cdef Ladder ladder
    cdef int n
    whole.dipole = plus(own.dipole, mean)
    for n in range(row.n_near):
        pull = plus(pull, near_gradient(row, n, &own, &on_own))
    for n in range(row.n_near, row.n_batches):
        batch = batch_of(row, n)
        fetch_ahead(batch)
        d, other, on_other = batch.d, other_site(row, batch), no_response()
        other.dipole = plus(other.dipole, other_vector(row.inputs[3], batch))
        mine, theirs = seen_along(&whole, d), seen_along(&other, d)
        ladder = far_ladder(row, d, batch.first, batch.second)
        gradient = multipole_pair(
            &whole, &mine, &other, &theirs, d, ladder.rung, &on_own, &on_other
        )
        if takes_back:
            gradient = minus(
                gradient,
                dipole_pair(own_taken, other_vector(row.inputs[taken_back], batch), d, ladder.rung),
            )
        store_others(row, batch, gradient, &on_other)
        pull = plus(pull, gradient)
    add_to_own(row, 0, on_own.by_quadrupole.off_diagonal.x, negated(pull))
    add_to_own(row, 1, on_own.by_quadrupole.off_diagonal.y, on_own.by_dipole)
    add_to_own(row, 2, on_own.by_quadrupole.off_diagonal.z, on_own.by_quadrupole.diagonal)


cdef inline Triple near_gradient(
    const RowView* row, int n, const Site* own, Response* on_own
) noexcept nogil:
    cdef const Batch* batch = row.batches + n
    cdef const Near* near = row.near + n
    cdef Triple d = batch.d, gradient, mine_induced, their_induced
    cdef Site other = other_site(row, batch)
    cdef Seen mine = seen_along(own, d), theirs = seen_along(&other, d)
    cdef Seen reversed = mine
    cdef Ladders ladders = near_ladders(row, d, near)
    cdef Ladder ladder = permanent_ladder(&ladders, near)
    cdef Ladder mutual = damped_ladder(&ladders, near.scale[MUTUAL])
    cdef vreal polar = near.scale[POLAR], direct = near.scale[DIRECT]
    cdef Response on_other = no_response()
    cdef int half
    cdef size_t line
    fetch_ahead(batch)
    for line in range(sizeof(Near) // 64):
        prefetch(<const char*>(near + 3) + 64 * line)
    reversed.m, reversed.v = -mine.m, negated(mine.v)
    gradient = multipole_pair(own, &mine, &other, &theirs, d, ladder.rung, on_own, &on_other)
    for half in range(2 if row.options & TWO_SETS else 1):
        mine_induced = own_vector(row, 3 + half)
        their_induced = other_vector(row.inputs[3 + half], batch)
        if row.options & MUTUAL_FORCES:
            gradient = plus_times(
                gradient, splat(-1 if half else 1), dipole_pair(
                    mine_induced, their_induced, d, mutual.rung
                )
            )
        if not half:
            ladder = damped_ladder(&ladders, 0.5 * (polar + direct))
        elif any_lane(~equal(polar, direct)):
            ladder = damped_difference(&ladders, 0.5 * (polar - direct))
        else:
            break
        gradient = plus(
            gradient, dipole_and_multipole(mine_induced, &other, &theirs, d, ladder.rung, &on_other)
        )
        gradient = minus(
            gradient,
            dipole_and_multipole(their_induced, own, &reversed, negated(d), ladder.rung, on_own),
        )
    store_others(row, batch, gradient, &on_other)
    return gradient


cdef void dipole_gradient_row(const RowView* row) noexcept nogil:
    """From the mean and the half difference of two sets, to the gradient of their interaction."""
    cdef Triple mean = own_vector(row, 0), half = own_vector(row, 1), pull = no_triple(), gradient
    cdef const Batch* batch
    cdef Ladders ladders
    cdef Ladder ladder
    cdef int n
    for n in range(row.n_batches):
        batch = batch_of(row, n)
        if n < row.n_near:
            ladders = near_ladders(row, batch.d, row.near + n)
            ladder = damped_ladder(&ladders, row.near[n].scale[MUTUAL])
        else:
            ladder = far_ladder(row, batch.d, batch.first, batch.second)
        gradient = minus(
            dipole_pair(mean, other_vector(row.inputs[0], batch), batch.d, ladder.rung),
            dipole_pair(half, other_vector(row.inputs[1], batch), batch.d, ladder.rung),
        )
        add_to_others(row.outputs[0], batch, splat(0), gradient)
        add_virial(row, batch.d, gradient)
        pull = plus(pull, gradient)
    add_to_own(row, 0, splat(0), negated(pull))
