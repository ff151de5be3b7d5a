from colmol.engine.kernels.common.geometry cimport dot, highest, point, vec3


cdef struct Item:
    float position[3]
    int atom


cdef struct Box:
    vec3 low, high


cdef inline Py_ssize_t node_start(Py_ssize_t n_clusters, int depth, Py_ssize_t node) noexcept nogil:
    """The first cluster of a node; the nodes of one depth share out the clusters evenly."""
    return (node * n_clusters) >> depth


cdef inline double gap_squared(const Box* a, const Box* b) noexcept nogil:
    cdef vec3 gap = highest(highest(a.low - b.high, b.low - a.high), point(0, 0, 0))
    return dot(gap, gap)


cdef void sort_in_space(Item* items, Py_ssize_t n, int cluster_size, int threads) noexcept nogil
