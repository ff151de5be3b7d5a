"""Unit quaternions, as four numbers w, x, y, z. One turns a body's own axes to the laboratory's."""

from libc.math cimport cos, sin, sqrt

from colmol.engine.kernels.common.geometry cimport cross, dot, load_point, store_point, vec3


cdef inline vec3 to_laboratory(const double* q, vec3 own) noexcept nogil:
    cdef vec3 axis = load_point(q + 1), twice = 2 * cross(axis, own)
    return own + q[0] * twice + cross(axis, twice)


cdef inline vec3 to_own(const double* q, vec3 vector) noexcept nogil:
    cdef vec3 axis = load_point(q + 1), twice = 2 * cross(axis, vector)
    return vector - q[0] * twice + cross(axis, twice)


cdef inline void copy_quaternion(double* target, const double* q) noexcept nogil:
    target[0], target[1], target[2], target[3] = q[0], q[1], q[2], q[3]


cdef inline void turn_by_half(double* q, vec3 axis, double cosine, double sine) noexcept nogil:
    """Turn about a unit axis of the laboratory, given the cosine and sine of half the angle."""
    cdef vec3 old = load_point(q + 1)
    cdef double w = cosine * q[0] - sine * dot(axis, old)
    cdef vec3 rest = cosine * old + sine * (q[0] * axis + cross(axis, old))
    cdef double shrink = 1 / sqrt(w * w + dot(rest, rest))
    q[0] = shrink * w
    store_point(q + 1, shrink * rest)


cdef inline void turn_about(double* q, vec3 axis, double angle) noexcept nogil:
    turn_by_half(q, axis, cos(0.5 * angle), sin(0.5 * angle))
