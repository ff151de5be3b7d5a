"""Multiple time stepping: the faster a force changes, the more often it is evaluated."""

from colmol.engine.base.checkpoints import restore_states, states_of

from libc.string cimport memcpy

from colmol.engine.kernels.dynamics.integrator cimport Integrator
from colmol.engine.kernels.dynamics.motion cimport Motion
from colmol.engine.kernels.dynamics.piston cimport INNER, MIDDLE, SHORT_RANGE, Level
from colmol.engine.kernels.forces.evaluator cimport Evaluator
from colmol.engine.kernels.forces.force cimport OK, ForceContext, Status


cdef class Respa(Integrator):
    """Several Verlet steps of the `inner` forces between two kicks of the others (Tuckerman, Berne
    and Martyna, J. Chem. Phys. 97, 1990)."""

    cdef Evaluator inner
    cdef int n_inner

    def __init__(self, evaluator, tables, Evaluator inner, n_inner):
        super().__init__(evaluator, tables)
        self.inner, self.n_inner = inner, n_inner
        share_atoms(inner, &self.motion)

    @property
    def force(self):
        return self.evaluator.force + self.inner.force

    @property
    def energy(self):
        return self.evaluator.energy + self.inner.energy

    def arrays(self):
        return super().arrays() | {"inner_force": self.inner.force}

    cdef Status evaluate_inner(self) noexcept nogil:
        self.inner.context.lattice = self.motion.context.lattice
        return self.evaluate_level(self.inner, INNER)

    cdef double potential_energy(self) noexcept nogil:
        return with_energy_of(self.inner, Integrator.potential_energy(self))

    cdef Status integrate(self) noexcept nogil:
        cdef ForceContext* inner = &self.inner.context
        cdef double dt = self.motion.dt / self.n_inner
        cdef Status status = self.kick(self.motion.context.force, self.motion.dt / 2, 0)
        cdef int _
        # The virial theorem holds for the mean over the inner steps, and not for the last alone.
        for _ in range(self.n_inner):
            self.push_piston(INNER, dt / 2)
            status = (
                status
                or self.kick(inner.force, dt / 2, dt)
                or self.follow_drift()
                or self.evaluate_inner()
                or self.finish_kick(inner, dt, 1.0 / self.n_inner)
            )
            self.push_piston(INNER, dt / 2)
        return status or self.evaluate() or self.outer_kick()

    cdef Status outer_kick(self) noexcept nogil:
        cdef ForceContext* context = self.motion.context
        cdef double dt = self.motion.dt
        cdef int k
        for k in range(9):
            self.stress[k] -= context.virial[k]
        return self.kick(context.force, dt / 2, 0) or self.hold_velocities(
            2 / dt if self.wants_pressure else 0
        )

    cdef Status measure_stress(self) noexcept nogil:
        cdef Status status = self.probe(&self.inner.context, self.motion.dt / self.n_inner / 10, 1)
        status = status or self.outer_kick()
        memcpy(self.motion.velocity, self.spare[1], self.n_bytes)
        return status


cdef class Respa1(Respa):
    """Three levels around BAOAB steps (Lagardère, Aviat and Piquemal, J. Phys. Chem. Lett. 10,
    2593). Its thermostat must be `Langevin`, for the innermost step.

    The `inner`, `middle` and outer forces add up to the model's. The `short_range` ones mimic what
    changes fast in the outer forces: they act at the middle level, and the outer takes them back.
    """

    cdef Evaluator middle, short_range
    cdef int n_middle

    def __init__(self, evaluator, tables, inner, n_inner, middle, short_range, n_middle):
        super().__init__(evaluator, tables, inner, n_inner)
        self.middle, self.short_range, self.n_middle = middle, short_range, n_middle
        self.thermostat_on = False
        share_atoms(middle, &self.motion)
        share_atoms(short_range, &self.motion)

    @property
    def force(self):
        return self.evaluator.force + self.inner.force + self.middle.force

    @property
    def energy(self):
        return self.evaluator.energy + self.inner.energy + self.middle.energy

    def arrays(self):
        own = {"middle_force": self.middle.force, "short_range_force": self.short_range.force}
        return super().arrays() | own

    def state(self):
        return states_of([self.middle, self.short_range], "level")

    def restore(self, state):
        restore_states([self.middle, self.short_range], "level", state)

    cdef double potential_energy(self) noexcept nogil:
        return with_energy_of(self.middle, Respa.potential_energy(self))

    cdef Status evaluate_inner(self) noexcept nogil:
        return self.evaluate_part(self.inner, INNER, 0) or self.evaluate_middle(0)

    cdef Status evaluate_middle(self, double early) noexcept nogil:
        cdef Status status = self.evaluate_part(self.middle, MIDDLE, early)
        # A mesh at the outer level takes its order of the atoms from the pairs at this one.
        self.motion.context.spatial_order = self.middle.context.spatial_order
        return status or self.evaluate_part(self.short_range, SHORT_RANGE, early)

    cdef Status evaluate_part(self, Evaluator part, Level level, double early) noexcept nogil:
        """It is so much `early` for the end of the step."""
        part.context.lattice, part.context.step = self.motion.context.lattice, self.motion.step
        part.context.time = self.motion.step * self.motion.dt - early
        cdef Status status = self.evaluate_level(part, level)
        if status != OK:
            self.motion.context.culprit = part.context.culprit
        return status

    cdef Status integrate(self) noexcept nogil:
        cdef double dt = self.motion.dt, span = dt / self.n_middle
        cdef Status status = self.kick(self.motion.context.force, dt / 2, 0)
        cdef int n, _, left = self.n_middle * self.n_inner
        for n in range(self.n_middle):
            status = status or self.middle_kick(span / 2, dt / 2 if n == 0 else 0)
            for _ in range(self.n_inner):
                left -= 1
                status = status or self.inner_step(left)
            status = status or self.evaluate_middle(left * span / self.n_inner)
            status = status or self.middle_kick(span / 2, 0 if left else dt / 2)
            self.add_virial(self.middle, 1.0 / self.n_middle)
            self.add_virial(self.short_range, 1.0 / self.n_middle - (left == 0))
            if left:
                status = status or self.hold_velocities(2 / dt if self.wants_pressure else 0)
        return status or self.evaluate() or self.outer_kick()

    cdef Status middle_kick(self, double span, double taken_back) noexcept nogil:
        self.push_piston(MIDDLE, span)
        self.push_piston(SHORT_RANGE, span - taken_back)
        cdef Status status = OK
        if self.middle.n_members:
            status = self.kick(self.middle.context.force, span, 0)
        if self.short_range.n_members:
            status = status or self.kick(self.short_range.context.force, span - taken_back, 0)
        return status

    cdef Status inner_step(self, int left) noexcept nogil:
        """So many are `left` of this time step afterwards."""
        cdef ForceContext* inner = &self.inner.context
        cdef int count = self.n_middle * self.n_inner
        cdef double dt = self.motion.dt / count
        cdef long long step = self.motion.step
        self.push_piston(INNER, dt / 2)
        cdef Status status = self.kick(inner.force, dt / 2, dt / 2)
        if self.piston is not None:
            # What the constraints take from the velocities after a drift is no heat.
            status = status or self.hold_velocities(0)
        # Random numbers follow from the step, so each inner one needs a number of its own.
        self.motion.step = step * count - left
        status = status or self.thermalize()
        self.motion.step = step
        status = (
            status
            or self.kick(inner.force, 0, dt / 2)
            or self.follow_drift()
            or self.evaluate_part(self.inner, INNER, left * dt)
            or self.kick(inner.force, dt / 2, 0)
            or self.hold_velocities(0)
        )
        self.push_piston(INNER, dt / 2)
        return status or (self.probe(inner, dt, 1.0 / count) if self.wants_pressure else OK)

    cdef void add_virial(self, Evaluator part, double weight) noexcept nogil:
        cdef int k
        for k in range(9):
            self.stress[k] -= weight * part.context.virial[k]

    cdef Status measure_stress(self) noexcept nogil:
        cdef double dt = self.motion.dt
        cdef Status status = self.probe(
            &self.inner.context, dt / (10 * self.n_middle * self.n_inner), 1
        )
        self.add_virial(self.middle, 1)
        status = status or self.kick(self.middle.context.force, dt / 2, 0) or self.outer_kick()
        memcpy(self.motion.velocity, self.spare[1], self.n_bytes)
        return status


cdef void share_atoms(Evaluator part, const Motion* motion) noexcept:
    part.context.position, part.context.in_dynamics = motion.context.position, True
    part.pivot = motion.pivot


cdef double with_energy_of(Evaluator part, double energy) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(part.n_terms):
        energy += part.context.energy[k]
    return energy
