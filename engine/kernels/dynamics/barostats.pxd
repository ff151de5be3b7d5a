from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.dynamics.motion cimport Motion


cdef class Barostat:
    cdef Memory memory
    cdef readonly int every
    cdef public double thermal_energy
    cdef double pressure
    cdef int coupling
    cdef bint by_trial
    cdef bint deform(self, Motion* motion, const double* pressure) noexcept nogil
    cdef bint accepts(self, const Motion* motion, double change) noexcept nogil
