"""The step loop, with constraints, thermostat and barostat. Its own scheme is velocity Verlet."""

import numpy as np

from cython.parallel cimport prange
from libc.math cimport INFINITY, NAN, fabs, sqrt
from libc.string cimport memcpy, memset

from colmol.engine.kernels.common.geometry cimport Lattice, dot, load_point, store_point, vec3
from colmol.engine.kernels.common.memory cimport view
from colmol.engine.kernels.dynamics.motion cimport (
    CHUNK,
    Constraint,
    add_momentum_flux,
    chunk_end,
    kinetic_energy,
)
from colmol.engine.kernels.dynamics.piston cimport OUTER
from colmol.engine.kernels.forces.force cimport CELL_COLLAPSED, CONSTRAINT_FAILED, MOVED_TOO_FAR, OK

cdef enum:
    JUMPED = -1

ENERGY_JUMPED = JUMPED


cdef class Integrator:
    """Moves the atoms of an `Evaluator`, as a `dynamics.choices.StepTables` says.

    `pressure`, a tensor in kcal/(mol Å³), and the potential and total `energies` are those of the
    last step that needed them. With `sums_squared_velocities`, each step adds its v² to `squares`.
    """

    def __init__(self, evaluator, tables):
        cdef Motion* motion = &self.motion
        mass = tables.mass
        self.memory, self.evaluator = Memory(), evaluator
        self.max_displacement = tables.max_displacement
        self.thermostat, self.barostat = tables.thermostat, tables.barostat
        self.piston = self.barostat if isinstance(self.barostat, Piston) else None
        if tables.pivot is not None:
            self.evaluator.pivot = <double*>self.memory.copy(tables.pivot, np.float64)
            motion.pivot = self.evaluator.pivot
        self.thermostat_on = self.barostat_on = True
        self.energy_jump, self.energy_jump_share = tables.energy_jump, tables.energy_jump_share
        self.constraints, self.n_constraints = tuple(tables.constraints), len(tables.constraints)
        self.holders = <void**>self.memory.zeros(self.n_constraints * sizeof(void*))
        for k, constraint in enumerate(self.constraints):
            self.holders[k] = <void*><Constraint?>constraint
        self.velocity, self.squares = np.zeros((len(mass), 3)), np.zeros((len(mass), 3))
        self.square_sums = <double*><size_t>self.squares.ctypes.data
        self.n_bytes, self.potential_and_total[TOTAL] = self.velocity.nbytes, NAN
        self.pressure = view(self.pressure_tensor, (3, 3), np.float64)
        self.energies = view(self.potential_and_total, (2,), np.float64)
        motion.context, motion.dt, motion.seed = &self.evaluator.context, tables.dt, tables.seed
        motion.context.in_dynamics, motion.kinetic_limit = True, tables.kinetic_limit
        motion.velocity = <double*><size_t>self.velocity.ctypes.data
        motion.start = <double*>self.memory.zeros(self.n_bytes)
        for k in range(2):
            self.spare[k] = <double*>self.memory.zeros(self.n_bytes)
        motion.mass = <double*>self.memory.copy(mass, np.float64)
        motion.inverse_mass = <double*>self.memory.copy(
            1 / np.where(mass > 0, mass, INFINITY), np.float64
        )
        motion.n_chunks = (len(mass) + CHUNK - 1) // CHUNK
        motion.chunk_sums = <double*>self.memory.zeros(9 * motion.n_chunks * sizeof(double))

    @property
    def step(self):
        return self.motion.step

    @step.setter
    def step(self, value):
        self.motion.step = value

    @property
    def force(self):
        return self.evaluator.force

    @property
    def energy(self):
        """By term."""
        return self.evaluator.energy

    def arrays(self):
        """Return views of what a checkpoint must hold, besides positions, velocities and forces."""
        coupled = [each.arrays() for each in (self.thermostat, self.barostat) if each is not None]
        own = {"pressure_tensor": self.pressure, "energies": self.energies}
        if self.motion.pivot != NULL:
            own["pivot"] = view(self.motion.pivot, (3,), np.float64)
        return {name: values for each in (own, *coupled) for name, values in each.items()}

    def state(self):
        """Return that of the forces which the scheme keeps apart from the evaluator's."""
        return {}

    def restore(self, state):
        pass

    def kinetic_energy(self):
        return kinetic_energy(&self.motion)

    def position_before_drift(self):
        return view(self.motion.start, self.velocity.shape, np.float64).copy()

    def constrain(self):
        """Put the positions, and then the velocities, on the constraints."""
        memcpy(self.motion.start, self.motion.context.position, self.n_bytes)
        cdef Status status = self.hold_positions(0)
        self.evaluator.move_sites()
        return status or self.hold_velocities(0)

    def constrain_velocities(self):
        return self.hold_velocities(0)

    def reset_history(self):
        """Begin anew from the present state, after the velocities were changed from outside."""
        self.energies[TOTAL] = self.energies[POTENTIAL] + self.kinetic_energy()
        return OK

    def measure(self):
        """Compute the forces, energies and pressure of the present state."""
        self.wants_energy, self.wants_pressure = True, self.motion.context.lattice.periodic
        memset(self.stress, 0, sizeof(self.stress))
        cdef Status status = self.evaluate_inner() or self.evaluate()
        self.potential_and_total[POTENTIAL] = self.potential_energy()
        if status == OK and self.wants_pressure:
            status = self.measure_stress()
            self.pressure[:] = np.reshape(self.stress, (3, 3)) / self.motion.context.lattice.volume
        return status

    def advance(self, long long n_steps, bint measure_last):
        """Return a `Status` or ENERGY_JUMPED. After a failure, `step` is the one that failed."""
        cdef int status = OK
        cdef long long left = n_steps
        with nogil:
            while left > 0 and status == OK:
                left -= 1
                status = self.take_step(measure_last and left == 0)
        return status

    cdef int take_step(self, bint measured) noexcept nogil:
        cdef Motion* motion = &self.motion
        cdef int every = self.barostat.every if self.barostat is not None else 0
        cdef bint by_trial = every and self.barostat.by_trial
        cdef bint due = every and self.barostat_on and motion.step % every == 0
        cdef Status status = self.try_volume_move() if due and by_trial else OK
        cdef Py_ssize_t k
        motion.step += 1
        cdef bint soon = every and motion.step % every == 0
        self.rescales = due and not by_trial
        self.wants_energy = measured or self.energy_jump or (soon and by_trial)
        self.wants_pressure = (
            motion.context.lattice.periodic and (measured or soon and not by_trial)
        )
        memset(self.stress, 0, sizeof(self.stress))
        self.push_piston(OUTER, motion.dt / 2)
        if status == OK:
            status = self.integrate()
        if status != OK:
            return status
        self.push_piston(OUTER, motion.dt / 2)
        for k in range(9 if self.wants_pressure else 0):
            self.pressure_tensor[k] = self.stress[k] / motion.context.lattice.volume
        if self.wants_energy:
            self.potential_and_total[POTENTIAL] = self.potential_energy()
        if self.energy_jump and self.jumped():
            return JUMPED
        if self.thermostat is not None and self.thermostat_on:
            status = self.thermalize()
        if self.piston is not None and self.barostat_on and self.piston.isothermal:
            self.piston.thermalize(motion)
        if self.energy_jump:
            self.potential_and_total[TOTAL] = self.potential_energy() + kinetic_energy(motion)
        if self.sums_squared_velocities:
            for k in prange(3 * motion.context.n_atoms, num_threads=motion.context.threads):
                self.square_sums[k] += motion.velocity[k] * motion.velocity[k]
        return status

    cdef Status integrate(self) noexcept nogil:
        """Take the step. If it `wants_pressure`, add the pressure times the volume to `stress`."""
        cdef ForceContext* context = self.motion.context
        cdef double dt = self.motion.dt
        return (
            self.kick(context.force, dt / 2, dt)
            or self.follow_drift()
            or self.evaluate()
            or self.finish_kick(context, dt, 1)
        )

    cdef Status evaluate_inner(self) noexcept nogil:
        """Compute those forces that the scheme keeps apart from the evaluator's."""
        return OK

    cdef double potential_energy(self) noexcept nogil:
        cdef double added = 0
        cdef Py_ssize_t k
        for k in range(self.evaluator.n_terms):
            added += self.motion.context.energy[k]
        return added

    cdef Status evaluate(self) noexcept nogil:
        self.motion.context.step = self.motion.step
        self.motion.context.time = self.motion.step * self.motion.dt
        return self.evaluate_level(self.evaluator, OUTER)

    cdef Status evaluate_level(self, Evaluator evaluator, Level level) noexcept nogil:
        cdef bint loads = self.piston is not None
        cdef Status status = evaluator.evaluate(self.wants_energy, self.wants_pressure or loads)
        if loads:
            self.piston.feel(&self.motion, &evaluator.context, level)
        return status

    cdef void push_piston(self, Level level, double span) noexcept nogil:
        if self.piston is not None and self.barostat_on:
            self.piston.push(&self.motion, level, span)

    cdef Status thermalize(self) noexcept nogil:
        """Apply the thermostat. A piston keeps account of the heat."""
        cdef double before = kinetic_energy(&self.motion) if self.piston is not None else 0
        self.thermostat.apply(&self.motion)
        cdef Status status = self.hold_velocities(0) if self.thermostat.breaks_constraints else OK
        if self.piston is not None:
            self.piston.heat += kinetic_energy(&self.motion) - before
        return status

    cdef Status follow_drift(self) noexcept nogil:
        """Let the barostat act, and place the virtual sites."""
        cdef Status status = OK
        if self.rescales:
            self.rescales = False
            if not self.barostat.deform(&self.motion, self.pressure_tensor):
                return CELL_COLLAPSED
            # Rigid groups take back their shape about their own centres.
            status = self.hold_positions(0)
        self.evaluator.move_sites()
        return status

    cdef Status kick(self, const double* force, double span, double drift) noexcept nogil:
        """Let a force act for one span of time, and then perhaps drift for another."""
        cdef Motion* motion = &self.motion
        cdef double limit = self.max_displacement * self.max_displacement / (motion.dt * motion.dt)
        cdef Py_ssize_t n
        for n in prange(motion.n_chunks, num_threads=motion.context.threads, schedule="static"):
            motion.chunk_sums[n] = kick_chunk(motion, n, force, span, drift, limit)
        for n in range(motion.n_chunks):
            if motion.chunk_sums[n]:
                motion.context.culprit = fastest_atom(motion)
                return MOVED_TOO_FAR
        cdef Status status = self.hold_positions(1 / drift) if drift else OK
        # A drift backwards only probes the stress.
        if status == OK and drift > 0 and self.piston is not None and self.barostat_on:
            return OK if self.piston.follow(motion, drift) else CELL_COLLAPSED
        return status

    cdef Status finish_kick(
        self, const ForceContext* context, double dt, double weight
    ) noexcept nogil:
        """End a Verlet step of length dt, whose stress counts with a weight."""
        cdef int k
        if not self.wants_pressure:
            return self.kick(context.force, dt / 2, 0) or self.hold_velocities(0)
        # Verlet's steps obey the virial theorem with the velocities of the half step.
        add_momentum_flux(&self.motion, self.stress, weight)
        for k in range(9):
            self.stress[k] -= weight * context.virial[k]
        return self.kick(context.force, dt / 2, 0) or self.hold_velocities(2 * weight / dt)

    cdef Status probe(self, const ForceContext* context, double dt, double weight) noexcept nogil:
        """Find the stress of the present state, by going back over a Verlet step that led here."""
        cdef Motion* motion = &self.motion
        memcpy(self.spare[0], context.position, self.n_bytes)
        memcpy(self.spare[1], motion.velocity, self.n_bytes)
        cdef Status status = self.kick(context.force, -dt / 2, -dt)
        memcpy(context.position, self.spare[0], self.n_bytes)
        status = status or self.finish_kick(context, dt, weight)
        memcpy(motion.velocity, self.spare[1], self.n_bytes)
        return status

    cdef Status measure_stress(self) noexcept nogil:
        return self.probe(self.motion.context, self.motion.dt / 10, 1)

    cdef Status try_volume_move(self) noexcept nogil:
        cdef ForceContext* context = self.motion.context
        cdef Lattice before = context.lattice
        cdef Status status
        memcpy(self.spare[0], context.position, self.n_bytes)
        memcpy(self.spare[1], context.force, self.n_bytes)
        if not self.barostat.deform(&self.motion, NULL):
            return OK
        self.wants_energy, self.wants_pressure = True, False
        self.evaluator.move_sites()
        status = self.evaluate_inner() or self.evaluate()
        cdef double change = self.potential_energy() - self.potential_and_total[POTENTIAL]
        if status != OK or self.barostat.accepts(&self.motion, change):
            self.potential_and_total[POTENTIAL] = self.potential_energy()
            self.potential_and_total[TOTAL] += change
            return status
        context.lattice = before
        memcpy(context.position, self.spare[0], self.n_bytes)
        memcpy(context.force, self.spare[1], self.n_bytes)
        return self.evaluate_inner()

    cdef bint jumped(self) noexcept nogil:
        """If so, the total energy is replaced by its jump."""
        cdef double kinetic = kinetic_energy(&self.motion)
        cdef double* known = self.potential_and_total
        known[TOTAL] = known[POTENTIAL] + kinetic - known[TOTAL]
        return fabs(known[TOTAL]) > max(self.energy_jump, self.energy_jump_share * kinetic)

    cdef Status hold_positions(self, double rate) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_constraints):
            if not (<Constraint>self.holders[k]).hold_positions(&self.motion, rate):
                return CONSTRAINT_FAILED
        return OK

    cdef Status hold_velocities(self, double rate) noexcept nogil:
        """A `rate` turns the impulses into forces, whose share is added to `stress`."""
        cdef double* stress = self.stress if rate else NULL
        cdef Py_ssize_t k
        for k in range(self.n_constraints):
            if not (<Constraint>self.holders[k]).hold_velocities(&self.motion, stress, rate):
                return CONSTRAINT_FAILED
        return OK


cdef bint kick_chunk(
    Motion* motion, Py_ssize_t chunk, const double* force, double span, double drift, double limit
) noexcept nogil:
    """Return whether a squared speed is above the limit, or not a number."""
    cdef double* position = motion.context.position
    cdef double* velocity = motion.velocity
    cdef const double* inverse_mass = motion.inverse_mass
    cdef double* start = motion.start
    cdef double kinetic_limit = motion.kinetic_limit
    cdef Py_ssize_t atom, k, first = chunk * CHUNK, stop = chunk_end(motion, chunk)
    cdef bint too_fast = False
    cdef vec3 v
    for atom in range(first, stop):
        v = load_point(velocity + 3 * atom)
        v = v + (span * inverse_mass[atom]) * load_point(force + 3 * atom)
        if kinetic_limit and dot(v, v) > kinetic_limit * inverse_mass[atom]:
            v = sqrt(kinetic_limit * inverse_mass[atom] / dot(v, v)) * v
        store_point(velocity + 3 * atom, v)
        too_fast |= not dot(v, v) <= limit
    if drift:
        for k in range(3 * first, 3 * stop):
            start[k] = position[k]
            position[k] += drift * velocity[k]
    return too_fast


cdef Py_ssize_t fastest_atom(const Motion* motion) noexcept nogil:
    cdef Py_ssize_t atom, fastest = 0
    cdef double highest = 0
    cdef vec3 v
    for atom in range(motion.context.n_atoms):
        v = load_point(motion.velocity + 3 * atom)
        if not dot(v, v) < INFINITY:
            return atom
        if dot(v, v) > highest:
            fastest, highest = atom, dot(v, v)
    return fastest
