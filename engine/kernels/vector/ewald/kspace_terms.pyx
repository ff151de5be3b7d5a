# build: double precision only
"""The sum over waves as a force, and as a part of the energy in Monte Carlo."""

import numpy as np

from colmol.engine.kernels.common.geometry cimport add_point, along, dot, load_point, point, vec3
from colmol.engine.kernels.common.memory cimport view
from colmol.engine.kernels.forces.force cimport OK, Force, ForceContext, Status, add_atom_energy
from colmol.engine.kernels.monte_carlo.state cimport DeltaEnergy, State, Sums, Trial, position_of
from colmol.engine.kernels.vector.ewald.kspace cimport Amplitudes, KSpace, WaveRow
from colmol.engine.kernels.vector.simd cimport LANES, load, splat, total, vreal


cdef void add_all(
    KSpace waves, Amplitudes* amplitudes, const double* position, const double* charge,
    const unsigned char* present, Py_ssize_t n_atoms
) noexcept nogil:
    cdef vec3 places[2]
    cdef double charges[2]
    cdef Py_ssize_t atom
    cdef int count = 0
    waves.clear(amplitudes)
    for atom in range(n_atoms):
        if charge[atom] and (present == NULL or present[atom]):
            places[count], charges[count] = load_point(position + 3 * atom), charge[atom]
            amplitudes.squares += charge[atom] * charge[atom]
            count += 1
        if count == 2 or (count and atom == n_atoms - 1):
            waves.add_charges(amplitudes, places, charges, count)
            count = 0


cdef class KSpaceForce(Force):
    cdef KSpace waves
    cdef Amplitudes amplitudes
    cdef const double* charge
    cdef int term

    def __init__(self, term, charge, tables):
        self.term, self.waves = term, KSpace(tables)
        self.charge = <double*>self.memory.copy(charge, np.float64)
        self.waves.allocate(&self.amplitudes)

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef Py_ssize_t atom
        self.waves.follow(&context.lattice)
        add_all(self.waves, &self.amplitudes, context.position, self.charge, NULL, context.n_atoms)
        context.energy[self.term] += self.waves.energy(&self.amplitudes, context.virial)
        for atom in range(context.n_atoms):
            if self.charge[atom]:
                add_force(self.waves, &self.amplitudes, context, self.term, atom, self.charge[atom])
        return OK


cdef void add_force(
    KSpace waves, const Amplitudes* all, ForceContext* context, int term, Py_ssize_t atom,
    double charge
) noexcept nogil:
    cdef vec3 position = load_point(context.position + 3 * atom), force = point(0, 0, 0)
    cdef double** re = waves.phase_real[0]
    cdef double** im = waves.phase_imaginary[0]
    cdef vreal ab_real, ab_imaginary, real, imaginary, magnitude, added, potentials = splat(0)
    cdef vreal moments[3]
    cdef double lanes[LANES]
    cdef WaveRow row
    cdef int n, k, c, wave = 0
    for k in range(LANES):
        lanes[k] = k
    moments[0] = moments[1] = moments[2] = splat(0)
    waves.set_phases(0, position)
    for n in range(waves.n_rows):
        row, added = waves.rows[n], splat(0)
        ab_real = splat(re[0][row.a] * re[1][row.b] - im[0][row.a] * im[1][row.b])
        ab_imaginary = splat(re[0][row.a] * im[1][row.b] + im[0][row.a] * re[1][row.b])
        for k in range(row.n_vectors):
            c = row.c + k * LANES
            real = ab_real * load(re[2] + c) - ab_imaginary * load(im[2] + c)
            imaginary = ab_real * load(im[2] + c) + ab_imaginary * load(re[2] + c)
            real *= load(waves.influence + wave)
            imaginary *= load(waves.influence + wave)
            potentials += load(all.real + wave) * real + load(all.imaginary + wave) * imaginary
            magnitude = load(all.real + wave) * imaginary - load(all.imaginary + wave) * real
            added += magnitude
            moments[2] += magnitude * (load(lanes) + splat(c))
            wave += LANES
        moments[0] += added * splat(row.a)
        moments[1] += added * splat(row.b)
    for k in range(3):
        force = force + <double>total(moments[k]) * waves.vector_of(k == 0, k == 1, k == 2)
    cdef double potential = total(potentials)
    add_point(
        context.force + 3 * atom,
        (2 * charge) * (force - (waves.surface / waves.volume) * all.dipole)
    )
    potential += waves.own * charge + (
        waves.surface * dot(all.dipole, waves.inside(position)) + waves.background * all.charge
    ) / waves.volume
    add_atom_energy(context, term, atom, charge * potential)


cdef class KSpaceDelta(DeltaEnergy):
    cdef KSpace waves
    cdef Amplitudes now, step, before
    cdef int slot
    cdef bint changed

    def __init__(self, slot, tables):
        self.slot, self.waves = slot, KSpace(tables)
        self.waves.allocate(&self.now)
        self.waves.allocate(&self.step)
        self.waves.allocate(&self.before)

    def state(self):
        dipole = [along(self.now.dipole, k) for k in range(3)]
        return {
            "real": view(self.now.real, (self.waves.n_waves,), np.float64),
            "imaginary": view(self.now.imaginary, (self.waves.n_waves,), np.float64),
            "moments": np.array([*dipole, self.now.charge, self.now.squares]),
        }

    def restore(self, state):
        # Another instruction set packs the waves in another way, and keeps those just computed.
        if len(state["real"]) == self.waves.n_waves:
            self.state()["real"][:] = state["real"]
            self.state()["imaginary"][:] = state["imaginary"]
        x, y, z, self.now.charge, self.now.squares = state["moments"]
        self.now.dipole = point(x, y, z)

    cdef bint add_total(self, State* state, Sums* sums) noexcept nogil:
        cdef double virial[9]
        virial[0] = virial[4] = virial[8] = 0
        self.now, self.before = self.before, self.now
        self.waves.follow(&state.lattice)
        add_all(self.waves, &self.now, state.position, state.charge, state.present, state.n_atoms)
        sums.energy[self.slot] += self.waves.energy(
            &self.now, virial if sums.wants_virial else NULL
        )
        sums.virial += virial[0] + virial[4] + virial[8]
        return True

    cdef void undo_total(self, State* state) noexcept nogil:
        self.now, self.before = self.before, self.now
        self.waves.follow(&state.lattice)

    cdef bint add_delta(self, State* state, Trial* trial, double* energy) noexcept nogil:
        cdef vec3 places[2]
        cdef double charges[2]
        cdef Amplitudes* now = &self.now
        cdef Amplitudes* step = &self.step
        cdef Py_ssize_t k, atom
        self.changed = False
        for k in range(trial.count):
            atom = trial.atom[k]
            charges[0] = trial.charge[k] * trial.present[k]
            charges[1] = -state.charge[atom] * state.present[atom]
            if charges[0] == 0 and charges[1] == 0:
                continue
            if not self.changed:
                self.waves.clear(step)
                self.changed = True
            places[0], places[1] = load_point(trial.position + 3 * k), position_of(state, atom)
            step.squares += charges[0] * charges[0] - charges[1] * charges[1]
            if charges[0] and charges[1]:
                self.waves.add_charges(step, places, charges, 2)
            else:
                self.waves.add_charges(
                    step, places + (charges[0] == 0), charges + (charges[0] == 0), 1
                )
        if not self.changed:
            return True
        energy[self.slot] += self.waves.energy_of_step(now, step) + (
            self.waves.uniform_energy(
                now.dipole + step.dipole, now.charge + step.charge, step.squares
            )
            - self.waves.uniform_energy(now.dipole, now.charge, 0)
        )
        return True

    cdef void settle(self, State* state, const Trial* trial, bint accepted) noexcept nogil:
        if accepted and self.changed:
            self.waves.take_step(&self.now, &self.step)
