"""Particle-mesh Ewald for point charges: spread them on a `Mesh`, and gather its potential.

A spline's weights are one vector, a polynomial in the atom's offset from the grid. Each thread
spreads onto its own slab of the grid, so there are no private grids to add up.
"""

import numpy as np

from cython.parallel cimport prange
from libc.string cimport memcpy, memset

from colmol.engine.kernels.force cimport OK, Force, Frame, Status, add_atom_energy
from colmol.engine.kernels.geometry cimport (
    add_point,
    dot,
    load_point,
    prefetch_point,
    rounded,
    vec3,
)

from .mesh cimport Grid, Mesh
from .simd cimport LANES, SINGLE, load, real, splat, store, total, vreal

cdef enum:
    BATCH = 128
    LOOK_AHEAD = 16
    MOST_VECTORS = 6  # for the highest order in the narrowest vector

REAL = np.float32 if SINGLE else np.float64


cdef struct Stamp:
    real charge
    real offset[3]
    int corner[3]


cdef struct Batch:
    unsigned long long slices  # a bit for each 64th of the x axis that a corner lies in
    double energy


cdef struct Splines:
    int order
    # By power, then by point of the spline.
    const vreal* value
    const vreal* slope


cdef class ChargeMesh(Force):
    """Takes a `lowering.ewald.MeshTables`. The term's self energy is not included."""

    cdef Mesh mesh
    cdef Splines splines
    cdef const double* charge
    cdef Stamp* stamps
    cdef Batch* batches
    cdef int term, n_batches

    def __init__(self, term, charge, tables, threads):
        order = tables.order
        width = (order + LANES - 1) // LANES * LANES
        value = np.pad(tables.spline_powers, ((0, 0), (0, width - order)))
        self.splines.order = order
        self.splines.value = <vreal*>self.memory.copy(value, REAL)
        self.splines.slope = <vreal*>self.memory.copy(np.polynomial.polynomial.polyder(value), REAL)
        self.mesh = Mesh(tables, width, threads)
        self.term, self.n_batches = term, (len(charge) + BATCH - 1) // BATCH
        self.charge = <double*>self.memory.copy(charge, np.float64)
        self.stamps = <Stamp*>self.memory.zeros(len(charge) * sizeof(Stamp))
        self.batches = <Batch*>self.memory.zeros(self.n_batches * sizeof(Batch))

    cdef Status add_to(self, Frame* frame) noexcept nogil:
        cdef int n, threads = self.mesh.threads, nx = self.mesh.grid.size[0]
        self.mesh.follow(&frame.lattice)
        for n in prange(self.n_batches, num_threads=threads, schedule="static"):
            self.locate(n, frame)
        for n in prange(threads, num_threads=threads, schedule="static"):
            self.spread_slab(n * nx // threads, (n + 1) * nx // threads, frame.n_atoms)
        self.mesh.convolve(frame.virial if frame.wants_virial else NULL)
        for n in prange(nx, num_threads=threads, schedule="static"):
            fill_margins(&self.mesh.grid, n)
        for n in prange(self.n_batches, num_threads=threads, schedule="guided"):
            if self.splines.order == 4:
                self.gather(n, frame, 4)
            elif self.splines.order == 5:
                self.gather(n, frame, 5)
            else:
                self.gather(n, frame, self.splines.order)
        for n in range(self.n_batches):
            frame.energy[self.term] += self.batches[n].energy
        return OK

    cdef void locate(self, Py_ssize_t batch, const Frame* frame) noexcept nogil:
        cdef const int* size = self.mesh.grid.size
        cdef unsigned long long slices = 0
        cdef Py_ssize_t place, atom
        cdef Stamp* stamp
        cdef double fraction
        cdef int axis, point
        cdef vec3 r
        for place in range(batch * BATCH, min((batch + 1) * BATCH, frame.n_atoms)):
            atom = frame.spatial_order[min(place + LOOK_AHEAD, frame.n_atoms - 1)]
            prefetch_point(frame.position + 3 * atom)
            prefetch_point(self.charge + atom)
            atom, stamp = frame.spatial_order[place], self.stamps + place
            r = load_point(frame.position + 3 * atom)
            stamp.charge = self.charge[atom]
            for axis in range(3):
                fraction = dot(self.mesh.box.reciprocal[axis], r)
                fraction = (fraction - rounded(fraction - 0.5)) * size[axis]
                point = min(max(<int>fraction, 0), size[axis] - 1)
                stamp.offset[axis] = fraction - point
                point -= self.splines.order - 1
                stamp.corner[axis] = point + (size[axis] if point < 0 else 0)
            slices |= 1ULL << (64 * stamp.corner[0] // size[0])
        self.batches[batch].slices = slices

    cdef void spread_slab(self, int start, int stop, Py_ssize_t n_atoms) noexcept nogil:
        cdef Grid grid = self.mesh.grid
        cdef Splines splines = self.splines
        cdef unsigned long long slices = 0
        cdef Py_ssize_t batch, place
        cdef int x
        if start == stop:
            return
        memset(
            grid.values + start * grid.plane_stride,
            0,
            (stop - start) * grid.plane_stride * sizeof(real),
        )
        for x in range(start - splines.order + 1, stop):
            slices |= 1ULL << (64 * ((x + grid.size[0]) % grid.size[0]) // grid.size[0])
        for batch in range(self.n_batches):
            if not self.batches[batch].slices & slices:
                continue
            for place in range(batch * BATCH, min((batch + 1) * BATCH, n_atoms)):
                if splines.order == 4:
                    spread(&grid, &splines, self.stamps + place, start, stop, 4)
                elif splines.order == 5:
                    spread(&grid, &splines, self.stamps + place, start, stop, 5)
                else:
                    spread(&grid, &splines, self.stamps + place, start, stop, splines.order)
        for x in range(start, stop):
            fold_margins(&grid, x)

    cdef inline void gather(self, Py_ssize_t batch, Frame* frame, int order) noexcept nogil:
        cdef Grid grid = self.mesh.grid
        cdef Splines splines = self.splines
        cdef Py_ssize_t place, atom
        cdef const Stamp* stamp
        cdef double energy = 0, potential
        cdef double slope[3]
        cdef vec3 per_step[3]
        cdef int axis
        for axis in range(3):
            per_step[axis] = <double>grid.size[axis] * self.mesh.box.reciprocal[axis]
        for place in range(batch * BATCH, min((batch + 1) * BATCH, frame.n_atoms)):
            atom = frame.spatial_order[min(place + LOOK_AHEAD, frame.n_atoms - 1)]
            prefetch_point(frame.force + 3 * atom)
            atom, stamp = frame.spatial_order[place], self.stamps + place
            if stamp.charge == 0:
                continue
            potential = interpolate(&grid, &splines, stamp, order, frame.wants_energy, slope)
            add_point(
                frame.force + 3 * atom,
                -<double>stamp.charge
                * (slope[0] * per_step[0] + slope[1] * per_step[1] + slope[2] * per_step[2]),
            )
            if frame.wants_energy:
                energy += 0.5 * self.charge[atom] * potential
                add_atom_energy(frame, self.term, atom, 0.5 * self.charge[atom] * potential)
        self.batches[batch].energy = energy


cdef inline void weights(
    const vreal* powers, int n_powers, int n_vectors, real offset, vreal* out
) noexcept nogil:
    cdef int v, power
    for v in range(n_vectors):
        out[v] = powers[(n_powers - 1) * n_vectors + v]
        for power in range(n_powers - 2, -1, -1):
            out[v] = out[v] * offset + powers[power * n_vectors + v]


cdef inline int wrapped_index(int index, int size) noexcept nogil:
    return index - size if index >= size else index


cdef inline void spread(
    const Grid* grid, const Splines* splines, const Stamp* stamp, int start, int stop, int order
) noexcept nogil:
    cdef int i, j, v, x, n_vectors = (order + LANES - 1) // LANES
    cdef vreal value[3][MOST_VECTORS]
    cdef Py_ssize_t rows[2 * MOST_VECTORS]
    cdef real* plane
    cdef real* target
    cdef vreal line
    if stamp.charge == 0:
        return
    for i in range(3):
        weights(splines.value, order, n_vectors, stamp.offset[i], value[i])
    for j in range(order):
        rows[j] = wrapped_index(stamp.corner[1] + j, grid.size[1]) * grid.row_stride
    for i in range(order):
        x = wrapped_index(stamp.corner[0] + i, grid.size[0])
        if not start <= x < stop:
            continue
        plane = grid.values + x * grid.plane_stride + stamp.corner[2]
        for v in range(n_vectors):
            line = value[2][v] * stamp.charge * (<real*>value[0])[i]
            for j in range(order):
                target = plane + rows[j] + v * LANES
                store(target, load(target) + line * (<real*>value[1])[j])


cdef inline double interpolate(
    const Grid* grid,
    const Splines* splines,
    const Stamp* stamp,
    int order,
    bint wants_value,
    double* gradient,
) noexcept nogil:
    """Return the potential at an atom, and write its slopes along the grid's axes."""
    cdef int i, j, v, n_vectors = (order + LANES - 1) // LANES
    cdef vreal value[3][MOST_VECTORS]
    cdef vreal slope[3][MOST_VECTORS]
    cdef Py_ssize_t rows[2 * MOST_VECTORS]
    cdef vreal sums[4]
    cdef vreal points, level, tilt, flat, along_x, along_y
    cdef const real* plane
    for i in range(3):
        weights(splines.value, order, n_vectors, stamp.offset[i], value[i])
        weights(splines.slope, order - 1, n_vectors, stamp.offset[i], slope[i])
    for j in range(order):
        rows[j] = wrapped_index(stamp.corner[1] + j, grid.size[1]) * grid.row_stride
    for i in range(4):
        sums[i] = splat(0)
    for v in range(n_vectors):
        flat = along_x = along_y = splat(0)
        for i in range(order):
            plane = grid.values + stamp.corner[2] + v * LANES
            plane += wrapped_index(stamp.corner[0] + i, grid.size[0]) * grid.plane_stride
            level = tilt = splat(0)
            for j in range(order):
                points = load(plane + rows[j])
                level += points * (<real*>value[1])[j]
                tilt += points * (<real*>slope[1])[j]
            flat += level * (<real*>value[0])[i]
            along_x += level * (<real*>slope[0])[i]
            along_y += tilt * (<real*>value[0])[i]
        sums[0] += along_x * value[2][v]
        sums[1] += along_y * value[2][v]
        sums[2] += flat * slope[2][v]
        sums[3] += flat * value[2][v]
    for i in range(3):
        gradient[i] = total(sums[i])
    return total(sums[3]) if wants_value else 0


cdef void fold_margins(const Grid* grid, int x) noexcept nogil:
    cdef real* row
    cdef int y, z, nz = grid.size[2]
    for y in range(grid.size[1]):
        row = grid.values + x * grid.plane_stride + y * grid.row_stride
        for z in range(min(grid.margin, nz)):
            row[z] += row[nz + z]


cdef void fill_margins(const Grid* grid, int x) noexcept nogil:
    cdef real* row
    cdef int y, nz = grid.size[2]
    for y in range(grid.size[1]):
        row = grid.values + x * grid.plane_stride + y * grid.row_stride
        memcpy(row + nz, row, min(grid.margin, nz) * sizeof(real))
