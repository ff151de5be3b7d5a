# build: double precision only
"""Ewald's reciprocal sum, wave by wave, with its self, surface and background terms.

A mesh's sum has the same form, with the transform of a spline for each phase factor. So Monte Carlo
can follow that too, a charge at a time.
"""

import numpy as np

from libc.math cimport M_PI, cos, exp, floor, sin
from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport (
    add_outer,
    dot,
    lattice_point,
    nearest_image,
    point,
    set_lattice,
    wrapped,
)
from colmol.engine.kernels.vector.simd cimport LANES, load, splat, store, total, vreal


cdef class KSpace:
    """Takes a `KSpaceTables`."""

    def __init__(self, tables):
        cdef Memory memory = Memory()
        rows, weight = tables.packed(LANES)
        self.memory, self.n_rows, self.n_waves = memory, len(rows), len(weight)
        self.rows = <WaveRow*>memory.copy(rows, np.int32)
        self.weight = <double*>memory.copy(weight, np.float64)
        self.influence = <double*>memory.zeros(self.n_waves * sizeof(double))
        self.alpha, self.own, self.surface = tables.alpha, tables.own, tables.surface
        self.background, self.body_centred = tables.background, tables.body_centred
        self.box_matrix, self.order = tables.box_matrix.tolist(), len(tables.spline_powers)
        self.spline_powers = <double*>memory.copy(tables.spline_powers, np.float64)
        for axis in range(3):
            self.highest[axis] = np.abs(tables.waves[:, axis]).max(initial=0)
            self.grid[axis] = tables.grid[axis]
            turns = np.exp(2j * np.pi * np.arange(tables.grid[axis]) / max(tables.grid[axis], 1))
            self.twiddle[axis] = <double*>memory.copy(turns.view(float), np.float64)
            size = (2 * self.highest[axis] + 1 + LANES) * sizeof(double)
            for which in range(2):
                self.phase_real[which][axis] = <double*>memory.zeros(size) + self.highest[axis]
                self.phase_imaginary[which][axis] = <double*>memory.zeros(size) + self.highest[axis]

    cdef void allocate(self, Amplitudes* amplitudes) except *:
        amplitudes.real = <double*>self.memory.zeros(self.n_waves * sizeof(double))
        amplitudes.imaginary = <double*>self.memory.zeros(self.n_waves * sizeof(double))
        self.clear(amplitudes)

    cdef void follow(self, const Lattice* lattice) noexcept nogil:
        """Take on a cell."""
        cdef vec3 edge[3]
        cdef vec3 wave
        cdef int row, k, n = 0
        self.lattice, self.volume = lattice[0], lattice.volume
        for k in range(3):
            edge[k] = lattice_point(
                lattice, self.box_matrix[k][0], self.box_matrix[k][1], self.box_matrix[k][2]
            )
        set_lattice(&self.box, edge[0], edge[1], edge[2])
        for row in range(self.n_rows):
            for k in range(self.rows[row].n_vectors * LANES):
                if self.weight[n]:
                    wave = self.vector_of(self.rows[row].a, self.rows[row].b, self.rows[row].c + k)
                    self.influence[n] = self.weight[n] / (self.volume * dot(wave, wave)) * exp(
                        -dot(wave, wave) / (4 * self.alpha * self.alpha)
                    )
                n += 1

    cdef vec3 vector_of(self, int a, int b, int c) noexcept nogil:
        cdef const vec3* unit = self.box.reciprocal
        return (2 * M_PI) * (<double>a * unit[0] + <double>b * unit[1] + <double>c * unit[2])

    cdef vec3 inside(self, vec3 position) noexcept nogil:
        if self.body_centred:
            return nearest_image(&self.lattice, position)
        return wrapped(&self.lattice, position)

    cdef void set_phases(self, int which, vec3 position) noexcept nogil:
        cdef double spline[16]
        cdef double fraction, cosine, sine
        cdef double* real
        cdef double* imaginary
        cdef int axis, n, k, size, corner, turn
        for axis in range(3):
            real, imaginary = self.phase_real[which][axis], self.phase_imaginary[which][axis]
            fraction, size = dot(self.box.reciprocal[axis], position), self.grid[axis]
            fraction -= floor(fraction)
            real[0], imaginary[0] = 1, 0
            if self.order:
                corner = <int>(fraction * size)
                fraction = fraction * size - corner
                corner = (corner - self.order + 1 + size) % size
                for k in range(self.order):
                    spline[k] = 0
                    for n in range(self.order - 1, -1, -1):
                        spline[k] = spline[k] * fraction + self.spline_powers[n * self.order + k]
                for n in range(1, self.highest[axis] + 1):
                    cosine, sine, turn = 0, 0, n * corner % size
                    for k in range(self.order):
                        cosine += spline[k] * self.twiddle[axis][2 * turn]
                        sine += spline[k] * self.twiddle[axis][2 * turn + 1]
                        turn += n if turn + n < size else n - size
                    real[n], imaginary[n] = cosine, sine
            else:
                cosine, sine = cos(2 * M_PI * fraction), sin(2 * M_PI * fraction)
                for n in range(self.highest[axis]):
                    real[n + 1] = real[n] * cosine - imaginary[n] * sine
                    imaginary[n + 1] = real[n] * sine + imaginary[n] * cosine
            for n in range(1, self.highest[axis] + 1):
                real[-n], imaginary[-n] = real[n], -imaginary[n]

    cdef void clear(self, Amplitudes* amplitudes) noexcept nogil:
        memset(amplitudes.real, 0, self.n_waves * sizeof(double))
        memset(amplitudes.imaginary, 0, self.n_waves * sizeof(double))
        amplitudes.dipole, amplitudes.charge, amplitudes.squares = point(0, 0, 0), 0, 0

    cdef void add_charges(
        self, Amplitudes* amplitudes, const vec3* position, const double* charge, int count
    ) noexcept nogil:
        """Add one charge or two to the waves, to the dipole and to the net charge."""
        cdef int which
        for which in range(count):
            self.set_phases(which, position[which])
            amplitudes.charge += charge[which]
            if self.surface:
                amplitudes.dipole = amplitudes.dipole + charge[which] * self.inside(position[which])
        if count == 2:
            add_phases(self, amplitudes.real, amplitudes.imaginary, charge, 2)
        else:
            add_phases(self, amplitudes.real, amplitudes.imaginary, charge, 1)

    cdef double uniform_energy(self, vec3 dipole, double charge, double squares) noexcept nogil:
        return self.own * squares + (
            self.surface * dot(dipole, dipole) + self.background * charge * charge
        ) / self.volume

    cdef double energy(self, const Amplitudes* amplitudes, double* virial) noexcept nogil:
        """Return the whole energy, and add to the virial tensor unless that is NULL."""
        cdef double each, waves = 0, surface = self.uniform_energy(amplitudes.dipole, 0, 0)
        cdef double background = self.uniform_energy(point(0, 0, 0), amplitudes.charge, 0)
        cdef vec3 wave
        cdef int row, k, n = 0
        for row in range(self.n_rows):
            for k in range(self.rows[row].n_vectors * LANES):
                each = self.influence[n] * (amplitudes.real[n] ** 2 + amplitudes.imaginary[n] ** 2)
                waves += each
                if virial != NULL and each:
                    wave = self.vector_of(self.rows[row].a, self.rows[row].b, self.rows[row].c + k)
                    each *= 2 / dot(wave, wave) + 0.5 / (self.alpha * self.alpha)
                    add_outer(virial, each * wave, wave)
                n += 1
        if virial != NULL:
            add_outer(
                virial, (2 * self.surface / self.volume) * amplitudes.dipole, amplitudes.dipole
            )
            for k in range(3):
                virial[4 * k] -= waves + surface + background
        return waves + surface + background + self.own * amplitudes.squares

    cdef double energy_of_step(self, const Amplitudes* now, const Amplitudes* step) noexcept nogil:
        """Return what a change of the amplitudes adds to the energy of the waves alone."""
        cdef vreal added = splat(0), real, imaginary
        cdef Py_ssize_t k
        for k in range(self.n_waves // LANES):
            real, imaginary = load(step.real + k * LANES), load(step.imaginary + k * LANES)
            added += load(self.influence + k * LANES) * (
                real * (real + 2 * load(now.real + k * LANES))
                + imaginary * (imaginary + 2 * load(now.imaginary + k * LANES))
            )
        return total(added)

    cdef void take_step(self, Amplitudes* now, const Amplitudes* step) noexcept nogil:
        cdef Amplitudes sums = now[0], added = step[0]
        cdef Py_ssize_t k
        for k in range(self.n_waves):
            sums.real[k] += added.real[k]
            sums.imaginary[k] += added.imaginary[k]
        now.dipole = now.dipole + step.dipole
        now.charge += step.charge
        now.squares += step.squares


cdef inline void add_phases(
    KSpace waves, double* real, double* imaginary, const double* charge, int count
) noexcept nogil:
    cdef vreal first_real[2]
    cdef vreal first_imaginary[2]
    cdef vreal sum_real, sum_imaginary, last_real, last_imaginary
    cdef double* re[2][3]
    cdef double* im[2][3]
    cdef double strength[2]
    cdef double ar, ai, br, bi
    cdef WaveRow row
    cdef int n, k, which
    for which in range(count):
        strength[which] = charge[which]
        for k in range(3):
            re[which][k], im[which][k] = waves.phase_real[which][k], waves.phase_imaginary[which][k]
    for n in range(waves.n_rows):
        row = waves.rows[n]
        for which in range(count):
            ar, ai = strength[which] * re[which][0][row.a], strength[which] * im[which][0][row.a]
            br, bi = re[which][1][row.b], im[which][1][row.b]
            first_real[which] = splat(ar * br - ai * bi)
            first_imaginary[which] = splat(ar * bi + ai * br)
        for k in range(row.n_vectors):
            sum_real, sum_imaginary = load(real), load(imaginary)
            for which in range(count):
                last_real = load(re[which][2] + row.c + k * LANES)
                last_imaginary = load(im[which][2] + row.c + k * LANES)
                sum_real += first_real[which] * last_real - first_imaginary[which] * last_imaginary
                sum_imaginary += (
                    first_real[which] * last_imaginary + first_imaginary[which] * last_real
                )
            store(real, sum_real)
            store(imaginary, sum_imaginary)
            real, imaginary = real + LANES, imaginary + LANES
