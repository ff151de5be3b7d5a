from colmol.engine.kernels.common.geometry cimport Lattice, add_point, load_point, point, vec3
from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.dynamics.motion cimport Motion

cdef enum:  # as in `dynamics.barostats.PRESSURE_COUPLINGS`
    ISOTROPIC, SEMI_ISOTROPIC, AXES, ANISOTROPIC


# As in `dynamics.carried_groups.CarriedGroups`.
cdef struct Groups:
    Py_ssize_t count, n_carried
    const Py_ssize_t* first
    const int* atoms
    const double* share
    const double* mass


cdef class Barostat:
    cdef Memory memory
    cdef readonly int every
    cdef public double thermal_energy
    cdef public bint isothermal
    cdef double pressure
    cdef int coupling
    cdef bint by_trial
    cdef Groups groups
    cdef void take_groups(self, tables) except *
    cdef bint deform(self, Motion* motion, const double* pressure) noexcept nogil
    cdef bint accepts(self, Motion* motion, double change) noexcept nogil


cdef bint strain_cell(
    Lattice* cell, const double* strain, Lattice* matrix, bint limited
) noexcept nogil


cdef inline vec3 group_mean(
    const Groups* groups, Py_ssize_t group, const double* by_atom
) noexcept nogil:
    cdef vec3 mean = point(0, 0, 0)
    cdef Py_ssize_t n
    for n in range(groups.first[group], groups.first[group + 1]):
        mean = mean + groups.share[n] * load_point(by_atom + 3 * <size_t>groups.atoms[n])
    return mean


cdef inline void shift_group(
    const Groups* groups, Py_ssize_t group, double* by_atom, vec3 shift
) noexcept nogil:
    cdef Py_ssize_t n
    for n in range(groups.first[group], groups.first[group + 1]):
        add_point(by_atom + 3 * <size_t>groups.atoms[n], shift)
