"""Points in space, one in each lane."""

from colmol.engine.kernels.vector.simd cimport splat, square_root, vreal


cdef struct Triple:
    vreal x, y, z


cdef inline Triple plus(Triple a, Triple b) noexcept nogil:
    return Triple(a.x + b.x, a.y + b.y, a.z + b.z)


cdef inline Triple minus(Triple a, Triple b) noexcept nogil:
    return Triple(a.x - b.x, a.y - b.y, a.z - b.z)


cdef inline Triple times(vreal s, Triple a) noexcept nogil:
    return Triple(s * a.x, s * a.y, s * a.z)


cdef inline vreal inner(Triple a, Triple b) noexcept nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline Triple outer(Triple a, Triple b) noexcept nogil:
    """The cross product."""
    return Triple(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


cdef inline Triple unit(Triple a) noexcept nogil:
    return times(1 / square_root(inner(a, a)), a)


cdef inline Triple plus_times(Triple a, vreal s, Triple b) noexcept nogil:
    return Triple(a.x + s * b.x, a.y + s * b.y, a.z + s * b.z)


cdef inline Triple minus_times(Triple a, vreal s, Triple b) noexcept nogil:
    return Triple(a.x - s * b.x, a.y - s * b.y, a.z - s * b.z)


cdef inline Triple negated(Triple a) noexcept nogil:
    return Triple(-a.x, -a.y, -a.z)


cdef inline Triple no_triple() noexcept nogil:
    return Triple(splat(0), splat(0), splat(0))
