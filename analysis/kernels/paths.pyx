"""Paths through a periodic cell, joined displacement by displacement."""

import numpy as np

from libc.math cimport fabs, rint, trunc

# In cells. No program wraps coordinates to so far out, so these were unwrapped by the lattice.
cdef double FAR_OUTSIDE = 1.5


cdef inline double along(const double* vector, const double* matrix, int k) noexcept nogil:
    return vector[0] * matrix[k] + vector[1] * matrix[3 + k] + vector[2] * matrix[6 + k]


cdef inline void wrap(
    const double* given, const double* cell, const double* inverse, double* place
) noexcept nogil:
    cdef double shift[3]
    cdef int k
    for k in range(3):
        shift[k] = along(given, inverse, k)
        shift[k] = trunc(shift[k]) if fabs(shift[k]) > FAR_OUTSIDE else 0
    for k in range(3):
        place[k] = given[k] - along(shift, cell, k)


def unwrapped_paths(
    const double[:, :, ::1] rows, const double[:, :, ::1] cells, const double[:, :, ::1] inverses
):
    """Return, by item, direction and frame, the displacement since the first frame.

    A row by frame and item is a position, and perhaps three image counters. Without them, each
    step is taken to its nearest image in the later frame's cell.
    """
    cdef Py_ssize_t n_frames = rows.shape[0], n_items = rows.shape[1], frame, item
    cdef bint counted = rows.shape[2] == 6
    paths = np.zeros((n_items, 3, n_frames))
    cdef double[:, :, ::1] path = paths
    cdef double before[3]
    cdef double place[3]
    cdef double step[3]
    cdef double shift[3]
    cdef const double* cell
    cdef const double* inverse
    cdef int k
    with nogil:
        for item in range(n_items):
            for frame in range(n_frames):
                cell, inverse = &cells[frame, 0, 0], &inverses[frame, 0, 0]
                if counted:
                    for k in range(3):
                        place[k] = rows[frame, item, k]
                else:
                    wrap(&rows[frame, item, 0], cell, inverse, place)
                if frame:
                    for k in range(3):
                        step[k] = place[k] - before[k]
                    for k in range(3):
                        if counted:
                            shift[k] = rows[frame, item, 3 + k] - rows[frame - 1, item, 3 + k]
                        else:
                            shift[k] = along(step, inverse, k)
                            shift[k] = -rint(shift[k]) if fabs(shift[k]) > 0.5 else 0
                    for k in range(3):
                        path[item, k, frame] = (
                            path[item, k, frame - 1] + (step[k] + along(shift, cell, k))
                        )
                for k in range(3):
                    before[k] = place[k]
    return paths
