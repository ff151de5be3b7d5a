from colmol.engine.kernels.common.geometry cimport load_point, point, vec3
from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.forces.force cimport ForceContext

cdef enum:
    # Sums over atoms are taken in chunks of a fixed size, so that threads do not change them.
    CHUNK = 256


cdef struct Motion:
    ForceContext* context
    double* velocity
    double* start  # the positions before the drift
    const double* mass  # in kcal/mol per (Å/ps)²; 0 for an atom that is not integrated
    const double* inverse_mass  # 0 likewise
    const double* pivot  # what a barostat scales about, to leave fixed atoms in place; else NULL
    double* chunk_sums  # nine for each chunk
    Py_ssize_t n_chunks
    double dt
    double kinetic_limit  # the most that m v² may be for an atom; 0 for no limit
    long long step
    unsigned long long seed


cdef class Constraint:
    cdef Memory memory
    cdef double* chunk_virials
    cdef int* chunk_culprits
    cdef Py_ssize_t n_chunks

    cdef void cut_into_chunks(self, Py_ssize_t n_chunks) except *
    cdef int hold_chunk_positions(
        self, Motion* motion, Py_ssize_t chunk, double rate
    ) noexcept nogil
    cdef int hold_chunk_velocities(
        self, Motion* motion, Py_ssize_t chunk, double* virial
    ) noexcept nogil
    cdef bint hold_positions(self, Motion* motion, double rate) noexcept nogil
    cdef bint hold_velocities(self, Motion* motion, double* stress, double rate) noexcept nogil
    cdef bint succeeded(self, ForceContext* context) noexcept nogil


cdef double kinetic_energy(Motion* motion) noexcept nogil
cdef void add_momentum_flux(Motion* motion, double* stress, double weight) noexcept nogil
cdef void scale_all(Motion* motion, double* by_atom, double factor) noexcept nogil


cdef inline Py_ssize_t chunk_end(const Motion* motion, Py_ssize_t chunk) noexcept nogil:
    return min((chunk + 1) * CHUNK, motion.context.n_atoms)


cdef inline vec3 pivot_of(const Motion* motion) noexcept nogil:
    return load_point(motion.pivot) if motion.pivot != NULL else point(0, 0, 0)
