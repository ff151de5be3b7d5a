from colmol.engine.kernels.common.geometry cimport Lattice
from colmol.engine.kernels.common.memory cimport Growing, Memory
from colmol.engine.kernels.forces.force cimport ForceContext
from colmol.engine.kernels.neighbours.cell_list cimport CellList


cdef class PairList:
    cdef Memory memory
    cdef CellList cells
    cdef double reach, buffer
    cdef bint built, out_of_memory
    cdef Lattice lattice
    cdef double* anchor
    # An atom's partners run from `start[atom]` to `start[atom + 1]`, in ascending order.
    cdef Py_ssize_t* start
    cdef Py_ssize_t* end
    cdef Growing partners, spare
    cdef Py_ssize_t count

    cdef bint suits(self, const ForceContext* context) noexcept nogil
    cdef bint update(self, const ForceContext* context) noexcept nogil
    cdef void sort(self, Py_ssize_t n_atoms) noexcept nogil
