from colmol.engine.kernels.common.geometry cimport vec3
from colmol.engine.kernels.common.hard_shapes cimport Shape
from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.common.radial cimport Radial
from colmol.engine.kernels.vector.rigid.site_sums cimport Column, Depth, Kernel


cdef struct Meeting:
    int body, other
    double separation[3]  # from the centre of the first to that of the other


cdef struct Results:
    # What `meet` adds to; only the first two without FIELDS. The arrays are by atom, or NULL.
    double pair_energy, electric_energy
    double* field
    double* force
    double* virial
    double* pair_share
    double* electric_share


cdef class BodyPhysics:
    cdef Memory memory
    cdef Radial radial
    cdef Kernel kernel
    cdef int n_bodies, n_atoms, n_kinds
    cdef bint has_tables, has_energy, is_hard, has_shapes
    cdef double cutoff, hard_reach
    cdef const int* first
    cdef const int* atoms
    cdef const double* offset
    cdef const double* own_dipole
    cdef const double* full_charge
    cdef const int* kind
    cdef const int* rank  # by kind: 0 for no electrostatics, 1 for a charge, 2 with a dipole
    cdef const int* tabulated  # by two kinds
    cdef const double* contact_squared  # by two kinds
    cdef const double* hard_extent  # by body
    cdef const Shape* shapes  # by body
    cdef Column* columns
    # The present state: by body, and then by atom along the laboratory's axes.
    cdef double* orientation
    cdef double* arm
    cdef double* dipole
    cdef const double* charge

    cdef void turn(self, int body, const double* orientation) noexcept nogil
    cdef bint overlap(self, const Meeting* meeting, bint of_shapes) noexcept nogil
    cdef void meet(
        self, const Meeting* meetings, int count, Depth depth, bint with_tables, Results* results
    ) noexcept nogil
    cdef void gather(self, const Meeting* meetings, int count, Depth depth) noexcept nogil
    cdef void scatter(self, Results* results) noexcept nogil
    cdef double inner_energy(self, int body, double* field, double* share) noexcept nogil
    cdef vec3 moment(self, int body, vec3 centre, double* charge) noexcept nogil
