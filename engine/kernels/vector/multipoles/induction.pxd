from colmol.engine.kernels.forces.force cimport ForceContext, Status
from colmol.engine.kernels.vector.multipoles.field_vectors cimport FieldVectors
from colmol.engine.kernels.vector.multipoles.multipole_field cimport MultipoleField, Sets
from colmol.engine.kernels.vector.simd cimport real


cdef class Induction:
    cdef MultipoleField field
    cdef FieldVectors vectors
    # Quads (0, α, α, α) in the spatial order, their inverses, and 1 where they are not 0.
    cdef real* polarizability
    cdef real* inverse
    cdef real* polarizable
    cdef Sets permanent  # the fields, which the caller fills
    cdef Sets dipoles
    cdef double product  # μᵈ·Eᵖ

    cdef Status solve(self, ForceContext* context) noexcept nogil
    cdef void find_gradients(self) noexcept nogil
