from libc.math cimport M_PI, sin

from colmol.engine.kernels.common.geometry cimport Lattice
from colmol.engine.kernels.common.memory cimport Memory


cpdef enum Status:
    OK = 0
    NO_MEMORY
    NOT_FINITE
    CELL_COLLAPSED
    MOVED_TOO_FAR
    CONSTRAINT_FAILED
    FRAME_UNDEFINED
    NOT_CONVERGED
    CATASTROPHE


cdef struct ForceContext:
    # What a force reads.
    Py_ssize_t n_atoms
    double* position  # never wrapped, so molecules stay as whole as they came
    double* orientation  # by atom, as in `quaternions.pxd`; NULL if the system has none
    Lattice lattice
    bint bonds_cross_cell
    long long step
    double time
    int threads
    bint wants_energy
    bint wants_virial
    bint in_dynamics  # there is a time, and lists may be kept from step to step
    const int* spatial_order  # atoms that are close in space are close in it; may be NULL
    # What a force adds to.
    double* force
    double* torque  # on each atom's own dipole or shape; NULL without orientations
    double* energy  # by term
    double* atom_energy  # by term and atom; NULL unless it is wanted
    double virial[9]  # Σ r ⊗ ∂E/∂r
    Py_ssize_t culprit  # the atom to blame for a failure
    double residual  # of a solver that failed


cdef class Force:
    cdef Memory memory
    cdef Status add_to(self, ForceContext* context) noexcept nogil


cdef inline double field_strength(const ForceContext* context, double frequency) noexcept nogil:
    """A single point has no time, and sees an oscillating field at its full strength."""
    return sin(2 * M_PI * frequency * context.time) if frequency and context.in_dynamics else 1


cdef inline void add_isotropic_virial(ForceContext* context, double value) noexcept nogil:
    cdef int k
    for k in range(3):
        context.virial[4 * k] += value


cdef inline void add_atom_energy(
    ForceContext* context, int term, Py_ssize_t atom, double energy
) noexcept nogil:
    if context.atom_energy != NULL:
        context.atom_energy[term * context.n_atoms + atom] += energy
