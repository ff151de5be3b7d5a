"""What integrators, constraints, thermostats and barostats share."""

from cython.parallel cimport prange
from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport add_outer, dot, load_point, vec3


cdef class Constraint:
    """Holds atoms on a surface. A subclass works on chunks that share no atom.

    Its two methods return an atom that they failed on, or -1.
    """

    def __cinit__(self):
        self.memory = Memory()

    cdef void cut_into_chunks(self, Py_ssize_t n_chunks) except *:
        self.n_chunks = n_chunks
        self.chunk_virials = <double*>self.memory.zeros(9 * n_chunks * sizeof(double))
        self.chunk_culprits = <int*>self.memory.zeros(n_chunks * sizeof(int))

    cdef int hold_chunk_positions(
        self, Motion* motion, Py_ssize_t chunk, double rate
    ) noexcept nogil:
        """Move atoms back along the bonds of `motion.start`; add rate × the move to velocities."""
        return -1

    cdef int hold_chunk_velocities(
        self, Motion* motion, Py_ssize_t chunk, double* virial
    ) noexcept nogil:
        """Remove velocities along the bonds, and add Σ r ⊗ impulse to `virial`, if any."""
        return -1

    cdef bint hold_positions(self, Motion* motion, double rate) noexcept nogil:
        cdef Py_ssize_t n
        for n in prange(self.n_chunks, num_threads=motion.context.threads, schedule="static"):
            self.chunk_culprits[n] = self.hold_chunk_positions(motion, n, rate)
        return self.succeeded(motion.context)

    cdef bint hold_velocities(self, Motion* motion, double* stress, double rate) noexcept nogil:
        """Add rate × Σ r ⊗ impulse to `stress`, unless that is NULL."""
        cdef double* virials = self.chunk_virials
        cdef Py_ssize_t n, n_wanted = 9 * self.n_chunks if stress != NULL else 0
        memset(virials, 0, n_wanted * sizeof(double))
        for n in prange(self.n_chunks, num_threads=motion.context.threads, schedule="static"):
            self.chunk_culprits[n] = self.hold_chunk_velocities(
                motion, n, virials + 9 * n if n_wanted else NULL
            )
        for n in range(n_wanted):
            stress[n % 9] += rate * virials[n]
        return self.succeeded(motion.context)

    cdef bint succeeded(self, ForceContext* context) noexcept nogil:
        cdef Py_ssize_t n
        for n in range(self.n_chunks):
            if self.chunk_culprits[n] >= 0:
                context.culprit = self.chunk_culprits[n]
                return False
        return True


cdef double kinetic_energy(Motion* motion) noexcept nogil:
    cdef Py_ssize_t n
    cdef double total = 0
    for n in prange(motion.n_chunks, num_threads=motion.context.threads, schedule="static"):
        motion.chunk_sums[n] = twice_kinetic_energy(motion, n)
    for n in range(motion.n_chunks):
        total += motion.chunk_sums[n]
    return total / 2


cdef double twice_kinetic_energy(const Motion* motion, Py_ssize_t chunk) noexcept nogil:
    cdef const double* v = motion.velocity
    cdef double total = 0
    cdef Py_ssize_t atom
    for atom in range(chunk * CHUNK, chunk_end(motion, chunk)):
        total += motion.mass[atom] * dot(load_point(v + 3 * atom), load_point(v + 3 * atom))
    return total


cdef void add_momentum_flux(Motion* motion, double* stress, double weight) noexcept nogil:
    """Add weight × Σ m v ⊗ v."""
    cdef Py_ssize_t n
    for n in prange(motion.n_chunks, num_threads=motion.context.threads, schedule="static"):
        chunk_flux(motion, n)
    for n in range(9 * motion.n_chunks):
        stress[n % 9] += weight * motion.chunk_sums[n]


cdef void chunk_flux(Motion* motion, Py_ssize_t chunk) noexcept nogil:
    cdef double flux[9]
    cdef Py_ssize_t atom, k
    cdef vec3 v
    memset(flux, 0, sizeof(flux))
    for atom in range(chunk * CHUNK, chunk_end(motion, chunk)):
        v = load_point(motion.velocity + 3 * atom)
        add_outer(flux, motion.mass[atom] * v, v)
    for k in range(9):
        motion.chunk_sums[9 * chunk + k] = flux[k]


cdef void scale_all(Motion* motion, double* by_atom, double factor) noexcept nogil:
    cdef Py_ssize_t n, k
    for n in prange(motion.n_chunks, num_threads=motion.context.threads, schedule="static"):
        for k in range(3 * n * CHUNK, 3 * chunk_end(motion, n)):
            by_atom[k] *= factor
