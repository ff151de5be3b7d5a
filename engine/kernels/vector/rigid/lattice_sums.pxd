from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.forces.force cimport ForceContext
from colmol.engine.kernels.vector.ewald.kspace cimport KSpace
from colmol.engine.kernels.vector.rigid.body_physics cimport BodyPhysics, Results


cdef class LatticeSum:
    cdef Memory memory
    cdef BodyPhysics physics
    cdef KSpace waves
    cdef double surface, background
    cdef const double* position
    cdef const double* centre

    cdef void locate(self, const ForceContext* context, const double* centre) noexcept nogil
    cdef double add_to(self, Results* results) noexcept nogil
    cdef double add_waves(self, Results* results) noexcept nogil
