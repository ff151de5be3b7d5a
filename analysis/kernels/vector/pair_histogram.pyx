# build: double precision only
"""Histograms of pair distances."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from colmol.engine.kernels.neighbours.cell_list cimport (
    BATCH_CAPACITY,
    CellList,
    Sweep,
    first_candidate,
    raise_failure,
)

cdef enum:
    # Pairs that do not count go into these, in turn: one bin would make each wait for the last.
    SPARE_BINS = 16


cdef struct Histogram:
    const int* centre_label
    const int* other_label
    double bins_in_length
    double n_bins
    int spare[BATCH_CAPACITY]
    int64_t* counts


cdef void add_sweep(Sweep* sweep) noexcept nogil:
    cdef const Histogram* histogram = <Histogram*>sweep.context
    cdef int64_t* counts = histogram.counts
    cdef int bins[BATCH_CAPACITY]
    cdef int label[BATCH_CAPACITY]
    cdef Py_ssize_t i, j, first, n = sweep.n_candidates
    cdef int own, found, spare, end = <int>histogram.n_bins
    cdef double x, y, z, dx, dy, dz, scaled
    cdef double scale = histogram.bins_in_length, limit = histogram.n_bins
    for j in range(n):
        label[j] = histogram.other_label[sweep.batch.atom[j]]
    for i in range(sweep.n_centres):
        first, own = first_candidate(sweep, i), histogram.centre_label[sweep.centres[i]]
        x = sweep.centre_positions[3 * i]
        y = sweep.centre_positions[3 * i + 1]
        z = sweep.centre_positions[3 * i + 2]
        for j in range(first, n):
            dx = sweep.batch.position[0][j] - x
            dy = sweep.batch.position[1][j] - y
            dz = sweep.batch.position[2][j] - z
            scaled = sqrt(dx * dx + dy * dy + dz * dz) * scale
            bins[j] = <int>(scaled if scaled < limit else limit)
        for j in range(first, n):
            found, spare = bins[j], histogram.spare[j]
            bins[j] = spare if (found == end) | (label[j] == own) else found
        for j in range(first, n):
            counts[bins[j]] += 1


def count_pairs(
    const double[:, :, ::1] centres,
    const int[::1] centre_label,
    const double[:, :, ::1] others,
    const int[::1] other_label,
    const double[:, :, ::1] cells,
    double bin_width,
    int n_bins,
):
    """Count, over frames, the others around all centres in the bins [k, k + 1) × bin_width.

    A pair with equal labels is left out. Without `others`, they are the centres themselves.
    """
    counts = np.zeros(n_bins + SPARE_BINS, np.int64)
    cdef int64_t[::1] count_view = counts
    cdef bint one_set = others is None
    if one_set:
        others, other_label = centres, centre_label
    cdef Histogram histogram
    cdef Py_ssize_t frame, j
    histogram.centre_label, histogram.other_label = &centre_label[0], &other_label[0]
    # A distance that is meant to lie on an edge falls in the upper bin, however it was rounded.
    histogram.bins_in_length, histogram.n_bins = (1 + 1e-12) / bin_width, n_bins
    histogram.counts = &count_view[0]
    for j in range(BATCH_CAPACITY):
        histogram.spare[j] = n_bins + j % SPARE_BINS
    cdef CellList other_list = CellList(skips_absent=True)
    cdef CellList centre_list = other_list if one_set else CellList(skips_absent=True)
    cdef int failure = 0
    with nogil:
        for frame in range(centres.shape[0]):
            failure = other_list.build(
                &others[frame, 0, 0], others.shape[1], &cells[frame, 0, 0], n_bins * bin_width
            )
            if not failure and not one_set:
                failure = centre_list.build_beside(
                    other_list, &centres[frame, 0, 0], centres.shape[1]
                )
            if failure:
                break
            other_list.visit_sweeps(centre_list, add_sweep, &histogram)
    raise_failure(failure)
    return counts[:n_bins] * (2 if one_set else 1)
