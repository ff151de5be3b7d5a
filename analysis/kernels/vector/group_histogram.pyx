# build: double precision only
"""Histograms of distances for all pairs of groups at once, at any range."""

import numpy as np

from libc.math cimport isnan, sqrt
from libc.stdint cimport int64_t

from colmol.engine.kernels.common.geometry cimport (
    Lattice,
    load_point,
    nearest_image,
    read_lattice,
    rounded,
    store_point,
    wrapped,
)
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
    FEWEST_PAIRS_FOR_CELLS = 100000


cdef struct Points:
    const double* anchor
    const double* arm
    const int* label
    const int* kind
    Py_ssize_t count


cdef struct Columns:
    double anchor[3][BATCH_CAPACITY]
    double arm[3][BATCH_CAPACITY]
    int label[BATCH_CAPACITY]
    int offset[BATCH_CAPACITY]


cdef struct Histogram:
    Points centres, others
    double reach, low, width
    double edge[3]  # of a rectangular cell; zero where the anchors need no wrapping
    int row_length, n_other_kinds
    int spare[BATCH_CAPACITY]
    int64_t* counts


cdef inline double within_edge(double apart, double edge, double inverse) noexcept nogil:
    return apart - edge * rounded(apart * inverse)


cdef inline void load_other(
    const Histogram* histogram, Columns* columns, Py_ssize_t j, Py_ssize_t other
) noexcept nogil:
    cdef const Points* others = &histogram.others
    cdef int axis
    columns.label[j] = others.label[other]
    columns.offset[j] = others.kind[other] * histogram.row_length
    for axis in range(3):
        columns.arm[axis][j] = others.arm[3 * other + axis] if others.arm else 0


cdef void add_row(
    const Histogram* histogram, const Columns* columns, Py_ssize_t centre, const double* anchor,
    Py_ssize_t first, Py_ssize_t n
) noexcept nogil:
    cdef const Points* centres = &histogram.centres
    cdef int64_t* counts = histogram.counts
    cdef int bins[BATCH_CAPACITY]
    cdef double place[3]
    cdef double arm[3]
    cdef double edge[3]
    cdef double inverse[3]
    cdef int axis, found, spare, own = centres.label[centre], end = histogram.row_length
    cdef int base = centres.kind[centre] * histogram.n_other_kinds * end
    cdef double dx, dy, dz, between, scaled, limit = end, reach2 = histogram.reach ** 2
    # A distance that is meant to lie on an edge falls in the upper bin, however it was rounded.
    cdef double scale = (1 + 1e-12) / histogram.width, shift = 1 - histogram.low / histogram.width
    cdef Py_ssize_t j
    for axis in range(3):
        place[axis], edge[axis] = anchor[axis], histogram.edge[axis]
        arm[axis] = centres.arm[3 * centre + axis] if centres.arm else 0
        inverse[axis] = 1 / edge[axis] if edge[axis] else 0
    for j in range(first, n):
        dx = within_edge(columns.anchor[0][j] - place[0], edge[0], inverse[0])
        dy = within_edge(columns.anchor[1][j] - place[1], edge[1], inverse[1])
        dz = within_edge(columns.anchor[2][j] - place[2], edge[2], inverse[2])
        between = dx * dx + dy * dy + dz * dz
        dx += columns.arm[0][j] - arm[0]
        dy += columns.arm[1][j] - arm[1]
        dz += columns.arm[2][j] - arm[2]
        scaled = sqrt(dx * dx + dy * dy + dz * dz) * scale + shift
        scaled = scaled if scaled < limit else limit
        scaled = scaled if between <= reach2 else limit
        bins[j] = <int>(scaled if scaled > 0 else 0)
    for j in range(first, n):
        found, spare = bins[j] + base + columns.offset[j], histogram.spare[j]
        bins[j] = spare if (bins[j] == end) | (columns.label[j] == own) else found
    for j in range(first, n):
        counts[bins[j]] += 1


cdef void add_sweep(Sweep* sweep) noexcept nogil:
    cdef const Histogram* histogram = <Histogram*>sweep.context
    cdef Columns columns
    cdef Py_ssize_t i, j, axis, n = sweep.n_candidates
    for j in range(n):
        load_other(histogram, &columns, j, sweep.batch.atom[j])
        for axis in range(3):
            columns.anchor[axis][j] = sweep.batch.position[axis][j]
    for i in range(sweep.n_centres):
        add_row(
            histogram, &columns, sweep.centres[i], &sweep.centre_positions[3 * i],
            first_candidate(sweep, i), n
        )


cdef void add_all(const Histogram* histogram, const Lattice* skewed, bint one_set) noexcept nogil:
    cdef Columns columns
    cdef Py_ssize_t i, j, axis, first, n, start = 0
    cdef const double* centre
    cdef const double* others
    cdef double apart[3]
    cdef double origin[3]
    origin[:] = [0, 0, 0]
    while start < histogram.others.count:
        n = min(histogram.others.count - start, <Py_ssize_t>BATCH_CAPACITY)
        others = histogram.others.anchor + 3 * start
        for j in range(n):
            load_other(histogram, &columns, j, start + j)
            for axis in range(3):
                columns.anchor[axis][j] = others[3 * j + axis]
        for i in range(start + n if one_set else histogram.centres.count):
            centre = histogram.centres.anchor + 3 * i
            first = max(i + 1 - start, 0) if one_set else 0
            if isnan(centre[0]):
                continue
            for j in range(first, n if skewed else 0):
                apart[:] = [others[3 * j], 0, 0]
                if not isnan(apart[0]):
                    store_point(apart, nearest_image(
                        skewed, wrapped(skewed, load_point(others + 3 * j) - load_point(centre))
                    ))
                for axis in range(3):
                    columns.anchor[axis][j] = apart[axis]
            if skewed:
                centre = origin
            add_row(histogram, &columns, i, centre, first, n)
        start += n


cdef Points points_of(side):
    cdef const double[:, :, ::1] anchor = side.anchor, arm = side.arm
    cdef const int[::1] label = side.label, kind = side.kind
    cdef Points points
    points.anchor, points.arm, points.count = &anchor[0, 0, 0], NULL, kind.shape[0]
    points.label, points.kind = &label[0], &kind[0]
    if arm is not None:
        points.arm = &arm[0, 0, 0]
    return points


cdef inline void advance(Points* points) noexcept nogil:
    points.anchor += 3 * points.count
    if points.arm:
        points.arm += 3 * points.count


def count_by_group(
    centres, others, const double[:, :, ::1] cells, double reach, double low, double width,
    int n_bins
):
    """Count pairs by the kinds of both and by distance; the first bin holds those below `low`.

    Each side has `label` and `kind` by point, `n_kinds`, and `anchor` and `arm` (or None) by frame
    and point. A pair is taken at the nearest image of its anchors, if that is within reach and
    the labels differ. Its distance is that between the ends of its arms.
    """
    cdef bint one_set = others is centres
    size = centres.n_kinds * others.n_kinds * (n_bins + 1)
    counts = np.zeros(size + SPARE_BINS, np.int64)
    cdef int64_t[::1] count_view = counts
    cdef Histogram histogram
    histogram.centres, histogram.others = points_of(centres), points_of(others)
    histogram.reach, histogram.low, histogram.width = reach, low, width
    histogram.row_length, histogram.n_other_kinds = n_bins + 1, others.n_kinds
    histogram.counts = &count_view[0]
    cdef Py_ssize_t frame, j, first_spare = size
    for j in range(BATCH_CAPACITY):
        histogram.spare[j] = first_spare + j % SPARE_BINS
    cdef CellList other_list = CellList(skips_absent=True)
    cdef CellList centre_list = other_list if one_set else CellList(skips_absent=True)
    cdef bint many = histogram.centres.count * histogram.others.count > FEWEST_PAIRS_FOR_CELLS
    cdef bint skewed, searched
    cdef const double* cell
    cdef Lattice lattice
    cdef int failure = 0
    with nogil:
        for frame in range(cells.shape[0]):
            cell = &cells[frame, 0, 0]
            read_lattice(&lattice, cell)
            skewed = False
            for j in range(9):
                skewed |= j % 4 != 0 and cell[j] != 0
            searched = reach < lattice.inscribed_radius * (1 if skewed else 0.8 if many else 0)
            for j in range(3):
                histogram.edge[j] = 0 if skewed or searched else abs(cell[4 * j])
            if searched:
                failure = other_list.build(
                    histogram.others.anchor, histogram.others.count, cell, reach
                )
                if not failure and not one_set:
                    failure = centre_list.build_beside(
                        other_list, histogram.centres.anchor, histogram.centres.count
                    )
                if failure:
                    break
                other_list.visit_sweeps(centre_list, add_sweep, &histogram)
            else:
                add_all(&histogram, &lattice if skewed else NULL, one_set)
            advance(&histogram.centres)
            advance(&histogram.others)
    raise_failure(failure)
    counts = counts[:size].reshape(centres.n_kinds, others.n_kinds, n_bins + 1)
    return counts + counts.swapaxes(0, 1) if one_set else counts
