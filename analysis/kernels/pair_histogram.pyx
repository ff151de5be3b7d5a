"""Histograms of pair distances."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from colmol.engine.kernels.cell_list cimport BATCH_CAPACITY, Batch, CellList, raise_failure


cdef struct Histogram:
    const int* centre_label
    const int* other_label
    double bins_in_length
    int n_bins
    # One entry more than there are bins, for pairs exactly at the end of the last.
    int64_t* counts


cdef void add_batch(void* context, const Batch* batch) noexcept nogil:
    cdef const Histogram* histogram = <Histogram*>context
    cdef int bins[BATCH_CAPACITY]
    cdef int k, count = batch.count, n_bins = histogram.n_bins
    cdef int label = histogram.centre_label[batch.centre]
    cdef double scale = histogram.bins_in_length
    for k in range(count):
        bins[k] = <int>(sqrt(batch.distance_squared[k]) * scale)
    for k in range(count):
        if histogram.other_label[batch.atom[batch.slot[k]]] != label:
            histogram.counts[min(bins[k], n_bins)] += 1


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
    counts = np.zeros(n_bins + 1, np.int64)
    cdef int64_t[::1] count_view = counts
    cdef bint one_set = others is None
    if one_set:
        others, other_label = centres, centre_label
    cdef Histogram histogram = Histogram(
        &centre_label[0], &other_label[0], 1 / bin_width, n_bins, &count_view[0]
    )
    cdef CellList other_list = CellList()
    cdef CellList centre_list = other_list if one_set else CellList()
    cdef Py_ssize_t frame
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
            other_list.visit_batches(centre_list, add_batch, &histogram)
    raise_failure(failure)
    return counts[:n_bins] * (2 if one_set else 1)
