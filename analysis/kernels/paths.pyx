"""Paths through a periodic cell, joined displacement by displacement."""

import numpy as np

from libc.math cimport fabs, rint, trunc

ctypedef struct triple:
    double x, y, z

cdef enum:
    TILE = 32  # frames whose rows stay in the cache while the items take their turns

# In cells. No program wraps coordinates to so far out, so these were unwrapped by the lattice.
cdef double FAR_OUTSIDE = 1.5


cdef inline triple times(triple v, const double* matrix) noexcept nogil:
    return triple(
        v.x * matrix[0] + v.y * matrix[3] + v.z * matrix[6],
        v.x * matrix[1] + v.y * matrix[4] + v.z * matrix[7],
        v.x * matrix[2] + v.y * matrix[5] + v.z * matrix[8],
    )


cdef inline triple less(triple a, triple b) noexcept nogil:
    return triple(a.x - b.x, a.y - b.y, a.z - b.z)


cdef inline bint beyond(triple v, double limit) noexcept nogil:
    return (fabs(v.x) > limit) | (fabs(v.y) > limit) | (fabs(v.z) > limit)


cdef inline double cells_out(double share) noexcept nogil:
    return trunc(share) if fabs(share) > FAR_OUTSIDE else 0


cdef inline triple wrapped(triple at, const double* cell, const double* inverse) noexcept nogil:
    cdef triple s = times(at, inverse)
    if not beyond(s, FAR_OUTSIDE):
        return at
    return less(at, times(triple(cells_out(s.x), cells_out(s.y), cells_out(s.z)), cell))


cdef inline triple nearest(triple step, const double* cell, const double* inverse) noexcept nogil:
    cdef triple s = times(step, inverse)
    if not beyond(s, 0.5):
        return step
    return less(step, times(triple(rint(s.x), rint(s.y), rint(s.z)), cell))


cdef inline void invert(const double* cell, double* inverse) noexcept nogil:
    """A frame without a cell gets zeros."""
    cdef int i, k, a, b
    for i in range(3):
        a, b = 3 * ((i + 1) % 3), 3 * ((i + 2) % 3)
        inverse[i] = cell[a + 1] * cell[b + 2] - cell[a + 2] * cell[b + 1]
        inverse[3 + i] = cell[a + 2] * cell[b] - cell[a] * cell[b + 2]
        inverse[6 + i] = cell[a] * cell[b + 1] - cell[a + 1] * cell[b]
    cdef double volume = cell[0] * inverse[0] + cell[1] * inverse[3] + cell[2] * inverse[6]
    cdef double scale = 1 / volume if volume else 0
    for k in range(9):
        inverse[k] *= scale


def unwrapped_paths(const double[:, :, ::1] rows, const double[:, :, ::1] cells):
    """Return, by item, direction and frame, the displacement since the first frame.

    A row by frame and item is a position, and perhaps three image counters. Without them, each
    step is taken to its nearest image in the later frame's cell.
    """
    cdef Py_ssize_t n_frames = rows.shape[0], n_items = rows.shape[1]
    cdef Py_ssize_t tile, first, last, frame, item
    cdef bint counted = rows.shape[2] == 6
    paths = np.empty((n_items, 3, n_frames))
    cdef double[:, :, ::1] path = paths
    cdef double inverses[TILE][9]
    cdef triple place, before, image, image_before, back, at
    cdef const double* row
    cdef const double* cell
    with nogil:
        # Each tile starts with the last frame of the one before.
        for tile in range((n_frames + TILE - 2) // (TILE - 1)):
            first = tile * (TILE - 1)
            last = min(first + TILE, n_frames)
            for frame in range(first, last):
                invert(&cells[frame, 0, 0], inverses[frame - first])
            for item in range(n_items):
                at = before = image_before = image = triple(0, 0, 0)
                if first:
                    at = triple(path[item, 0, first], path[item, 1, first], path[item, 2, first])
                for frame in range(first, last):
                    row, cell = &rows[frame, item, 0], &cells[frame, 0, 0]
                    place = triple(row[0], row[1], row[2])
                    if counted:
                        image = triple(row[3], row[4], row[5])
                        back = less(less(before, place), times(less(image, image_before), cell))
                    else:
                        place = wrapped(place, cell, inverses[frame - first])
                        back = nearest(less(before, place), cell, inverses[frame - first])
                    if frame > first:
                        at = less(at, back)
                    before, image_before = place, image
                    path[item, 0, frame], path[item, 1, frame] = at.x, at.y
                    path[item, 2, frame] = at.z
    return paths
