from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.forces.force cimport ForceContext
from colmol.engine.kernels.vector.multipoles.multipole_field cimport Sets
from colmol.engine.kernels.vector.simd cimport real

cdef enum:
    DEPTH = 17


cdef class Predictor:
    cdef Memory memory
    cdef real* history
    cdef double* sample
    cdef Py_ssize_t n_atoms, n_sampled
    cdef int n_sets
    cdef long long counters[3]  # the entries held, the slot of the newest, and its step

    cdef real* entry(self, int age) noexcept nogil
    cdef void predict(self, const ForceContext* context, Sets out) noexcept nogil
    cdef void remember(self, const ForceContext* context, Sets values) noexcept nogil
    cdef int fit(self, double* weights, int threads) noexcept nogil
