from colmol.engine.kernels.common.geometry cimport Lattice
from colmol.engine.kernels.common.memory cimport Growing, Memory
from colmol.engine.kernels.forces.force cimport ForceContext, Status
from colmol.engine.kernels.neighbours.kd_tree cimport Item
from colmol.engine.kernels.vector.nonbonded.tile_layout cimport Tiles
from colmol.engine.kernels.vector.simd cimport vreal


cdef class TileList:
    cdef Tiles tiles
    cdef Memory memory
    cdef Item* items
    cdef Growing* scratch  # one for each thread
    cdef Growing sources
    cdef Py_ssize_t* first_source
    cdef double* anchor
    cdef Lattice anchor_lattice
    cdef double far_cutoff, buffer
    cdef int threads, builds_since_sort
    cdef bint periodic, built, restored
    cdef readonly long n_builds, n_sorts

    cdef Status update(self, ForceContext* context, const double* position) noexcept nogil
    cdef double room_to_move(self) noexcept nogil
    cdef Status pack(self, ForceContext* context, double* moved) noexcept nogil
    cdef void sort(self) noexcept nogil
    cdef Status build(self) noexcept nogil
    cdef Status index_slots(self) noexcept nogil
    cdef void add_up(self, const vreal* by_slot, double* by_atom) noexcept nogil
