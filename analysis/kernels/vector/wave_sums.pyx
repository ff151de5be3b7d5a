# build: double precision only
"""The sums behind structure factors: over the waves of a cell, and Debye's over pairs."""

import numpy as np

from libc.math cimport cos, isnan, pi, sin, sqrt
from libc.stdlib cimport abs
from libc.string cimport memset


cdef extern from "simd.h" nogil:
    ctypedef double vreal
    enum:
        LANES
    vreal splat(double)
    vreal load(const double*)
    double total(vreal)


cdef enum:
    BLOCK = 128  # points at a time
    TERMS = 6  # of the series for a sine within one bin of distances
    LONGEST_WALK = 16  # over empty bins, beyond which new sines are cheaper

# The phase across a bin at the highest q. The series then errs by 0.25⁶/6! = 3e-7 at most.
BIN_PHASE = 0.5


cdef void fill_powers(
    const double* fractions, int count, int highest, double* table
) noexcept nogil:
    """Row n has the cosines and then the sines of 2πn × fraction; 0 where there is no point."""
    cdef double turn_cos[BLOCK]
    cdef double turn_sin[BLOCK]
    cdef int i
    cdef bint there
    for i in range(BLOCK):
        there = i < count and not isnan(fractions[3 * i])
        table[i], table[BLOCK + i], turn_cos[i], turn_sin[i] = there, 0, 0, 0
        if there and highest:
            turn_cos[i] = cos(2 * pi * fractions[3 * i])
            turn_sin[i] = sin(2 * pi * fractions[3 * i])
    for _ in range(highest):
        for i in range(BLOCK):
            table[2 * BLOCK + i] = table[i] * turn_cos[i] - table[BLOCK + i] * turn_sin[i]
            table[3 * BLOCK + i] = table[i] * turn_sin[i] + table[BLOCK + i] * turn_cos[i]
        table += 2 * BLOCK


cdef void add_block(
    const double[:, :, ::1] powers, int count, const int[:, ::1] waves, double* sums
) noexcept nogil:
    cdef double plane[2 * BLOCK]
    cdef const double* x
    cdef const double* y
    cdef const double* z
    cdef double x_sign, y_sign, z_sign
    cdef vreal cos_cos, sin_sin, cos_sin, sin_cos
    cdef int i, n_vectors = (count + LANES - 1) // LANES
    cdef Py_ssize_t w
    for w in range(waves.shape[0]):
        if w == 0 or waves[w, 0] != waves[w - 1, 0] or waves[w, 1] != waves[w - 1, 1]:
            x, y = &powers[0, abs(waves[w, 0]), 0], &powers[1, abs(waves[w, 1]), 0]
            x_sign, y_sign = -1 if waves[w, 0] < 0 else 1, -1 if waves[w, 1] < 0 else 1
            for i in range(n_vectors * LANES):
                plane[i] = x[i] * y[i] - x_sign * y_sign * x[BLOCK + i] * y[BLOCK + i]
                plane[BLOCK + i] = y_sign * x[i] * y[BLOCK + i] + x_sign * x[BLOCK + i] * y[i]
        z, z_sign = &powers[2, abs(waves[w, 2]), 0], -1 if waves[w, 2] < 0 else 1
        cos_cos = sin_sin = cos_sin = sin_cos = splat(0)
        for i in range(n_vectors):
            cos_cos += load(plane + i * LANES) * load(z + i * LANES)
            sin_sin += load(plane + BLOCK + i * LANES) * load(z + BLOCK + i * LANES)
            cos_sin += load(plane + i * LANES) * load(z + BLOCK + i * LANES)
            sin_cos += load(plane + BLOCK + i * LANES) * load(z + i * LANES)
        sums[2 * w] += total(cos_cos - splat(z_sign) * sin_sin)
        sums[2 * w + 1] += total(sin_cos + splat(z_sign) * cos_sin)


def sum_waves(const double[:, :, ::1] fractions, const int[:, ::1] waves):
    """Return Σ exp(2πi wave · fraction) by frame and wave. Sorted waves are the fastest."""
    result = np.zeros((fractions.shape[0], waves.shape[0], 2))
    cdef double[:, :, ::1] sums = result
    cdef int[::1] highest = np.abs(waves).max(axis=0)
    cdef double[:, :, ::1] powers = np.empty((3, np.max(highest) + 1, 2 * BLOCK))
    cdef Py_ssize_t frame, block, axis, count
    with nogil:
        for frame in range(fractions.shape[0]):
            for block in range((fractions.shape[1] + BLOCK - 1) // BLOCK):
                count = min(<Py_ssize_t>BLOCK, fractions.shape[1] - block * BLOCK)
                for axis in range(3):
                    fill_powers(
                        &fractions[frame, block * BLOCK, axis], count, highest[axis],
                        &powers[axis, 0, 0],
                    )
                add_block(powers, count, waves, &sums[frame, 0, 0])
    return result.view(complex)[..., 0]


cdef int add_distances(
    const double* centre, const double* others, Py_ssize_t n, double per_bin, double* moments
) noexcept nogil:
    """Add εᵏ/r to the nearest bin, from which r is ε away, both in bins. Return the last bin."""
    cdef double scaled[BLOCK]
    cdef double dx, dy, dz, term, offset
    cdef Py_ssize_t j, k, count
    cdef int nearest, last = 0
    while n > 0:
        count = min(<Py_ssize_t>BLOCK, n)
        for j in range(count):
            dx, dy = others[3 * j] - centre[0], others[3 * j + 1] - centre[1]
            dz = others[3 * j + 2] - centre[2]
            scaled[j] = sqrt(dx * dx + dy * dy + dz * dz + 1e-60) * per_bin
        for j in range(count):
            if isnan(scaled[j]):
                continue
            nearest = <int>(scaled[j] + 0.5)
            term, offset, last = 1 / scaled[j], scaled[j] - nearest, max(last, nearest)
            for k in range(TERMS):
                moments[TERMS * nearest + k] += term
                term *= offset
        n -= count
        others += 3 * count
    return last


cdef void transform(
    const double* moments, int last, const double[:, ::1] steps, double[:, ::1] work, double* sums
) noexcept nogil:
    """`steps` has each q's phase over a bin, with its cosine and sine."""
    cdef double* cosine = &work[0, 0]
    cdef double* sine = &work[1, 0]
    cdef const double* phase = &steps[0, 0]
    cdef const double* step_cos = &steps[1, 0]
    cdef const double* step_sin = &steps[2, 0]
    cdef double m[TERMS]
    cdef double square
    cdef Py_ssize_t j, n = steps.shape[1]
    cdef int k, reached = -2 * LONGEST_WALK
    for k in range(last + 1):
        if moments[TERMS * k] == 0:
            continue
        if k - reached > LONGEST_WALK:
            for j in range(n):
                cosine[j], sine[j] = cos(k * phase[j]), sin(k * phase[j])
            reached = k
        for _ in range(k - reached):
            for j in range(n):
                cosine[j], sine[j] = (
                    cosine[j] * step_cos[j] - sine[j] * step_sin[j],
                    cosine[j] * step_sin[j] + sine[j] * step_cos[j],
                )
        reached = k
        for j in range(TERMS):
            m[j] = moments[TERMS * k + j]
        m[2], m[3], m[4], m[5] = m[2] / 2, m[3] / 6, m[4] / 24, m[5] / 120
        for j in range(n):
            square = phase[j] * phase[j]
            sums[j] += sine[j] * (m[0] - square * (m[2] - square * m[4])) + (
                cosine[j] * phase[j] * (m[1] - square * (m[3] - square * m[5]))
            )


def sum_pairs(const double[:, :, ::1] centres, const double[:, :, ::1] others, q, double longest):
    """Return Σ sin(qr)/(qr) by frame and q > 0, for pairs that are at most `longest` apart.

    Without `others`, it is over the pairs among the centres, each once.
    """
    cdef bint one_set = others is None
    if one_set:
        others = centres
    cdef double per_bin = q.max() / BIN_PHASE
    phase, result = q / per_bin, np.zeros((centres.shape[0], len(q)))
    cdef double[:, ::1] steps = np.array([phase, np.cos(phase), np.sin(phase)])
    cdef double[:, ::1] sums = result, work = np.empty((2, len(q)))
    cdef double[::1] moments = np.zeros(TERMS * (int(longest * per_bin) + 3))
    cdef Py_ssize_t frame, i, start
    cdef int last, found
    with nogil:
        for frame in range(centres.shape[0]):
            last = 0
            for i in range(centres.shape[1] - one_set):
                start = i + 1 if one_set else 0
                found = add_distances(
                    &centres[frame, i, 0], &others[frame, start, 0], others.shape[1] - start,
                    per_bin, &moments[0],
                )
                last = max(last, found)
            transform(&moments[0], last, steps, work, &sums[frame, 0])
            memset(&moments[0], 0, TERMS * (last + 1) * sizeof(double))
    return result / phase
