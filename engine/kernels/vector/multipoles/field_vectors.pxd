from colmol.engine.kernels.common.geometry cimport vec3
from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.vector.simd cimport real


cdef class FieldVectors:
    cdef Memory memory
    cdef Py_ssize_t n_atoms, n_vectors, n_chunks
    cdef double* chunk_sums
    cdef int threads

    cdef real* new(self) except NULL
    cdef void clear(self, real* out) noexcept nogil
    cdef void combine(
        self, real* out, double a, const real* x, double b, const real* y
    ) noexcept nogil
    cdef void multiply(self, real* out, const real* factor, const real* x) noexcept nogil
    cdef void add_product(
        self, real* out, double a, const real* factor, const real* x, const real* y
    ) noexcept nogil
    cdef double dot(self, const real* x, const real* y) noexcept nogil
    cdef vec3 vector_sum(self, const real* x) noexcept nogil
    cdef void add_uniform(self, real* out, vec3 value) noexcept nogil
    cdef void add_vectors(self, real* out, real a, const real* x) noexcept nogil
