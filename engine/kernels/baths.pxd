from colmol.engine.kernels.motion cimport Motion


cdef class Thermostat:
    cdef double thermal_energy, decay
    cdef bint breaks_constraints
    cdef void apply(self, Motion* motion) noexcept nogil


cdef class Barostat:
    cdef readonly int every
    cdef double length_factor(self, const Motion* motion, double pressure) noexcept nogil
