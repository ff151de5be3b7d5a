"""What one site shares with a column of others, all of one kind.

With r from the own site to the other, f(r) the Coulomb kernel, B₀ = f and Bₙ = −Bₙ₋₁′/r:
u = q q′ B₀ + (q′ μ·r − q μ′·r + μ·μ′) B₁ − (μ·r)(μ′·r) B₂.
"""

from libc.math cimport INFINITY, M_2_SQRTPI

from colmol.engine.kernels.common.radial cimport Radial, piece_at
from colmol.engine.kernels.vector.simd cimport (
    LANES,
    at_most,
    choose,
    exponential,
    gather_quads,
    larger,
    load,
    scaled_erfc,
    smaller,
    splat,
    square_root,
    store,
    total,
    vreal,
)


cdef enum Depth:
    ENERGIES, FIELDS, GRADIENTS  # each includes those before it


cdef struct Column:
    # Sites, about the centre of the own body. Far, empty ones fill the last vector.
    int count
    int* atom
    double* place[3]
    double* charge
    double* dipole[3]
    double* gradient[3]
    double* field[3]


cdef struct Site:
    double place[3]
    double dipole[3]
    double charge
    double pair_energy, electric_energy
    double gradient[3]
    double field[3]


cdef struct Kernel:
    double constant, alpha, reaction


cdef inline void add_to(double* target, vreal added) noexcept nogil:
    store(target, load(target) + added)


cdef inline void add_table(
    const Radial* radial, int table, Site* own, const Column* others, Depth depth
) noexcept nogil:
    cdef vreal r[3]
    cdef vreal pull[3]
    cdef vreal piece[8]
    cdef vreal squared, rise, value, slope, energy = splat(0)
    cdef int at[LANES]
    cdef double clamped[LANES]
    cdef Py_ssize_t k, first = 0
    pull[0] = pull[1] = pull[2] = splat(0)
    while first < others.count:
        for k in range(3):
            r[k] = load(others.place[k] + first) - own.place[k]
        squared = larger(r[0] * r[0] + r[1] * r[1] + r[2] * r[2], splat(radial.lowest_squared))
        squared = smaller(squared, splat(radial.highest_squared))
        store(clamped, squared)
        for k in range(LANES):
            at[k] = piece_at(radial, table, clamped[k])
        gather_quads(radial.pieces, at, piece)
        gather_quads(radial.pieces + 4, at, piece + 4)
        rise, value, slope = squared - piece[0], piece[7], splat(0)
        for k in range(6, 0, -1):
            slope = slope * rise + value
            value = value * rise + piece[k]
        energy += choose(at_most(splat(0), rise), value, splat(INFINITY))
        if depth == GRADIENTS:
            slope = choose(at_most(splat(0), rise), 2 * slope, splat(-INFINITY))
            for k in range(3):
                pull[k] += slope * r[k]
                add_to(others.gradient[k] + first, slope * r[k])
        first += LANES
    own.pair_energy += total(energy)
    for k in range(3 if depth == GRADIENTS else 0):
        own.gradient[k] -= total(pull[k])


cdef inline void find_kernels(Kernel kernel, vreal squared, vreal* b) noexcept nogil:
    cdef vreal inverse = splat(1) / square_root(squared), bell = splat(0)
    cdef vreal inverse_squared = inverse * inverse
    cdef double twice = 2 * kernel.alpha * kernel.alpha
    cdef int n
    b[0] = kernel.constant * inverse
    if kernel.alpha:
        bell = exponential(larger((-0.5 * twice) * squared, splat(-600)))
        b[0] = b[0] * bell * scaled_erfc(kernel.alpha * (squared * inverse))
        bell = (kernel.constant * kernel.alpha * M_2_SQRTPI) * bell
    for n in range(3):
        b[n + 1] = (<double>(2 * n + 1) * b[n] + bell) * inverse_squared
        bell = twice * bell
    b[0] = b[0] + (0.5 * kernel.constant * kernel.reaction) * squared
    b[1] = b[1] - kernel.constant * kernel.reaction


cdef inline void add_electric(
    Kernel kernel, Site* own, const Column* others, Depth depth, bint dipolar
) noexcept nogil:
    """Unless they are `dipolar`, neither has a dipole nor needs its field."""
    cdef Site site = own[0]
    cdef vreal r[3]
    cdef vreal dipole[3]
    cdef vreal pull[3]
    cdef vreal field[3]
    cdef vreal b[4]
    cdef vreal charge, own_along, other_along, mixed, radial, step, energy = splat(0)
    cdef Py_ssize_t k, first = 0
    for k in range(3):
        pull[k] = field[k] = splat(0)
    while first < others.count:
        for k in range(3):
            r[k] = load(others.place[k] + first) - site.place[k]
        find_kernels(kernel, r[0] * r[0] + r[1] * r[1] + r[2] * r[2], b)
        charge = load(others.charge + first)
        energy += site.charge * charge * b[0]
        radial = site.charge * charge * b[1]
        if dipolar:
            own_along = other_along = mixed = splat(0)
            for k in range(3):
                dipole[k] = load(others.dipole[k] + first)
                own_along += site.dipole[k] * r[k]
                other_along += dipole[k] * r[k]
                mixed += site.dipole[k] * dipole[k]
            mixed += charge * own_along - site.charge * other_along
            energy += mixed * b[1] - own_along * other_along * b[2]
            radial += mixed * b[2] - own_along * other_along * b[3]
            for k in range(3 if depth != ENERGIES else 0):
                field[k] += (other_along * b[2] - charge * b[1]) * r[k] - dipole[k] * b[1]
                add_to(
                    others.field[k] + first,
                    (own_along * b[2] + site.charge * b[1]) * r[k] - site.dipole[k] * b[1],
                )
        for k in range(3 if depth == GRADIENTS else 0):
            step = splat(0) - radial * r[k]
            if dipolar:
                step += site.dipole[k] * (charge * b[1] - other_along * b[2])
                step -= dipole[k] * (site.charge * b[1] + own_along * b[2])
            pull[k] += step
            add_to(others.gradient[k] + first, step)
        first += LANES
    own.electric_energy += total(energy)
    for k in range(3):
        if depth == GRADIENTS:
            own.gradient[k] -= total(pull[k])
        if dipolar and depth != ENERGIES:
            own.field[k] += total(field[k])
