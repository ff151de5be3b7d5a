"""Passes of Metropolis attempts, with the samples that are taken after them."""

import numpy as np

from libc.math cimport NAN, exp, sqrt
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcmp, memcpy, memset

from colmol.engine.kernels.common.geometry cimport (
    dot,
    load_point,
    norm,
    point,
    prefetch_point,
    vec3,
)
from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.common.random cimport TRIAL_INSERTIONS, TRIAL_MOVES, draws_at
from colmol.engine.kernels.monte_carlo.assemblies cimport AssemblyTable
from colmol.engine.kernels.monte_carlo.chain_moves cimport ChainTable
from colmol.engine.kernels.monte_carlo.moves cimport (
    FULL,
    IDLE,
    PROPOSED,
    Attempt,
    Move,
    Outcome,
    enlist_anywhere,
)
from colmol.engine.kernels.monte_carlo.schedule cimport LOOK_AHEAD, Item, MoveSchedule, region_at
from colmol.engine.kernels.monte_carlo.state cimport (
    CHANGED,
    EVERYTHING,
    Configuration,
    DeltaEnergy,
    Random,
    State,
    Sums,
    Trial,
    exchange,
    is_inside,
    make_room,
    next_below,
    next_uniform,
    position_of,
    separation_of,
)

# The columns of a sample that come before its energies, its sizes and its insertions.
COLUMNS = ("step", "volume", "count", "ionized", "virial", "contact", "distance")
# The columns of `counts`. The last three are for tuning.
cdef enum:
    TRIED, ACCEPTED, TRIED_LATELY, ACCEPTED_LATELY, TUNINGS, COUNTS

cdef enum:
    FIXED_COLUMNS = 7
    TRIALS_FOR_TUNING = 20
    FEWEST_ATOMS_TO_PREFETCH = 20000

cdef double WANTED_ACCEPTANCE = 0.35


cpdef enum Stop:
    DONE = 0
    NO_ROOM
    NO_MEMORY


cdef class Sampler:
    """Takes a `SamplerTables`. Random numbers follow from seed and step."""

    cdef readonly object energy, size, counts
    cdef public int64_t step
    cdef readonly int n_columns
    cdef Memory memory
    cdef Configuration configuration
    cdef ChainTable chains
    cdef AssemblyTable assemblies
    cdef MoveSchedule schedule
    cdef object owned
    cdef void** deltas
    cdef void** moves
    cdef int n_deltas, n_moves, n_slots, n_types, n_sites, n_probes
    cdef int pair[2]
    cdef bint exchanges
    cdef uint64_t seed
    cdef int64_t tuned_steps, pressure_every
    cdef double[::1] running, sizes
    cdef int64_t[:, ::1] count_view
    cdef const double[::1] largest_size
    cdef const int[:, ::1] probes  # first ghost, number of ghosts, insertions, interval
    cdef const uint8_t* exchanged  # by type
    cdef const uint8_t* fixed  # by atom; NULL if none is
    cdef const int* sites
    cdef double* change
    cdef Trial trial
    cdef Random random

    def __init__(self, Configuration configuration, tables):
        cdef Memory memory = Memory()
        cdef size_t n = configuration.state.n_atoms
        self.memory, self.configuration, self.owned = memory, configuration, tables
        self.chains, self.n_deltas = tables.chains, len(tables.deltas)
        self.assemblies, self.n_moves = tables.assemblies.table, len(tables.moves)
        self.deltas = <void**>memory.zeros(self.n_deltas * sizeof(void*))
        self.moves = <void**>memory.zeros(self.n_moves * sizeof(void*))
        for k, item in enumerate(tables.deltas):
            self.deltas[k] = <void*><DeltaEnergy?>item
        for k, item in enumerate(tables.moves):
            self.moves[k] = <void*><Move?>item
        self.n_slots, self.n_types = tables.n_slots, len(tables.chances)
        self.schedule = MoveSchedule(tables, n)
        self.seed, self.tuned_steps = tables.seed, tables.tuned_steps
        self.pressure_every, self.pair = tables.pressure_every, tables.pair
        self.energy, self.size = np.zeros(self.n_slots), np.array(tables.size, float)
        self.counts = np.zeros((self.n_moves, COUNTS), np.int64)
        self.running, self.sizes, self.count_view = self.energy, self.size, self.counts
        self.largest_size, self.probes = tables.largest_size, tables.probes
        self.exchanged = <uint8_t*>memory.copy(tables.exchanged, np.uint8)
        self.exchanges = tables.exchanged.any()
        self.fixed = <uint8_t*>memory.copy(tables.fixed, np.uint8) if tables.fixed.any() else NULL
        self.sites, self.n_sites = <int*>memory.copy(tables.sites, np.int32), len(tables.sites)
        self.n_probes = len(tables.probes)
        self.n_columns = FIXED_COLUMNS + self.n_slots + 3 * self.chains.n_labels
        self.n_columns += self.assemblies.n_labels + self.n_probes
        self.change = <double*>memory.zeros(self.n_slots * sizeof(double))
        make_room(&self.trial, &configuration.state, memory)

    def recompute(self):
        """Compute the running energies afresh; return False if atoms overlap."""
        cdef Sums sums = Sums(&self.running[0], False, 0, 0)
        return self.add_totals(&sums) == self.n_deltas

    def sample(self):
        row = np.zeros(self.n_columns)
        cdef double[::1] values = row
        self.measure(&values[0])
        return row

    def advance(self, int64_t n_steps, int64_t every):
        """Take passes. Return a `Stop`, and a sample of each step that is a multiple of `every`."""
        rows = np.zeros(((self.step + n_steps) // every - self.step // every, self.n_columns))
        cdef double[:, ::1] row_view = rows
        cdef int64_t end = self.step + n_steps, n_rows = 0
        cdef Stop stop = DONE
        with nogil:
            while self.step < end:
                stop = self.take_pass()
                if stop != DONE:
                    break
                self.step += 1
                if self.step <= self.tuned_steps:
                    self.tune()
                if self.step % every == 0:
                    self.measure(&row_view[n_rows, 0])
                    n_rows += 1
        return stop, rows[:n_rows]

    cdef Stop take_pass(self) noexcept nogil:
        cdef State* state = &self.configuration.state
        cdef int k, n
        cdef const Item* items = self.schedule.items
        self.random.draws, self.random.used = draws_at(self.seed, self.step, TRIAL_MOVES, 0), 4
        if self.exchanges:
            list_members(state, self.n_types)
        for k in range(self.n_deltas):
            (<DeltaEnergy>self.deltas[k]).begin_pass(state)
        self.schedule.draw(state, &self.random, &self.sizes[0] if self.sizes.shape[0] else NULL)
        for n in range(self.schedule.n_items):
            if state.out_of_memory:
                return NO_MEMORY
            if state.n_atoms >= FEWEST_ATOMS_TO_PREFETCH:
                prefetch_atom(state, items[n + LOOK_AHEAD].atom)
                for k in range(self.n_deltas):
                    (<DeltaEnergy>self.deltas[k]).expect(
                        state, items[n + 1].atom, items[n].region < 0
                    )
            if not self.attempt(items[n]):
                return NO_ROOM
        return DONE

    cdef inline bint attempt(self, Item item) noexcept nogil:
        cdef State* state = &self.configuration.state
        cdef int atom = item.atom, type = state.type[atom], number = item.move
        if self.exchanged[type]:
            atom = state.first_member[type] + next_below(&self.random, state.n_present[type])
            atom = state.members[atom] if state.n_present[type] else -1
        cdef Attempt attempt = Attempt(state, &self.trial, &self.random, atom, self.sizes[number])
        self.begin_trial()
        cdef Outcome outcome = (<Move>self.moves[number]).propose(&attempt)
        if outcome == FULL:
            return False
        cdef bint accepted = outcome == PROPOSED and self.stays(item.region) and self.decide()
        if accepted:
            (<Move>self.moves[number]).accept(&attempt)
        cdef int64_t* counts = &self.count_view[number, 0]
        counts[TRIED] += outcome != IDLE
        counts[TRIED_LATELY] += outcome != IDLE
        counts[ACCEPTED] += accepted
        counts[ACCEPTED_LATELY] += accepted
        return True

    cdef inline bint stays(self, int region) noexcept nogil:
        cdef const State* state = &self.configuration.state
        cdef int k
        for k in range(self.trial.count if region >= 0 else 0):
            if region_at(self.schedule, state, load_point(self.trial.position + 3 * k)) != (
                self.schedule.region_of[self.trial.atom[k]] if k else region
            ):
                return False
        return True

    cdef inline void begin_trial(self) noexcept nogil:
        self.trial.nature, self.trial.count, self.trial.log_odds = CHANGED, 0, 0
        self.trial.scale = self.configuration.state.scale

    cdef inline bint decide(self) noexcept nogil:
        """Accept or reject the trial, and leave every part as the outcome has it."""
        cdef State* state = &self.configuration.state
        cdef Trial* trial = &self.trial
        cdef Sums sums = Sums(self.change, False, 0, 0)
        cdef int k, n_sound
        cdef bint accepted, resizes = trial.scale != state.scale
        for k in range(trial.count):
            if self.fixed != NULL and self.fixed[trial.atom[k]] and displaces(state, trial, k):
                return False
            if not (is_inside(state, load_point(trial.position + 3 * k)) or resizes):
                return False
        if trial.nature == EVERYTHING:
            exchange(state, trial)
            n_sound = self.add_totals(&sums)
            for k in range(self.n_slots):
                self.change[k] -= self.running[k]
        else:
            n_sound = self.add_deltas()
        accepted = n_sound == self.n_deltas and self.is_lucky()
        if trial.nature != EVERYTHING:
            self.settle(n_sound, accepted)
            if accepted:
                exchange(state, trial)
        elif not accepted:
            exchange(state, trial)
            for k in range(min(n_sound + 1, self.n_deltas)):
                (<DeltaEnergy>self.deltas[k]).undo_total(state)
        for k in range(self.n_slots if accepted else 0):
            self.running[k] += self.change[k]
        return accepted

    cdef inline double log_weight(self) noexcept nogil:
        cdef double added = 0
        cdef int k
        for k in range(self.n_slots):
            added += self.change[k]
        return self.trial.log_odds - added / self.configuration.state.thermal_energy

    cdef inline bint is_lucky(self) noexcept nogil:
        cdef double log_weight = self.log_weight()
        return log_weight >= 0 or (
            log_weight > -40 and next_uniform(&self.random) < exp(log_weight)
        )

    cdef int add_totals(self, Sums* sums) noexcept nogil:
        """Return how many parts were added before one found an overlap."""
        cdef int k
        memset(sums.energy, 0, self.n_slots * sizeof(double))
        for k in range(self.n_deltas):
            if not (<DeltaEnergy>self.deltas[k]).add_total(&self.configuration.state, sums):
                return k
        return self.n_deltas

    cdef inline int add_deltas(self) noexcept nogil:
        cdef int k
        for k in range(self.n_slots):
            self.change[k] = 0
        for k in range(self.n_deltas):
            if not (<DeltaEnergy>self.deltas[k]).add_delta(
                &self.configuration.state, &self.trial, self.change
            ):
                return k
        return self.n_deltas

    cdef inline void settle(self, int n_sound, bint accepted) noexcept nogil:
        cdef int k
        for k in range(min(n_sound + 1, self.n_deltas)):
            (<DeltaEnergy>self.deltas[k]).settle(&self.configuration.state, &self.trial, accepted)

    cdef void tune(self) noexcept nogil:
        cdef int64_t* counts
        cdef double rate
        cdef int k
        for k in range(self.n_moves):
            counts = &self.count_view[k, 0]
            if self.largest_size[k] and counts[TRIED_LATELY] >= TRIALS_FOR_TUNING:
                rate = <double>counts[ACCEPTED_LATELY] / counts[TRIED_LATELY]
                self.sizes[k] *= exp(
                    3 * (rate - WANTED_ACCEPTANCE) / sqrt(1 + counts[TUNINGS] / 4.0)
                )
                self.sizes[k] = min(self.sizes[k], self.largest_size[k])
                counts[TRIED_LATELY] = counts[ACCEPTED_LATELY] = 0
                counts[TUNINGS] += 1
            if self.step == self.tuned_steps:
                counts[TRIED] = counts[ACCEPTED] = 0

    cdef void measure(self, double* row) noexcept nogil:
        cdef State* state = &self.configuration.state
        cdef Sums sums = Sums(self.change, True, 0, 0)
        cdef int k, count = 0, ionized = 0
        for k in range(state.n_atoms):
            count += state.present[k]
        for k in range(self.n_sites):
            ionized += state.charge[self.sites[k]] != 0
        row[0], row[1], row[2], row[3] = self.step, state.volume, count, ionized
        row[4] = row[5] = NAN
        if self.pressure_every and self.step % self.pressure_every == 0:
            if self.add_totals(&sums) == self.n_deltas:
                row[4], row[5] = sums.virial, sums.contact
        if self.pair[0] >= 0:
            row[6] = norm(separation_of(state, self.pair[0], self.pair[1]))
        row += FIXED_COLUMNS
        memcpy(row, &self.running[0], self.n_slots * sizeof(double))
        row += self.n_slots
        add_chain_sizes(self.chains, state, row)
        row += 3 * self.chains.n_labels
        self.assemblies.add_sizes(state, row)
        row += self.assemblies.n_labels
        self.random.draws, self.random.used = draws_at(self.seed, self.step, TRIAL_INSERTIONS, 0), 4
        for k in range(self.n_probes):
            row[k] = self.insertion_weight(k) if self.step % self.probes[k, 3] == 0 else NAN

    cdef double insertion_weight(self, int probe) noexcept nogil:
        cdef State* state = &self.configuration.state
        cdef double added = 0
        cdef int _, k, n_sound
        for _ in range(self.probes[probe, 2]):
            self.begin_trial()
            for k in range(self.probes[probe, 1]):
                enlist_anywhere(&self.trial, state, &self.random, self.probes[probe, 0] + k)
                self.trial.present[k] = True
            n_sound = self.add_deltas()
            self.settle(n_sound, False)
            if n_sound == self.n_deltas:
                added += exp(self.log_weight())
        return added / self.probes[probe, 2]


cdef inline void prefetch_atom(const State* state, size_t atom) noexcept nogil:
    prefetch_point(state.position + 3 * atom)
    prefetch_point(state.charge + atom)
    prefetch_point(<const double*>(state.present + atom))
    prefetch_point(<const double*>(state.type + atom))


cdef inline bint displaces(const State* state, const Trial* trial, int k) noexcept nogil:
    cdef vec3 step = load_point(trial.position + 3 * k) - position_of(state, trial.atom[k])
    return dot(step, step) > 0 or state.orientation != NULL and memcmp(
        trial.orientation + 4 * k, state.orientation + 4 * trial.atom[k], 4 * sizeof(double)
    ) != 0


cdef void list_members(State* state, int n_types) noexcept nogil:
    """Put each type's atoms in order, so that a pass does not depend on those before it."""
    cdef int atom, type, wanted
    memset(state.n_present, 0, n_types * sizeof(int))
    for wanted in range(1, -1, -1):
        for atom in range(state.n_atoms):
            type = state.type[atom]
            if state.present[atom] == wanted:
                state.place[atom] = state.first_member[type] + state.n_present[type]
                state.members[state.place[atom]] = atom
                state.n_present[type] += 1
    for atom in range(state.n_atoms):
        state.n_present[state.type[atom]] -= not state.present[atom]


cdef void add_chain_sizes(ChainTable chains, const State* state, double* sums) noexcept nogil:
    """Add up, by label, the squares of the end-to-end distance, of the radius, and of all bonds."""
    cdef int chain, k, first, last
    cdef vec3 origin, arm, previous, middle
    cdef double* own
    cdef double squares
    for chain in range(chains.n_chains):
        first, last = chains.first[chain], chains.first[chain + 1]
        own = sums + 3 * chains.label[chain]
        origin, squares = position_of(state, chains.atoms[first]), 0
        arm = middle = point(0, 0, 0)
        for k in range(first + 1, last):
            previous, arm = arm, position_of(state, chains.atoms[k]) - origin
            own[2] += dot(arm - previous, arm - previous)
            middle, squares = middle + arm, squares + dot(arm, arm)
        own[0] += dot(arm, arm)
        own[1] += (squares - dot(middle, middle) / (last - first)) / (last - first)
