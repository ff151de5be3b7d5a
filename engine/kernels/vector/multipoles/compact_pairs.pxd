from colmol.engine.kernels.common.memory cimport Growing, Memory
from colmol.engine.kernels.forces.force cimport ForceContext, Status
from colmol.engine.kernels.vector.multipoles.batch_listing cimport Rules
from colmol.engine.kernels.vector.multipoles.pair_batches cimport Pass
from colmol.engine.kernels.vector.nonbonded.tiles cimport TileList
from colmol.engine.kernels.vector.simd cimport vreal


cdef struct BlockPairs:
    Growing batches, faint, near, local
    double virial[9]
    bint failed


cdef struct BatchCount:
    int near, short_reach, total


cdef class CompactPairs:
    cdef readonly TileList tile_list
    cdef Memory memory
    cdef Rules* rules
    cdef BlockPairs* blocks
    cdef BatchCount* counts
    cdef Growing scratch, results
    cdef Py_ssize_t n_blocks
    cdef bint listed, keeps_pairs, failed

    cdef Status update(self, ForceContext* context) noexcept nogil
    cdef void run(self, const Pass* work) noexcept nogil
    cdef void run_block(self, const Pass* work, int index, vreal* scratch) noexcept nogil
    cdef void add_up(self, const Pass* work, Py_ssize_t cluster) noexcept nogil
