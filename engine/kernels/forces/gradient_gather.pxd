from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.forces.force cimport ForceContext


cdef class GradientGather:
    cdef double* gradients
    cdef Memory memory
    cdef Py_ssize_t n_touched
    cdef const int* touched
    cdef const Py_ssize_t* first
    cdef const Py_ssize_t* shares

    cdef void collect(self, ForceContext* context) noexcept nogil
