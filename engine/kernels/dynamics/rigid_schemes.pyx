"""Verlet's and Gear's schemes for rigid bodies, among which a free atom is one that cannot turn."""

import numpy as np

from colmol.engine.kernels.dynamics.gear_weights import CORRECTORS, starting_derivatives

from cython.parallel cimport prange
from libc.math cimport exp, sqrt
from libc.string cimport memcmp, memcpy

from colmol.engine.kernels.common.geometry cimport (
    Lattice,
    cross,
    dot,
    load_point,
    store_point,
    vec3,
)
from colmol.engine.kernels.common.memory cimport view
from colmol.engine.kernels.dynamics.gear cimport correct, predict
from colmol.engine.kernels.dynamics.integrator cimport Integrator
from colmol.engine.kernels.dynamics.motion cimport Motion, kinetic_energy
from colmol.engine.kernels.dynamics.rigid_bodies cimport BodySet, Pose, Wrench
from colmol.engine.kernels.dynamics.thermostats cimport Thermostat
from colmol.engine.kernels.forces.force cimport OK, ForceContext, Status

cdef enum:
    COORDINATES = 7  # of a body: its centre, and then its quaternion


cdef class RigidVerlet(Integrator):
    """Kicks act on whole bodies. `bodies` must be the first constraint, which makes their drift."""

    cdef BodySet bodies
    cdef double* kept

    def __init__(self, evaluator, tables, bodies):
        super().__init__(evaluator, tables)
        self.bodies, self.kept = bodies, <double*>self.memory.zeros(evaluator.orientation.nbytes)

    cdef Status kick(self, const double* force, double span, double drift) noexcept nogil:
        cdef Py_ssize_t body, n_kicked = self.bodies.n_bodies if span else 0
        for body in prange(n_kicked, num_threads=self.motion.context.threads, schedule="static"):
            self.kick_body(body, span)
        return Integrator.kick(self, force, 0, drift)

    cdef void kick_body(self, Py_ssize_t body, double span) noexcept nogil:
        cdef Pose pose
        self.bodies.read(body, &self.motion, &pose)
        cdef Wrench load = self.bodies.wrench(body, &pose, self.motion.context)
        pose.velocity = pose.velocity + (span / self.bodies.mass[body]) * load.force
        pose.momentum = pose.momentum + span * load.torque
        self.bodies.set_velocities(body, &pose, &self.motion)

    cdef Status finish_kick(
        self, const ForceContext* context, double dt, double weight
    ) noexcept nogil:
        if self.wants_pressure:
            self.bodies.add_stress(&self.motion, self.stress, True)
        cdef Status status = self.kick(context.force, dt / 2, 0)
        if status != OK or self.n_constraints == 1:
            return status
        return self.hold_velocities(2 / dt if self.wants_pressure else 0)

    cdef Status probe(self, const ForceContext* context, double dt, double weight) noexcept nogil:
        cdef size_t size = 4 * context.n_atoms * sizeof(double)
        memcpy(self.kept, context.orientation, size)
        cdef Status status = Integrator.probe(self, context, dt, weight)
        memcpy(context.orientation, self.kept, size)
        return status

    cdef Status try_volume_move(self) noexcept nogil:
        cdef ForceContext* context = self.motion.context
        cdef Lattice before = context.lattice
        memcpy(self.kept, context.torque, self.n_bytes)
        cdef Status status = Integrator.try_volume_move(self)
        if not memcmp(before.vector, context.lattice.vector, 3 * sizeof(vec3)):
            memcpy(context.torque, self.kept, self.n_bytes)
        return status


cdef class RigidGear(RigidVerlet):
    """Centres and quaternions obey equations of second order (Powles, Evans, McGrath, Gubbins and
    Murad, Mol. Phys. 38, 893). Each part of a step ends with unit quaternions."""

    cdef double* higher
    cdef double weight[6]
    cdef object name

    def __init__(self, evaluator, tables, bodies, name):
        super().__init__(evaluator, tables, bodies)
        self.name, self.weight = name, CORRECTORS[name]
        self.higher = <double*>self.memory.zeros(4 * COORDINATES * sizeof(double) * bodies.n_bodies)

    def arrays(self):
        higher = view(self.higher, (self.bodies.n_bodies, COORDINATES, 4), np.float64)
        return super().arrays() | {"derivatives": higher}

    def reset_history(self):
        evaluator, statuses = self.evaluator, []
        state = evaluator.position, evaluator.orientation, evaluator.force, evaluator.torque
        saved = [(values, values.copy()) for values in (*state, self.velocity)]

        def acceleration(value, rate):
            self.write_all(value, rate)
            evaluator.place_sites()
            statuses.append(evaluator.compute())
            return self.read_all()[2]

        self.arrays()["derivatives"][:] = starting_derivatives(
            self.name, acceleration, *self.read_all(), self.motion.dt
        )
        for values, before in saved:
            values[:] = before
        return max(statuses) or super().reset_history()

    def read_all(self):
        """Return the coordinates, and their first and second derivatives."""
        found = np.empty((3, self.bodies.n_bodies, COORDINATES))
        cdef double[:, :, ::1] out = found
        cdef Py_ssize_t body
        for body in range(self.bodies.n_bodies):
            self.read(body, &out[0, body, 0], &out[1, body, 0], &out[2, body, 0])
        return found

    def write_all(self, const double[:, ::1] value, const double[:, ::1] rate):
        cdef Py_ssize_t body
        for body in range(self.bodies.n_bodies):
            self.write(body, &value[body, 0], &rate[body, 0])

    cdef Status integrate(self) noexcept nogil:
        cdef ForceContext* context = self.motion.context
        cdef Py_ssize_t body
        memcpy(self.motion.start, context.position, self.n_bytes)
        for body in prange(self.bodies.n_bodies, num_threads=context.threads, schedule="static"):
            self.move(body, False)
        cdef Status status = self.follow_drift() or self.evaluate()
        if status != OK:
            return status
        if self.wants_pressure:
            self.bodies.add_stress(&self.motion, self.stress, True)
        for body in prange(self.bodies.n_bodies, num_threads=context.threads, schedule="static"):
            self.move(body, True)
        self.evaluator.move_sites()
        return self.kick(context.force, 0, 0)

    cdef void move(self, Py_ssize_t body, bint corrects) noexcept nogil:
        cdef double value[COORDINATES]
        cdef double rate[COORDINATES]
        cdef double second[COORDINATES]
        cdef double* higher = self.higher + 4 * COORDINATES * body
        cdef int k
        self.read(body, value, rate, second)
        for k in range(COORDINATES):
            if corrects:
                correct(value + k, rate + k, higher + 4 * k, self.motion.dt, second[k], self.weight)
            else:
                predict(value + k, rate + k, higher + 4 * k, self.motion.dt)
        self.write(body, value, rate)

    cdef void read(
        self, Py_ssize_t body, double* value, double* rate, double* second
    ) noexcept nogil:
        cdef const double* inverse = self.bodies.inverse_moment
        cdef Pose pose
        cdef int k
        self.bodies.read(body, &self.motion, &pose)
        cdef Wrench load = self.bodies.wrench(body, &pose, self.motion.context)
        cdef vec3 spin = self.bodies.along_axes(body, &pose, inverse, pose.momentum)
        cdef vec3 torque = load.torque - cross(spin, pose.momentum)
        store_point(value, pose.centre)
        store_point(rate, pose.velocity)
        store_point(second, (1 / self.bodies.mass[body]) * load.force)
        turning_rate(pose.orientation, spin, rate + 3)
        turning_rate(
            pose.orientation, self.bodies.along_axes(body, &pose, inverse, torque), second + 3
        )
        for k in range(4):
            value[3 + k] = pose.orientation[k]
            second[3 + k] -= dot(spin, spin) / 4 * pose.orientation[k]

    cdef void write(self, Py_ssize_t body, const double* value, const double* rate) noexcept nogil:
        cdef vec3 axis = load_point(value + 4), change = load_point(rate + 4)
        cdef double squared = value[3] * value[3] + dot(axis, axis)
        cdef vec3 spin = (2 / squared) * (value[3] * change - rate[3] * axis + cross(axis, change))
        cdef Pose pose
        cdef int k
        for k in range(4):
            pose.orientation[k] = value[3 + k] / sqrt(squared)
        pose.centre, pose.velocity = load_point(value), load_point(rate)
        pose.momentum = self.bodies.along_axes(body, &pose, self.bodies.moment, spin)
        self.bodies.place(body, &pose, self.motion.context)
        self.bodies.set_velocities(body, &pose, &self.motion)


cdef inline void turning_rate(const double* q, vec3 spin, double* rate) noexcept nogil:
    rate[0] = -0.5 * dot(spin, load_point(q + 1))
    store_point(rate + 1, 0.5 * (q[0] * spin + cross(spin, load_point(q + 1))))


cdef class SplitBerendsen(Thermostat):
    """Berendsen's scaling, for the `moving` and the `turning` degrees of freedom apart."""

    cdef BodySet bodies
    cdef double turning

    def __init__(self, thermal_energy, dt, tau, moving, turning, bodies):
        self.thermal_energy, self.decay, self.bodies = thermal_energy, exp(-dt / tau), bodies
        self.degrees_of_freedom, self.turning = moving, turning

    cdef void apply(self, Motion* motion) noexcept nogil:
        cdef Py_ssize_t body
        cdef double of_centres = 0
        cdef Pose pose
        for body in range(self.bodies.n_bodies):
            self.bodies.read(body, motion, &pose)
            of_centres += self.bodies.mass[body] * dot(pose.velocity, pose.velocity) / 2
        cdef double faster = self.factor(of_centres, self.degrees_of_freedom)
        cdef double spun = self.factor(kinetic_energy(motion) - of_centres, self.turning)
        for body in range(self.bodies.n_bodies):
            self.bodies.read(body, motion, &pose)
            pose.velocity, pose.momentum = faster * pose.velocity, spun * pose.momentum
            self.bodies.set_velocities(body, &pose, motion)

    cdef double factor(self, double kinetic, double degrees) noexcept nogil:
        """What is left by rounding alone has no direction that could be scaled up."""
        cdef double wanted = degrees * self.thermal_energy / 2
        if not (degrees > 0 and kinetic > 1e-14 * wanted):
            return 1
        return sqrt(self.decay + (1 - self.decay) * wanted / kinetic)
