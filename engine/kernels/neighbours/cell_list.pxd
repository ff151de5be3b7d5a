from libc.stdint cimport int64_t

cdef enum:
    BATCH_CAPACITY = 512

cdef enum BuildFailure:
    OUT_OF_MEMORY = 1
    BAD_POSITION
    BAD_CELL
    BAD_CUTOFF


cdef struct Batch:
    # Some neighbours of one centre. The k-th is at distance_squared[k], and is the candidate
    # number slot[k]: that index leads into atom and into position, which is of the right image.
    int centre
    double centre_position[3]
    int count
    int slot[BATCH_CAPACITY]
    double distance_squared[BATCH_CAPACITY]
    int atom[BATCH_CAPACITY]
    double position[3][BATCH_CAPACITY]


cdef struct Grid:
    bint periodic
    double cutoff
    double vectors[3][3]
    double reciprocal[3][3]
    double middle[3]
    int n_cells[3]
    int reach[3]


ctypedef void (*PairVisitor)(
    void* context, int i, int j, const double* separation, double distance_squared
) noexcept nogil
ctypedef void (*BatchVisitor)(void* context, const Batch* batch) noexcept nogil


cdef struct Sweep:
    # The atoms of one cell, and the candidates gathered for them so far, which are in `batch`.
    const int* centres
    const double* centre_positions
    int n_centres
    double low[3]
    double high[3]
    double cutoff_squared
    int n_candidates
    # In a list of one set, the centres are their own first candidates, and each skips itself and
    # those before it. This is how many of them earlier batches held.
    int64_t n_own_scanned
    void (*scan)(Sweep*) noexcept nogil
    void* context
    Batch batch


ctypedef void (*SweepVisitor)(Sweep* sweep) noexcept nogil


cdef inline Py_ssize_t first_candidate(const Sweep* sweep, Py_ssize_t centre) noexcept nogil:
    return max(0, centre + 1 - sweep.n_own_scanned)


cdef class CellList:
    # Whether an atom at NaN is left out, and not an error.
    cdef bint skips_absent
    cdef Grid grid
    cdef int n_atoms
    cdef void* memory
    cdef size_t capacity
    # By atom, in the order of their cells.
    cdef int* atom
    cdef int64_t* key
    cdef double* wrapped
    # Cells whose keys differ only in the low bucket_shift bits share an entry.
    cdef int* bucket_start
    cdef int bucket_shift

    cdef int build(
        self, const double* position, Py_ssize_t n, const double* vectors, double cutoff
    ) noexcept nogil
    cdef int build_beside(
        self, CellList other, const double* position, Py_ssize_t n
    ) noexcept nogil
    cdef void visit_pairs(self, PairVisitor visit, void* context) noexcept nogil
    cdef void visit_batches(
        self, CellList centres, BatchVisitor visit, void* context
    ) noexcept nogil
    cdef void visit_sweeps(
        self, CellList centres, SweepVisitor visit, void* context
    ) noexcept nogil
    cdef int sort_into_cells(self, const double* position, int n) noexcept nogil


cdef int raise_failure(int failure) except -1
