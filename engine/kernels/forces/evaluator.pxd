from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.forces.force cimport ForceContext, Status


cdef class Evaluator:
    cdef ForceContext context
    cdef Memory memory
    cdef readonly tuple forces
    cdef readonly object position, force, energy, orientation, torque
    cdef void** members
    cdef Py_ssize_t n_members, n_terms, n_sites, n_fixed
    cdef const int* sites
    cdef const double* site_weights
    cdef const int* fixed
    cdef const double* pivot  # as in `dynamics/motion.pxd`

    cdef void move_sites(self) noexcept nogil
    cdef void pass_site_forces(self) noexcept nogil
    cdef void leave_fixed_unstrained(self) noexcept nogil
    cdef Status evaluate(self, bint energy, bint virial) noexcept nogil
