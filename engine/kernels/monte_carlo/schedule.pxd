from libc.stdint cimport uint8_t, uint16_t

from colmol.engine.kernels.common.geometry cimport along, vec3, wrapped
from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.monte_carlo.state cimport Random, State

cdef enum:
    REGIONS_ACROSS = 16  # further ones share the numbers of these
    REGIONS = 4096
    LOOK_AHEAD = 4


cdef struct Item:
    int atom, move
    int region  # which its atoms may not leave; -1 if they may go anywhere


cdef class MoveSchedule:
    cdef Memory memory
    cdef Item* items
    cdef Item* drawn
    cdef uint16_t* region_of
    cdef int n_items, n_drawn, n_attempts, n_moves
    cdef bint in_turn
    cdef const double[:, ::1] chances  # by type, the running sum over the moves
    cdef const uint8_t* local  # by move
    cdef double region_edge  # at the scale 1; 0 for no regions
    cdef vec3 offset

    cdef void draw(self, const State* state, Random* random, const double* sizes) noexcept nogil
    cdef void sort(self, const State* state, const double* sizes) noexcept nogil


cdef inline int region_at(MoveSchedule schedule, const State* state, vec3 position) noexcept nogil:
    cdef vec3 inside = wrapped(&state.lattice, position + state.scale * schedule.offset)
    cdef int k, region = 0
    inside = (1 / (schedule.region_edge * state.scale)) * inside
    for k in range(3):
        region = region * REGIONS_ACROSS + (<long>(along(inside, k) + 1e6) & (REGIONS_ACROSS - 1))
    return region
