"""Atoms on a `PmeGrid`: from their moments to the grid of the potential, ready to be interpolated.

Each thread spreads onto its own slab of the grid, so there are no private grids to add up.
"""

import numpy as np

from cython.parallel cimport prange
from libc.string cimport memcpy, memset

from colmol.engine.kernels.common.geometry cimport (
    along,
    dot,
    load_point,
    prefetch_point,
    rounded,
    vec3,
)
from colmol.engine.kernels.vector.ewald.pme_grid cimport Grid
from colmol.engine.kernels.vector.ewald.splines cimport DERIVATIVES, spread, to_grid
from colmol.engine.kernels.vector.simd cimport LANES, SINGLE, prefetch, vreal


cdef class PmeAtoms:
    """Takes a `PmeTables`."""

    def __init__(self, tables, n_atoms, threads):
        order = tables.order
        width = (order + LANES - 1) // LANES * LANES
        powers = np.pad(tables.spline_powers, ((0, 0), (0, width - order)))
        self.memory, self.mesh, self.splines.order = (
            Memory(), PmeGrid(tables, width, threads), order
        )
        for n in range(4):
            self.splines.powers[n] = <vreal*>self.memory.copy(
                np.polynomial.polynomial.polyder(powers, n), np.float32 if SINGLE else np.float64
            )
        self.n_atoms, self.n_batches = n_atoms, (n_atoms + BATCH - 1) // BATCH
        self.stamps = <Stamp*>self.memory.zeros(n_atoms * sizeof(Stamp))
        # For each batch, a bit for each 64th of the x axis that one of its corners lies in.
        self.slices = <unsigned long long*>self.memory.zeros(8 * self.n_batches)

    cdef void locate(self, const ForceContext* context, const double* charge) noexcept nogil:
        """Take on the cell and the positions; `charge` may be NULL."""
        cdef int n, axis
        self.mesh.follow(&context.lattice)
        for n in range(3):
            for axis in range(3):
                self.splines.per_step[n][axis] = (
                    self.mesh.grid.size[n] * along(self.mesh.box.reciprocal[n], axis)
                )
        for n in prange(self.n_batches, num_threads=self.mesh.threads, schedule="static"):
            self.locate_batch(n, context, charge)

    cdef void solve(self, Sources sources, double* virial) noexcept nogil:
        cdef int n, threads = self.mesh.threads, nx = self.mesh.grid.size[0]
        for n in prange(threads, num_threads=threads, schedule="static"):
            self.spread_slab(sources, n * nx // threads, (n + 1) * nx // threads)
        self.mesh.convolve(virial)
        for n in prange(nx, num_threads=threads, schedule="static"):
            fill_margins(&self.mesh.grid, n)

    cdef void locate_batch(
        self, Py_ssize_t batch, const ForceContext* context, const double* charge
    ) noexcept nogil:
        cdef const int* size = self.mesh.grid.size
        cdef unsigned long long slices = 0
        cdef Py_ssize_t place, atom
        cdef Stamp* stamp
        cdef double fraction
        cdef int axis, point
        cdef vec3 r
        for place in range(batch * BATCH, min((batch + 1) * BATCH, self.n_atoms)):
            atom = context.spatial_order[min(place + LOOK_AHEAD, self.n_atoms - 1)]
            prefetch_point(context.position + 3 * atom)
            if charge != NULL:
                prefetch(charge + atom)
            atom, stamp = context.spatial_order[place], self.stamps + place
            r = load_point(context.position + 3 * atom)
            stamp.charge = charge[atom] if charge != NULL else 0
            for axis in range(3):
                fraction = dot(self.mesh.box.reciprocal[axis], r)
                fraction = (fraction - rounded(fraction - 0.5)) * size[axis]
                point = min(max(<int>fraction, 0), size[axis] - 1)
                stamp.offset[axis] = fraction - point
                point -= self.splines.order - 1
                stamp.corner[axis] = point + (size[axis] if point < 0 else 0)
            slices |= 1ULL << (64 * stamp.corner[0] // size[0])
        self.slices[batch] = slices

    cdef void spread_slab(self, Sources sources, int start, int stop) noexcept nogil:
        cdef Slab slab = Slab(self.mesh.grid, self.splines, self.stamps, sources, start, stop)
        cdef Py_ssize_t batch, first, last, plane_stride = slab.grid.plane_stride
        cdef unsigned long long slices = 0
        cdef int x, nx = slab.grid.size[0], order = self.splines.order
        if start == stop:
            return
        memset(
            slab.grid.values + start * plane_stride, 0, (stop - start) * plane_stride * sizeof(real)
        )
        for x in range(start - order + 1, stop):
            slices |= 1ULL << (64 * ((x + nx) % nx) // nx)
        for batch in range(self.n_batches):
            first, last = batch * BATCH, min((batch + 1) * BATCH, self.n_atoms)
            if not self.slices[batch] & slices:
                continue
            if order == 5:
                with_constant_rank(&slab, first, last, 5)
            elif order == 4 and sources.rank == 0:
                spread_places(&slab, first, last, 4, 0)
            else:
                with_constant_rank(&slab, first, last, order)
        for x in range(start, stop):
            fold_margins(&slab.grid, x)


cdef struct Slab:
    Grid grid
    Splines splines
    const Stamp* stamps
    Sources sources
    int start, stop


cdef inline void with_constant_rank(
    const Slab* slab, Py_ssize_t first, Py_ssize_t last, int order
) noexcept nogil:
    if slab.sources.rank == 0:
        spread_places(slab, first, last, order, 0)
    elif slab.sources.rank == 1:
        spread_places(slab, first, last, order, 1)
    else:
        spread_places(slab, first, last, order, 2)


cdef inline void spread_places(
    const Slab* slab, Py_ssize_t first, Py_ssize_t last, int order, int rank
) noexcept nogil:
    cdef const Sources* quads = &slab.sources
    cdef real moments[DERIVATIVES]
    cdef const Stamp* stamp
    cdef Py_ssize_t place, at
    for place in range(first, last):
        stamp, at = slab.stamps + place, 4 * place
        if rank:
            to_grid(
                &slab.splines,
                quads.first + at,
                quads.diagonal + at,
                quads.off_diagonal + at,
                rank,
                moments,
            )
        elif stamp.charge == 0:
            continue
        else:
            moments[0] = stamp.charge
        spread(&slab.grid, &slab.splines, stamp, moments, slab.start, slab.stop, order, rank)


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
