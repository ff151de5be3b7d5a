"""Sums over neighbours of the functions that need no table.

Each takes several vectors at once: one alone is a long chain of dependent operations.
"""

from colmol.engine.kernels.vector.monte_carlo.neighbour_energy cimport AT_ONCE, Neighbours
from colmol.engine.kernels.vector.simd cimport (
    LANES,
    at_most,
    keep,
    load,
    splat,
    square_root,
    total,
    vreal,
)


cdef enum:  # as in `lowering.closed_forms`
    NO_FORM, INVERSE_POWERS, COULOMB, EWALD

cdef enum:
    COEFFICIENTS = 18


cdef struct ClosedForm:
    int form
    double reach_squared
    double coefficient[COEFFICIENTS]


cdef inline double sum_as(
    const ClosedForm* closed, const Neighbours* found, int form
) noexcept nogil:
    cdef const double* c = &closed.coefficient[0]
    cdef vreal squared[AT_ONCE]
    cdef vreal value[AT_ONCE]
    cdef vreal x[AT_ONCE]
    cdef vreal smooth[AT_ONCE]
    cdef vreal both, added = splat(0), limit = splat(closed.reach_squared)
    cdef double stretch = 2 / closed.reach_squared
    cdef Py_ssize_t first = 0, k, power
    while first < found.count:
        for k in range(AT_ONCE):
            squared[k] = load(found.squared + first + k * LANES)
            value[k] = squared[k] if form == INVERSE_POWERS else square_root(squared[k])
            x[k], smooth[k] = stretch * squared[k] - 1, splat(c[COEFFICIENTS - 1])
        for k in range(0, AT_ONCE, 2):
            both = splat(1) / (value[k] * value[k + 1])
            value[k], value[k + 1] = both * value[k + 1], both * value[k]
        for power in range(COEFFICIENTS - 2 if form == EWALD else -1, -1, -1):
            for k in range(AT_ONCE):
                smooth[k] = smooth[k] * x[k] + c[power]
        for k in range(AT_ONCE):
            if form == INVERSE_POWERS:
                value[k] = value[k] * value[k] * value[k]
                value[k] = (c[2] * value[k] + c[1]) * value[k] + c[0]
            else:
                value[k] = value[k] - smooth[k] if form == EWALD else value[k]
                value[k] = value[k] * load(found.charge + first + k * LANES)
            value[k] = keep(at_most(squared[k], limit), value[k])
        added = added + ((value[0] + value[1]) + (value[2] + value[3]))
        first += AT_ONCE * LANES
    return total(added)


cdef inline double closed_sum(const ClosedForm* closed, const Neighbours* found) noexcept nogil:
    if closed.form == INVERSE_POWERS:
        return sum_as(closed, found, INVERSE_POWERS)
    return sum_as(closed, found, COULOMB) if closed.form == COULOMB else sum_as(
        closed, found, EWALD
    )
