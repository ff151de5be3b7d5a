from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.dynamics.motion cimport Motion


cdef class Thermostat:
    cdef Memory memory
    cdef public double thermal_energy
    cdef double decay, degrees_of_freedom
    cdef bint breaks_constraints
    cdef void apply(self, Motion* motion) noexcept nogil


cdef void add_noise(
    Motion* motion, double* by_atom, int stream, double kept, double variance
) noexcept nogil
