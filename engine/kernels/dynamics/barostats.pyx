"""Barostats. Energies are in kcal/mol, and pressures in kcal/(mol Å³).

A strain has the logarithms of the stretches along x, y and z, and then the shears xy, xz and yz.
These keep the first edge of the cell along x, and the second in the xy plane.
"""

import numpy as np

from cython.parallel cimport prange
from libc.math cimport INFINITY, exp, fabs, log, sqrt
from libc.stdint cimport uint32_t

from colmol.engine.kernels.common.geometry cimport (
    Lattice,
    dot,
    load_point,
    point,
    set_lattice,
    store_point,
    vec3,
)
from colmol.engine.kernels.common.memory cimport view
from colmol.engine.kernels.common.random cimport (
    BAROSTAT_NOISE,
    Draws,
    draws_at,
    four_normals,
    next_words,
    uniform,
)
from colmol.engine.kernels.dynamics.motion cimport kinetic_energy, pivot_of, scale_all

cdef double LARGEST_STRAIN = 0.22


cdef class Barostat:
    """Changes the cell once in `every` steps: in mid-step, or `by_trial` between two steps.

    Unless it is `isothermal`, it has no heat bath.
    """

    def __cinit__(self):
        self.memory = Memory()

    def arrays(self):
        """Return views of what a checkpoint must hold."""
        return {}

    def energy(self, volume):
        """Return what it adds to the energy of the atoms to give the conserved quantity."""
        return self.pressure * volume

    cdef void take_groups(self, tables) except *:
        self.groups.count, self.groups.n_carried = len(tables.mass), tables.n_carried
        self.groups.first = <Py_ssize_t*>self.memory.copy(tables.first, np.intp)
        self.groups.atoms = <int*>self.memory.copy(tables.atoms, np.int32)
        self.groups.share = <double*>self.memory.copy(tables.share, np.float64)
        self.groups.mass = <double*>self.memory.copy(tables.mass, np.float64)

    cdef bint deform(self, Motion* motion, const double* pressure) noexcept nogil:
        """Change the cell and the atoms; return False if that would be out of all measure."""
        return True

    cdef bint accepts(self, Motion* motion, double change) noexcept nogil:
        """Judge the last trial by its change of the potential energy."""
        return True


cdef class CellRescaling(Barostat):
    """Stochastic cell rescaling (Bernetti and Bussi, J. Chem. Phys. 153, 114107), or without
    `noise` Berendsen's barostat."""

    cdef double mobility
    cdef bint noise

    def __init__(self, thermal_energy, pressure, coupling, every, mobility, noise):
        self.thermal_energy, self.pressure = thermal_energy, pressure
        self.coupling, self.every, self.mobility, self.noise = coupling, every, mobility, noise

    cdef bint deform(self, Motion* motion, const double* pressure) noexcept nogil:
        cdef Draws draws = draws_at(motion.seed, motion.step, BAROSTAT_NOISE, 0)
        cdef double rate = self.mobility / 3, mean = 0
        cdef double spread = sqrt(2 * self.thermal_energy * rate / motion.context.lattice.volume)
        cdef double strain[8]
        cdef double shear
        cdef Lattice matrix
        cdef int k, row, column, n_alike = max(3 - self.coupling, 1)
        spread *= self.noise and self.isothermal
        for k in range(2):
            four_normals(&draws, strain + 4 * k)
        for k in range(3):
            strain[k] = rate * (pressure[4 * k] - self.pressure) + spread * strain[k]
            mean += strain[k] / n_alike * (k < n_alike)
            row, column = k // 2, 1 + (k > 0)
            # Fixed atoms take up a torque, so that the tensor is no longer symmetric.
            shear = pressure[3 * row + column if motion.pivot == NULL else 3 * column + row]
            shear += pressure[3 * column + row]
            strain[3 + k] = sqrt(2) * spread * strain[3 + k] + rate * shear
            strain[3 + k] *= self.coupling == ANISOTROPIC
        for k in range(n_alike):
            strain[k] = mean
        if not strain_cell(&motion.context.lattice, strain, &matrix, True):
            return False
        strain_atoms(motion, motion.context.position, matrix.vector)
        strain_atoms(motion, motion.start, matrix.vector)
        if self.noise:
            transform_all(motion, motion.velocity, matrix.reciprocal)
        return True


cdef class MonteCarloBarostat(Barostat):
    """Monte Carlo (Åqvist et al., Chem. Phys. Lett. 384, 288): the volume changes by up to
    ± `size`, and each carried group follows with its centre. Without a heat bath the kinetic
    energy pays for the change, so that the enthalpy is kept."""

    cdef double size, log_jacobian, work, threshold, degrees_of_freedom
    cdef long long counts[2]

    def __init__(self, thermal_energy, pressure, coupling, every, size, groups, degrees_of_freedom):
        self.thermal_energy, self.pressure = thermal_energy, pressure
        self.coupling, self.every, self.size, self.by_trial = coupling, every, size, True
        self.degrees_of_freedom = degrees_of_freedom
        self.take_groups(groups)

    def arrays(self):
        return {"trials": view(self.counts, (2,), np.int64)}

    cdef bint deform(self, Motion* motion, const double* pressure) noexcept nogil:
        cdef Draws draws = draws_at(motion.seed, motion.step, BAROSTAT_NOISE, 0)
        cdef uint32_t word[4]
        cdef double strain[6]
        cdef Lattice matrix
        cdef Py_ssize_t k
        next_words(&draws, word)
        cdef double volume = motion.context.lattice.volume
        cdef double step = self.size * (2 * uniform(word[0]) - 1), growth = log(1 + step / volume)
        cdef int which = <int>(uniform(word[1]) * (6 if self.coupling == ANISOTROPIC else 3))
        for k in range(6):
            strain[k] = 0
        if self.coupling == ISOTROPIC:
            strain[0] = strain[1] = strain[2] = growth / 3
        elif self.coupling == SEMI_ISOTROPIC and which < 2:
            strain[0] = strain[1] = growth / 2
        elif which < 3:
            strain[which] = growth
        else:
            strain[which], step, growth = step / volume, 0, 0
        self.counts[0] += 1
        self.log_jacobian, self.work = self.groups.n_carried * growth, self.pressure * step
        self.threshold = log(uniform(word[2]))
        if not strain_cell(&motion.context.lattice, strain, &matrix, False):
            return False
        for k in prange(
            self.groups.n_carried, num_threads=motion.context.threads, schedule="static"
        ):
            self.carry(k, motion, matrix.vector)
        return True

    cdef inline void carry(self, Py_ssize_t group, Motion* motion, const vec3* rows) noexcept nogil:
        cdef double* position = motion.context.position
        cdef vec3 arm = group_mean(&self.groups, group, position) - pivot_of(motion)
        shift_group(&self.groups, group, position, transformed(rows, arm) - arm)

    cdef bint accepts(self, Motion* motion, double change) noexcept nogil:
        cdef double left = 1, log_odds = self.log_jacobian
        if self.isothermal:
            log_odds = log_odds - self.work / self.thermal_energy - change / self.thermal_energy
        else:
            # The density of the momenta's states goes as K^(f/2 - 1).
            left -= (change + self.work) / kinetic_energy(motion)
            log_odds += (self.degrees_of_freedom / 2 - 1) * log(left)
        if not (0 < left < INFINITY and log_odds > self.threshold):
            return False
        if not self.isothermal:
            scale_all(motion, motion.velocity, sqrt(left))
        self.counts[1] += 1
        return True


cdef inline vec3 transformed(const vec3* rows, vec3 r) noexcept nogil:
    return point(dot(rows[0], r), dot(rows[1], r), dot(rows[2], r))


cdef bint strain_cell(
    Lattice* cell, const double* strain, Lattice* matrix, bint limited
) noexcept nogil:
    """The `vector`s of `matrix` become the rows that transform positions, and so its `reciprocal`s
    those that transform momenta."""
    cdef const vec3* edge = cell.vector
    cdef const vec3* rows = matrix.vector
    cdef double x = exp(strain[0] / 2), y = exp(strain[1] / 2), z = exp(strain[2] / 2)
    cdef double limit = LARGEST_STRAIN if limited else INFINITY
    cdef int k
    for k in range(6):
        if not fabs(strain[k]) < limit * (1 + k // 3):
            return False
    set_lattice(
        matrix,
        point(x * x, x * y * strain[3], x * z * strain[4]),
        point(0, y * y, y * z * strain[5]),
        point(0, 0, z * z),
    )
    set_lattice(
        cell, transformed(rows, edge[0]), transformed(rows, edge[1]), transformed(rows, edge[2])
    )
    return True


cdef void strain_atoms(Motion* motion, double* position, const vec3* rows) noexcept nogil:
    cdef vec3 pivot = pivot_of(motion)
    cdef Py_ssize_t n
    if motion.pivot == NULL:
        transform_all(motion, position, rows)
        return
    for n in prange(motion.context.n_atoms, num_threads=motion.context.threads, schedule="static"):
        if motion.mass[n]:
            store_point(
                position + 3 * n, pivot + transformed(rows, load_point(position + 3 * n) - pivot)
            )


cdef void transform_all(Motion* motion, double* by_atom, const vec3* rows) noexcept nogil:
    cdef Py_ssize_t n
    for n in prange(motion.context.n_atoms, num_threads=motion.context.threads, schedule="static"):
        store_point(by_atom + 3 * n, transformed(rows, load_point(by_atom + 3 * n)))
