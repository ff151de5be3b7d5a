"""Thermostats. Energies are in kcal/mol."""

import numpy as np

from cython.parallel cimport prange
from libc.math cimport cbrt, exp, sqrt
from libc.stdint cimport uint32_t

from colmol.engine.kernels.common.memory cimport view
from colmol.engine.kernels.common.random cimport (
    BUSSI_NOISE,
    COLLISIONS,
    LANGEVIN_NOISE,
    Draws,
    Stream,
    draws_at,
    four_normals,
    next_chi_squared,
    next_normal,
    next_words,
    uniform,
)
from colmol.engine.kernels.dynamics.motion cimport CHUNK, chunk_end, kinetic_energy, scale_all


cdef class Thermostat:
    """Acts on the velocities, for the time of one step."""

    def __cinit__(self):
        self.memory = Memory()

    def arrays(self):
        """Return views of what a checkpoint must hold."""
        return {}

    cdef void apply(self, Motion* motion) noexcept nogil:
        pass


cdef class Bussi(Thermostat):
    """Stochastic velocity rescaling (Bussi, Donadio and Parrinello, J. Chem. Phys. 126, 014101)."""

    def __init__(self, thermal_energy, dt, tau, degrees_of_freedom):
        self.thermal_energy, self.decay = thermal_energy, exp(-dt / tau)
        self.degrees_of_freedom = degrees_of_freedom

    cdef void apply(self, Motion* motion) noexcept nogil:
        cdef Draws draws = draws_at(motion.seed, motion.step, BUSSI_NOISE, 0)
        cdef double kinetic = kinetic_energy(motion), noise, ahead
        if not kinetic > 0:
            return
        noise = (1 - self.decay) * self.thermal_energy / (2 * kinetic)
        ahead = sqrt(self.decay) + sqrt(noise) * next_normal(&draws)
        noise *= next_chi_squared(&draws, self.degrees_of_freedom - 1)
        scale_all(motion, motion.velocity, sqrt(ahead * ahead + noise) * (-1 if ahead < 0 else 1))


cdef class Berendsen(Bussi):
    """The same without noise (Berendsen et al., J. Chem. Phys. 81, 3684)."""

    cdef void apply(self, Motion* motion) noexcept nogil:
        cdef double kinetic = kinetic_energy(motion), shortage
        if kinetic > 0:
            shortage = self.degrees_of_freedom * self.thermal_energy / (2 * kinetic)
            scale_all(motion, motion.velocity, sqrt(self.decay + (1 - self.decay) * shortage))


cdef class NoseHoover(Thermostat):
    """A chain of four (Martyna, Tuckerman, Tobias and Klein, Mol. Phys. 87, 1117)."""

    def __init__(self, thermal_energy, dt, tau, degrees_of_freedom):
        self.thermal_energy, self.dt, self.tau = thermal_energy, dt, tau
        self.degrees_of_freedom = degrees_of_freedom

    def arrays(self):
        return {"chain": view(self.rate, (CHAIN,), np.float64)}

    cdef void apply(self, Motion* motion) noexcept nogil:
        scale_all(motion, motion.velocity, self.advance(kinetic_energy(motion)))

    cdef double advance(self, double kinetic) noexcept nogil:
        """Return the factor for the velocities that have this kinetic energy."""
        cdef double heat = 2 * kinetic / self.thermal_energy
        cdef double outer = 1 / (2 - cbrt(2)), scale = 1, span
        cdef int part, k
        for part in range(3):
            span = self.dt * (1 - 2 * outer if part == 1 else outer)
            for k in range(CHAIN - 1, -1, -1):
                self.drive(k, heat * scale * scale, span / 2)
            scale *= exp(-span * self.rate[0])
            for k in range(CHAIN):
                self.drive(k, heat * scale * scale, span / 2)
        return scale

    cdef void drive(self, int link, double heat, double span) noexcept nogil:
        """Each link is pushed by the heat of the one before, in kT, and braked by the next."""
        cdef double brake = exp(-span / 2 * self.rate[link + 1]) if link < CHAIN - 1 else 1
        if link:
            heat = (self.tau * self.rate[link - 1]) ** 2
            heat *= self.degrees_of_freedom if link == 1 else 1
        else:
            heat /= self.degrees_of_freedom
        self.rate[link] = (self.rate[link] * brake + span * (heat - 1) / self.tau**2) * brake


cdef class Langevin(Thermostat):
    """The exact Ornstein-Uhlenbeck step (Bussi and Parrinello, Phys. Rev. E 75, 056707)."""

    def __init__(self, thermal_energy, dt, friction):
        self.thermal_energy, self.decay = thermal_energy, exp(-friction * dt)
        self.breaks_constraints = True

    cdef void apply(self, Motion* motion) noexcept nogil:
        cdef double variance = (1 - self.decay * self.decay) * self.thermal_energy
        add_noise(motion, motion.velocity, LANGEVIN_NOISE, self.decay, variance)


cdef class Andersen(Thermostat):
    """Stochastic collisions (J. Chem. Phys. 72, 2384). Atoms of one `group` collide together,
    since a new velocity for one end of a constraint would not be canonical."""

    cdef double chance
    cdef const int* group

    def __init__(self, thermal_energy, chance, group):
        self.thermal_energy, self.chance, self.breaks_constraints = thermal_energy, chance, True
        self.group = <int*>self.memory.copy(group, np.int32)

    cdef void apply(self, Motion* motion) noexcept nogil:
        cdef Py_ssize_t atom
        for atom in prange(motion.context.n_atoms, num_threads=motion.context.threads):
            self.collide(motion, <int>atom)

    cdef inline void collide(self, Motion* motion, int atom) noexcept nogil:
        cdef Draws draws = draws_at(motion.seed, motion.step, COLLISIONS, self.group[atom])
        cdef double spread = sqrt(self.thermal_energy * motion.inverse_mass[atom])
        cdef uint32_t word[4]
        cdef double noise[4]
        cdef size_t k
        next_words(&draws, word)
        if uniform(word[0]) < self.chance:
            draws = draws_at(motion.seed, motion.step, LANGEVIN_NOISE, atom)
            four_normals(&draws, noise)
            for k in range(3):
                motion.velocity[3 * <size_t>atom + k] = spread * noise[k]


cdef void add_noise(
    Motion* motion, double* by_atom, int stream, double kept, double variance
) noexcept nogil:
    """Keep a share of each value, and add a normal one whose variance is that over the mass."""
    cdef Py_ssize_t n
    for n in prange(motion.n_chunks, num_threads=motion.context.threads, schedule="static"):
        add_chunk_noise(motion, n, by_atom + 3 * n * CHUNK, <Stream>stream, kept, variance)


cdef void add_chunk_noise(
    Motion* motion, Py_ssize_t chunk, double* values, Stream stream, double kept, double variance
) noexcept nogil:
    cdef Draws draws = draws_at(motion.seed, motion.step, stream, chunk * CHUNK)
    cdef double spread
    cdef double noise[3 * CHUNK]
    cdef Py_ssize_t atom, k, count = chunk_end(motion, chunk) - chunk * CHUNK
    for k in range(0, 3 * count, 4):
        four_normals(&draws, noise + k)
    for atom in range(count):
        spread = sqrt(variance * motion.inverse_mass[chunk * CHUNK + atom])
        for k in range(3 * atom, 3 * atom + 3):
            values[k] = kept * values[k] + spread * noise[k]
