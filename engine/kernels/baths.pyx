"""Thermostats and barostats. Energies are in kcal/mol, and pressures in kcal/(mol Å³)."""

from cython.parallel cimport prange
from libc.math cimport exp, sqrt

from colmol.engine.kernels.motion cimport CHUNK, chunk_end, kinetic_energy, scale_all
from colmol.engine.kernels.random cimport (
    BAROSTAT_NOISE,
    BUSSI_NOISE,
    LANGEVIN_NOISE,
    Draws,
    draws_at,
    four_normals,
    next_chi_squared,
    next_normal,
)


cdef class Thermostat:
    """Acts on the velocities at the end of each step."""

    cdef void apply(self, Motion* motion) noexcept nogil:
        pass


cdef class Bussi(Thermostat):
    """Stochastic velocity rescaling (Bussi, Donadio and Parrinello, J. Chem. Phys. 126, 014101)."""

    cdef double degrees_of_freedom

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


cdef class Langevin(Thermostat):
    """The exact Ornstein-Uhlenbeck step (Bussi and Parrinello, Phys. Rev. E 75, 056707)."""

    def __init__(self, thermal_energy, dt, friction):
        self.thermal_energy, self.decay = thermal_energy, exp(-friction * dt)
        self.breaks_constraints = True

    cdef void apply(self, Motion* motion) noexcept nogil:
        cdef Py_ssize_t n
        for n in prange(motion.n_chunks, num_threads=motion.frame.threads, schedule="static"):
            self.apply_to_chunk(motion, n)

    cdef void apply_to_chunk(self, Motion* motion, Py_ssize_t chunk) noexcept nogil:
        cdef Draws draws = draws_at(motion.seed, motion.step, LANGEVIN_NOISE, chunk * CHUNK)
        cdef double variance = (1 - self.decay * self.decay) * self.thermal_energy, spread
        cdef double noise[3 * CHUNK]
        cdef double* velocity = motion.velocity + 3 * chunk * CHUNK
        cdef Py_ssize_t atom, k, count = chunk_end(motion, chunk) - chunk * CHUNK
        for k in range(0, 3 * count, 4):
            four_normals(&draws, noise + k)
        for atom in range(count):
            spread = sqrt(variance * motion.inverse_mass[chunk * CHUNK + atom])
            for k in range(3 * atom, 3 * atom + 3):
                velocity[k] = self.decay * velocity[k] + spread * noise[k]


cdef class Barostat:
    """Scales the cell once in `every` steps."""

    cdef double length_factor(self, const Motion* motion, double pressure) noexcept nogil:
        return 1


cdef class CellRescaling(Barostat):
    """Stochastic cell rescaling (Bernetti and Bussi, J. Chem. Phys. 153, 114107)."""

    cdef double thermal_energy, pressure, mobility

    def __init__(self, thermal_energy, pressure, dt, tau, compressibility, every):
        self.thermal_energy, self.pressure, self.every = thermal_energy, pressure, every
        self.mobility = compressibility * dt * every / tau

    cdef double length_factor(self, const Motion* motion, double pressure) noexcept nogil:
        cdef Draws draws = draws_at(motion.seed, motion.step, BAROSTAT_NOISE, 0)
        cdef double spread = sqrt(
            2 * self.thermal_energy * self.mobility / motion.frame.lattice.volume
        )
        return exp((self.mobility * (pressure - self.pressure) + spread * next_normal(&draws)) / 3)
