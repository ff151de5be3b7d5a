from libc.stdint cimport uint8_t

from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.monte_carlo.state cimport State


cdef class AssemblyTable:
    cdef Memory memory
    cdef int n_assemblies, n_labels
    # By assembly; `first` has one more.
    cdef const int* first
    cdef const int* label
    cdef const uint8_t* is_tree
    # By atom; -1 if it is in none.
    cdef const int* assembly_of
    cdef int* slot_of
    # By slot, in the order of a walk along the bonds: what hangs from a slot ends before `end`.
    cdef int* atoms
    cdef int* parent
    cdef int* end
    cdef uint8_t* loose  # it has no bond to its parent
    cdef double* offset  # the lattice vector that joins it to the rest

    cdef void walk_from(
        self, int root, int* n_slots, int[::1] cursor, const int[::1] last, const int[::1] bonded
    ) noexcept
    cdef bint join(self, const State* state, int assembly) noexcept nogil
    cdef void add_sizes(self, const State* state, double* sums) noexcept nogil
