"""Spherical multipole moments of charges and point dipoles."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from colmol.engine.kernels.common.geometry cimport along, dot, load_point, vec3

cdef enum:
    ROOM = 17
HIGHEST_ORDER = ROOM - 1


cdef struct Recurrence:
    # r^l C_lm = P_lm(z, r²) (x + iy)^m, with P_mm = `start[m]` and
    # P_lm = `rise[m][l]` z P_(l-1)m − `fall[m][l]` r² P_(l-2)m.
    int order
    double start[ROOM]
    double rise[ROOM][ROOM]
    double fall[ROOM][ROOM]


cdef void prepare(Recurrence* table, int order) noexcept nogil:
    cdef int m, degree
    table.order = order
    for m in range(order + 1):
        table.start[m] = -sqrt(1 - 0.5 / m) * table.start[m - 1] if m else 1
        for degree in range(m + 1, order + 1):
            table.rise[m][degree] = (2 * degree - 1) / sqrt(degree * degree - m * m)
            table.fall[m][degree] = sqrt((degree - 1) * (degree - 1) - m * m) / sqrt(
                degree * degree - m * m
            )


cdef inline void add_site(
    const Recurrence* table, vec3 r, double charge, vec3 dipole, double* moments
) noexcept nogil:
    """A slope is the derivative along the dipole."""
    cdef double x = along(r, 0), y = along(r, 1), z = along(r, 2), square = dot(r, r)
    cdef double dx = along(dipole, 0), dy = along(dipole, 1), dz = along(dipole, 2)
    cdef double square_slope = 2 * dot(r, dipole), value, before, slope, slope_before, rise, fall
    cdef double real = 1, imaginary = 0, real_slope = 0, imaginary_slope = 0
    cdef int m, degree
    for m in range(table.order + 1):
        value, before, slope, slope_before = table.start[m], 0, 0, 0
        for degree in range(m + 1, table.order + 1):
            rise, fall = table.rise[m][degree], table.fall[m][degree]
            slope, slope_before = (
                rise * (dz * value + z * slope)
                - fall * (square_slope * before + square * slope_before)
            ), slope
            value, before = rise * z * value - fall * square * before, value
        moments[2 * m] += (charge * value + slope) * real + value * real_slope
        moments[2 * m + 1] += (charge * value + slope) * imaginary + value * imaginary_slope
        real_slope, imaginary_slope = (
            real_slope * x - imaginary_slope * y + real * dx - imaginary * dy,
            real_slope * y + imaginary_slope * x + real * dy + imaginary * dx,
        )
        real, imaginary = real * x - imaginary * y, real * y + imaginary * x


def sum_moments(
    int order,
    Py_ssize_t n_sums,
    const int64_t[::1] target,
    const int[:] frame,
    const int[:] item,
    const double[:, :] place,
    const int64_t[::1] first,
    const double[:, :, ::1] arms,
    const double[:, :] charges,
    const double[:, :, ::1] dipoles,
):
    """Return Σ (q + μ·∇) r^l C_lm by sum, m from 0, and real and imaginary part.

    Each row adds to its `target` the sites `first[item]:first[item + 1]`, at `place` + `arms`.
    """
    moments = np.zeros((n_sums, order + 1, 2))
    cdef double[:, :, ::1] sums = moments
    cdef Recurrence table
    cdef Py_ssize_t row, site, k
    cdef double centre[3]
    with nogil:
        prepare(&table, order)
        for row in range(target.shape[0]):
            for k in range(3):
                centre[k] = place[row, k]
            for site in range(first[item[row]], first[item[row] + 1]):
                add_site(
                    &table,
                    load_point(centre) + load_point(&arms[frame[row], site, 0]),
                    charges[frame[row], site],
                    load_point(&dipoles[frame[row], site, 0]),
                    &sums[target[row], 0, 0],
                )
    return moments
