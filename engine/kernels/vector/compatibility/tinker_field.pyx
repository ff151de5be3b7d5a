"""The reciprocal sum of multipoles with the virial that Tinker prints."""

from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport vec3
from colmol.engine.kernels.vector.ewald.pme_atoms cimport Sources
from colmol.engine.kernels.vector.multipoles.multipole_field cimport MultipoleField, Sets
from colmol.engine.kernels.vector.simd cimport real


cdef class TinkerField(MultipoleField):
    """It leaves out the surface term's virial."""

    cdef void add_surface_virial(self, const real* first, vec3 field) noexcept nogil:
        pass


cdef class TinkerOptField(TinkerField):
    """It also takes the grid's part as if the dipoles of OPT were mutual ones."""

    cdef bint has_grid_virial(self, int rank) noexcept nogil:
        return rank == 2

    cdef void start_gradients(self, Sets dipoles, bint mutual) noexcept nogil:
        cdef double of_half[9]
        cdef int k
        MultipoleField.start_gradients(self, dipoles, mutual)
        if self.mesh is not None and self.context.wants_virial:
            memset(of_half, 0, sizeof(of_half))
            self.mesh.atoms.solve(Sources(1, self.half, NULL, NULL), of_half)
            for k in range(9):
                self.virial[k] -= of_half[k]
