"""The sums over atoms of a best fit. The weights add up to 1, and the target is centred."""

import numpy as np


def moments(
    const double[:, :, ::1] position, const double[:, ::1] target, const double[::1] weight
):
    """Return each frame's centre, and Σ weight × position ⊗ target."""
    centres, covariances = np.empty((len(position), 3)), np.empty((len(position), 3, 3))
    cdef double[:, ::1] centre = centres
    cdef double[:, :, ::1] covariance = covariances
    cdef double first[3]
    cdef double second[3][3]
    cdef double arm
    cdef Py_ssize_t frame, atom, i, k
    with nogil:
        for frame in range(position.shape[0]):
            for i in range(3):
                first[i] = second[i][0] = second[i][1] = second[i][2] = 0
            for atom in range(position.shape[1]):
                for i in range(3):
                    # Measuring from the first atom keeps the digits of a far-off molecule.
                    arm = weight[atom] * (position[frame, atom, i] - position[frame, 0, i])
                    first[i] += arm
                    for k in range(3):
                        second[i][k] += arm * target[atom, k]
            for i in range(3):
                centre[frame, i] = position[frame, 0, i] + first[i]
                for k in range(3):
                    covariance[frame, i, k] = second[i][k]
    return centres, covariances


def misfits(
    const double[:, :, ::1] position,
    const double[:, ::1] target,
    const double[::1] weight,
    const double[:, ::1] centre,
    const double[:, :, ::1] turn,
):
    """Return each frame's Σ weight × |(position − centre) @ turn − target|²."""
    squares = np.empty(len(position))
    cdef double[::1] square = squares
    cdef double x, y, z, gap, own, total
    cdef Py_ssize_t frame, atom, k
    with nogil:
        for frame in range(position.shape[0]):
            total = 0
            for atom in range(position.shape[1]):
                x = position[frame, atom, 0] - centre[frame, 0]
                y = position[frame, atom, 1] - centre[frame, 1]
                z = position[frame, atom, 2] - centre[frame, 2]
                own = 0
                for k in range(3):
                    gap = x * turn[frame, 0, k] + y * turn[frame, 1, k] + z * turn[frame, 2, k]
                    gap -= target[atom, k]
                    own += gap * gap
                total += weight[atom] * own
            square[frame] = total
    return squares
