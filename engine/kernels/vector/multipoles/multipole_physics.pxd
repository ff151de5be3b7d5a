"""Pairs of point multipoles, on vectors. d runs from site i to site k.

A radial kernel B₀ defines a ladder Bₙ₊₁ = −(dBₙ/dr)/r, and an interaction is a sum of its rungs
with factors made of the moments and d. Screening, scales and damping change only the ladder.
"""

from colmol.engine.kernels.vector.simd cimport exponential, splat, vreal
from colmol.engine.kernels.vector.triples cimport Triple, inner, minus_times, plus_times, times


cdef struct Ladder:
    vreal rung[6]


cdef struct Symmetric:
    Triple diagonal, off_diagonal  # xy, xz, yz


cdef struct Site:
    vreal charge
    Triple dipole
    Symmetric quadrupole


cdef struct Seen:
    # A site along d: μ·d, d·Qd and Qd.
    vreal m, w
    Triple v


cdef struct Response:
    Triple by_dipole
    Symmetric by_quadrupole  # with the off-diagonal part doubled


cdef inline Triple applied(const Symmetric* tensor, Triple a) noexcept nogil:
    cdef Triple on = tensor.diagonal, off = tensor.off_diagonal
    return Triple(
        on.x * a.x + off.x * a.y + off.y * a.z,
        off.x * a.x + on.y * a.y + off.z * a.z,
        off.y * a.x + off.z * a.y + on.z * a.z,
    )


cdef inline vreal overlap(const Symmetric* a, const Symmetric* b) noexcept nogil:
    return inner(a.diagonal, b.diagonal) + 2 * inner(a.off_diagonal, b.off_diagonal)


cdef inline void add_product(Symmetric* doubled, Triple a, Triple b) noexcept nogil:
    cdef Triple on = doubled.diagonal, off = doubled.off_diagonal
    doubled.diagonal = Triple(on.x + a.x * b.x, on.y + a.y * b.y, on.z + a.z * b.z)
    doubled.off_diagonal = Triple(
        off.x + a.x * b.y + a.y * b.x, off.y + a.x * b.z + a.z * b.x, off.z + a.y * b.z + a.z * b.y
    )


cdef inline Seen seen_along(const Site* site, Triple d) noexcept nogil:
    cdef Seen seen
    seen.m, seen.v = inner(site.dipole, d), applied(&site.quadrupole, d)
    seen.w = inner(seen.v, d)
    return seen


cdef inline Ladder screened_ladder(
    vreal first, vreal second, vreal squared, vreal growth, vreal inverse_growth
) noexcept nogil:
    """All rungs of erfc(β r)/r from two. `growth` is 2β²; for 1/r it and its inverse are 0."""
    cdef vreal inverse = 1 / squared, gaussian = second * squared - 3 * first
    cdef Ladder ladder
    cdef int n
    ladder.rung[0] = first * squared - gaussian * inverse_growth
    ladder.rung[1], ladder.rung[2] = first, second
    for n in range(3, 6):
        gaussian *= growth
        ladder.rung[n] = (splat(2 * n - 1) * ladder.rung[n - 1] + gaussian) * inverse
    return ladder


cdef inline Ladder bare_ladder(vreal length) noexcept nogil:
    cdef Ladder ladder
    cdef int n
    ladder.rung[0] = 1 / length
    for n in range(1, 6):
        ladder.rung[n] = ladder.rung[n - 1] * (splat(2 * n - 1) * (ladder.rung[0] * ladder.rung[0]))
    return ladder


cdef inline Ladder thole_loss(const Ladder* bare, vreal v) noexcept nogil:
    """What damping takes from rungs 1 to 4, for v = a r³/√(α α′)."""
    cdef vreal decay = exponential(-v)
    cdef Ladder loss
    loss.rung[0] = loss.rung[5] = splat(0)
    loss.rung[1] = bare.rung[1] * decay
    loss.rung[2] = bare.rung[2] * decay * (1 + v)
    loss.rung[3] = bare.rung[3] * decay * (1 + v * (1 + v * splat(0.6)))
    loss.rung[4] = bare.rung[4] * decay * (1 + v * (1 + v * (2 + v) * splat(9 / 35.0)))
    return loss


cdef inline Ladder weighted_sum(vreal s, const Ladder* a, vreal t, const Ladder* b) noexcept nogil:
    cdef Ladder ladder
    cdef int n
    for n in range(6):
        ladder.rung[n] = s * a.rung[n] + t * b.rung[n]
    return ladder


cdef inline vreal from_k(const Site* k, const Seen* seen, const vreal* rung) noexcept nogil:
    """The potential of k at i, for `rung` at rung 0; higher up, its radial derivatives."""
    return k.charge * rung[0] - seen.m * rung[1] + seen.w * rung[2]


cdef inline vreal from_i(const Site* i, const Seen* seen, const vreal* rung) noexcept nogil:
    return i.charge * rung[0] + seen.m * rung[1] + seen.w * rung[2]


cdef inline Triple moments_of_k(const Site* k, const Seen* seen, const vreal* rung) noexcept nogil:
    return minus_times(times(rung[0], k.dipole), 2 * rung[1], seen.v)


cdef inline Triple moments_of_i(const Site* i, const Seen* seen, const vreal* rung) noexcept nogil:
    return plus_times(times(rung[0], i.dipole), 2 * rung[1], seen.v)


cdef inline Triple field_at_i(
    Triple so_far, const Site* k, const Seen* seen, Triple d, const vreal* b
) noexcept nogil:
    so_far = plus_times(minus_times(so_far, b[1], k.dipole), 2 * b[2], seen.v)
    return minus_times(so_far, from_k(k, seen, b + 1), d)


cdef inline Triple field_at_k(
    const Site* i, const Seen* seen, Triple d, const vreal* b
) noexcept nogil:
    cdef Triple field = minus_times(times(from_i(i, seen, b + 1), d), b[1], i.dipole)
    return minus_times(field, 2 * b[2], seen.v)


cdef inline vreal pair_energy(
    const Site* i, const Seen* si, const Site* k, const Seen* sk, const vreal* b
) noexcept nogil:
    """One rung further up, it is the part of the gradient that lies along −d."""
    return (
        i.charge * from_k(k, sk, b)
        + si.m * from_k(k, sk, b + 1)
        + si.w * from_k(k, sk, b + 2)
        + inner(i.dipole, moments_of_k(k, sk, b + 1))
        + 2 * (
            inner(si.v, moments_of_k(k, sk, b + 2)) + b[2] * overlap(&i.quadrupole, &k.quadrupole)
        )
    )


cdef inline Triple multipole_pair(
    const Site* i,
    const Seen* si,
    const Site* k,
    const Seen* sk,
    Triple d,
    const vreal* b,
    Response* on_i,
    Response* on_k,
) noexcept nogil:
    """Return the gradient at k, and add to the gradients by both sites' moments."""
    cdef vreal first_k = from_k(k, sk, b + 1), second_k = from_k(k, sk, b + 2)
    cdef vreal first_i = from_i(i, si, b + 1), second_i = from_i(i, si, b + 2)
    cdef Triple side_k = moments_of_k(k, sk, b + 2), side_i = moments_of_i(i, si, b + 2)
    cdef vreal twice = 2 * b[2], fourfold = 2 * twice
    cdef Triple half = plus_times(applied(&i.quadrupole, side_k), second_k, si.v)
    half = plus_times(minus_times(half, splat(1), applied(&k.quadrupole, side_i)), second_i, sk.v)
    cdef Triple gradient = minus_times(times(splat(2), half), pair_energy(i, si, k, sk, b + 1), d)
    gradient = minus_times(plus_times(gradient, first_k, i.dipole), first_i, k.dipole)

    on_i.by_dipole = plus_times(plus_times(on_i.by_dipole, first_k, d), b[1], k.dipole)
    on_i.by_dipole = minus_times(on_i.by_dipole, twice, sk.v)
    on_k.by_dipole = plus_times(minus_times(on_k.by_dipole, first_i, d), b[1], i.dipole)
    on_k.by_dipole = plus_times(on_k.by_dipole, twice, si.v)
    add_product(&on_i.by_quadrupole, d, plus_times(times(second_k, d), splat(2), side_k))
    add_product(&on_k.by_quadrupole, d, minus_times(times(second_i, d), splat(2), side_i))
    add_quadrupole(&on_i.by_quadrupole, twice, fourfold, &k.quadrupole)
    add_quadrupole(&on_k.by_quadrupole, twice, fourfold, &i.quadrupole)
    return gradient


cdef inline void add_quadrupole(
    Symmetric* doubled, vreal factor, vreal twice, const Symmetric* quadrupole
) noexcept nogil:
    doubled.diagonal = plus_times(doubled.diagonal, factor, quadrupole.diagonal)
    doubled.off_diagonal = plus_times(doubled.off_diagonal, twice, quadrupole.off_diagonal)


cdef inline Triple dipole_and_multipole(
    Triple dipole, const Site* k, const Seen* sk, Triple d, const vreal* b, Response* on_k
) noexcept nogil:
    """A dipole at i. Return the gradient at k, and add to the gradient by k's moments."""
    cdef vreal m = inner(dipole, d)
    cdef Triple side = moments_of_k(k, sk, b + 2), pull = times(2 * b[2], dipole)
    cdef Triple gradient = minus_times(times(from_k(k, sk, b + 1), dipole), m, side)
    gradient = minus_times(gradient, m * from_k(k, sk, b + 2) + inner(dipole, side), d)
    on_k.by_dipole = minus_times(plus_times(on_k.by_dipole, b[1], dipole), b[2] * m, d)
    add_product(&on_k.by_quadrupole, d, minus_times(times(b[3] * m, d), splat(1), pull))
    return minus_times(gradient, splat(1), applied(&k.quadrupole, pull))


cdef inline Triple dipole_pair(Triple at_i, Triple at_k, Triple d, const vreal* b) noexcept nogil:
    """Return the gradient at k."""
    cdef vreal m_i = inner(at_i, d), m_k = inner(at_k, d)
    cdef Triple gradient = times(m_i * m_k * b[3] - inner(at_i, at_k) * b[2], d)
    return minus_times(minus_times(gradient, b[2] * m_k, at_i), b[2] * m_i, at_k)
