from colmol.engine.kernels.common.geometry cimport vec3
from colmol.engine.kernels.dynamics.motion cimport Constraint, Motion
from colmol.engine.kernels.forces.force cimport ForceContext

cdef enum:
    BODIES_IN_CHUNK = 32


cdef struct Pose:
    # Vectors are in the laboratory's axes.
    vec3 centre
    vec3 velocity
    vec3 momentum  # the angular one, about the centre
    double orientation[4]


cdef struct Wrench:
    vec3 force
    vec3 torque  # about the centre


cdef class BodySet(Constraint):
    cdef readonly Py_ssize_t n_bodies
    cdef const int* first
    # By member.
    cdef const int* atoms
    cdef const double* offset
    cdef const double* share  # of its body's mass
    # By body.
    cdef const double* mass
    cdef const double* axes  # the principal ones, by rising moment
    cdef const double* moment
    cdef const double* inverse_moment  # 0 where there is no inertia

    cdef void locate(
        self, Py_ssize_t body, const ForceContext* context, const double* position, Pose* pose
    ) noexcept nogil
    cdef void read(self, Py_ssize_t body, const Motion* motion, Pose* pose) noexcept nogil
    cdef void add_momenta(self, Py_ssize_t body, const Motion* motion, Pose* pose) noexcept nogil
    cdef void place(self, Py_ssize_t body, const Pose* pose, ForceContext* context) noexcept nogil
    cdef void set_velocities(self, Py_ssize_t body, const Pose* pose, Motion* motion) noexcept nogil
    cdef Wrench wrench(
        self, Py_ssize_t body, const Pose* pose, const ForceContext* context
    ) noexcept nogil
    cdef vec3 along_axes(
        self, Py_ssize_t body, const Pose* pose, const double* factor, vec3 vector
    ) noexcept nogil
    cdef void turn_freely(self, Py_ssize_t body, Pose* pose, double span) noexcept nogil
    cdef void add_stress(self, const Motion* motion, double* stress, bint kinetic) noexcept nogil
