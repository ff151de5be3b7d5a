"""The Hessian of pair terms. A pair at the separation d has the block across I + along d ⊗ d."""

import numpy as np


def add_products(
    const int[:, ::1] pairs,
    const double[:, ::1] separation,
    const double[::1] along,
    const double[::1] across,
    const double[:, :, ::1] vectors,
    double[:, :, ::1] out,
):
    """Multiply vectors, laid out as site × axis × vector, by the Hessian."""
    cdef Py_ssize_t n, k, width = vectors.shape[2]
    cdef double[::1] scratch = np.empty(3 * width)
    cdef double* pull = &scratch[0]
    cdef const double* first
    cdef const double* second
    cdef double* on_first
    cdef double* on_second
    cdef double dx, dy, dz, radial, isotropic, x, y, z, stretch
    with nogil:
        # Three loops, since the compiler vectorises only those with few pointers that may overlap.
        for n in range(pairs.shape[0]):
            first, second = &vectors[pairs[n, 0], 0, 0], &vectors[pairs[n, 1], 0, 0]
            on_first, on_second = &out[pairs[n, 0], 0, 0], &out[pairs[n, 1], 0, 0]
            dx, dy, dz = separation[n, 0], separation[n, 1], separation[n, 2]
            radial, isotropic = along[n], across[n]
            for k in range(3 * width):
                pull[k] = first[k] - second[k]
            for k in range(width):
                x, y, z = pull[k], pull[width + k], pull[2 * width + k]
                stretch = radial * (x * dx + y * dy + z * dz)
                pull[k] = isotropic * x + stretch * dx
                pull[width + k] = isotropic * y + stretch * dy
                pull[2 * width + k] = isotropic * z + stretch * dz
            for k in range(3 * width):
                on_first[k] += pull[k]
                on_second[k] -= pull[k]


def add_blocks(
    const int[:, ::1] pairs,
    const double[:, ::1] separation,
    const double[::1] along,
    const double[::1] across,
    const int[::1] start,
    const int[::1] atom,
    const double[::1] share,
    double[:, ::1] matrix,
):
    """A site s moves by Σ share[k] × the move of atom[k], for k from start[s] to start[s + 1]."""
    cdef Py_ssize_t n, ends, row, column, a, b, one, other
    cdef double block[3][3]
    cdef double weight
    with nogil:
        for n in range(pairs.shape[0]):
            for a in range(3):
                for b in range(3):
                    block[a][b] = along[n] * separation[n, a] * separation[n, b]
                block[a][a] += across[n]
            for ends in range(4):
                one, other = pairs[n, ends // 2], pairs[n, ends % 2]
                for row in range(start[one], start[one + 1]):
                    for column in range(start[other], start[other + 1]):
                        weight = share[row] * share[column] * (1 if one == other else -1)
                        for a in range(3):
                            for b in range(3):
                                matrix[3 * atom[row] + a, 3 * atom[column] + b] += (
                                    weight * block[a][b]
                                )
