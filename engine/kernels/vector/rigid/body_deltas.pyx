# build: double precision only
# build: at most 32 bytes
"""The terms between rigid bodies in Monte Carlo, whose state has one "atom" for each body."""

import numpy as np

from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport (
    along,
    dot,
    load_point,
    nearest_image,
    point,
    store_point,
    vec3,
    wrapped,
)
from colmol.engine.kernels.common.memory cimport view
from colmol.engine.kernels.monte_carlo.cell_grid cimport (
    BLOCK,
    BY_SPAN,
    IN_BOX,
    IN_CENTRED_BOX,
    MOST_SPANS,
    CellGrid,
    Grid,
    Span,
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
from colmol.engine.kernels.vector.ewald.kspace cimport Amplitudes, KSpace
from colmol.engine.kernels.vector.ewald.kspace_dipoles cimport add_site
from colmol.engine.kernels.vector.monte_carlo.neighbour_energy cimport squared_distance
from colmol.engine.kernels.vector.rigid.body_physics cimport BodyPhysics, Meeting, Results
from colmol.engine.kernels.vector.rigid.site_sums cimport ENERGIES
from colmol.engine.kernels.vector.simd cimport (
    LANES,
    at_most,
    bits_from_mask,
    load,
    lowest_bit,
    splat,
    vreal,
)


cdef class BodyPairDelta(DeltaEnergy):
    """Keeps the occupancy of the centres. `slots` are those of the tables, of the electrostatics
    between bodies, and of that within them.

    Shapes that overlap at the start can only part. So a total tests them only if it is `strict`.
    """

    cdef public bint strict
    cdef BodyPhysics physics
    cdef CellGrid cells
    cdef int slots[3]
    cdef int n_placed
    cdef double reach
    cdef const double* inner_energy
    cdef Meeting* meetings
    cdef Span spans[MOST_SPANS + 1]

    def __init__(self, BodyPhysics physics, CellGrid cells, slots):
        cdef double* inner = <double*>self.memory.zeros(physics.n_bodies * sizeof(double))
        cdef double[4] unturned = [1, 0, 0, 0]
        self.physics, self.cells, self.slots = physics, cells, slots
        self.reach = max(physics.cutoff, physics.hard_reach)
        self.meetings = <Meeting*>self.memory.zeros((physics.n_bodies + 1) * sizeof(Meeting))
        for body in range(physics.n_bodies):
            physics.turn(body, unturned)
            inner[body] = physics.inner_energy(body, NULL, NULL)
        self.inner_energy = inner

    cdef void begin_pass(self, State* state) noexcept nogil:
        self.strict = True
        self.cells.fill(state)

    cdef void undo_total(self, State* state) noexcept nogil:
        self.turn_all(state)
        self.cells.fill(state)

    cdef void turn_all(self, const State* state) noexcept nogil:
        cdef int body
        for body in range(state.n_atoms):
            self.physics.turn(body, state.orientation + 4 * <size_t>body)

    cdef int find(self, int body, vec3 position) noexcept nogil:
        """List the meetings of a body with those that are in the cells."""
        if not self.reach:
            return 0
        if self.cells.grid.images == IN_BOX:
            return find_as(self, body, position, IN_BOX)
        if self.cells.grid.images == IN_CENTRED_BOX:
            return find_as(self, body, position, IN_CENTRED_BOX)
        return find_as(self, body, position, BY_SPAN)

    cdef bint add_body(
        self, int body, vec3 position, double sign, bint of_shapes, double* energy
    ) noexcept nogil:
        """Only a body that comes, with the `sign` 1, can overlap."""
        cdef Results results
        cdef int k, count = self.find(body, position)
        for k in range(count if sign > 0 and self.physics.is_hard else 0):
            if self.physics.overlap(self.meetings + k, of_shapes):
                return False
        memset(&results, 0, sizeof(results))
        self.physics.meet(self.meetings, count, ENERGIES, True, &results)
        energy[self.slots[0]] += sign * results.pair_energy
        energy[self.slots[1]] += sign * results.electric_energy
        energy[self.slots[2]] += sign * self.inner_energy[body]
        return True

    cdef bint add_total(self, State* state, Sums* sums) noexcept nogil:
        cdef bint of_shapes = self.strict and not sums.wants_virial
        cdef int k, body
        self.turn_all(state)
        for k in range(self.cells.clear(state)):
            body = self.cells.next_atom(state, k)
            if not self.add_body(body, position_of(state, body), 1, of_shapes, sums.energy):
                return False
            self.cells.insert(state, body, state.position + 3 * <size_t>body, 0)
        return True

    cdef bint add_delta(self, State* state, Trial* trial, double* energy) noexcept nogil:
        cdef int k, body
        self.n_placed = 0
        if trial.nature == RECHARGED:
            return True
        for k in range(trial.count):
            body = trial.atom[k]
            if state.present[body]:
                self.cells.remove(body)
                if self.physics.has_energy:
                    self.add_body(body, position_of(state, body), -1, False, energy)
        for k in range(trial.count):
            body = trial.atom[k]
            self.physics.turn(body, trial.orientation + 4 * k)
            if trial.present[k]:
                if not self.add_body(body, load_point(trial.position + 3 * k), 1, True, energy):
                    return False
                self.cells.insert(state, body, trial.position + 3 * k, 0)
            self.n_placed += 1
        return True

    cdef void settle(self, State* state, const Trial* trial, bint accepted) noexcept nogil:
        cdef size_t body
        cdef int k
        for k in range(0 if accepted or trial.nature == RECHARGED else trial.count):
            body = trial.atom[k]
            if k < self.n_placed and trial.present[k]:
                self.cells.remove(<int>body)
            self.physics.turn(<int>body, state.orientation + 4 * body)
            if state.present[body]:
                self.cells.insert(state, <int>body, state.position + 3 * body, 0)


cdef inline int find_as(BodyPairDelta change, int body, vec3 position, int images) noexcept nogil:
    cdef const Grid* grid = &change.cells.grid
    cdef Meeting* meeting = change.meetings
    cdef vec3 from_here, apart, inside = wrapped(&grid.lattice, position)
    cdef vreal box[6]
    cdef vreal centre[3]
    cdef vreal other[3]
    cdef vreal limit = splat(change.reach * change.reach)
    cdef const double* x
    cdef int span, k, bits, slot, end, lane
    for k in range(3 if images != BY_SPAN else 0):
        box[k], box[3 + k] = splat(along(grid.box, k)), splat(1 / along(grid.box, k))
    for span in range(list_spans(grid, inside, change.reach, change.spans)):
        from_here, slot = inside - change.spans[span].shift, change.spans[span].first
        end = slot + change.spans[span].count
        for k in range(3):
            centre[k] = splat(along(from_here, k))
        while slot < end:
            x = x_of(grid, slot)
            for k in range(3):
                other[k] = load(x + k * BLOCK)
            bits = bits_from_mask(at_most(squared_distance(other, centre, box, images), limit))
            while bits:
                lane, bits = <int>lowest_bit(bits), bits & (bits - 1)
                apart = point(x[lane], x[lane + BLOCK], x[lane + 2 * BLOCK]) - from_here
                if images == IN_BOX:
                    apart = wrapped(&grid.lattice, apart)
                elif images == IN_CENTRED_BOX:
                    apart = nearest_image(&grid.lattice, apart)
                meeting.body, meeting.other = body, grid.atom[slot + lane]
                store_point(meeting.separation, apart)
                meeting += 1
            slot += LANES
    return <int>(meeting - change.meetings)


cdef class BodyKSpaceDelta(DeltaEnergy):
    """Takes a `LatticeTables` without a mesh, and a `physics` of its own."""

    cdef BodyPhysics physics
    cdef KSpace waves
    cdef Amplitudes now, step, before
    cdef double surface, background
    cdef int slot

    def __init__(self, BodyPhysics physics, tables, slot):
        self.physics, self.slot, self.waves = physics, slot, KSpace(tables.waves)
        self.surface, self.background = tables.surface, tables.background
        self.waves.allocate(&self.now)
        self.waves.allocate(&self.step)
        self.waves.allocate(&self.before)

    def state(self):
        return {
            "real": view(self.now.real, (self.waves.n_waves,), np.float64),
            "imaginary": view(self.now.imaginary, (self.waves.n_waves,), np.float64),
            "moments": np.array([*[along(self.now.dipole, k) for k in range(3)], self.now.charge]),
        }

    def restore(self, state):
        # Another instruction set packs the waves in another way, and keeps those just computed.
        if len(state["real"]) == self.waves.n_waves:
            self.state()["real"][:] = state["real"]
            self.state()["imaginary"][:] = state["imaginary"]
        x, y, z, self.now.charge = state["moments"]
        self.now.dipole = point(x, y, z)

    cdef void add_body(
        self, Amplitudes* amplitudes, int body, vec3 centre, const double* turn, double sign
    ) noexcept nogil:
        cdef double charge = 0, net = amplitudes.charge
        cdef size_t atom
        cdef int k
        self.physics.turn(body, turn)
        for k in range(self.physics.first[body], self.physics.first[body + 1]):
            atom = self.physics.atoms[k]
            add_site(
                self.waves, amplitudes, centre + load_point(self.physics.arm + 3 * atom),
                sign * self.physics.charge[atom], sign * load_point(self.physics.dipole + 3 * atom)
            )
        amplitudes.dipole += sign * self.physics.moment(body, self.waves.inside(centre), &charge)
        amplitudes.charge = net + sign * charge

    cdef inline double uniform_energy(self, vec3 dipole, double charge) noexcept nogil:
        return (
            self.surface * dot(dipole, dipole) + self.background * charge * charge
        ) / self.waves.volume

    cdef bint add_total(self, State* state, Sums* sums) noexcept nogil:
        cdef size_t body
        self.now, self.before = self.before, self.now
        self.waves.follow(&state.lattice)
        self.waves.clear(&self.now)
        for body in range(<size_t>state.n_atoms):
            if state.present[body]:
                self.add_body(
                    &self.now, <int>body, position_of(state, body), state.orientation + 4 * body, 1
                )
        sums.energy[self.slot] += self.waves.energy(&self.now, NULL)
        sums.energy[self.slot] += self.uniform_energy(self.now.dipole, self.now.charge)
        return True

    cdef void undo_total(self, State* state) noexcept nogil:
        self.now, self.before = self.before, self.now
        self.waves.follow(&state.lattice)

    cdef bint add_delta(self, State* state, Trial* trial, double* energy) noexcept nogil:
        cdef Amplitudes* now = &self.now
        cdef Amplitudes* step = &self.step
        cdef size_t k, body
        self.waves.clear(step)
        for k in range(<size_t>trial.count):
            body = trial.atom[k]
            if state.present[body]:
                self.add_body(
                    step, <int>body, position_of(state, body), state.orientation + 4 * body, -1
                )
            if trial.present[k]:
                self.add_body(
                    step, <int>body, load_point(trial.position + 3 * k),
                    trial.orientation + 4 * k, 1
                )
        energy[self.slot] += self.waves.energy_of_step(now, step) + (
            self.uniform_energy(now.dipole + step.dipole, now.charge + step.charge)
            - self.uniform_energy(now.dipole, now.charge)
        )
        return True

    cdef void settle(self, State* state, const Trial* trial, bint accepted) noexcept nogil:
        if accepted:
            self.waves.take_step(&self.now, &self.step)
