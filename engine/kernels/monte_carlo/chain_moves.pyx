"""Trial moves of chains."""

import numpy as np

from libc.math cimport INFINITY, M_PI, acos, cos, log, sin

from colmol.engine.kernels.common.geometry cimport cross, dot, norm, point, vec3
from colmol.engine.kernels.monte_carlo.assemblies cimport AssemblyTable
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
    TURNED,
    Random,
    State,
    enlist,
    next_step,
    next_uniform,
    position_of,
)

cdef enum:
    SHORTER_END, FIRST_END, LAST_END

cdef enum:
    RANDOM_AXIS, BOND_AXIS, NORMAL_AXIS


cdef class ChainTable:
    def __init__(self, atoms, lengths, labels, n_atoms):
        first, chain = np.append(0, np.cumsum(lengths)), np.repeat(np.arange(len(lengths)), lengths)
        chain_of, place_of = np.full((2, n_atoms), -1)
        chain_of[atoms], place_of[atoms] = chain, np.arange(len(atoms)) - first[chain]
        self.memory, self.n_chains = Memory(), len(lengths)
        self.n_labels = np.max(labels, initial=-1) + 1
        self.atoms = <int*>self.memory.copy(atoms, np.int32)
        self.first = <int*>self.memory.copy(first, np.int32)
        self.label = <int*>self.memory.copy(labels, np.int32)
        self.chain_of = <int*>self.memory.copy(chain_of, np.int32)
        self.place_of = <int*>self.memory.copy(place_of, np.int32)


cdef struct Chain:
    const int* atoms
    int length, place, label


cdef inline bint find_chain(ChainTable table, int atom, Chain* chain) noexcept nogil:
    cdef int number = table.chain_of[atom] if atom >= 0 else -1
    if number >= 0:
        chain.atoms, chain.place = table.atoms + table.first[number], table.place_of[atom]
        chain.length = table.first[number + 1] - table.first[number]
        chain.label = table.label[number]
    return number >= 0


cdef vec3 random_normal(Random* random, vec3 direction) noexcept nogil:
    """Return a unit vector at right angles to another."""
    cdef vec3 normal = cross(direction, random_direction(random))
    while dot(normal, normal) < 1e-4:
        normal = cross(direction, random_direction(random))
    return (1 / norm(normal)) * normal


cdef class RigidChainMove(CarryingMove):
    cdef ChainTable table
    cdef AssemblyTable trees  # None if branches stay behind

    def __init__(self, move, scratch, ChainTable table, AssemblyTable trees=None):
        super().__init__(move, scratch)
        self.table, self.trees = table, trees

    cdef Outcome turn(
        self, Attempt* attempt, const Chain* chain, int first, int last, const Motion* motion
    ) noexcept nogil:
        """Move the atoms of a chain from one place up to another. The rest never join a cluster."""
        cdef int k
        attempt.trial.nature = TURNED
        for k in range(first, last):
            enlist_moved(attempt, chain.atoms[k], motion)
        if self.trees is not None and not attempt.state.bonds_cross_cell:
            for k in range(first, last):
                self.enlist_branches(attempt, chain.atoms[k], motion)
        for k in range(chain.length if self.radius else 0):
            set_mark(self.scratch, chain.atoms[k], APART)
        return self.carry(attempt, motion)

    cdef void enlist_branches(
        self, Attempt* attempt, int atom, const Motion* motion
    ) noexcept nogil:
        cdef int k, slot = self.trees.slot_of[atom], child = slot + 1
        if slot < 0 or not self.trees.is_tree[self.trees.assembly_of[atom]]:
            return
        while child < self.trees.end[slot]:
            if self.table.chain_of[self.trees.atoms[child]] != self.table.chain_of[atom]:
                for k in range(child, self.trees.end[child]):
                    enlist_moved(attempt, self.trees.atoms[k], motion)
            child = self.trees.end[child]


cdef class Pivot(RigidChainMove):
    cdef int end, axis
    cdef double least_size

    def __init__(self, move, scratch, table, trees):
        super().__init__(move, scratch, table, trees)
        self.end = ("shorter", "first", "last").index(move.end)
        self.axis, self.least_size = ("random", "bond", "normal").index(move.axis), move.least_size

    cdef Outcome propose(self, Attempt* attempt) noexcept nogil:
        cdef Chain chain
        cdef Motion motion
        if not find_chain(self.table, attempt.atom, &chain) or chain.place in (0, chain.length - 1):
            return IDLE
        cdef bint first = self.end == FIRST_END or (
            self.end == SHORTER_END and 2 * chain.place < chain.length - 1
        )
        cdef int outwards = -1 if first else 1
        cdef double spread = max(attempt.size - self.least_size, 0.0)
        cdef double turn = spread * (next_uniform(attempt.random) - 0.5)
        turn = (turn + (0.5 if turn > 0 else -0.5) * self.least_size) * M_PI / 180
        motion.turns, motion.shift, motion.cosine = True, point(0, 0, 0), cos(turn)
        motion.sine = sin(turn)
        motion.centre = position_of(attempt.state, attempt.atom)
        cdef vec3 still = (
            position_of(attempt.state, chain.atoms[chain.place - outwards]) - motion.centre
        )
        cdef vec3 neighbour = position_of(attempt.state, chain.atoms[chain.place + outwards])
        cdef double area = norm(cross(still, neighbour - motion.centre))
        if self.axis == RANDOM_AXIS or dot(still, still) == 0:
            motion.axis = random_direction(attempt.random)
        elif self.axis == BOND_AXIS:
            motion.axis = (1 / norm(still)) * still
        elif area < 1e-9:
            # A straight start could not leave otherwise; no run meets one again.
            motion.axis = random_normal(attempt.random, (1 / norm(still)) * still)
        else:
            motion.axis = (1 / area) * cross(still, neighbour - motion.centre)
            # The turn is even in the bond angle, whose natural measure is its sine.
            neighbour = moved(&motion, neighbour) - motion.centre
            attempt.trial.log_odds = log(norm(cross(still, neighbour)) / area)
        if first:
            return self.turn(attempt, &chain, 0, chain.place, &motion)
        return self.turn(attempt, &chain, chain.place + 1, chain.length, &motion)


cdef class MoveChain(RigidChainMove):
    cdef double angle
    cdef bint spherical, tuned

    def __init__(self, move, scratch, table):
        super().__init__(move, scratch, table)
        self.angle, self.spherical = np.radians(move.angle), move.spherical
        self.tuned = move.tune or move.size is None

    cdef Outcome propose(self, Attempt* attempt) noexcept nogil:
        cdef Chain chain
        cdef Motion motion
        cdef double turn
        cdef int k
        if not find_chain(self.table, attempt.atom, &chain):
            return IDLE
        motion.turns = self.angle != 0
        motion.shift = attempt.size * next_step(attempt.random, self.spherical)
        if motion.turns:
            turn, motion.centre = self.angle * (next_uniform(attempt.random) - 0.5), point(0, 0, 0)
            turn *= min(attempt.size, 1.0) if self.tuned else 1
            motion.axis = random_direction(attempt.random)
            motion.cosine, motion.sine = cos(turn), sin(turn)
            for k in range(chain.length):
                motion.centre = motion.centre + position_of(attempt.state, chain.atoms[k])
            motion.centre = (1.0 / chain.length) * motion.centre
        return self.turn(attempt, &chain, 0, chain.length, &motion)


cdef class Slither(Move):
    """Draws the new end from tables by chain label, and weighs it against the end that goes.

    A table has a lowest value, a width of a bin, and then the running sum of the bins' chances.
    """

    cdef ChainTable table
    cdef const double[:, ::1] lengths, angles

    def __init__(self, ChainTable table, lengths, angles):
        self.table, self.lengths, self.angles = table, lengths, angles

    cdef Outcome propose(self, Attempt* attempt) noexcept nogil:
        cdef const State* state = attempt.state
        cdef Chain chain
        if not find_chain(self.table, attempt.atom, &chain) or chain.length < 2:
            return IDLE
        cdef const double* lengths = &self.lengths[chain.label, 0]
        cdef const double* angles = &self.angles[chain.label, 0]
        cdef int k, n_bins = self.lengths.shape[1] - 3, last = chain.length - 1
        cdef int step = 1 if next_uniform(attempt.random) < 0.5 else -1
        cdef const int* tail = chain.atoms + (0 if step > 0 else last)
        cdef vec3 head = position_of(state, tail[step * last]), direction
        cdef vec3 gone = position_of(state, tail[0]) - position_of(state, tail[step])
        cdef double angle, length = draw(lengths, n_bins, attempt.random), old = norm(gone)
        cdef double odds = density(lengths, n_bins, old) / (old * old)
        odds /= density(lengths, n_bins, length) / (length * length)
        if last == 1:
            direction = random_direction(attempt.random)
        else:
            direction = position_of(state, tail[2 * step]) - position_of(state, tail[step])
            angle = acos(max(-1.0, min(dot(gone, direction) / (old * norm(direction)), 1.0)))
            odds *= density(angles, n_bins, angle) / max(sin(angle), 1e-3 * angles[1])
            angle = draw(angles, n_bins, attempt.random)
            odds /= density(angles, n_bins, angle) / max(sin(angle), 1e-3 * angles[1])
            direction = position_of(state, tail[step * (last - 1)]) - head
            direction = (1 / norm(direction)) * direction
            direction = cos(angle) * direction + sin(angle) * random_normal(
                attempt.random, direction
            )
        if not 0 < odds < INFINITY:
            return REFUSED
        for k in range(last):
            enlist(attempt.trial, state, tail[step * k], position_of(state, tail[step * (k + 1)]))
        enlist(attempt.trial, state, tail[step * last], head + length * direction)
        attempt.trial.log_odds = log(odds)
        return PROPOSED


cdef double draw(const double* table, int n_bins, Random* random) noexcept nogil:
    cdef const double* running = table + 2
    cdef double chance = next_uniform(random)
    cdef int middle, low = 0, high = n_bins
    while high - low > 1:
        middle = (low + high) // 2
        if running[middle] <= chance:
            low = middle
        else:
            high = middle
    return table[0] + table[1] * (low + next_uniform(random))


cdef double density(const double* table, int n_bins, double value) noexcept nogil:
    cdef double place = (value - table[0]) / table[1]
    if not 0 <= place <= n_bins * (1 + 1e-12):
        return 0
    cdef int found = min(<int>place, n_bins - 1)
    return table[found + 3] - table[found + 2]
