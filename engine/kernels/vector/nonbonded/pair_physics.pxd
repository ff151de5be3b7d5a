"""Pair potentials on vectors. A `Pair` holds the energy and the force over r, −(dE/dr)/r."""

from colmol.engine.kernels.vector.simd cimport (
    SINGLE,
    at_most,
    choose,
    exponential,
    keep,
    larger,
    splat,
    vreal,
)

cdef enum:
    LENNARD_JONES, BUFFERED_14_7, BUCKINGHAM, GAUSSIAN, BASIN

cdef enum:
    MOST_COEFFICIENTS = 8
    MOST_DEGREE = 10


cdef struct Pair:
    vreal energy, force_over_r


cdef struct Distance:
    vreal squared, length, inverse, inverse_squared


cdef struct Range:
    vreal cutoff_squared
    vreal slope, offset  # u = slope r + offset runs from 0 to 1 over the switch
    bint switched


cdef struct Rational:
    vreal top[MOST_DEGREE]
    vreal bottom[MOST_DEGREE + 1]


cdef struct Screening:
    Rational energy, force_over_r  # of erf(α r)/r, as functions of r²
    vreal reach_squared  # beyond this the fits do not hold, and erf is 1


cdef struct Potential:
    vreal coefficient[MOST_COEFFICIENTS]
    int form, n_coefficients


cdef inline vreal rational(const Rational* fit, vreal x) noexcept nogil:
    cdef int k, degree = 5 if SINGLE else MOST_DEGREE
    cdef vreal top = fit.top[degree - 1], bottom = x + fit.bottom[degree - 1]
    for k in range(degree - 2, -1, -1):
        top = top * x + fit.top[k]
        bottom = bottom * x + fit.bottom[k]
    return top / bottom


cdef inline Pair switched(Pair pair, const Range* limits, const Distance* r) noexcept nogil:
    cdef vreal u = larger(r.length * limits.slope + limits.offset, splat(0))
    cdef vreal u2 = u * u, hump = u - u2
    cdef vreal factor = 1 + u2 * u * (u * (15 - 6 * u) - 10)
    pair.force_over_r = pair.force_over_r * factor + (pair.energy * r.inverse) * (
        hump * hump * (30 * limits.slope)
    )
    pair.energy = pair.energy * factor
    return pair


cdef inline Pair shifted_and_switched(
    Pair pair, const Range* limits, const Distance* r, vreal shift, vreal bump
) noexcept nogil:
    """Tinker's cutoff for charges; `bump` is the factor on u³ (1 − u)³ (64 − 25u)."""
    cdef vreal u = larger(r.length * limits.slope + limits.offset, splat(0))
    cdef vreal hump = u - u * u, size = bump * (hump * hump)
    pair.energy -= shift
    pair = switched(pair, limits, r)
    pair.energy += size * hump * (64 - 25 * u)
    pair.force_over_r -= size * (192 + u * (175 * u - 484)) * (limits.slope * r.inverse)
    return pair


cdef inline Pair buffered(Pair pair, const Distance* r, vreal buffer) noexcept nogil:
    """Multiply by r / (r + buffer)."""
    cdef vreal inverse = 1 / (r.length + buffer)
    pair.force_over_r = (
        (pair.force_over_r * r.length - pair.energy * buffer * inverse * r.inverse) * inverse
    )
    pair.energy = pair.energy * r.length * inverse
    return pair


cdef inline Pair screened(
    Pair pair, const Screening* screening, const Distance* r, bint any_distance
) noexcept nogil:
    """Take away the part of 1/r that the mesh carries."""
    cdef vreal energy = rational(&screening.energy, r.squared)
    cdef vreal force_over_r = rational(&screening.force_over_r, r.squared)
    if any_distance:
        energy = choose(at_most(r.squared, screening.reach_squared), energy, 1 / r.length)
        force_over_r = choose(
            at_most(r.squared, screening.reach_squared), force_over_r, energy / r.squared
        )
    pair.energy -= energy
    pair.force_over_r -= force_over_r
    return pair


cdef inline Pair lennard_jones(const Distance* r, vreal distance, vreal depth) noexcept nogil:
    cdef vreal x2 = distance * distance * r.inverse_squared, x6 = x2 * x2 * x2, size = depth * x6
    cdef Pair pair
    pair.energy = size * (x6 - 2)
    pair.force_over_r = (size * x6 - size) * (12 * r.inverse_squared)
    return pair


cdef inline Pair any_potential(
    const Potential* potential, const Distance* r, vreal size, vreal depth
) noexcept nogil:
    """`size` is the distance of the minimum for Lennard-Jones, and its inverse for the others."""
    cdef const vreal* c = &potential.coefficient[0]
    cdef vreal x = r.length * size, work, a, b, t
    cdef Pair pair
    cdef int k
    if potential.form == LENNARD_JONES:
        return lennard_jones(r, size, depth)
    # Each branch finds u(x) and work = −x du/dx.
    if potential.form == BUFFERED_14_7:
        a = 1 / (x + c[0])
        t, b = seventh_power((1 + c[0]) * a), 1 / (seventh_power(x) + c[1])
        pair.energy = t * ((1 + c[1]) * b - 2)
        work = 7 * (pair.energy * x * a + t * (1 + c[1]) * b * (1 - c[1] * b))
    elif potential.form == BUCKINGHAM:
        t = larger(x, splat(0.5))
        a, b = c[0] * exponential(-c[1] * t), c[2] * t / seventh_power(t)
        work = c[1] * t * a - 6 * b
        t = (t * t * t) / (x * x * x)
        pair.energy = (a - b) * (t * t) * (t * t)
        work = choose(at_most(splat(0.5), x), work, 12 * pair.energy)
    elif potential.form == GAUSSIAN:
        pair.energy = splat(0)
        work = splat(0)
        for k in range(0, potential.n_coefficients, 2):
            t = c[k + 1] * x * x
            a = c[k] * exponential(-t)
            pair.energy += a
            work += 2 * t * a
    else:
        a = exponential(-c[0] * larger(r.squared - c[1], splat(0)))
        pair.energy = 1 - a
        work = keep(at_most(c[1], r.squared), -(2 * c[0] * r.squared * a))
    pair.energy = pair.energy * depth
    pair.force_over_r = work * depth * r.inverse_squared
    return pair


cdef inline vreal seventh_power(vreal x) noexcept nogil:
    cdef vreal square = x * x
    return (square * x) * (square * square)
