from colmol.engine.kernels.common.geometry cimport vec3
from colmol.engine.kernels.forces.force cimport ForceContext, Status
from colmol.engine.kernels.vector.multipoles.compact_pairs cimport CompactPairs
from colmol.engine.kernels.vector.multipoles.field_vectors cimport FieldVectors
from colmol.engine.kernels.vector.multipoles.pme_multipoles cimport Gradients, PmeMultipoles
from colmol.engine.kernels.vector.simd cimport real


cdef struct Sets:
    # The direct and the polar set. Where they are alike, both point to one array.
    real* of[2]


cdef class MultipoleField:
    cdef readonly CompactPairs pairs
    cdef PmeMultipoles mesh
    cdef FieldVectors vectors
    cdef ForceContext* context
    cdef int n_sets
    cdef real* sites[3]
    cdef Gradients gradients
    cdef real* mean
    cdef real* half
    cdef real* whole
    cdef double virial[9]
    cdef double self_field, isolated_volume
    cdef bint with_permanent, vacuum

    cdef Sets new_sets(self) except *
    cdef Status update(self, ForceContext* context) noexcept nogil
    cdef void permanent(self, Sets field, bint with_energy) noexcept nogil
    cdef void induced(self, Sets dipoles, Sets field, bint rough) noexcept nogil
    cdef void add_local(self, Sets dipoles, Sets field) noexcept nogil
    cdef void start_gradients(self, Sets dipoles, bint mutual) noexcept nogil
    cdef void add_dipole_gradients(self, Sets dipoles) noexcept nogil
    cdef void split(self, Sets dipoles) noexcept nogil
    cdef void add_periodic(self, const real* first, int rank, real sign) noexcept nogil
    cdef bint has_grid_virial(self, int rank) noexcept nogil
    cdef void add_surface_virial(self, const real* first, vec3 field) noexcept nogil
    cdef vec3 surface_field(self, const real* first) noexcept nogil
