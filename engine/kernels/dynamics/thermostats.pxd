from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.dynamics.motion cimport Motion

cdef enum:
    CHAIN = 4


cdef class Thermostat:
    cdef Memory memory
    cdef public double thermal_energy
    cdef double decay, degrees_of_freedom
    cdef bint breaks_constraints
    cdef void apply(self, Motion* motion) noexcept nogil


cdef class NoseHoover(Thermostat):
    cdef double tau, dt
    cdef double rate[CHAIN]
    cdef double advance(self, double kinetic) noexcept nogil
    cdef void drive(self, int link, double heat, double span) noexcept nogil


cdef void add_noise(
    Motion* motion, double* by_atom, int stream, double kept, double variance
) noexcept nogil
