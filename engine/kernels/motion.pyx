"""What integrators, constraints and baths share."""

from cython.parallel cimport prange

from colmol.engine.kernels.geometry cimport dot, load_point


cdef class Constraint:
    """Holds atoms on a surface. A subclass works on chunks that share no atom.

    Its two methods return an atom that they failed on, or -1.
    """

    def __cinit__(self):
        self.memory = Memory()

    cdef void cut_into_chunks(self, Py_ssize_t n_chunks) except *:
        self.n_chunks = n_chunks
        self.chunk_virials = <double*>self.memory.zeros(n_chunks * sizeof(double))
        self.chunk_culprits = <int*>self.memory.zeros(n_chunks * sizeof(int))

    cdef int hold_chunk_positions(
        self, Motion* motion, Py_ssize_t chunk, double rate
    ) noexcept nogil:
        """Move atoms back along the bonds of `motion.start`; add rate × the move to velocities."""
        return -1

    cdef int hold_chunk_velocities(
        self, Motion* motion, Py_ssize_t chunk, double* virial
    ) noexcept nogil:
        """Remove velocities along the bonds, and write Σ r · impulse to `virial`."""
        return -1

    cdef bint hold_positions(self, Motion* motion, double rate) noexcept nogil:
        cdef Py_ssize_t n
        for n in prange(self.n_chunks, num_threads=motion.frame.threads, schedule="static"):
            self.chunk_culprits[n] = self.hold_chunk_positions(motion, n, rate)
        return self.succeeded(motion.frame)

    cdef bint hold_velocities(self, Motion* motion, double* virial) noexcept nogil:
        """Add the trace of the virial of the forces that would do this in half a step."""
        cdef Py_ssize_t n
        for n in prange(self.n_chunks, num_threads=motion.frame.threads, schedule="static"):
            self.chunk_culprits[n] = self.hold_chunk_velocities(motion, n, self.chunk_virials + n)
        for n in range(self.n_chunks):
            virial[0] -= self.chunk_virials[n] * 2 / motion.dt
        return self.succeeded(motion.frame)

    cdef bint succeeded(self, Frame* frame) noexcept nogil:
        cdef Py_ssize_t n
        for n in range(self.n_chunks):
            if self.chunk_culprits[n] >= 0:
                frame.culprit = self.chunk_culprits[n]
                return False
        return True


cdef double kinetic_energy(Motion* motion) noexcept nogil:
    cdef Py_ssize_t n
    cdef double total = 0
    for n in prange(motion.n_chunks, num_threads=motion.frame.threads, schedule="static"):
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


cdef void scale_all(Motion* motion, double* by_atom, double factor) noexcept nogil:
    cdef Py_ssize_t n, k
    for n in prange(motion.n_chunks, num_threads=motion.frame.threads, schedule="static"):
        for k in range(3 * n * CHUNK, 3 * chunk_end(motion, n)):
            by_atom[k] *= factor
