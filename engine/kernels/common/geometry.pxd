"""Points and lattices."""

from libc.math cimport fabs, fmax, sqrt


cdef extern from "geometry.h" nogil:
    # Declared as a scalar, so that Cython passes + - * straight to the vector type.
    ctypedef double vec3
    vec3 point(double, double, double)
    void prefetch_point(const double*)
    vec3 load_point(const double*)
    void store_point(double*, vec3)
    void add_point(double*, vec3)
    double along(vec3, int)
    double dot(vec3, vec3)
    double norm(vec3)
    vec3 cross(vec3, vec3)
    vec3 lowest(vec3, vec3)
    vec3 highest(vec3, vec3)
    double rounded(double)


cdef struct Lattice:
    bint periodic
    vec3 vector[3]
    vec3 reciprocal[3]  # reciprocal[k] · r is the fractional coordinate along vector[k]
    double volume
    double inscribed_radius


cdef inline void set_lattice(Lattice* lattice, vec3 a, vec3 b, vec3 c) noexcept nogil:
    cdef double signed_volume = dot(a, cross(b, c)), densest = 0
    cdef int k
    lattice.vector[0], lattice.vector[1], lattice.vector[2] = a, b, c
    lattice.periodic = signed_volume != 0
    lattice.volume = fabs(signed_volume)
    for k in range(3):
        lattice.reciprocal[k] = point(0, 0, 0)
        if lattice.periodic:
            lattice.reciprocal[k] = (1 / signed_volume) * cross(
                lattice.vector[(k + 1) % 3], lattice.vector[(k + 2) % 3]
            )
        densest = fmax(densest, norm(lattice.reciprocal[k]))
    lattice.inscribed_radius = 0.5 / densest


cdef inline void read_lattice(Lattice* lattice, const double* rows) noexcept nogil:
    set_lattice(lattice, load_point(rows), load_point(rows + 3), load_point(rows + 6))


cdef inline vec3 lattice_point(const Lattice* lattice, double a, double b, double c) noexcept nogil:
    return a * lattice.vector[0] + b * lattice.vector[1] + c * lattice.vector[2]


cdef inline vec3 wrapped(const Lattice* lattice, vec3 r) noexcept nogil:
    """Return the image of r whose fractional coordinates lie within ±1/2."""
    return r - lattice_point(
        lattice,
        rounded(dot(lattice.reciprocal[0], r)),
        rounded(dot(lattice.reciprocal[1], r)),
        rounded(dot(lattice.reciprocal[2], r)),
    )


cdef inline vec3 nearest_image(const Lattice* lattice, vec3 separation) noexcept nogil:
    cdef vec3 start = wrapped(lattice, separation), best = start, trial
    cdef double length = sqrt(dot(start, start))
    cdef int reach[3]
    cdef int a, b, c
    # Rounding finds the nearest image only within the sphere that fits inside the cell.
    if not lattice.inscribed_radius < length < 1e6:
        return start
    for a in range(3):
        reach[a] = <int>(length * norm(lattice.reciprocal[a]) + 0.5)
    for a in range(-reach[0], reach[0] + 1):
        for b in range(-reach[1], reach[1] + 1):
            for c in range(-reach[2], reach[2] + 1):
                trial = start - lattice_point(lattice, a, b, c)
                if dot(trial, trial) < dot(best, best):
                    best = trial
    return best


cdef inline void add_outer(double* tensor, vec3 left, vec3 right) noexcept nogil:
    cdef int k
    for k in range(3):
        add_point(tensor + 3 * k, along(left, k) * right)
