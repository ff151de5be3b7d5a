from colmol.engine.kernels.common.geometry cimport vec3
from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.forces.force cimport ForceContext, Status
from colmol.engine.kernels.forces.gradient_gather cimport GradientGather


cdef struct Moments:
    double charge
    double dipole[3]
    double diagonal[3]
    double off_diagonal[3]  # xy, xz, yz


cdef struct LocalSite:
    Moments moments
    int axes[3]  # the atoms that are in use come first; -1 for the others
    int mirror  # the Y atom of a chiral site, or -1
    signed char z_weight[3]
    signed char x_weight[3]


cdef class LocalFrames:
    cdef Moments* rotated
    cdef double* turning  # by atom: the derivative of the energy as its moments are rotated
    cdef Memory memory
    cdef GradientGather shares
    cdef LocalSite* sites
    cdef double* chunk_results
    cdef Py_ssize_t n_atoms, n_chunks
    cdef double z_only_limit

    cdef Status rotate(self, ForceContext* context) noexcept nogil
    cdef void add_forces(self, ForceContext* context) noexcept nogil
    cdef Py_ssize_t rotate_chunk(self, Py_ssize_t chunk, const ForceContext* context) noexcept nogil
    cdef void pass_on_chunk(self, Py_ssize_t chunk, const ForceContext* context) noexcept nogil
