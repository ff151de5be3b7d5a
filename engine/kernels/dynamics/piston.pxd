from colmol.engine.kernels.dynamics.barostats cimport Barostat
from colmol.engine.kernels.dynamics.motion cimport Motion
from colmol.engine.kernels.dynamics.thermostats cimport NoseHoover
from colmol.engine.kernels.forces.force cimport ForceContext

cdef enum Level:  # of the forces: only multiple time stepping has more than the first
    OUTER, INNER, MIDDLE, SHORT_RANGE


cdef class Piston(Barostat):
    cdef NoseHoover chain
    cdef double axis_mass, excess, decay
    cdef double rate[3]  # of the logarithm of each axis
    cdef double load[4][3]  # by level and axis: minus the energy's derivative by that logarithm
    cdef double heat  # that all baths have given to the atoms and to the piston

    cdef void feel(self, Motion* motion, const ForceContext* context, Level level) noexcept nogil
    cdef void push(self, const Motion* motion, Level level, double span) noexcept nogil
    cdef bint follow(self, Motion* motion, double span) noexcept nogil
    cdef void thermalize(self, const Motion* motion) noexcept nogil
    cdef void accelerate(self, const double* change) noexcept nogil
    cdef double kinetic_energy(self) noexcept nogil
