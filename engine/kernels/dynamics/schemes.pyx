"""The schemes with one time step, other than velocity Verlet. Each replaces the middle of its
step."""

import numpy as np

from colmol.engine.kernels.dynamics.gear_weights import CORRECTORS, starting_derivatives

from cython.parallel cimport prange
from libc.math cimport expm1, log, tanh
from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from colmol.engine.kernels.common.memory cimport view
from colmol.engine.kernels.common.random cimport (
    POSITION_NOISE,
    TRIAL_MOVES,
    Draws,
    draws_at,
    next_words,
    uniform,
)
from colmol.engine.kernels.dynamics.gear cimport correct, predict
from colmol.engine.kernels.dynamics.integrator cimport POTENTIAL, Integrator
from colmol.engine.kernels.dynamics.motion cimport (
    Motion,
    add_momentum_flux,
    kinetic_energy,
    scale_all,
)
from colmol.engine.kernels.dynamics.thermostats cimport add_noise
from colmol.engine.kernels.forces.force cimport OK, Status


cdef class Beeman(Integrator):
    """Verlet's positions, with velocities that use the forces of the step before
    (Beeman, J. Comput. Phys. 20, 130; his `mixing` is 6)."""

    cdef double* lag  # how much the force rose in the last step
    cdef double mixing

    def __init__(self, evaluator, tables, mixing):
        super().__init__(evaluator, tables)
        self.lag, self.mixing = <double*>self.memory.zeros(self.n_bytes), mixing

    def arrays(self):
        return super().arrays() | {"lag": view(self.lag, self.velocity.shape, np.float64)}

    def reset_history(self):
        self.arrays()["lag"][:] = 0
        return super().reset_history()

    cdef Status integrate(self) noexcept nogil:
        cdef const double* force = self.motion.context.force
        cdef double span = self.motion.dt / self.mixing
        cdef Status status = self.kick(self.lag, span, 0)
        cdef Py_ssize_t k
        memcpy(self.lag, force, self.n_bytes)
        status = status or Integrator.integrate(self)
        for k in prange(3 * self.motion.context.n_atoms, num_threads=self.motion.context.threads):
            self.lag[k] = force[k] - self.lag[k]
        return status or self.kick(self.lag, -span, 0) or self.hold_velocities(0)


cdef class Baoab(Integrator):
    """Langevin dynamics with the friction in mid-drift (Leimkuhler and Matthews, Proc. R. Soc. A
    472, 20160138). Its thermostat must be `Langevin`."""

    cdef double first_kick, half_drift, jitter

    def __init__(self, evaluator, tables):
        super().__init__(evaluator, tables)
        self.first_kick = self.half_drift = tables.dt / 2
        self.thermostat_on = False

    cdef Status integrate(self) noexcept nogil:
        cdef Motion* motion = &self.motion
        cdef const double* force = motion.context.force
        cdef Status status = self.kick(force, self.first_kick, self.half_drift)
        if self.piston is not None:
            # What the constraints take from the velocities after a drift is no heat.
            status = status or self.hold_velocities(0)
        status = status or self.thermalize() or self.kick(force, 0, self.half_drift)
        if self.jitter and status == OK:
            memcpy(motion.start, motion.context.position, self.n_bytes)
            add_noise(
                motion, motion.context.position, POSITION_NOISE, 1,
                self.jitter * self.thermostat.thermal_energy
            )
            status = self.hold_positions(0)
        status = (
            status
            or self.follow_drift()
            or self.evaluate()
            or self.kick(force, motion.dt - self.first_kick, 0)
            or self.hold_velocities(0)
        )
        return status or (self.probe(motion.context, motion.dt, 1) if self.wants_pressure else OK)


cdef class Stochastic(Baoab):
    """The Langevin impulse method (Skeel and Izaguirre, Mol. Phys. 100, 3885): exact for a constant
    force at any friction, since the positions get their own noise."""

    def __init__(self, evaluator, tables, double friction):
        super().__init__(evaluator, tables)
        cdef double z = friction * tables.dt
        self.half_drift = tanh(z / 2) / friction
        self.first_kick = tables.dt * (-1 / expm1(-z) - 1 / z if z > 1e-3 else 0.5 + z / 12)
        self.jitter = (2 * z - 4 * tanh(z / 2) if z > 1e-3 else z * z * z / 6) / friction**2


cdef class Ghmc(Integrator):
    """Generalized hybrid Monte Carlo (Horowitz, Phys. Lett. B 268, 247): a Verlet step is accepted
    by the Metropolis rule, or else the velocities are reversed. Its thermostat must be `Langevin`.

    `polarizable` says that the forces have a state, which must follow the atoms back.
    """

    cdef double* kept[3]
    cdef long long counts[2]
    cdef bint polarizable

    def __init__(self, evaluator, tables, polarizable):
        super().__init__(evaluator, tables)
        self.thermostat_on, self.polarizable = False, polarizable
        for k in range(3):
            self.kept[k] = <double*>self.memory.zeros(self.n_bytes)

    def arrays(self):
        return super().arrays() | {"step_trials": view(self.counts, (2,), np.int64)}

    cdef Status integrate(self) noexcept nogil:
        cdef Motion* motion = &self.motion
        cdef bint needs_all = self.wants_energy or self.wants_pressure or self.polarizable
        self.wants_energy = True
        cdef Status status = self.rescale() if self.rescales else OK
        status = status or self.attempt(needs_all) or self.thermalize()
        # After a rejection, the evaluator's energies may be those of the trial.
        self.wants_energy = needs_all
        if status == OK and self.wants_pressure:
            return self.probe(motion.context, motion.dt / 10, 1)
        return status

    cdef Status rescale(self) noexcept nogil:
        """The barostat acts before the trial, which must be reversible."""
        memcpy(self.motion.start, self.motion.context.position, self.n_bytes)
        cdef Status status = self.follow_drift() or self.hold_velocities(0) or self.evaluate()
        self.potential_and_total[POTENTIAL] = self.potential_energy()
        return status

    cdef Status attempt(self, bint needs_all) noexcept nogil:
        cdef Motion* motion = &self.motion
        cdef Draws draws = draws_at(motion.seed, motion.step, TRIAL_MOVES, 0)
        cdef double before = self.potential_and_total[POTENTIAL] + kinetic_energy(motion)
        cdef double* state[3]
        cdef uint32_t word[4]
        cdef int k
        state[:] = [motion.context.position, motion.velocity, motion.context.force]
        for k in range(3):
            memcpy(self.kept[k], state[k], self.n_bytes)
        cdef Status status = (
            self.kick(motion.context.force, motion.dt / 2, motion.dt)
            or self.follow_drift()
            or self.evaluate()
            or self.kick(motion.context.force, motion.dt / 2, 0)
            or self.hold_velocities(0)
        )
        if status != OK:
            return status
        next_words(&draws, word)
        self.counts[0] += 1
        cdef double rise = self.potential_energy() + kinetic_energy(motion) - before
        if rise < -self.thermostat.thermal_energy * log(uniform(word[0])):
            self.counts[1] += 1
            self.potential_and_total[POTENTIAL] = self.potential_energy()
            return OK
        memcpy(state[0], self.kept[0], self.n_bytes)
        status = self.evaluate() if needs_all else OK
        for k in range(1, 3):
            memcpy(state[k], self.kept[k], self.n_bytes)
        scale_all(motion, motion.velocity, -1)
        return status


cdef class Gear(Integrator):
    """The predictor and corrector with four to six values (Gear, Numerical Initial Value Problems
    in Ordinary Differential Equations, 1971). It knows no constraints."""

    cdef double* higher  # by coordinate, as in `gear.pxd`
    cdef double weight[6]
    cdef object name

    def __init__(self, evaluator, tables, name):
        super().__init__(evaluator, tables)
        self.name, self.weight = name, CORRECTORS[name]
        self.higher = <double*>self.memory.zeros(4 * self.n_bytes)

    def arrays(self):
        higher = view(self.higher, (*self.velocity.shape, 4), np.float64)
        return super().arrays() | {"derivatives": higher}

    def reset_history(self):
        evaluator, statuses = self.evaluator, []
        start, force = evaluator.position.copy(), evaluator.force.copy()
        inverse_mass = view(self.motion.inverse_mass, (len(start), 1), np.float64)

        def acceleration(position, _velocity):
            evaluator.position[:] = position
            evaluator.place_sites()
            statuses.append(evaluator.compute())
            return evaluator.force * inverse_mass

        self.arrays()["derivatives"][:] = starting_derivatives(
            self.name, acceleration, start, self.velocity, force * inverse_mass, self.motion.dt
        )
        evaluator.position[:], evaluator.force[:] = start, force
        return max(statuses) or super().reset_history()

    cdef Status integrate(self) noexcept nogil:
        cdef Motion* motion = &self.motion
        cdef double* position = motion.context.position
        cdef Py_ssize_t k, n = 3 * motion.context.n_atoms
        memcpy(motion.start, position, self.n_bytes)
        for k in prange(n, num_threads=motion.context.threads, schedule="static"):
            predict(position + k, motion.velocity + k, self.higher + 4 * k, motion.dt)
        cdef Status status = self.follow_drift() or self.evaluate()
        if status != OK:
            return status
        for k in prange(n, num_threads=motion.context.threads, schedule="static"):
            correct(
                position + k, motion.velocity + k, self.higher + 4 * k, motion.dt,
                motion.context.force[k] * motion.inverse_mass[k // 3], self.weight
            )
        self.evaluator.move_sites()
        if self.wants_pressure:
            add_momentum_flux(motion, self.stress, 1)
            for k in range(9):
                self.stress[k] -= motion.context.virial[k]
        return self.kick(motion.context.force, 0, 0)
