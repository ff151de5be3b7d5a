# build: double precision only
# build: at most 32 bytes
"""Hard spheres and radial functions in Monte Carlo."""

import numpy as np

from libc.math cimport sqrt

from colmol.engine.kernels.common.geometry cimport load_point, norm, vec3, wrapped
from colmol.engine.kernels.common.radial cimport Radial, read_radial
from colmol.engine.kernels.monte_carlo.cell_grid cimport (
    MOST_SPANS,
    CellGrid,
    Grid,
    Span,
    hide,
    list_spans,
    x_of,
)
from colmol.engine.kernels.monte_carlo.state cimport (
    RECHARGED,
    DeltaEnergy,
    State,
    Sums,
    Trial,
    position_of,
)
from colmol.engine.kernels.vector.monte_carlo.closed_forms cimport ClosedForm, closed_sum
from colmol.engine.kernels.vector.monte_carlo.neighbour_energy cimport (
    AT_ONCE,
    Neighbours,
    Search,
    any_closer,
    collect,
    tabulated_sum,
)
from colmol.engine.kernels.vector.simd cimport LANES, prefetch


cdef struct Component:
    Radial radial
    ClosedForm closed
    int slot


cdef class PairDelta(DeltaEnergy):
    """Takes a `PairDeltaTables`, and keeps the occupancy up to date."""

    cdef CellGrid cells
    cdef Component* components
    cdef int n_components, n_kinds
    cdef const int* kind
    cdef const double* reach  # by kind, without and with a charge
    cdef const double* contact_squared  # by two kinds
    cdef const double* largest_squared  # by kind
    cdef const double* hard_contact
    cdef double contact_shell
    cdef bint has_charges, has_tables, with_kind, was_lifted
    cdef double hidden_x
    cdef Neighbours found[2]
    cdef Span spans[MOST_SPANS + 1]

    def __init__(self, tables, CellGrid cells):
        self.cells, self.n_components = cells, len(tables.components)
        self.components = <Component*>self.memory.zeros(self.n_components * sizeof(Component))
        for k, (slot, radial, closed) in enumerate(tables.components):
            read_radial(&self.components[k].radial, radial, self.memory)
            self.components[k].slot = slot
            self.components[k].closed.form = closed.form
            self.components[k].closed.reach_squared = radial.reach_squared
            for power, coefficient in enumerate(closed.coefficients):
                self.components[k].closed.coefficient[power] = coefficient
            self.has_tables |= not closed.form
            self.has_charges |= self.components[k].radial.charged
        self.n_kinds, self.with_kind = len(tables.reach), tables.kinds_differ
        self.kind = <int*>self.memory.copy(tables.kind, np.int32)
        self.reach = <double*>self.memory.copy(tables.reach, np.float64)
        # Spheres that are meant to touch do not overlap, however their distance was rounded.
        squared = tables.contact**2 * (1 - 1e-12)
        self.contact_squared = <double*>self.memory.copy(squared, np.float64)
        self.largest_squared = <double*>self.memory.copy(squared.max(axis=1), np.float64)
        self.hard_contact = <double*>self.memory.copy(tables.hard_contact, np.float64)
        self.contact_shell = tables.contact_shell
        size = (2 * len(tables.kind) + 2 * AT_ONCE * LANES) * sizeof(double)
        for k in range(2):
            self.found[k].squared = <double*>self.memory.zeros(size)
            self.found[k].own_charge = <double*>self.memory.zeros(size)
            self.found[k].own_kind = <double*>self.memory.zeros(size)

    cdef void begin_pass(self, State* state) noexcept nogil:
        self.cells.fill(state)

    cdef void undo_total(self, State* state) noexcept nogil:
        self.cells.fill(state)

    cdef void expect(self, const State* state, int atom, bint far) noexcept nogil:
        cdef const Grid* grid = &self.cells.grid
        cdef Py_ssize_t span, line
        cdef const double* first
        prefetch(grid.slot_of + atom)
        prefetch(grid.bucket_of + atom)
        prefetch(self.kind + atom)
        if grid.one_bucket or not far:
            return
        cdef vec3 centre = wrapped(&grid.lattice, position_of(state, atom))
        cdef double reach = self.reach[2 * self.kind[atom] + 1]
        for span in range(list_spans(grid, centre, reach, self.spans)):
            first = x_of(grid, self.spans[span].first)
            for line in range((3 * self.spans[span].count + 14) // 8):
                prefetch(first + 8 * line)

    cdef inline bint prepare(
        self, Search* search, int atom, bint charged, vec3 centre, double spread
    ) noexcept nogil:
        """Set up a search around points within `spread` of a centre; return if that can be done."""
        cdef double reach = self.reach[2 * self.kind[atom] + charged]
        search.grid, search.spans = &self.cells.grid, self.spans
        search.reach_squared = reach * reach
        search.with_charge, search.with_kind = charged and self.has_charges, self.with_kind
        search.takes_all = search.grid.one_bucket and reach and not self.has_tables
        search.n_spans = list_spans(search.grid, centre, reach + spread, self.spans) if reach else 0
        return search.n_spans >= 0

    cdef void find(self, int atom, bint charged, vec3 position, Neighbours* found) noexcept nogil:
        cdef Search search
        cdef vec3 centre = wrapped(&self.cells.grid.lattice, position)
        self.prepare(&search, atom, charged, centre, 0)
        collect(&search, &centre, found, 1)

    cdef inline bint overlaps(self, int atom, const Neighbours* found) noexcept nogil:
        cdef int kind = self.kind[atom]
        return self.largest_squared[kind] > 0 and any_closer(
            found, self.contact_squared + kind * self.n_kinds, self.largest_squared[kind],
            self.with_kind
        )

    cdef void add_energy(
        self, int atom, double weight, double charge, const Neighbours* found, double* energy
    ) noexcept nogil:
        """Add the tables times a weight, and the potential times a charge."""
        cdef const Component* component
        cdef double factor, added
        cdef int k
        for k in range(self.n_components if found.count else 0):
            component = self.components + k
            factor = charge * component.radial.constant if component.radial.charged else weight
            if factor == 0:
                continue
            if component.closed.form:
                added = closed_sum(&component.closed, found)
            elif self.with_kind:
                added = tabulated_sum(&component.radial, found, self.kind[atom], True, False)
            else:
                added = tabulated_sum(&component.radial, found, self.kind[atom], False, False)
            energy[component.slot] += factor * added

    cdef void add_virial(self, int atom, double charge, Sums* sums) noexcept nogil:
        cdef const Neighbours* found = self.found
        cdef const double* contact = self.hard_contact + self.kind[atom] * self.n_kinds
        cdef const Radial* radial
        cdef double factor, gap, own
        cdef int k
        for k in range(self.n_components):
            radial = &self.components[k].radial
            factor = charge * radial.constant if radial.charged else 1
            if factor and radial.tabulated:
                sums.virial += factor * tabulated_sum(
                    radial, found, self.kind[atom], self.with_kind, True
                )
            elif factor:
                sums.virial -= factor * closed_sum(&self.components[k].closed, found)
        # These weights extrapolate g(r) from a thin shell to contact, exactly if it is a parabola.
        for k in range(found.count):
            own = contact[<int>found.kind[k] if self.with_kind else 0]
            if found.squared[k] < (own * (1 + self.contact_shell)) ** 2:
                gap = (sqrt(found.squared[k]) / own - 1) / self.contact_shell
                sums.contact += (3 + gap * (10 * gap - 12)) * own * own / (
                    found.squared[k] * self.contact_shell
                )

    cdef bint add_total(self, State* state, Sums* sums) noexcept nogil:
        """Each atom meets those that went into the cells before it."""
        cdef int k, atom
        cdef double charge
        for k in range(self.cells.clear(state)):
            atom = self.cells.next_atom(state, k)
            charge = state.charge[atom]
            self.find(atom, charge != 0, position_of(state, atom), self.found)
            if self.overlaps(atom, self.found):
                return False
            self.add_energy(atom, 1, charge, self.found, sums.energy)
            if sums.wants_virial:
                self.add_virial(atom, charge, sums)
            self.cells.insert(state, atom, state.position + 3 * <size_t>atom, charge)
        return True

    cdef bint add_delta(self, State* state, Trial* trial, double* energy) noexcept nogil:
        cdef int atom = trial.atom[0]
        if trial.nature == RECHARGED:
            self.recharge(state, trial, energy)
            return True
        self.was_lifted = not (
            trial.count == 1 and trial.present[0] and state.present[atom]
            and trial.charge[0] == state.charge[atom]
        )
        if self.was_lifted:
            return self.change_many(state, trial, energy)
        hide(&self.cells.grid, atom, &self.hidden_x)
        cdef bint allowed = self.change_one(state, atom, load_point(trial.position), energy)
        x_of(&self.cells.grid, self.cells.grid.slot_of[atom])[0] = self.hidden_x
        return allowed

    cdef inline bint change_one(
        self, State* state, int atom, vec3 new, double* energy
    ) noexcept nogil:
        cdef const Grid* grid = &self.cells.grid
        cdef double charge = state.charge[atom]
        cdef vec3 old = position_of(state, atom), half = 0.5 * (new - old)
        cdef vec3 middle = wrapped(&grid.lattice, old + half)
        cdef vec3 centres[2]
        cdef Search search
        cdef double spread = norm(half)
        centres[0], centres[1] = middle + half, middle - half
        # A short step's two ends share one pass over the cells.
        cdef bint together = (
            self.n_components > 0 and (grid.one_bucket or spread < 0.2 * self.cells.reach)
            and self.prepare(&search, atom, charge != 0, middle, spread)
        )
        if together:
            collect(&search, centres, self.found, 2)
        else:
            self.find(atom, charge != 0, new, self.found)
        if self.overlaps(atom, self.found):
            return False
        if self.n_components:
            if not together:
                self.find(atom, charge != 0, old, self.found + 1)
            self.add_energy(atom, 1, charge, self.found, energy)
            self.add_energy(atom, -1, -charge, self.found + 1, energy)
        return True

    cdef bint change_many(self, State* state, Trial* trial, double* energy) noexcept nogil:
        """Put the atoms back one by one, first as tried and then as they were."""
        cdef int k, atom, n_tried = 0
        cdef double charge
        cdef vec3 position
        for k in range(trial.count):
            if state.present[trial.atom[k]]:
                self.cells.remove(trial.atom[k])
        for k in range(trial.count):
            if trial.present[k]:
                atom, charge = trial.atom[k], trial.charge[k]
                position = load_point(trial.position + 3 * k)
                self.find(atom, charge != 0, position, self.found)
                if self.overlaps(atom, self.found):
                    break
                self.add_energy(atom, 1, charge, self.found, energy)
                self.cells.insert(state, atom, trial.position + 3 * k, charge)
            n_tried += 1
        for k in range(n_tried):
            if trial.present[k]:
                self.cells.remove(trial.atom[k])
        for k in range(trial.count):
            atom = trial.atom[k]
            if state.present[atom]:
                charge, position = state.charge[atom], position_of(state, atom)
                if n_tried == trial.count and self.n_components:
                    self.find(atom, charge != 0, position, self.found)
                    self.add_energy(atom, -1, -charge, self.found, energy)
                self.cells.insert(state, atom, state.position + 3 * <size_t>atom, charge)
        return n_tried == trial.count

    cdef void recharge(self, State* state, Trial* trial, double* energy) noexcept nogil:
        cdef Grid* grid = &self.cells.grid
        cdef int k, atom
        for k in range(trial.count):
            atom = trial.atom[k]
            hide(grid, atom, &self.hidden_x)
            self.find(atom, True, position_of(state, atom), self.found)
            x_of(grid, grid.slot_of[atom])[0] = self.hidden_x
            self.add_energy(atom, 0, trial.charge[k] - state.charge[atom], self.found, energy)
            grid.charge[grid.slot_of[atom]] = trial.charge[k]

    cdef void settle(self, State* state, const Trial* trial, bint accepted) noexcept nogil:
        cdef Grid* grid = &self.cells.grid
        cdef int k, atom
        if trial.nature == RECHARGED:
            for k in range(0 if accepted else trial.count):
                grid.charge[grid.slot_of[trial.atom[k]]] = state.charge[trial.atom[k]]
        elif accepted and not self.was_lifted:
            self.cells.move(state, trial.atom[0], trial.position)
        elif accepted:
            for k in range(trial.count):
                atom = trial.atom[k]
                if state.present[atom]:
                    self.cells.remove(atom)
                if trial.present[k]:
                    self.cells.insert(state, atom, trial.position + 3 * k, trial.charge[k])
