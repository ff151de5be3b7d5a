"""Spread an atom's moments onto a grid, and read the derivatives of the potential at it.

A spline's weights are one vector, a polynomial in the atom's offset from the grid. Derivatives
along the grid's axes are kept by their orders (a, b, c), at the index 16 a + 4 b + c.
"""

from colmol.engine.kernels.vector.ewald.pme_grid cimport Grid
from colmol.engine.kernels.vector.simd cimport LANES, load, real, splat, store, total, vreal

cdef enum:
    MOST_VECTORS = 6  # for the highest order in the narrowest vector
    DERIVATIVES = 64


cdef struct Stamp:
    real charge
    real offset[3]
    int corner[3]


cdef struct Splines:
    int order
    const vreal* powers[4]  # by derivative, then by power, then by point of the spline
    real per_step[3][3]  # the gradients of the three grid coordinates


cdef struct Weights:
    vreal along[3][4][MOST_VECTORS]  # by axis and derivative
    Py_ssize_t rows[2 * MOST_VECTORS]


cdef inline int derivative(int axis) noexcept nogil:
    return 16 >> 2 * axis


cdef inline int wrapped_index(int index, int size) noexcept nogil:
    return index - size if index >= size else index


cdef inline real weight_at(const Weights* weights, int axis, int order, int k) noexcept nogil:
    return (<const real*>weights.along[axis][order])[k]


cdef inline void find_weights(
    const Grid* grid, const Splines* splines, const Stamp* stamp, int order, int depth, Weights* out
) noexcept nogil:
    cdef int axis, n, v, power, n_vectors = (order + LANES - 1) // LANES
    cdef vreal value
    for axis in range(3):
        for n in range(depth + 1):
            for v in range(n_vectors):
                value = splines.powers[n][(order - n - 1) * n_vectors + v]
                for power in range(order - n - 2, -1, -1):
                    value = value * stamp.offset[axis] + splines.powers[n][power * n_vectors + v]
                out.along[axis][n][v] = value
    for n in range(order):
        out.rows[n] = wrapped_index(stamp.corner[1] + n, grid.size[1]) * grid.row_stride


cdef inline void spread(
    const Grid* grid,
    const Splines* splines,
    const Stamp* stamp,
    const real* moments,
    int start,
    int stop,
    int order,
    int rank,
) noexcept nogil:
    """Add to the planes from `start` to `stop` only."""
    cdef int i, j, a, b, c, v, x
    cdef Weights weights
    cdef vreal by_z[3][3]
    cdef vreal line[3]
    cdef vreal points
    cdef real* plane
    find_weights(grid, splines, stamp, order, rank, &weights)
    for v in range((order + LANES - 1) // LANES):
        for a in range(rank + 1):
            for b in range(rank + 1 - a):
                by_z[a][b] = moments[16 * a + 4 * b] * weights.along[2][0][v]
                for c in range(1, rank + 1 - a - b):
                    by_z[a][b] += moments[16 * a + 4 * b + c] * weights.along[2][c][v]
        for i in range(order):
            x = wrapped_index(stamp.corner[0] + i, grid.size[0])
            if not start <= x < stop:
                continue
            plane = grid.values + x * grid.plane_stride + stamp.corner[2] + v * LANES
            for b in range(rank + 1):
                line[b] = by_z[0][b] * weight_at(&weights, 0, 0, i)
                for a in range(1, rank + 1 - b):
                    line[b] += by_z[a][b] * weight_at(&weights, 0, a, i)
            for j in range(order):
                points = load(plane + weights.rows[j])
                for b in range(rank + 1):
                    points += line[b] * weight_at(&weights, 1, b, j)
                store(plane + weights.rows[j], points)


cdef inline void interpolate(
    const Grid* grid, const Splines* splines, const Stamp* stamp, int order, int depth, real* out
) noexcept nogil:
    """Write the potential and its derivatives up to the order `depth`."""
    cdef int i, j, a, b, c, v
    cdef Weights weights
    cdef vreal by_xy[4][4]
    cdef vreal by_y[4]
    cdef vreal points
    cdef const real* plane
    cdef real value
    find_weights(grid, splines, stamp, order, depth, &weights)
    for v in range((order + LANES - 1) // LANES):
        for a in range(depth + 1):
            for b in range(depth + 1 - a):
                by_xy[a][b] = splat(0)
        for i in range(order):
            plane = grid.values + stamp.corner[2] + v * LANES
            plane += wrapped_index(stamp.corner[0] + i, grid.size[0]) * grid.plane_stride
            for j in range(order):
                points = load(plane + weights.rows[j])
                for b in range(depth + 1):
                    if j:
                        by_y[b] += points * weight_at(&weights, 1, b, j)
                    else:
                        by_y[b] = points * weight_at(&weights, 1, b, j)
            for a in range(depth + 1):
                for b in range(depth + 1 - a):
                    by_xy[a][b] += by_y[b] * weight_at(&weights, 0, a, i)
        for a in range(depth + 1):
            for b in range(depth + 1 - a):
                for c in range(depth + 1 - a - b):
                    value = total(by_xy[a][b] * weights.along[2][c][v])
                    out[16 * a + 4 * b + c] = out[16 * a + 4 * b + c] + value if v else value


cdef inline void to_grid(
    const Splines* splines, const real* first, const real* on, const real* off, int rank, real* out
) noexcept nogil:
    """From the quads of a charge and dipole, and of a quadrupole, to factors on derivatives."""
    cdef const real* step
    cdef real turned[3]
    cdef int k, m
    out[0] = first[0]
    for k in range(3):
        step = splines.per_step[k]
        out[derivative(k)] = step[0] * first[1] + step[1] * first[2] + step[2] * first[3]
        if rank == 2:
            turned[0] = on[1] * step[0] + off[1] * step[1] + off[2] * step[2]
            turned[1] = off[1] * step[0] + on[2] * step[1] + off[3] * step[2]
            turned[2] = off[2] * step[0] + off[3] * step[1] + on[3] * step[2]
            for m in range(k, 3):
                step = splines.per_step[m]
                out[derivative(k) + derivative(m)] = (1 if m == k else 2) * (
                    step[0] * turned[0] + step[1] * turned[1] + step[2] * turned[2]
                )


cdef inline real contracted(const real* moments, const real* potential, int rank) noexcept nogil:
    """The energy of moments in a potential; one derivative further on, its gradient."""
    cdef real energy = moments[0] * potential[0]
    cdef int k, m, both
    for k in range(3 if rank else 0):
        energy += moments[derivative(k)] * potential[derivative(k)]
        for m in range(k, 3 if rank == 2 else 0):
            both = derivative(k) + derivative(m)
            energy += moments[both] * potential[both]
    return energy


cdef inline real cartesian(
    const Splines* splines, const real* potential, int axis
) noexcept nogil:
    """The derivative of a potential along x, y or z."""
    return (
        splines.per_step[0][axis] * potential[derivative(0)]
        + splines.per_step[1][axis] * potential[derivative(1)]
        + splines.per_step[2][axis] * potential[derivative(2)]
    )
