"""Let the parts that know only atoms follow a Monte Carlo run of rigid bodies."""

import numpy as np

from libc.math cimport NAN
from libc.string cimport memchr, memcpy

from colmol.engine.kernels.common.geometry cimport dot, load_point, vec3
from colmol.engine.kernels.common.quaternions cimport copy_quaternion, to_laboratory
from colmol.engine.kernels.forces.evaluator cimport Evaluator
from colmol.engine.kernels.forces.force cimport OK, ForceContext
from colmol.engine.kernels.monte_carlo.state cimport (
    Configuration,
    DeltaEnergy,
    State,
    Sums,
    Trial,
    enlist,
    exchange,
    make_room,
    position_of,
)


cdef class SiteDeltas(DeltaEnergy):
    """`deltas` see the state of `sites`. The molecular virial is that of an `evaluator`, if any,
    which lacks Widom's ghosts and cannot leave out absent atoms.

    Collisions of bodies are not counted, so those that are `hard` have no contact pressure.
    """

    cdef Configuration sites
    cdef Evaluator evaluator
    cdef tuple owned
    cdef void** deltas
    cdef int n_deltas, n_asked
    cdef bint hard
    cdef const int* first
    cdef const int* atoms
    cdef const double* offset
    cdef Trial trial

    def __init__(self, Configuration sites, bodies, deltas, Evaluator evaluator, hard):
        self.sites, self.evaluator, self.hard = sites, evaluator, hard
        self.owned, self.n_deltas = tuple(deltas), len(deltas)
        self.deltas = <void**>self.memory.zeros(self.n_deltas * sizeof(void*))
        for k, change in enumerate(self.owned):
            self.deltas[k] = <void*><DeltaEnergy?>change
        self.first = <int*>self.memory.copy(bodies.first, np.int32)
        self.atoms = <int*>self.memory.copy(bodies.atoms, np.int32)
        self.offset = <double*>self.memory.copy(bodies.offset, np.float64)
        make_room(&self.trial, &sites.state, self.memory)

    cdef void add_sites(
        self, int body, vec3 centre, const double* turn, double charge, bint present
    ) noexcept nogil:
        """The charge counts for a body of one atom, which alone can titrate."""
        cdef Trial* trial = &self.trial
        cdef size_t atom, at
        cdef int k
        for k in range(self.first[body], self.first[body + 1]):
            atom, at = self.atoms[k], trial.count
            enlist(
                trial, &self.sites.state, <int>atom,
                centre + to_laboratory(turn, load_point(self.offset + 3 * atom))
            )
            copy_quaternion(trial.orientation + 4 * at, turn)
            trial.present[at] = present
            if self.first[body + 1] == self.first[body] + 1:
                trial.charge[at] = charge

    cdef void follow(self, const State* state) noexcept nogil:
        cdef size_t body
        self.trial.count, self.trial.scale = 0, state.scale
        for body in range(<size_t>state.n_atoms):
            self.add_sites(
                <int>body, position_of(state, body), state.orientation + 4 * body,
                state.charge[body], state.present[body]
            )
        exchange(&self.sites.state, &self.trial)

    cdef void begin_pass(self, State* state) noexcept nogil:
        cdef int k
        for k in range(self.n_deltas):
            (<DeltaEnergy>self.deltas[k]).begin_pass(&self.sites.state)
        state.out_of_memory |= self.sites.state.out_of_memory

    cdef bint add_total(self, State* state, Sums* sums) noexcept nogil:
        cdef Sums own = Sums(sums.energy, False, 0, 0)
        if self.n_deltas or sums.wants_virial:
            self.follow(state)
        self.n_asked = 0
        while self.n_asked < self.n_deltas:
            self.n_asked += 1
            if not (<DeltaEnergy>self.deltas[self.n_asked - 1]).add_total(&self.sites.state, &own):
                return False
        if sums.wants_virial:
            sums.virial += 0 if self.evaluator is None else self.virial(state)
            sums.contact += NAN if self.hard else 0
        return True

    cdef double virial(self, const State* state) noexcept nogil:
        cdef const State* sites = &self.sites.state
        cdef ForceContext* context = &self.evaluator.context
        cdef size_t body, atom
        cdef int k
        memcpy(context.position, sites.position, 3 * sizeof(double) * context.n_atoms)
        memcpy(context.orientation, sites.orientation, 4 * sizeof(double) * context.n_atoms)
        context.lattice = sites.lattice
        if memchr(sites.present, 0, context.n_atoms) != NULL:
            return NAN
        if self.evaluator.evaluate(True, True) != OK:
            return NAN
        cdef double added = context.virial[0] + context.virial[4] + context.virial[8]
        for body in range(<size_t>state.n_atoms):
            for k in range(self.first[body], self.first[body + 1]):
                atom = self.atoms[k]
                if atom < <size_t>context.n_atoms:
                    added += dot(
                        position_of(sites, atom) - position_of(state, body),
                        load_point(context.force + 3 * atom),
                    )
        return added

    cdef void undo_total(self, State* state) noexcept nogil:
        cdef int k
        if self.n_deltas:
            self.follow(state)
        for k in range(self.n_asked):
            (<DeltaEnergy>self.deltas[k]).undo_total(&self.sites.state)

    cdef bint add_delta(self, State* state, Trial* trial, double* energy) noexcept nogil:
        cdef size_t k
        self.n_asked = self.trial.count = 0
        self.trial.nature, self.trial.scale = trial.nature, trial.scale
        for k in range(<size_t>trial.count if self.n_deltas else 0):
            self.add_sites(
                trial.atom[k], load_point(trial.position + 3 * k), trial.orientation + 4 * k,
                trial.charge[k], trial.present[k]
            )
        while self.n_asked < self.n_deltas:
            self.n_asked += 1
            if not (<DeltaEnergy>self.deltas[self.n_asked - 1]).add_delta(
                &self.sites.state, &self.trial, energy
            ):
                return False
        return True

    cdef void settle(self, State* state, const Trial* trial, bint accepted) noexcept nogil:
        cdef int k
        for k in range(self.n_asked):
            (<DeltaEnergy>self.deltas[k]).settle(&self.sites.state, &self.trial, accepted)
        if accepted:
            exchange(&self.sites.state, &self.trial)
