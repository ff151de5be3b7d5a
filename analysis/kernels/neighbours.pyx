"""What lies around each of some points."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from colmol.engine.kernels.neighbours.cell_list cimport Batch, BatchVisitor, CellList, raise_failure


cdef struct Shells:
    const int64_t* centre_body
    const int64_t* point_body
    const int* kind
    int n_kinds
    int n_bins
    double bins_in_length
    int* counts


cdef struct Places:
    const int* label
    int n_places
    bint too_few
    int* labels


cdef int visit_around(
    const double[:, ::1] centres,
    const double[:, ::1] points,
    const double[:, ::1] cell,
    double cutoff,
    BatchVisitor visit,
    void* context,
) except -1:
    cdef CellList point_list = CellList(skips_absent=True)
    cdef CellList centre_list = CellList(skips_absent=True)
    cdef int failure
    with nogil:
        failure = point_list.build(&points[0, 0], points.shape[0], &cell[0, 0], cutoff)
        failure = failure or centre_list.build_beside(point_list, &centres[0, 0], centres.shape[0])
        if not failure:
            point_list.visit_batches(centre_list, visit, context)
    return raise_failure(failure)


cdef void add_to_shells(void* context, const Batch* batch) noexcept nogil:
    cdef const Shells* shells = <Shells*>context
    cdef int* counts = shells.counts + <size_t>batch.centre * shells.n_kinds * shells.n_bins
    cdef int k, atom, found
    for k in range(batch.count):
        atom = batch.atom[batch.slot[k]]
        found = <int>(sqrt(batch.distance_squared[k]) * shells.bins_in_length)
        if found < shells.n_bins and shells.point_body[atom] != shells.centre_body[batch.centre]:
            counts[<size_t>shells.kind[atom] * shells.n_bins + found] += 1


def count_in_shells(
    const double[:, ::1] centres,
    const int64_t[::1] centre_body,
    const double[:, ::1] points,
    const int64_t[::1] point_body,
    const int[::1] kind,
    const double[:, ::1] cell,
    double bin_width,
    int[:, :, ::1] counts,
):
    """Add the points of other bodies to `counts`, which is by centre, kind of point and bin."""
    cdef Shells shells
    if centres.shape[0] and points.shape[0]:
        shells = Shells(
            &centre_body[0], &point_body[0], &kind[0], counts.shape[1], counts.shape[2],
            (1 + 1e-12) / bin_width, &counts[0, 0, 0]
        )
        visit_around(centres, points, cell, counts.shape[2] * bin_width, add_to_shells, &shells)


cdef void add_to_places(void* context, const Batch* batch) noexcept nogil:
    cdef Places* places = <Places*>context
    cdef int k, place, label
    cdef int* held
    for k in range(batch.count if places.label[batch.centre] >= 0 else 0):
        held = places.labels + <size_t>batch.atom[batch.slot[k]] * places.n_places
        label = places.label[batch.centre]
        for place in range(places.n_places):
            if held[place] == label:
                break
            if held[place] < 0 or held[place] > label:
                held[place], label = label, held[place]
                if label < 0:
                    break
        else:
            places.too_few = True


def labels_around(
    const double[:, ::1] points,
    const double[:, ::1] atoms,
    const int[::1] label,
    const double[:, ::1] cell,
    double distance,
    int n_places,
):
    """Return the distinct labels of the atoms near each point, ascending and padded with -1.

    Returns None if a point has more of them than there are places.
    """
    labels = np.full((points.shape[0], n_places), -1, np.int32)
    cdef int[:, ::1] label_view = labels
    cdef Places places
    if not points.shape[0]:
        return labels
    places = Places(&label[0], n_places, False, &label_view[0, 0])
    visit_around(atoms, points, cell, distance, add_to_places, &places)
    return None if places.too_few else labels
