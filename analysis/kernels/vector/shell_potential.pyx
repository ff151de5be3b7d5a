# build: double precision only
"""The potential of smeared charges, averaged over spheres."""

import numpy as np

from libc.math cimport exp, fabs, isnan, sqrt

from colmol.engine.kernels.common.geometry cimport (
    Lattice,
    along,
    lattice_point,
    load_point,
    nearest_image,
    read_lattice,
    vec3,
)

cdef enum:
    WAYS = 8  # independent sums, which the compiler turns into vectors


cdef inline double screening_integral(double s, double decay) noexcept nogil:
    """The antiderivative of -(1 + βs) exp(-2βs)."""
    return exp(-2 * decay * s) * (0.75 / decay + 0.5 * s)


cdef inline double shell_mean(double r, double d, double decay, double cutoff) noexcept nogil:
    """The mean potential on a sphere of radius r, from a unit charge at d from its centre."""
    cdef double near = fabs(r - d), far = min(r + d, cutoff), mean = 1 / max(r, d)
    if near >= cutoff:
        return mean
    if d < 1e-7 * r:
        return mean * (1 - (1 + decay * r) * exp(-2 * decay * r))
    return mean + (screening_integral(far, decay) - screening_integral(near, decay)) / (2 * r * d)


def shell_potentials(
    const double[:, ::1] centres,
    const double[:, ::1] position,
    const double[::1] charge,
    const double[:, ::1] cell,
    const double[::1] radii,
    double decay,
    double cutoff,
    int images,
):
    """Return Σ q <φ> for each centre and radius, over nearest images and `images` cells around."""
    potentials = np.zeros((centres.shape[0], radii.shape[0]))
    cdef double[:, ::1] potential = potentials
    cdef Py_ssize_t padded = (position.shape[0] // WAYS + 1) * WAYS
    cdef double[:, ::1] columns = np.zeros((5, padded))
    cdef double* x = &columns[0, 0]
    cdef double* y = &columns[1, 0]
    cdef double* z = &columns[2, 0]
    cdef double* q = &columns[3, 0]
    cdef double* distance = &columns[4, 0]
    cdef Lattice lattice
    read_lattice(&lattice, &cell[0, 0])
    cdef int a, b, c, way, side = images if lattice.periodic else 0
    cdef Py_ssize_t centre, i, k, n_near
    cdef vec3 offset
    cdef double dx, dy, dz, constant, reach = radii[radii.shape[0] - 1] + cutoff
    cdef double far[WAYS]
    with nogil:
        for centre in range(centres.shape[0]):
            for i in range(position.shape[0]):
                if not isnan(position[i, 0]):
                    offset = load_point(&position[i, 0]) - load_point(&centres[centre, 0])
                    offset = nearest_image(&lattice, offset)
                    x[i], y[i], z[i] = along(offset, 0), along(offset, 1), along(offset, 2)
                    q[i] = charge[i]
            for way in range(WAYS):
                far[way] = 0
            for a in range(-side, side + 1):
                for b in range(-side, side + 1):
                    for c in range(-side, side + 1):
                        offset = lattice_point(&lattice, a, b, c)
                        dx, dy, dz = along(offset, 0), along(offset, 1), along(offset, 2)
                        n_near = measure(x, y, z, dx, dy, dz, padded, reach, distance)
                        for i in range(padded if n_near else 0):
                            if distance[i] < reach:
                                for k in range(radii.shape[0] if q[i] else 0):
                                    potential[centre, k] += q[i] * shell_mean(
                                        radii[k], distance[i], decay, cutoff
                                    )
                                distance[i] = 1e300
                        for i in range(padded // WAYS):
                            for way in range(WAYS):
                                far[way] += q[i * WAYS + way] / distance[i * WAYS + way]
            # A charge beyond the largest sphere gives the same mean on all of them.
            constant = 0
            for way in range(WAYS):
                constant += far[way]
            for k in range(radii.shape[0]):
                potential[centre, k] += constant
    return potentials


cdef inline Py_ssize_t measure(
    const double* x, const double* y, const double* z, double dx, double dy, double dz,
    Py_ssize_t n, double reach, double* distance
) noexcept nogil:
    cdef Py_ssize_t i, n_near = 0
    for i in range(n):
        distance[i] = sqrt(
            (x[i] + dx) * (x[i] + dx) + (y[i] + dy) * (y[i] + dy) + (z[i] + dz) * (z[i] + dz)
        )
        n_near += distance[i] < reach
    return n_near
