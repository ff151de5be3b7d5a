"""Rigid bodies as a constraint on their atoms.

The state is that of the atoms: positions, velocities and orientations. A body's centre and momenta
are read from them and written back, so thermostats, barostats and checkpoints ignore bodies.
"""

import numpy as np

from libc.math cimport INFINITY

from colmol.engine.kernels.common.geometry cimport (
    add_outer,
    cross,
    dot,
    load_point,
    norm,
    point,
    store_point,
)
from colmol.engine.kernels.common.quaternions cimport (
    copy_quaternion,
    to_laboratory,
    to_own,
    turn_about,
)


cdef class BodySet(Constraint):
    """Takes a `dynamics.rigid.BodyTables`."""

    def __init__(self, tables):
        self.n_bodies = len(tables.mass)
        self.cut_into_chunks((self.n_bodies + BODIES_IN_CHUNK - 1) // BODIES_IN_CHUNK)
        self.first = <int*>self.memory.copy(tables.first, np.int32)
        self.atoms = <int*>self.memory.copy(tables.atoms, np.int32)
        self.offset = <double*>self.memory.copy(tables.offset, np.float64)
        self.share = <double*>self.memory.copy(tables.share, np.float64)
        self.mass = <double*>self.memory.copy(tables.mass, np.float64)
        self.axes = <double*>self.memory.copy(tables.axes, np.float64)
        self.moment = <double*>self.memory.copy(tables.moment, np.float64)
        self.inverse_moment = <double*>self.memory.copy(
            1 / np.where(tables.moment > 0, tables.moment, INFINITY), np.float64
        )

    cdef int hold_chunk_positions(
        self, Motion* motion, Py_ssize_t chunk, double rate
    ) noexcept nogil:
        """Replace a drift of the atoms by that of the free bodies, or else restore their shapes."""
        cdef Py_ssize_t body, start = chunk * BODIES_IN_CHUNK
        cdef Pose pose
        for body in range(start, min(start + BODIES_IN_CHUNK, self.n_bodies)):
            if self.first[body + 1] == self.first[body] + 1:
                continue
            self.locate(
                body, motion.context, motion.start if rate else motion.context.position, &pose
            )
            if rate:
                self.add_momenta(body, motion, &pose)
                pose.centre = pose.centre + (1 / rate) * pose.velocity
                self.turn_freely(body, &pose, 1 / rate)
                self.set_velocities(body, &pose, motion)
            self.place(body, &pose, motion.context)
        return -1

    cdef int hold_chunk_velocities(
        self, Motion* motion, Py_ssize_t chunk, double* virial
    ) noexcept nogil:
        """The impulses add no virial, since the stress is that of the centres."""
        cdef Py_ssize_t body, start = chunk * BODIES_IN_CHUNK
        cdef Pose pose
        for body in range(start, min(start + BODIES_IN_CHUNK, self.n_bodies)):
            if self.first[body + 1] > self.first[body] + 1:
                self.read(body, motion, &pose)
                self.set_velocities(body, &pose, motion)
        return -1

    cdef void locate(
        self, Py_ssize_t body, const ForceContext* context, const double* position, Pose* pose
    ) noexcept nogil:
        cdef Py_ssize_t n, leader = self.atoms[self.first[body]]
        cdef vec3 origin = load_point(position + 3 * leader), arm = point(0, 0, 0)
        for n in range(self.first[body] + 1, self.first[body + 1]):
            arm = arm + self.share[n] * (load_point(position + 3 * <size_t>self.atoms[n]) - origin)
        pose.centre = origin + arm
        pose.velocity = pose.momentum = point(0, 0, 0)
        copy_quaternion(pose.orientation, context.orientation + 4 * leader)

    cdef void read(self, Py_ssize_t body, const Motion* motion, Pose* pose) noexcept nogil:
        self.locate(body, motion.context, motion.context.position, pose)
        self.add_momenta(body, motion, pose)

    cdef void add_momenta(self, Py_ssize_t body, const Motion* motion, Pose* pose) noexcept nogil:
        cdef Py_ssize_t n
        cdef vec3 part, arm
        for n in range(self.first[body], self.first[body + 1]):
            part = self.share[n] * load_point(motion.velocity + 3 * <size_t>self.atoms[n])
            arm = to_laboratory(pose.orientation, load_point(self.offset + 3 * n))
            pose.velocity = pose.velocity + part
            pose.momentum = pose.momentum + self.mass[body] * cross(arm, part)

    cdef void place(self, Py_ssize_t body, const Pose* pose, ForceContext* context) noexcept nogil:
        cdef Py_ssize_t n, atom
        cdef vec3 arm
        for n in range(self.first[body], self.first[body + 1]):
            atom = self.atoms[n]
            arm = to_laboratory(pose.orientation, load_point(self.offset + 3 * n))
            store_point(context.position + 3 * atom, pose.centre + arm)
            copy_quaternion(context.orientation + 4 * atom, pose.orientation)

    cdef void set_velocities(
        self, Py_ssize_t body, const Pose* pose, Motion* motion
    ) noexcept nogil:
        cdef vec3 arm, spin = self.along_axes(body, pose, self.inverse_moment, pose.momentum)
        cdef Py_ssize_t n, atom
        for n in range(self.first[body], self.first[body + 1]):
            atom = self.atoms[n]
            arm = to_laboratory(pose.orientation, load_point(self.offset + 3 * n))
            store_point(motion.velocity + 3 * atom, pose.velocity + cross(spin, arm))

    cdef Wrench wrench(
        self, Py_ssize_t body, const Pose* pose, const ForceContext* context
    ) noexcept nogil:
        cdef Wrench total
        cdef Py_ssize_t n, atom
        cdef vec3 force, arm
        total.force = total.torque = point(0, 0, 0)
        for n in range(self.first[body], self.first[body + 1]):
            atom = self.atoms[n]
            force = load_point(context.force + 3 * atom)
            arm = to_laboratory(pose.orientation, load_point(self.offset + 3 * n))
            total.force = total.force + force
            total.torque = total.torque + cross(arm, force) + load_point(context.torque + 3 * atom)
        return total

    cdef vec3 along_axes(
        self, Py_ssize_t body, const Pose* pose, const double* factor, vec3 vector
    ) noexcept nogil:
        """Multiply by the tensor of inertia or its inverse, given the column of their values."""
        cdef vec3 axis, own = to_own(pose.orientation, vector), product = point(0, 0, 0)
        cdef Py_ssize_t k
        for k in range(3 * body, 3 * body + 3):
            axis = load_point(self.axes + 3 * k)
            product = product + (factor[k] * dot(axis, own)) * axis
        return to_laboratory(pose.orientation, product)

    cdef void turn_freely(self, Py_ssize_t body, Pose* pose, double span) noexcept nogil:
        """A symplectic splitting that keeps the angular momentum L, and is exact if two moments are
        equal: the energy is L²/2I₂, which commutes with the rest, plus (1/Iₖ − 1/I₂) Lₖ²/2 for the
        axes 1 and 3 (McLachlan, Phys. Rev. Lett. 71, 3043)."""
        cdef const double* inverse = self.inverse_moment + 3 * body
        cdef double size = norm(pose.momentum), turn
        cdef vec3 axis
        cdef int part, k
        if not size * inverse[1] > 0:
            return
        for part in range(3 if inverse[0] else 0):
            k = 0 if part == 1 else 2
            axis = to_laboratory(pose.orientation, load_point(self.axes + 9 * body + 3 * k))
            turn = span * (inverse[k] - inverse[1]) * dot(axis, pose.momentum)
            turn_about(pose.orientation, axis, turn if part == 1 else turn / 2)
        turn_about(pose.orientation, (1 / size) * pose.momentum, span * size * inverse[1])

    cdef void add_stress(self, const Motion* motion, double* stress, bint kinetic) noexcept nogil:
        """Subtract the virial of the centres, and perhaps add their flux of momentum."""
        cdef const ForceContext* context = motion.context
        cdef Py_ssize_t body
        cdef Py_ssize_t n, atom
        cdef Pose pose
        for n in range(9):
            stress[n] -= context.virial[n]
        for body in range(self.n_bodies):
            self.read(body, motion, &pose)
            if kinetic:
                add_outer(stress, self.mass[body] * pose.velocity, pose.velocity)
            for n in range(self.first[body], self.first[body + 1]):
                atom = self.atoms[n]
                add_outer(
                    stress,
                    pose.centre - load_point(context.position + 3 * atom),
                    load_point(context.force + 3 * atom),
                )
