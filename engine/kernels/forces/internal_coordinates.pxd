"""Distances, angles and dihedrals. Each writes its own gradient for the atoms that it reads."""

from libc.math cimport acos, asin, atan2, sqrt

from colmol.engine.kernels.common.geometry cimport cross, dot, norm, vec3


cdef inline double distance(const vec3* p, vec3* gradient) noexcept nogil:
    cdef vec3 d = p[1] - p[0]
    cdef double length = norm(d)
    gradient[1] = d * (1 / max(length, 1e-12))
    gradient[0] = -gradient[1]
    return length


cdef inline double angle(const vec3* p, vec3* gradient) noexcept nogil:
    cdef vec3 first = p[0] - p[1], second = p[2] - p[1], normal = cross(first, second)
    cdef double first2 = max(dot(first, first), 1e-24), second2 = max(dot(second, second), 1e-24)
    # A straight angle has no direction of bending: let the gradient fade there.
    cdef double area = max(norm(normal), 1e-4)
    gradient[0] = cross(first, normal) * (1 / (first2 * area))
    gradient[2] = cross(normal, second) * (1 / (second2 * area))
    gradient[1] = -gradient[0] - gradient[2]
    return acos(min(max(dot(first, second) / sqrt(first2 * second2), -1.0), 1.0))


cdef inline void dihedral_direction(
    const vec3* p, vec3* gradient, double* cosine, double* sine
) noexcept nogil:
    """The cosine and sine of the dihedral angle, and the gradient of the angle itself."""
    cdef vec3 first = p[1] - p[0], axis = p[2] - p[1], last = p[3] - p[2]
    cdef vec3 near = cross(first, axis), far = cross(axis, last), shared
    # Tinker's floor for three atoms in line.
    cdef double near_inverse = 1 / max(dot(near, near), 1e-4)
    cdef double far_inverse = 1 / max(dot(far, far), 1e-4)
    cdef double axis2 = max(dot(axis, axis), 1e-24), length = sqrt(axis2)
    cdef double scale = sqrt(near_inverse * far_inverse)
    cosine[0] = dot(near, far) * scale
    sine[0] = dot(first, far) * length * scale
    gradient[0] = near * (-length * near_inverse)
    gradient[3] = far * (length * far_inverse)
    shared = (gradient[3] * dot(last, axis) - gradient[0] * dot(first, axis)) * (1 / axis2)
    gradient[1] = shared - gradient[0]
    gradient[2] = -shared - gradient[3]


cdef inline double dihedral(const vec3* p, vec3* gradient) noexcept nogil:
    cdef double cosine, sine
    dihedral_direction(p, gradient, &cosine, &sine)
    return atan2(sine, cosine)


cdef inline double signed_volume(const vec3* p, vec3* gradient) noexcept nogil:
    """(a − d) · [(b − d) × (c − d)]"""
    cdef vec3 a = p[0] - p[3], b = p[1] - p[3], c = p[2] - p[3]
    gradient[0] = cross(b, c)
    gradient[1] = cross(c, a)
    gradient[2] = cross(a, b)
    gradient[3] = -gradient[0] - gradient[1] - gradient[2]
    return dot(a, gradient[0])


cdef inline double height(const vec3* p, vec3* gradient) noexcept nogil:
    """The signed distance of the first atom from the plane of the other three."""
    cdef vec3 a = p[0] - p[3], b = p[1] - p[3], c = p[2] - p[3], normal = cross(b, c)
    cdef double inverse_area = 1 / max(norm(normal), 1e-12), value
    cdef vec3 foot
    normal = normal * inverse_area
    value = dot(a, normal)
    foot = (a - value * normal) * inverse_area
    gradient[0] = normal
    gradient[1] = cross(c, foot)
    gradient[2] = cross(foot, b)
    gradient[3] = -gradient[0] - gradient[1] - gradient[2]
    return value


cdef inline double elevation(const vec3* p, vec3* gradient) noexcept nogil:
    """The signed angle between the line of the first two atoms and the plane of the last three."""
    cdef vec3 line = p[0] - p[1]
    cdef double inverse_length = 1 / max(norm(line), 1e-12)
    cdef double sine = min(max(height(p, gradient) * inverse_length, -1.0), 1.0)
    cdef double scale = inverse_length / sqrt(max(1 - sine * sine, 1e-8))
    cdef int k
    gradient[0] = gradient[0] - line * (sine * inverse_length)
    gradient[1] = gradient[1] + line * (sine * inverse_length)
    for k in range(4):
        gradient[k] = gradient[k] * scale
    return asin(sine)


cdef inline double projected_angle(const vec3* p, vec3* gradient) noexcept nogil:
    """The angle a-b-c, with b projected onto the plane of a, c and d."""
    cdef vec3 a = p[0] - p[3], c = p[2] - p[3], normal = cross(a, c), tilt
    cdef double rise = dot(p[1] - p[3], normal) / max(dot(normal, normal), 1e-24), value
    cdef vec3 flat[3]
    flat[0], flat[1], flat[2] = p[0], p[1] - normal * rise, p[2]
    value = angle(flat, gradient)
    # The projection slides within the plane as that tilts.
    tilt = gradient[1] * -rise
    gradient[0] = gradient[0] + cross(c, tilt)
    gradient[2] = gradient[2] + cross(tilt, a)
    gradient[3] = -gradient[0] - gradient[1] - gradient[2]
    return value


cdef inline double outside(double value, double lower, double upper) noexcept nogil:
    """How far a value lies above an interval, or (negative) below it."""
    return value - min(max(value, lower), upper)
