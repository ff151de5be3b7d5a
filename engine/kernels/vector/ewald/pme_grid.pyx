"""The reciprocal sum of Ewald's method: a grid of charge in, the grid of its potential out.

The transforms along x and y have z in their lanes. Each plane of one x frequency is then finished
while it is in the cache: along y, along z, times the influence function, and back.
"""

import numpy as np

from cython.parallel cimport prange, threadid
from libc.math cimport M_PI
from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport (
    along,
    dot,
    lattice_point,
    point,
    set_lattice,
    vec3,
)
from colmol.engine.kernels.vector.ewald.fft cimport (
    interleaved,
    make_plan,
    transform,
    transform_back,
)
from colmol.engine.kernels.vector.simd cimport (
    LANES,
    SINGLE,
    at_most,
    exponential,
    keep,
    lane_of,
    load,
    splat,
    total,
    transpose,
)

REAL = np.float32 if SINGLE else np.float64


cdef class PmeGrid:
    """Takes a `PmeTables`; `margin` is how far a spline may overhang a row."""

    def __init__(self, tables, margin, threads):
        cdef Memory memory = Memory()
        cdef Grid* grid = &self.grid
        nx, ny, nz = tables.grid
        self.memory, self.threads = memory, threads
        self.alpha, self.constant = tables.alpha, tables.constant
        self.isolated_edge, self.body_centred = tables.isolated_edge, tables.body_centred
        self.box_matrix = tables.box_matrix.ravel()
        self.y_vectors, self.z_vectors = (ny + LANES - 1) // LANES, (nz + LANES - 1) // LANES
        grid.size, grid.margin = tables.grid, margin
        grid.row_stride = (nz + margin + LANES - 1) // LANES * LANES
        grid.plane_stride = odd_cache_lines(ny * grid.row_stride * sizeof(real)) // sizeof(real)
        self.spectrum_stride = odd_cache_lines(
            2 * self.y_vectors * LANES * self.z_vectors * sizeof(vreal)
        ) // sizeof(vreal)
        self.work_each = 6 * (max(nx, ny, nz) + LANES)
        n_planes = nx // 2 + 1
        grid.values = <real*>memory.zeros(nx * grid.plane_stride * sizeof(real))
        self.spectrum = <vreal*>memory.zeros(n_planes * self.spectrum_stride * sizeof(vreal))
        self.influence = <vreal*>memory.zeros(n_planes * self.y_vectors * nz * sizeof(vreal))
        self.work = <vreal*>memory.zeros(threads * self.work_each * sizeof(vreal))
        self.plane_virials = <double*>memory.zeros(9 * n_planes * sizeof(double))
        for axis, size in enumerate(tables.grid):
            self.plans[axis] = make_plan(size, memory)
            self.deconvolution[axis] = <real*>memory.copy(
                np.pad(1 / tables.moduli[axis], (0, LANES)), REAL
            )
            # The highest frequency of an even grid is both +size/2 and −size/2.
            for side, highest in enumerate([(size - 1) // 2, size // 2]):
                index = np.arange(size + LANES)
                signed = np.where(index <= highest, index, index - size)
                self.frequency[axis][side] = <real*>memory.copy(signed, REAL)

    cdef void follow(self, const Lattice* lattice) noexcept nogil:
        """Take on a cell, and compute the influence function anew if it has changed."""
        cdef const double* m = self.box_matrix
        cdef vec3 edges[3]
        cdef double change = 0
        cdef int k
        for k in range(3):
            edges[k] = lattice_point(lattice, m[3 * k], m[3 * k + 1], m[3 * k + 2])
            if self.isolated_edge:
                edges[k] = self.isolated_edge * point(k == 0, k == 1, k == 2)
            change += dot(edges[k] - self.box.vector[k], edges[k] - self.box.vector[k])
        if change == 0:
            return
        set_lattice(&self.box, edges[0], edges[1], edges[2])
        self.volume = self.box.volume if self.isolated_edge else lattice.volume
        for k in prange(self.grid.size[0] // 2 + 1, num_threads=self.threads, schedule="static"):
            self.fill_influence(k)

    cdef vreal wave_weight(self, int x, int y, int z, int side, vreal* wave) noexcept nogil:
        """The influence function for a vector of y frequencies; `wave` gets their wave vectors."""
        cdef real fx = self.frequency[0][side][x], fz = self.frequency[2][side][z]
        cdef vreal fy = load(self.frequency[1][side] + y), squared = splat(0), exponent, weight
        cdef vec3 fixed = <double>fx * self.box.reciprocal[0] + <double>fz * self.box.reciprocal[2]
        cdef real factor[LANES]
        cdef int k
        for k in range(3):
            wave[k] = splat(along(fixed, k)) + fy * splat(along(self.box.reciprocal[1], k))
            squared += wave[k] * wave[k]
        exponent = squared * splat(M_PI * M_PI / (self.alpha * self.alpha))
        weight = exponential(-exponent) / squared * splat(self.constant / (M_PI * self.volume))
        weight *= load(self.deconvolution[1] + y)
        weight *= splat(self.deconvolution[0][x] * self.deconvolution[2][z])
        if self.body_centred:
            for k in range(LANES):
                factor[k] = <int>(fx + lane_of(fy, k) + fz) % 2 == 0
            weight *= load(factor)
        return keep(at_most(splat(1e-30), squared) & at_most(exponent, splat(50)), weight)

    cdef void fill_influence(self, int x) noexcept nogil:
        cdef vreal* out = self.influence + <Py_ssize_t>x * self.y_vectors * self.grid.size[2]
        cdef vreal wave[3]
        cdef int y, z
        for y in range(self.y_vectors):
            for z in range(self.grid.size[2]):
                out[y * self.grid.size[2] + z] = 0.5 * (
                    self.wave_weight(x, y * LANES, z, 0, wave)
                    + self.wave_weight(x, y * LANES, z, 1, wave)
                )

    cdef void convolve(self, double* virial) noexcept nogil:
        """Replace the charge, with its margins folded in, by the potential, without margins.

        Adds the virial of the grid's energy, unless `virial` is NULL.
        """
        cdef int n, k, n_planes = self.grid.size[0] // 2 + 1
        cdef int n_pairs = (self.grid.size[1] * self.z_vectors + 1) // 2
        for n in prange(n_pairs, num_threads=self.threads, schedule="static"):
            self.transform_x(n, self.work + threadid() * self.work_each, True)
        for n in prange(n_planes, num_threads=self.threads, schedule="dynamic"):
            self.convolve_plane(
                n,
                self.work + threadid() * self.work_each,
                self.plane_virials + 9 * n if virial != NULL else NULL,
            )
        for n in prange(n_pairs, num_threads=self.threads, schedule="static"):
            self.transform_x(n, self.work + threadid() * self.work_each, False)
        if virial != NULL:
            for n in range(n_planes):
                for k in range(9):
                    virial[k] += self.plane_virials[9 * n + k]

    cdef void transform_x(self, int pair, vreal* work, bint forward) noexcept nogil:
        """Two real lines go through one complex transform, as its real and imaginary part."""
        cdef int k, mirror, nx = self.grid.size[0]
        cdef int first = 2 * pair, second = min(first + 1, self.grid.size[1] * self.z_vectors - 1)
        cdef vreal* line = work + 4 * nx
        cdef vreal* a = self.spectrum + 2 * first
        cdef vreal* b = self.spectrum + 2 * second
        cdef vreal* values = <vreal*>self.grid.values
        cdef Py_ssize_t row = self.grid.row_stride // LANES, stride = self.spectrum_stride
        cdef vreal re, im, mirror_re, mirror_im
        lines = interleaved(values, self.grid.plane_stride // LANES)
        lines.re = values + first // self.z_vectors * row + first % self.z_vectors
        lines.im = values + second // self.z_vectors * row + second % self.z_vectors
        if forward:
            transform(self.plans, lines, interleaved(line, 2), work)
        for k in range(nx // 2 + 1):
            mirror = nx - k if k else 0
            if forward:
                re, im = line[2 * k], line[2 * k + 1]
                mirror_re, mirror_im = line[2 * mirror], line[2 * mirror + 1]
                a[0], a[1] = 0.5 * (re + mirror_re), 0.5 * (im - mirror_im)
                b[0], b[1] = 0.5 * (im + mirror_im), 0.5 * (mirror_re - re)
            else:
                line[2 * mirror], line[2 * mirror + 1] = a[0] + b[1], b[0] - a[1]
                line[2 * k], line[2 * k + 1] = a[0] - b[1], b[0] + a[1]
            a += stride
            b += stride
        if not forward:
            transform_back(self.plans, interleaved(line, 2), lines, work)

    cdef void convolve_plane(self, int x, vreal* work, double* virial) noexcept nogil:
        cdef int y, z, part, nz = self.grid.size[2], row = 2 * self.z_vectors
        cdef vreal* plane = self.spectrum + x * self.spectrum_stride
        cdef const vreal* influence = self.influence + <Py_ssize_t>x * self.y_vectors * nz
        cdef vreal* line = work + 4 * nz
        cdef vreal* rows
        for z in range(self.z_vectors):
            along_y = interleaved(plane + 2 * z, row)
            transform(self.plans + 1, along_y, along_y, work)
        if virial != NULL:
            memset(virial, 0, 9 * sizeof(double))
        for y in range(self.y_vectors):
            rows = plane + y * LANES * row
            for z in range(self.z_vectors):
                for part in range(2):
                    transpose(rows + 2 * z + part, row, line + 2 * z * LANES + part, 2)
            transform(self.plans + 2, interleaved(line, 2), interleaved(line, 2), work)
            if virial != NULL:
                self.add_virial(x, y * LANES, line, virial)
            for z in range(nz):
                for part in range(2):
                    line[2 * z + part] *= influence[y * nz + z]
            transform_back(self.plans + 2, interleaved(line, 2), interleaved(line, 2), work)
            for z in range(self.z_vectors):
                for part in range(2):
                    transpose(line + 2 * z * LANES + part, 2, rows + 2 * z + part, row)
        for z in range(self.z_vectors):
            along_y = interleaved(plane + 2 * z, row)
            transform_back(self.plans + 1, along_y, along_y, work)

    cdef void add_virial(self, int x, int y, const vreal* line, double* virial) noexcept nogil:
        # Most planes stand for their mirror images too, and each wave is taken from both sides.
        cdef double share = 0.25 if x == 0 or 2 * x == self.grid.size[0] else 0.5
        cdef vreal damping = splat(M_PI * M_PI / (self.alpha * self.alpha)), energy, stretch
        cdef vreal wave[3]
        cdef vreal sums[9]
        cdef int z, side, k
        for k in range(9):
            sums[k] = splat(0)
        for z in range(self.grid.size[2]):
            for side in range(2):
                energy = self.wave_weight(x, y, z, side, wave)
                energy *= line[2 * z] * line[2 * z] + line[2 * z + 1] * line[2 * z + 1]
                stretch = wave[0] * wave[0] + wave[1] * wave[1] + wave[2] * wave[2] + splat(1e-30)
                stretch = 2 * energy * (1 / stretch + damping)
                for k in range(9):
                    sums[k] += stretch * wave[k // 3] * wave[k % 3]
                for k in range(3):
                    sums[4 * k] -= energy
        for k in range(9):
            virial[k] += share * total(sums[k])


cdef size_t odd_cache_lines(size_t n_bytes):
    """A stride that does not send every plane to the same few sets of the cache."""
    return 64 * ((n_bytes + 63) // 64 | 1)
