from colmol.engine.kernels.common.memory cimport Memory


cdef class ChainTable:
    cdef Memory memory
    cdef int n_chains, n_labels
    cdef const int* atoms
    cdef const int* first  # by chain, and one more
    cdef const int* label
    cdef const int* chain_of  # by atom; -1 if it is in none
    cdef const int* place_of  # by atom, along its chain
