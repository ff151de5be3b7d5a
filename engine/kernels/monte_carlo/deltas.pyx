"""Rows, a bias, and any other terms, as parts of the energy in Monte Carlo."""

import numpy as np

from libc.string cimport memcpy

from colmol.engine.kernels.common.geometry cimport dot, nearest_image, norm, vec3
from colmol.engine.kernels.forces.bonded_forms cimport BondedForm, Row, form_named
from colmol.engine.kernels.forces.evaluator cimport Evaluator
from colmol.engine.kernels.forces.force cimport OK
from colmol.engine.kernels.monte_carlo.state cimport (
    RECHARGED,
    TURNED,
    Configuration,
    DeltaEnergy,
    State,
    Sums,
    Trial,
    exchange,
    position_of,
    separation_of,
)


cdef struct Entry:
    BondedForm form
    int slot, n_atoms
    bint internal  # its energy does not change if its atoms turn together
    const int* atoms
    const double* parameter
    const double* constant


cdef class BondedDelta(DeltaEnergy):
    """Takes pairs of a `BondedTable` and whether it is internal."""

    cdef Entry* entries
    cdef int n_entries
    cdef const int* first_of_atom
    cdef const int* entries_of_atom
    cdef int* touched
    cdef int* hits

    def __init__(self, tables, n_atoms):
        cdef Entry entry
        self.entries = <Entry*>self.memory.zeros(
            sum([len(t.atoms) for t, _ in tables]) * sizeof(Entry)
        )
        for table, internal in tables:
            entry.form, entry.slot, entry.internal = form_named(table.form), table.term, internal
            entry.n_atoms, n_parameters = table.atoms.shape[1], table.parameters.shape[1]
            entry.atoms = <int*>self.memory.copy(table.atoms, np.int32)
            entry.parameter = <double*>self.memory.copy(table.parameters, np.float64)
            entry.constant = <double*>self.memory.copy(table.constants, np.float64)
            for _ in range(len(table.atoms)):
                self.entries[self.n_entries] = entry
                self.n_entries += 1
                entry.atoms += entry.n_atoms
                entry.parameter += <int>n_parameters
        atoms = np.concatenate([table.atoms.ravel() for table, _ in tables])
        widths = np.concatenate([np.full(len(t.atoms), t.atoms.shape[1]) for t, _ in tables])
        owner = np.repeat(np.arange(self.n_entries), widths)[np.argsort(atoms, kind="stable")]
        self.entries_of_atom = <int*>self.memory.copy(owner, np.int32)
        first = np.append(0, np.bincount(atoms, minlength=n_atoms).cumsum())
        self.first_of_atom = <int*>self.memory.copy(first, np.int32)
        self.touched = <int*>self.memory.zeros(self.n_entries * sizeof(int))
        self.hits = <int*>self.memory.zeros(self.n_entries * sizeof(int))

    def energies_within(
        self, Configuration configuration, atoms, const double[:, :, ::1] positions
    ):
        """Return the energy of the rows that have only these atoms, for each set of positions."""
        cdef State state = configuration.state
        cdef Py_ssize_t k
        energies, kept = np.zeros(len(positions)), configuration.position[atoms]
        near = self.first_of_atom[atoms[0]], self.first_of_atom[atoms[0] + 1]
        rows = [
            n for n in {self.entries_of_atom[k] for k in range(near[0], near[1])}
            if self.entries[n].internal
            and {self.entries[n].atoms[k] for k in range(self.entries[n].n_atoms)} == {*atoms}
        ]
        state.bonds_cross_cell = False
        for k in range(len(positions) if rows else 0):
            configuration.position[atoms] = positions[k]
            energies[k] = sum([energy_of(self.entries + <int>n, &state, NULL) for n in rows])
        configuration.position[atoms] = kept
        return energies

    cdef bint add_total(self, State* state, Sums* sums) noexcept nogil:
        cdef int n
        for n in range(self.n_entries):
            sums.energy[self.entries[n].slot] += energy_of(self.entries + n, state, &sums.virial)
        return True

    cdef bint add_delta(self, State* state, Trial* trial, double* energy) noexcept nogil:
        cdef bint rigid = trial.nature == TURNED and not state.bonds_cross_cell
        cdef const Entry* entry
        cdef int k, n, row, n_touched = 0, n_changed = 0
        if trial.nature == RECHARGED:
            return True
        for k in range(trial.count):
            for n in range(
                self.first_of_atom[trial.atom[k]], self.first_of_atom[trial.atom[k] + 1]
            ):
                row = self.entries_of_atom[n]
                if not self.hits[row]:
                    self.touched[n_touched] = row
                    n_touched += 1
                self.hits[row] += 1
        for k in range(n_touched):
            row = self.touched[k]
            entry = self.entries + row
            if not (rigid and entry.internal and self.hits[row] == entry.n_atoms):
                self.touched[n_changed] = row
                n_changed += 1
                energy[entry.slot] -= energy_of(entry, state, NULL)
            self.hits[row] = 0
        if n_changed:
            exchange(state, trial)
            for k in range(n_changed):
                entry = self.entries + self.touched[k]
                energy[entry.slot] += energy_of(entry, state, NULL)
            exchange(state, trial)
        return True


cdef inline double energy_of(const Entry* entry, const State* state, double* virial) noexcept nogil:
    cdef Row row
    cdef vec3* p = row.position
    cdef int k
    row.parameter, row.constant, row.lattice = entry.parameter, entry.constant, &state.lattice
    for k in range(entry.n_atoms):
        p[k] = position_of(state, entry.atoms[k])
        if k and state.bonds_cross_cell:
            p[k] = p[k - 1] + nearest_image(&state.lattice, p[k] - p[k - 1])
    cdef double energy = entry.form(&row)
    for k in range(entry.n_atoms if virial != NULL else 0):
        virial[0] += dot(p[k], row.gradient[k])
    return energy


cdef class RecomputedDelta(DeltaEnergy):
    """Terms that can only be computed whole; unless `positional`, only for a new volume."""

    cdef Evaluator evaluator
    cdef bint positional
    cdef const int* slots
    cdef double* now
    cdef double* before

    def __init__(self, Evaluator evaluator, slots, positional):
        self.evaluator, self.positional = evaluator, positional
        self.slots = <int*>self.memory.copy(slots, np.int32)
        self.now = <double*>self.memory.zeros(evaluator.n_terms * sizeof(double))
        self.before = <double*>self.memory.zeros(evaluator.n_terms * sizeof(double))

    def state(self):
        energy = [self.now[k] for k in range(self.evaluator.n_terms)]
        return {"energy": np.array(energy)} | self.evaluator.state()

    def restore(self, state):
        for k, energy in enumerate(state["energy"][: self.evaluator.n_terms]):
            self.now[k] = energy
        self.evaluator.restore(state)

    cdef bint evaluate(self, const State* state, bint virial) noexcept nogil:
        """Put the energies of a state into `before`."""
        cdef int k
        memcpy(self.evaluator.context.position, state.position, 3 * state.n_atoms * sizeof(double))
        if state.orientation != NULL and self.evaluator.context.orientation != NULL:
            memcpy(
                self.evaluator.context.orientation, state.orientation,
                4 * state.n_atoms * sizeof(double)
            )
        self.evaluator.context.lattice = state.lattice
        cdef bint sound = self.evaluator.evaluate(True, virial) == OK
        for k in range(self.evaluator.n_terms):
            self.before[k] = self.evaluator.context.energy[k]
        return sound

    cdef bint add_total(self, State* state, Sums* sums) noexcept nogil:
        cdef const double* virial = self.evaluator.context.virial
        cdef bint sound = self.evaluate(state, sums.wants_virial)
        cdef int k
        self.now, self.before = self.before, self.now
        for k in range(self.evaluator.n_terms):
            sums.energy[self.slots[k]] += self.now[k]
        sums.virial += virial[0] + virial[4] + virial[8]
        return sound

    cdef void undo_total(self, State* state) noexcept nogil:
        self.now, self.before = self.before, self.now

    cdef bint add_delta(self, State* state, Trial* trial, double* energy) noexcept nogil:
        cdef bint sound
        cdef int k
        if not self.positional:
            return True
        exchange(state, trial)
        sound = self.evaluate(state, False)
        exchange(state, trial)
        for k in range(self.evaluator.n_terms):
            energy[self.slots[k]] += self.before[k] - self.now[k]
        return sound

    cdef void settle(self, State* state, const Trial* trial, bint accepted) noexcept nogil:
        if accepted and self.positional:
            self.now, self.before = self.before, self.now


cdef class DistanceBias(DeltaEnergy):
    """`bias` has an energy for each bin of a distance, and may be changed between passes."""

    cdef readonly object bias
    cdef const double[::1] energies
    cdef int slot, first, second
    cdef double low, bins_in_length

    def __init__(self, slot, umbrella):
        self.bias = np.array(umbrella.bias)
        self.energies, self.slot, (self.first, self.second) = self.bias, slot, umbrella.atoms
        self.low = umbrella.low
        self.bins_in_length = len(self.bias) / (umbrella.high - umbrella.low)

    cdef inline double energy_in(self, const State* state) noexcept nogil:
        cdef double place = (norm(separation_of(state, self.first, self.second)) - self.low)
        place = min(place * self.bins_in_length, self.energies.shape[0] - 1.0)
        return self.energies[<int>max(0.0, place)]

    cdef bint add_total(self, State* state, Sums* sums) noexcept nogil:
        sums.energy[self.slot] += self.energy_in(state)
        return True

    cdef bint add_delta(self, State* state, Trial* trial, double* energy) noexcept nogil:
        cdef int k
        for k in range(trial.count):
            if trial.atom[k] == self.first or trial.atom[k] == self.second:
                energy[self.slot] -= self.energy_in(state)
                exchange(state, trial)
                energy[self.slot] += self.energy_in(state)
                exchange(state, trial)
                break
        return True
