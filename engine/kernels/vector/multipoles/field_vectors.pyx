"""Arithmetic on arrays with four numbers for each atom. Sums do not depend on the threads."""

from cython.parallel cimport prange
from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport along, point
from colmol.engine.kernels.vector.simd cimport LANES, splat, total, vreal

cdef enum:
    CHUNK = 128  # vectors


cdef class FieldVectors:
    def __init__(self, n_atoms, threads):
        self.memory, self.n_atoms = Memory(), n_atoms
        self.n_vectors = 4 * ((n_atoms + LANES - 1) // LANES)
        self.n_chunks = (self.n_vectors + CHUNK - 1) // CHUNK
        self.chunk_sums = <double*>self.memory.zeros(self.n_chunks * sizeof(double))
        self.threads = threads if self.n_chunks >= threads else 1

    cdef real* new(self) except NULL:
        return <real*>self.memory.zeros(self.n_vectors * sizeof(vreal))

    cdef void clear(self, real* out) noexcept nogil:
        cdef Py_ssize_t n
        for n in prange(0, self.n_vectors, CHUNK, num_threads=self.threads, schedule="static"):
            memset(<vreal*>out + n, 0, min(CHUNK, self.n_vectors - n) * sizeof(vreal))

    cdef void combine(
        self, real* out, double a, const real* x, double b, const real* y
    ) noexcept nogil:
        """out = a x + b y"""
        cdef real first = a, second = b
        cdef Py_ssize_t n
        for n in prange(self.n_vectors, num_threads=self.threads, schedule="static"):
            (<vreal*>out)[n] = first * (<const vreal*>x)[n] + second * (<const vreal*>y)[n]

    cdef void multiply(self, real* out, const real* factor, const real* x) noexcept nogil:
        cdef Py_ssize_t n
        for n in prange(self.n_vectors, num_threads=self.threads, schedule="static"):
            (<vreal*>out)[n] = (<const vreal*>factor)[n] * (<const vreal*>x)[n]

    cdef void add_product(
        self, real* out, double a, const real* factor, const real* x, const real* y
    ) noexcept nogil:
        """out = a factor x + y"""
        cdef real scale = a
        cdef Py_ssize_t n
        for n in prange(self.n_vectors, num_threads=self.threads, schedule="static"):
            (<vreal*>out)[n] = (
                scale * (<const vreal*>factor)[n] * (<const vreal*>x)[n] + (<const vreal*>y)[n]
            )

    cdef double dot(self, const real* x, const real* y) noexcept nogil:
        cdef double summed = 0
        cdef Py_ssize_t n
        for n in prange(self.n_chunks, num_threads=self.threads, schedule="static"):
            self.chunk_sums[n] = chunk_dot(
                <const vreal*>x, <const vreal*>y, n * CHUNK, min((n + 1) * CHUNK, self.n_vectors)
            )
        for n in range(self.n_chunks):
            summed += self.chunk_sums[n]
        return summed

    cdef vec3 vector_sum(self, const real* x) noexcept nogil:
        cdef vec3 summed = point(0, 0, 0)
        cdef Py_ssize_t n
        for n in range(self.n_atoms):
            summed = summed + point(x[4 * n + 1], x[4 * n + 2], x[4 * n + 3])
        return summed

    cdef void add_uniform(self, real* out, vec3 value) noexcept nogil:
        cdef Py_ssize_t n
        cdef int axis
        for n in prange(self.n_atoms, num_threads=self.threads, schedule="static"):
            for axis in range(3):
                out[4 * n + 1 + axis] += along(value, axis)

    cdef void add_vectors(self, real* out, real a, const real* x) noexcept nogil:
        """Add a x to the last three numbers of each quad."""
        cdef Py_ssize_t n
        cdef int axis
        for n in prange(self.n_atoms, num_threads=self.threads, schedule="static"):
            for axis in range(1, 4):
                out[4 * n + axis] += a * x[4 * n + axis]


cdef double chunk_dot(
    const vreal* x, const vreal* y, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    cdef vreal sums[4]
    cdef Py_ssize_t n, k
    for k in range(4):
        sums[k] = splat(0)
    for n in range(start, stop, 4):
        for k in range(4):
            sums[k] += x[n + k] * y[n + k]
    return total((sums[0] + sums[1]) + (sums[2] + sums[3]))
