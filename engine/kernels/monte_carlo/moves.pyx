"""Trial moves of atoms, clusters, the volume, the number of atoms and their charges.

A move fills a `Trial`, and gives as its `log_odds` what detailed balance needs besides the energy.
"""

import numpy as np

from libc.math cimport M_PI, cbrt, copysign, cos, log, sin, sqrt

from colmol.engine.kernels.common.geometry cimport (
    add_point,
    along,
    cross,
    dot,
    lattice_point,
    load_point,
    nearest_image,
    point,
)
from colmol.engine.kernels.common.quaternions cimport to_laboratory, turn_about, turn_by_half
from colmol.engine.kernels.monte_carlo.state cimport (
    BOX_WALLS,
    CHANGED,
    EVERYTHING,
    NO_WALLS,
    RECHARGED,
    enlist,
    is_inside,
    next_below,
    next_in_cube,
    next_step,
    next_uniform,
    position_of,
)


cdef class Scratch:
    """What moves share to find the atoms near others."""

    def __init__(self, CellGrid cells, n_atoms):
        self.memory, self.cells = Memory(), cells
        self.near = <int*>self.memory.zeros(n_atoms * sizeof(int))
        self.marked = <int*>self.memory.zeros(n_atoms * sizeof(int))
        self.mark = <uint8_t*>self.memory.zeros(n_atoms)


cdef void set_mark(Scratch scratch, int atom, int mark) noexcept nogil:
    if scratch.mark[atom] == UNMARKED:
        scratch.marked[scratch.n_marked] = atom
        scratch.n_marked += 1
    scratch.mark[atom] = mark


cdef void clear_marks(Scratch scratch) noexcept nogil:
    while scratch.n_marked:
        scratch.n_marked -= 1
        scratch.mark[scratch.marked[scratch.n_marked]] = UNMARKED


cdef vec3 moved(const Motion* motion, vec3 position) noexcept nogil:
    if not motion.turns:
        return position + motion.shift
    cdef vec3 arm = position - motion.centre, lengthwise = dot(arm, motion.axis) * motion.axis
    arm = lengthwise + motion.cosine * (arm - lengthwise) + motion.sine * cross(motion.axis, arm)
    return motion.centre + arm + motion.shift


cdef inline void turn_last(Attempt* attempt, const Motion* motion) noexcept nogil:
    if motion.turns and attempt.state.orientation != NULL:
        turn_by_half(
            attempt.trial.orientation + 4 * (attempt.trial.count - 1), motion.axis,
            sqrt(0.5 + 0.5 * motion.cosine), copysign(sqrt(0.5 - 0.5 * motion.cosine), motion.sine)
        )


cdef void enlist_moved(Attempt* attempt, int atom, const Motion* motion) noexcept nogil:
    enlist(attempt.trial, attempt.state, atom, moved(motion, position_of(attempt.state, atom)))
    turn_last(attempt, motion)


cdef void enlist_anywhere(
    Trial* trial, const State* state, Random* random, int atom
) noexcept nogil:
    """At a random place, and turned at random by Shoemake's method."""
    cdef double* turn
    cdef double share, angle
    cdef int k
    enlist(trial, state, atom, random_place(state, random))
    if state.orientation != NULL:
        turn, share = trial.orientation + 4 * (trial.count - 1), next_uniform(random)
        for k in range(2):
            angle, share = 2 * M_PI * next_uniform(random), 1 - share
            turn[2 * k], turn[2 * k + 1] = sqrt(share) * cos(angle), sqrt(share) * sin(angle)


cdef vec3 random_direction(Random* random) noexcept nogil:
    cdef double height = 2 * next_uniform(random) - 1, turn = 2 * M_PI * next_uniform(random)
    cdef double radius = sqrt(1 - height * height)
    return point(radius * cos(turn), radius * sin(turn), height)


cdef void turn_at_random(Attempt* attempt, double width) noexcept nogil:
    """Turn the trial's last body about an axis of the cell, or of its own if `width` < 0."""
    if attempt.state.orientation == NULL or width == 0:
        return
    cdef double* turn = attempt.trial.orientation + 4 * (attempt.trial.count - 1)
    cdef int which = next_below(attempt.random, 3)
    cdef vec3 axis = point(which == 0, which == 1, which == 2)
    turn_about(
        turn, to_laboratory(turn, axis) if width < 0 else axis,
        width * (next_uniform(attempt.random) - 0.5)
    )


cdef vec3 random_place(const State* state, Random* random) noexcept nogil:
    cdef double edge[3]
    cdef vec3 place = next_in_cube(random)
    cdef int k
    if state.walls == NO_WALLS:
        return lattice_point(&state.lattice, along(place, 0), along(place, 1), along(place, 2))
    for k in range(3):
        edge[k] = 2 * state.scale * along(state.first_half_size, k)
        if state.walls == BOX_WALLS:
            edge[k] = min(edge[k], along(state.lattice.vector[k], k))
    while not is_inside(state, place * load_point(edge)):
        place = next_in_cube(random)
    return place * load_point(edge)


cdef class Move:
    def __cinit__(self):
        self.memory = Memory()

    cdef Outcome propose(self, Attempt* attempt) noexcept nogil:
        return IDLE

    cdef void accept(self, Attempt* attempt) noexcept nogil:
        """Called once the trial has become the state."""


cdef class CarryingMove(Move):
    def __init__(self, move, Scratch scratch):
        self.scratch = scratch
        self.radius = move.cluster_radius if move.cluster_probability else 0
        self.probability = move.cluster_probability

    cdef Outcome carry(self, Attempt* attempt, const Motion* motion) noexcept nogil:
        """Let unmarked atoms near those of the trial join it, and clear the marks."""
        cdef Trial* trial = attempt.trial
        cdef const State* state = attempt.state
        cdef const int* near = self.scratch.near
        cdef const uint8_t* mark = self.scratch.mark
        cdef int k, n, atom, n_primary = trial.count if self.radius else 0, n_more_left = 0
        cdef vec3 centre, own, image
        for k in range(n_primary):
            set_mark(self.scratch, trial.atom[k], MOVING)
        for k in range(n_primary):
            centre = position_of(state, trial.atom[k])
            for n in range(
                self.scratch.cells.find_near(state, centre, self.radius, self.scratch.near)
            ):
                atom = near[n]
                if mark[atom] != UNMARKED:
                    continue
                if next_uniform(attempt.random) < self.probability:
                    own = position_of(state, atom)
                    image = centre + nearest_image(&state.lattice, own - centre)
                    enlist(trial, state, atom, own + (moved(motion, image) - image))
                    turn_last(attempt, motion)
                    set_mark(self.scratch, atom, MOVING)
                    trial.nature = CHANGED
                else:
                    set_mark(self.scratch, atom, LEFT_BEHIND)
                    n_more_left -= 1
        for k in range(n_primary):
            centre = load_point(trial.position + 3 * k)
            for n in range(
                self.scratch.cells.find_near(state, centre, self.radius, self.scratch.near)
            ):
                if mark[near[n]] == UNMARKED or mark[near[n]] == LEFT_BEHIND:
                    set_mark(self.scratch, near[n], COUNTED)
                    n_more_left += 1
        clear_marks(self.scratch)
        if n_more_left:
            trial.log_odds += n_more_left * log(1 - self.probability)
        return PROPOSED


cdef class Translate(CarryingMove):
    """`held` flags the atoms that this move leaves alone."""

    cdef vec3 axes
    cdef bint spherical, recentre, tuned
    cdef double angle
    cdef const uint8_t* held

    def __init__(self, move, scratch, held=None):
        super().__init__(move, scratch)
        x, y, z = move.axes
        self.axes, self.spherical = point(x, y, z), move.spherical
        self.recentre = getattr(move, "recentre", False)
        self.angle = np.radians(getattr(move, "angle", 0))
        self.tuned = move.tune or move.size is None
        self.held = NULL if held is None else <uint8_t*>self.memory.copy(held, np.uint8)

    cdef inline Motion draw(self, Attempt* attempt) noexcept nogil:
        cdef vec3 shift = attempt.size * next_step(attempt.random, self.spherical) * self.axes
        return Motion(False, point(0, 0, 0), point(0, 0, 0), shift, 1, 0)

    cdef Outcome propose(self, Attempt* attempt) noexcept nogil:
        if attempt.atom < 0 or (self.held != NULL and self.held[attempt.atom]):
            return IDLE
        cdef Motion motion = self.draw(attempt)
        cdef vec3 position = position_of(attempt.state, attempt.atom) + motion.shift
        enlist(attempt.trial, attempt.state, attempt.atom, position)
        turn_at_random(attempt, self.angle * (min(attempt.size, 1.0) if self.tuned else 1))
        if self.radius:
            self.carry(attempt, &motion)
        if self.recentre:
            self.keep_first_two_centred(attempt, along(motion.shift, 2))
        return PROPOSED

    cdef void keep_first_two_centred(self, Attempt* attempt, double step) noexcept nogil:
        cdef Trial* trial = attempt.trial
        cdef int k, atom
        cdef double back = 0
        for k in range(trial.count):
            set_mark(self.scratch, trial.atom[k], MOVING)
            back += 0.5 * step * (trial.atom[k] < 2)
        for atom in range(attempt.state.n_atoms if back else 0):
            if self.scratch.mark[atom] == UNMARKED and attempt.state.present[atom]:
                enlist(trial, attempt.state, atom, position_of(attempt.state, atom))
                trial.nature = EVERYTHING
        for k in range(trial.count):
            add_point(trial.position + 3 * k, point(0, 0, -back))
        clear_marks(self.scratch)


cdef class TranslateCluster(Translate):
    cdef double link_distance
    cdef bint any_type

    def __init__(self, move, scratch):
        super().__init__(move, scratch)
        self.link_distance, self.any_type = move.link_distance, move.any_type

    cdef inline int find_linked(self, Attempt* attempt, vec3 centre) noexcept nogil:
        """List the unmarked atoms that a member at this place is linked to."""
        cdef const State* state = attempt.state
        cdef int* near = self.scratch.near
        cdef int k, n = 0
        for k in range(self.scratch.cells.find_near(state, centre, self.link_distance, near)):
            if self.scratch.mark[near[k]] == UNMARKED and (
                self.any_type or state.type[near[k]] == state.type[attempt.atom]
            ):
                near[n] = near[k]
                n += 1
        return n

    cdef Outcome propose(self, Attempt* attempt) noexcept nogil:
        if attempt.atom < 0:
            return IDLE
        cdef Motion motion = self.draw(attempt)
        cdef Trial* trial = attempt.trial
        cdef const State* state = attempt.state
        cdef int k, atom = attempt.atom, n_primary = 0
        cdef bint grows = False
        enlist(trial, state, atom, position_of(state, atom) + motion.shift)
        set_mark(self.scratch, atom, MOVING)
        while n_primary < trial.count:
            for k in range(self.find_linked(attempt, position_of(state, trial.atom[n_primary]))):
                atom = self.scratch.near[k]
                enlist(trial, state, atom, position_of(state, atom) + motion.shift)
                set_mark(self.scratch, atom, MOVING)
            n_primary += 1
        self.carry(attempt, &motion)
        for k in range(trial.count):
            set_mark(self.scratch, trial.atom[k], MOVING)
        for k in range(n_primary):
            grows = grows or self.find_linked(attempt, load_point(trial.position + 3 * k)) > 0
        clear_marks(self.scratch)
        return REFUSED if grows else PROPOSED


cdef class TranslateAll(Move):
    cdef const double* share
    cdef const double* angle

    def __init__(self, share, angle):
        self.angle = <double*>self.memory.copy(np.radians(angle), np.float64)
        self.share = <double*>self.memory.copy(share, np.float64)

    cdef Outcome propose(self, Attempt* attempt) noexcept nogil:
        cdef const State* state = attempt.state
        cdef vec3 step
        cdef int atom
        attempt.trial.nature = EVERYTHING
        for atom in range(state.n_atoms):
            if state.present[atom] and (self.share[atom] or self.angle[atom]):
                step = (attempt.size * self.share[atom]) * next_step(
                    attempt.random, self.share[atom] < 0
                )
                enlist(attempt.trial, state, atom, position_of(state, atom) + step)
                turn_at_random(attempt, attempt.size * self.angle[atom])
        return PROPOSED


cdef class ChangeVolume(Move):
    """`pressure` is in kcal/(mol Å³). Below the `least_scale`, the cell is too small to search."""

    cdef double pressure, least_scale

    def __init__(self, pressure, least_scale):
        self.pressure, self.least_scale = pressure, least_scale

    cdef Outcome propose(self, Attempt* attempt) noexcept nogil:
        cdef const State* state = attempt.state
        cdef Trial* trial = attempt.trial
        cdef double step = attempt.size * (next_uniform(attempt.random) - 0.5)
        cdef double growth = 1 + step / state.volume, factor = cbrt(growth)
        cdef int atom
        if growth <= 0 or state.scale * factor <= self.least_scale:
            return REFUSED
        for atom in range(state.n_atoms):
            if state.present[atom]:
                enlist(trial, state, atom, factor * position_of(state, atom))
        trial.nature, trial.scale = EVERYTHING, state.scale * factor
        trial.log_odds = trial.count * log(growth) - self.pressure * step / state.thermal_energy
        return PROPOSED


cdef class Exchange(Move):
    cdef int type
    cdef double log_activity

    def __init__(self, type, log_activity):
        self.type, self.log_activity = type, log_activity

    cdef Outcome propose(self, Attempt* attempt) noexcept nogil:
        cdef const State* state = attempt.state
        cdef Trial* trial = attempt.trial
        cdef int count = state.n_present[self.type], place = state.first_member[self.type] + count
        if next_uniform(attempt.random) < 0.5:
            if not count:
                return REFUSED
            enlist(trial, state, attempt.atom, position_of(state, attempt.atom))
            trial.log_odds = log(count / state.volume) - self.log_activity
        elif place == state.first_member[self.type + 1]:
            return FULL
        else:
            enlist_anywhere(trial, state, attempt.random, state.members[place])
            trial.log_odds = log(state.volume / (count + 1)) + self.log_activity
        trial.present[0] = not trial.present[0]
        return PROPOSED

    cdef void accept(self, Attempt* attempt) noexcept nogil:
        cdef State* state = attempt.state
        cdef int atom = attempt.trial.atom[0], last, other
        state.n_present[self.type] += 1 if state.present[atom] else -1
        if not state.present[atom]:
            last = state.first_member[self.type] + state.n_present[self.type]
            other = state.members[last]
            state.members[last], state.members[state.place[atom]] = atom, other
            state.place[atom], state.place[other] = last, state.place[atom]


cdef class ChangeCharge(Move):
    """By atom: the charge when it is ionized, its partner, and the log of the odds of ionizing."""

    cdef const double* full_charge
    cdef const int* partner  # -1 for none, and -2 for an atom that is no site
    cdef const double* log_odds

    def __init__(self, full_charge, partner, log_odds):
        self.full_charge = <double*>self.memory.copy(full_charge, np.float64)
        self.partner = <int*>self.memory.copy(partner, np.int32)
        self.log_odds = <double*>self.memory.copy(log_odds, np.float64)

    cdef Outcome propose(self, Attempt* attempt) noexcept nogil:
        cdef const State* state = attempt.state
        cdef Trial* trial = attempt.trial
        cdef int k, atom = attempt.atom
        if atom < 0 or self.partner[atom] < -1:
            return IDLE
        cdef bint ionizes = state.charge[atom] == 0
        enlist(trial, state, atom, position_of(state, atom))
        if self.partner[atom] >= 0:
            enlist(trial, state, self.partner[atom], position_of(state, self.partner[atom]))
        for k in range(trial.count):
            trial.charge[k] = self.full_charge[trial.atom[k]] if ionizes else 0
        trial.nature, trial.log_odds = RECHARGED, self.log_odds[atom] * (1 if ionizes else -1)
        return PROPOSED
