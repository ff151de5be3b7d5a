from colmol.engine.kernels.force cimport Status
from colmol.engine.kernels.memory cimport Growing

from .tile_layout cimport Tiles


cdef Status search_block(Tiles* tiles, int index, const int* reach, Growing* scratch) noexcept nogil
