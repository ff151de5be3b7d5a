"""Trial moves of whole networks, hierarchies and brushes, and of the nodes of networks."""

import numpy as np

from libc.math cimport cos, sin
from libc.stdint cimport uint8_t

from colmol.engine.kernels.common.geometry cimport (
    dot,
    load_point,
    nearest_image,
    norm,
    store_point,
    vec3,
)
from colmol.engine.kernels.monte_carlo.assemblies cimport AssemblyTable
from colmol.engine.kernels.monte_carlo.chain_moves cimport ChainTable
from colmol.engine.kernels.monte_carlo.moves cimport (
    APART,
    IDLE,
    PROPOSED,
    REFUSED,
    Attempt,
    CarryingMove,
    Motion,
    Move,
    Outcome,
    enlist_moved,
    moved,
    random_direction,
    set_mark,
)
from colmol.engine.kernels.monte_carlo.state cimport (
    CHANGED,
    TURNED,
    State,
    enlist,
    next_step,
    next_uniform,
    position_of,
)


cdef class MoveAssembly(CarryingMove):
    """Turns about the drawn atom, so that the move back has the same centre and the same odds."""

    cdef AssemblyTable table
    cdef double angle, link_distance
    cdef bint spherical, tuned
    cdef int n_chosen
    cdef int* chosen
    cdef uint8_t* is_chosen
    cdef double* heads  # of the chosen: their first atoms, at the images that move together

    def __init__(self, move, scratch, AssemblyTable table):
        super().__init__(move, scratch)
        self.table, self.link_distance = table, move.link_distance
        self.angle, self.spherical = np.radians(move.angle), move.spherical
        self.tuned = move.tune or move.size is None
        self.chosen = <int*>self.memory.zeros(table.n_assemblies * sizeof(int))
        self.is_chosen = <uint8_t*>self.memory.zeros(table.n_assemblies)
        self.heads = <double*>self.memory.zeros(3 * table.n_assemblies * sizeof(double))

    cdef Outcome propose(self, Attempt* attempt) noexcept nogil:
        cdef int k, atom = attempt.atom
        if atom < 0 or self.table.assembly_of[atom] < 0:
            return IDLE
        cdef Motion motion
        cdef double turn = self.angle * (min(attempt.size, 1.0) if self.tuned else 1)
        motion.turns = self.choose(attempt.state, atom) and self.angle != 0
        motion.centre = position_of(attempt.state, atom)
        motion.shift = attempt.size * next_step(attempt.random, self.spherical)
        if motion.turns:
            turn *= next_uniform(attempt.random) - 0.5
            motion.axis = random_direction(attempt.random)
            motion.cosine, motion.sine = cos(turn), sin(turn)
        if self.would_grow(attempt.state, &motion):
            return REFUSED
        attempt.trial.nature = TURNED
        enlist_moved(attempt, atom, &motion)
        # To carry off a part of another brush would tear it from its core.
        for k in range(self.table.first[self.table.n_assemblies] if self.radius else 0):
            set_mark(self.scratch, self.table.atoms[k], APART)
        self.carry(attempt, &motion)
        for k in range(self.n_chosen):
            self.enlist_rest(attempt, k, motion)
        return PROPOSED

    cdef inline vec3 head_of(self, const State* state, int assembly) noexcept nogil:
        return position_of(state, self.table.atoms[self.table.first[assembly]])

    cdef inline void add(self, int assembly, vec3 head) noexcept nogil:
        self.chosen[self.n_chosen], self.is_chosen[assembly] = assembly, True
        store_point(self.heads + 3 * self.n_chosen, head)
        self.n_chosen += 1

    cdef bint choose(self, const State* state, int atom) noexcept nogil:
        """List the linked assemblies. Return whether they can turn without meeting other images."""
        cdef int k, other, own = self.table.assembly_of[atom], n_done = 0
        cdef double extent = 0, room = state.lattice.inscribed_radius
        cdef bint compact = self.table.join(state, own)
        cdef vec3 step, head = load_point(self.table.offset + 3 * self.table.slot_of[atom])
        for k in range(self.n_chosen):
            self.is_chosen[self.chosen[k]] = False
        self.n_chosen = 0
        self.add(own, self.head_of(state, own) - head)
        while self.link_distance and n_done < self.n_chosen:
            head = load_point(self.heads + 3 * n_done)
            extent = max(extent, norm(head - load_point(self.heads)))
            for other in range(self.table.n_assemblies):
                step = nearest_image(&state.lattice, self.head_of(state, other) - head)
                if not self.is_chosen[other] and norm(step) < self.link_distance:
                    self.add(other, head + step)
                    compact = self.table.join(state, other) and compact
            n_done += 1
        return compact and self.radius < room and extent + self.link_distance / 2 < room

    cdef bint would_grow(self, const State* state, const Motion* motion) noexcept nogil:
        cdef int k, other
        cdef vec3 head, step
        for k in range(self.n_chosen if self.link_distance else 0):
            head = moved(motion, load_point(self.heads + 3 * k))
            for other in range(self.table.n_assemblies):
                step = nearest_image(&state.lattice, self.head_of(state, other) - head)
                if not self.is_chosen[other] and norm(step) < self.link_distance:
                    return True
        return False

    cdef void enlist_rest(self, Attempt* attempt, int number, Motion motion) noexcept nogil:
        """An atom that is kept at another image turns about that image of the centre."""
        cdef int slot, assembly = self.chosen[number]
        cdef vec3 offset, centre = motion.centre
        cdef vec3 head = self.head_of(attempt.state, assembly)
        cdef vec3 apart = load_point(self.heads + 3 * number) - head
        for slot in range(self.table.first[assembly], self.table.first[assembly + 1]):
            if self.table.atoms[slot] != attempt.atom:
                offset = apart + load_point(self.table.offset + 3 * slot)
                motion.centre = centre - offset
                enlist_moved(attempt, self.table.atoms[slot], &motion)
                if motion.turns and dot(offset, offset) > 0:
                    attempt.trial.nature = CHANGED


cdef class MoveNode(Move):
    """`ties` has rows of a node and the end of a chain, in the order of the nodes."""

    cdef ChainTable table
    cdef bint spherical
    cdef const int* first_tie
    cdef const int* tied

    def __init__(self, move, ChainTable table, ties, n_atoms):
        self.table, self.spherical = table, move.spherical
        first = np.searchsorted(ties[:, 0], np.arange(n_atoms + 1))
        self.first_tie = <int*>self.memory.copy(first, np.int32)
        self.tied = <int*>self.memory.copy(ties[:, 1], np.int32)

    cdef Outcome propose(self, Attempt* attempt) noexcept nogil:
        cdef const State* state = attempt.state
        cdef int tie, k, atom, first, length, node = attempt.atom
        if node < 0:
            return IDLE
        cdef vec3 shift = attempt.size * next_step(attempt.random, self.spherical)
        cdef double share
        enlist(attempt.trial, state, node, position_of(state, node) + shift)
        for tie in range(self.first_tie[node], self.first_tie[node + 1]):
            first = self.table.first[self.table.chain_of[self.tied[tie]]]
            length = self.table.first[self.table.chain_of[self.tied[tie]] + 1] - first
            for k in range(length):
                atom = self.table.atoms[first + k]
                share = k + 1 if self.table.place_of[self.tied[tie]] else length - k
                share /= length + 1
                enlist(attempt.trial, state, atom, position_of(state, atom) + share * shift)
        return PROPOSED
