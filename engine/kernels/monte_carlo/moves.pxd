from libc.stdint cimport uint8_t

from colmol.engine.kernels.common.geometry cimport vec3
from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.monte_carlo.cell_grid cimport CellGrid
from colmol.engine.kernels.monte_carlo.state cimport Random, State, Trial


cdef enum Outcome:
    IDLE  # there was nothing to move, and it is not counted as an attempt
    REFUSED
    PROPOSED
    FULL  # there is no room for another atom


cdef struct Attempt:
    State* state
    Trial* trial
    Random* random
    int atom  # -1 if none of its type is present
    double size


cdef struct Motion:
    # A turn about a centre, and then a shift.
    bint turns
    vec3 centre, axis, shift
    double cosine, sine


cdef class Scratch:
    cdef Memory memory
    cdef CellGrid cells
    cdef int* near
    cdef int* marked
    cdef int n_marked
    cdef uint8_t* mark


cdef class Move:
    cdef Memory memory
    cdef Outcome propose(self, Attempt* attempt) noexcept nogil
    cdef void accept(self, Attempt* attempt) noexcept nogil


cdef class CarryingMove(Move):
    cdef Scratch scratch
    cdef double radius, probability
    cdef Outcome carry(self, Attempt* attempt, const Motion* motion) noexcept nogil


cdef vec3 moved(const Motion* motion, vec3 position) noexcept nogil
cdef void enlist_moved(Attempt* attempt, int atom, const Motion* motion) noexcept nogil
cdef void enlist_anywhere(Trial* trial, const State* state, Random* random, int atom) noexcept nogil
cdef vec3 random_direction(Random* random) noexcept nogil
cdef void set_mark(Scratch scratch, int atom, int mark) noexcept nogil
cdef void clear_marks(Scratch scratch) noexcept nogil

cdef enum:
    UNMARKED, MOVING, APART, LEFT_BEHIND, COUNTED
