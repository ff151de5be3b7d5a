from colmol.engine.kernels.force cimport Frame
from colmol.engine.kernels.memory cimport Memory

from .body_physics cimport BodyPhysics, Results
from .waves cimport Waves


cdef class LatticeSum:
    cdef Memory memory
    cdef BodyPhysics physics
    cdef Waves waves
    cdef double surface, background
    cdef const double* position
    cdef const double* centre

    cdef void locate(self, const Frame* frame, const double* centre) noexcept nogil
    cdef double add_to(self, Results* results) noexcept nogil
    cdef double add_waves(self, Results* results) noexcept nogil
