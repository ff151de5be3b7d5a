"""Molecules and aggregates as bodies: whole, with a centre and a gyration tensor."""

import numpy as np

from libc.math cimport isnan
from libc.stdint cimport int64_t, uint8_t

from colmol.engine.kernels.common.geometry cimport (
    Lattice,
    add_outer,
    add_point,
    dot,
    load_point,
    nearest_image,
    read_lattice,
    store_point,
    vec3,
)


cdef inline vec3 shift_to(
    const Lattice* lattice, const double* points, size_t fixed, size_t moved
) noexcept nogil:
    """The lattice vector that brings one point nearest to another; exactly zero if none does."""
    cdef vec3 separation = load_point(points + 3 * moved) - load_point(points + 3 * fixed)
    if dot(separation, separation) <= lattice.inscribed_radius * lattice.inscribed_radius:
        return 0 * separation
    return nearest_image(lattice, separation) - separation


def make_whole(
    double[:, :, ::1] position,
    const double[:, :, ::1] cells,
    const int[::1] order,
    const int[::1] parent,
    const int[::1] molecule,
    const int[:, ::1] closures,
    int n_molecules,
):
    """Move each atom, in `order`, to its image nearest to its parent, or an ancestor if absent.

    Returns, by frame and molecule, whether any of it is present, and whether it is endless: one of
    the `closures`, the bonds outside the tree, then leads to another image.
    """
    flags = np.zeros((2, position.shape[0], n_molecules), np.uint8)
    cdef uint8_t[:, ::1] present = flags[0], endless = flags[1]
    cdef int[::1] anchor = np.empty(position.shape[1], np.int32)
    cdef int[::1] latest = np.empty(n_molecules, np.int32)
    cdef Lattice lattice
    cdef Py_ssize_t frame, i
    cdef int atom, above
    cdef double* points
    cdef vec3 shift
    with nogil:
        for frame in range(position.shape[0]):
            read_lattice(&lattice, &cells[frame, 0, 0])
            points = &position[frame, 0, 0]
            latest[:] = -1
            for i in range(order.shape[0]):
                atom = order[i]
                above = anchor[parent[atom]] if parent[atom] >= 0 else -1
                if isnan(points[3 * <size_t>atom]):
                    anchor[atom] = above
                    continue
                if above < 0:
                    above = latest[molecule[atom]]
                if above >= 0:
                    shift = shift_to(&lattice, points, above, atom)
                    add_point(points + 3 * <size_t>atom, shift)
                anchor[atom] = latest[molecule[atom]] = atom
                present[frame, molecule[atom]] = True
            for i in range(closures.shape[0]):
                atom, above = closures[i, 0], closures[i, 1]
                shift = shift_to(&lattice, points, above, atom)
                endless[frame, molecule[atom]] |= dot(shift, shift) > 0
    return flags[0].view(bool), flags[1].view(bool)


def moments(
    const double[:, :, ::1] position,
    const int[::1] molecule,
    const double[::1] weight,
    const int64_t[:, ::1] body,
    Py_ssize_t n_bodies,
    bint with_tensors,
):
    """Return each body's total weight, its centre, and its mean outer product about that.

    `body` gives the body of each molecule in each frame, or -1. Absent atoms are left out.
    """
    weights, centres = np.zeros(n_bodies), np.zeros((n_bodies, 3))
    tensors = np.zeros((n_bodies if with_tensors else 0, 3, 3))
    cdef double[::1] total = weights
    cdef double[:, ::1] centre = centres
    cdef double[:, :, ::1] tensor = tensors
    cdef Py_ssize_t frame, atom, own
    cdef vec3 arm
    with nogil:
        for frame in range(position.shape[0]):
            for atom in range(position.shape[1]):
                own = body[frame, molecule[atom]]
                if own >= 0 and not isnan(position[frame, atom, 0]):
                    total[own] += weight[atom]
                    add_point(&centre[own, 0], weight[atom] * load_point(&position[frame, atom, 0]))
        for own in range(n_bodies):
            if total[own]:
                store_point(&centre[own, 0], (1 / total[own]) * load_point(&centre[own, 0]))
        for frame in range(position.shape[0] if with_tensors else 0):
            for atom in range(position.shape[1]):
                own = body[frame, molecule[atom]]
                if own >= 0 and weight[atom] and not isnan(position[frame, atom, 0]):
                    arm = load_point(&position[frame, atom, 0]) - load_point(&centre[own, 0])
                    add_outer(&tensor[own, 0, 0], (weight[atom] / total[own]) * arm, arm)
    return weights, centres, tensors
