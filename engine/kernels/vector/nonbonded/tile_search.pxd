from colmol.engine.kernels.common.memory cimport Growing
from colmol.engine.kernels.forces.force cimport Status
from colmol.engine.kernels.vector.nonbonded.tile_layout cimport Tiles


cdef Status search_block(Tiles* tiles, int index, const int* reach, Growing* scratch) noexcept nogil
