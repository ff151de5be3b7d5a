"""Paths through a periodic cell, joined displacement by displacement."""

import numpy as np

from libc.math cimport fabs, rint, trunc

ctypedef struct triple:
    double x, y, z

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


def unwrapped_paths(
    const double[:, :, ::1] rows, const double[:, :, ::1] cells, const double[:, :, ::1] inverses
):
    """Return, by item, direction and frame, the displacement from the mean position.

    A row by frame and item is a position, and perhaps three image counters. Without them, each
    step is taken to its nearest image in the later frame's cell.
    """
    cdef Py_ssize_t n_frames = rows.shape[0], n_items = rows.shape[1], frame, item
    cdef bint counted = rows.shape[2] == 6
    paths = np.empty((n_items, 3, n_frames))
    cdef double[:, :, ::1] path = paths
    cdef triple place, before, image, image_before, back, at, total
    cdef const double* row
    cdef const double* cell
    with nogil:
        for item in range(n_items):
            at = total = before = image_before = image = triple(0, 0, 0)
            for frame in range(n_frames):
                row, cell = &rows[frame, item, 0], &cells[frame, 0, 0]
                place = triple(row[0], row[1], row[2])
                if counted:
                    image = triple(row[3], row[4], row[5])
                    back = less(less(before, place), times(less(image, image_before), cell))
                else:
                    place = wrapped(place, cell, &inverses[frame, 0, 0])
                    back = nearest(less(before, place), cell, &inverses[frame, 0, 0])
                if frame:
                    at = less(at, back)
                before, image_before = place, image
                total = triple(total.x + at.x, total.y + at.y, total.z + at.z)
                path[item, 0, frame], path[item, 1, frame], path[item, 2, frame] = at.x, at.y, at.z
            total = triple(total.x / n_frames, total.y / n_frames, total.z / n_frames)
            for frame in range(n_frames):
                path[item, 0, frame] -= total.x
                path[item, 1, frame] -= total.y
                path[item, 2, frame] -= total.z
    return paths
