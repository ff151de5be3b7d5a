from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.vector.ewald.pme_atoms cimport PmeAtoms, Sources
from colmol.engine.kernels.vector.simd cimport real


cdef struct Gradients:
    # Quads in the spatial order. Their first numbers are twice ∂E/∂Q for xy, xz and yz.
    real* position
    real* dipole
    real* diagonal


cdef class PmeMultipoles:
    cdef PmeAtoms atoms
    cdef Memory memory
    cdef double* virials

    cdef void add_field(self, Sources sources, real* field, bint with_energy) noexcept nogil
    cdef void add_gradients(
        self, Sources sources, real sign, Gradients out, double* virial, bint of_grid_too
    ) noexcept nogil
