from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.forces.force cimport Frame


cdef class Shares:
    cdef double* gradients
    cdef Memory memory
    cdef Py_ssize_t n_touched
    cdef const int* touched
    cdef const Py_ssize_t* first
    cdef const Py_ssize_t* shares

    cdef void collect(self, Frame* frame) noexcept nogil
