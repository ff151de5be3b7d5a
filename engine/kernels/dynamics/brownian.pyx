"""Brownian dynamics: Δr = D F Δt/kT + √(2DΔt) ξ (Ermak, J. Chem. Phys. 62, 4189)."""

import numpy as np

from cython.parallel cimport prange
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from colmol.engine.kernels.common.geometry cimport load_point, norm, vec3
from colmol.engine.kernels.common.quaternions cimport turn_about
from colmol.engine.kernels.common.random cimport POSITION_NOISE, Draws, draws_at, four_normals
from colmol.engine.kernels.dynamics.integrator cimport Integrator
from colmol.engine.kernels.dynamics.motion cimport Motion
from colmol.engine.kernels.dynamics.rigid_bodies cimport BodySet, Pose, Wrench
from colmol.engine.kernels.dynamics.thermostats cimport add_noise
from colmol.engine.kernels.forces.force cimport MOVED_TOO_FAR, OK, ForceContext, Status


cdef class Brownian(Integrator):
    """The mass of an atom is 1/D here, so that constraints share a correction by mobility. The
    velocity is that of the drift alone."""

    cdef double thermal_energy, n_moving

    def __init__(self, evaluator, tables, thermal_energy):
        super().__init__(evaluator, tables)
        self.thermal_energy, self.n_moving = thermal_energy, np.count_nonzero(tables.mass)

    cdef Status integrate(self) noexcept nogil:
        cdef ForceContext* context = self.motion.context
        memcpy(self.motion.start, context.position, self.n_bytes)
        cdef Status status = (
            self.displace() or self.hold_positions(0) or self.follow_drift() or self.evaluate()
        )
        return status or (self.measure_stress() if self.wants_pressure else OK)

    cdef Status displace(self) noexcept nogil:
        cdef Motion* motion = &self.motion
        cdef Py_ssize_t k
        memset(motion.velocity, 0, self.n_bytes)
        cdef Status status = self.kick(motion.context.force, 1 / self.thermal_energy, 0)
        if status == OK:
            for k in range(3 * motion.context.n_atoms):
                motion.context.position[k] += motion.dt * motion.velocity[k]
            add_noise(motion, motion.context.position, POSITION_NOISE, 1, 2 * motion.dt)
        return status

    cdef Status measure_stress(self) noexcept nogil:
        cdef int k
        for k in range(3):
            self.stress[4 * k] += self.n_moving * self.thermal_energy
        self.subtract_virial()
        return OK

    cdef void subtract_virial(self) noexcept nogil:
        cdef int k
        for k in range(9):
            self.stress[k] -= self.motion.context.virial[k]


cdef class RigidBrownian(Brownian):
    """`diffusion` has two coefficients for each body: that of its centre, and that of its turns."""

    cdef BodySet bodies
    cdef const double* diffusion
    cdef double* drift

    def __init__(self, evaluator, tables, thermal_energy, bodies, diffusion):
        super().__init__(evaluator, tables, thermal_energy)
        self.bodies, self.n_moving = bodies, np.count_nonzero(diffusion[:, 0])
        self.diffusion = <double*>self.memory.copy(diffusion, np.float64)
        self.drift = <double*>self.memory.zeros(len(diffusion) * sizeof(double))

    cdef Status displace(self) noexcept nogil:
        cdef ForceContext* context = self.motion.context
        cdef Py_ssize_t body
        for body in prange(self.bodies.n_bodies, num_threads=context.threads, schedule="static"):
            self.drift[body] = self.move(body)
        for body in range(self.bodies.n_bodies):
            if not self.drift[body] <= self.max_displacement:
                context.culprit = self.bodies.atoms[self.bodies.first[body]]
                return MOVED_TOO_FAR
        return OK

    cdef double move(self, Py_ssize_t body) noexcept nogil:
        """Return how far the force has moved the centre."""
        cdef Motion* motion = &self.motion
        cdef Draws draws = draws_at(motion.seed, motion.step, POSITION_NOISE, 2 * body)
        cdef double moving = self.diffusion[2 * body] * motion.dt
        cdef double turning = self.diffusion[2 * body + 1] * motion.dt
        cdef double noise[8]
        cdef Pose pose
        four_normals(&draws, noise)
        four_normals(&draws, noise + 4)
        self.bodies.locate(body, motion.context, motion.context.position, &pose)
        cdef Wrench load = self.bodies.wrench(body, &pose, motion.context)
        cdef vec3 drift = (moving / self.thermal_energy) * load.force
        cdef vec3 turn = (turning / self.thermal_energy) * load.torque
        pose.centre = pose.centre + drift + sqrt(2 * moving) * load_point(noise)
        turn = turn + sqrt(2 * turning) * load_point(noise + 4)
        if norm(turn) > 0:
            turn_about(pose.orientation, (1 / norm(turn)) * turn, norm(turn))
        self.bodies.place(body, &pose, motion.context)
        return norm(drift)

    cdef void subtract_virial(self) noexcept nogil:
        self.bodies.add_stress(&self.motion, self.stress, False)
