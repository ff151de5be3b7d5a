"""Order atoms as the leaves of a balanced k-d tree, so that each run of them is compact.

Splitting by count, not by length, keeps every cluster full at any density and in any cell shape.
"""

from cython.parallel cimport prange

cdef enum:
    SHARED_DEPTH = 6  # below this, a thread takes a whole subtree


cdef void sort_in_space(Item* items, Py_ssize_t n, int cluster_size, int threads) noexcept nogil:
    cdef int depth
    cdef Py_ssize_t node
    for depth in range(SHARED_DEPTH + 1):
        for node in prange(1 << depth, num_threads=threads, schedule="dynamic"):
            split(items, n, cluster_size, depth, node, depth == SHARED_DEPTH)


cdef void split(
    Item* items, Py_ssize_t n, int size, int depth, Py_ssize_t node, bint descend
) noexcept nogil:
    cdef Py_ssize_t n_clusters = (n + size - 1) // size
    cdef Py_ssize_t start = size * node_start(n_clusters, depth, node)
    cdef Py_ssize_t stop = min(size * node_start(n_clusters, depth, node + 1), n)
    cdef Py_ssize_t middle = size * node_start(n_clusters, depth + 1, 2 * node + 1)
    if stop - start <= size:
        return
    select(items, start, stop, middle, widest_axis(items + start, stop - start))
    if descend:
        split(items, n, size, depth + 1, 2 * node, True)
        split(items, n, size, depth + 1, 2 * node + 1, True)


cdef int widest_axis(const Item* items, Py_ssize_t n) noexcept nogil:
    cdef float low[3]
    cdef float high[3]
    cdef Py_ssize_t k
    cdef int axis, widest = 0
    for axis in range(3):
        low[axis] = high[axis] = items[0].position[axis]
    for k in range(1, n):
        for axis in range(3):
            low[axis] = min(low[axis], items[k].position[axis])
            high[axis] = max(high[axis], items[k].position[axis])
    for axis in range(1, 3):
        if high[axis] - low[axis] > high[widest] - low[widest]:
            widest = axis
    return widest


cdef inline Py_ssize_t partition(
    Item* items, Py_ssize_t start, Py_ssize_t stop, int axis, float pivot, bint with_equal
) noexcept nogil:
    """Move what lies below the pivot to the front, without a branch that could be mispredicted."""
    cdef Py_ssize_t k, boundary = start
    cdef Item item
    cdef float value
    for k in range(start, stop):
        value, item = items[k].position[axis], items[k]
        items[k] = items[boundary]
        items[boundary] = item
        boundary += value <= pivot if with_equal else value < pivot
    return boundary


cdef void select(
    Item* items, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t middle, int axis
) noexcept nogil:
    """Arrange that nothing before `middle` lies above anything from there on."""
    cdef float a, b, pivot
    cdef Py_ssize_t boundary
    while start < middle < stop:
        a, b = items[(start + middle) // 2].position[axis], items[middle].position[axis]
        pivot = max(min(a, b), min(max(a, b), items[(middle + stop) // 2].position[axis]))
        boundary = partition(items, start, stop, axis, pivot, False)
        if boundary == start:
            # The pivot is the lowest value: step over all its equals, as lattices have many.
            start = partition(items, start, stop, axis, pivot, True)
        elif boundary <= middle:
            start = boundary
        else:
            stop = boundary
