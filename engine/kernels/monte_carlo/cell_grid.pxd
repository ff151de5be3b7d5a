from libc.math cimport NAN

from colmol.engine.kernels.common.geometry cimport Lattice, dot, point, vec3
from colmol.engine.kernels.common.memory cimport Growing, Memory
from colmol.engine.kernels.monte_carlo.state cimport State

cdef enum:
    BLOCK = 4  # slots, whose x, y and z lie together; an empty one is at NaN
    MOST_CELLS_ACROSS = 8
    MOST_SPANS = 512


cdef enum Images:
    BY_SPAN  # the shift of a span gives the image
    IN_BOX  # one bucket holds all atoms, and the nearest image is found for each
    IN_CENTRED_BOX


cdef struct Bucket:
    int first, count, capacity


cdef struct Span:
    vec3 shift
    int first, count


cdef struct Grid:
    bint one_bucket
    Images images
    vec3 box
    Lattice lattice
    int n_cells[3]
    # Cells of a large, empty space share buckets, since their index is cut to these bits.
    int mask[3]
    int stride[3]
    double cells_in_length[3]
    double edge[3]  # 0 if the cells are oblique
    Bucket* buckets
    double* position
    double* charge
    double* kind
    int* atom
    int* slot_of
    int* bucket_of


cdef class CellGrid:
    cdef Grid grid
    cdef Memory memory
    cdef Growing positions, charges, kinds, atoms
    cdef int n_used, most_buckets
    cdef double reach, first_half_width
    cdef vec3 first_box
    cdef bint rectangular, body_centred
    cdef const int* kind
    cdef int* seen
    cdef int* order

    cdef int clear(self, State* state) noexcept nogil
    cdef int next_atom(self, const State* state, int k) noexcept nogil
    cdef void fill(self, State* state) noexcept nogil
    # Instruction sets differ in how they pass a vec3, so these take pointers.
    cdef void insert(
        self, State* state, int atom, const double* position, double charge
    ) noexcept nogil
    cdef void remove(self, int atom) noexcept nogil
    cdef void move(self, State* state, int atom, const double* position) noexcept nogil
    cdef int find_near(
        self, const State* state, vec3 centre, double radius, int* atoms
    ) noexcept nogil
    cdef void lay_out(self, const State* state) noexcept nogil
    cdef bint make_room(self, int n_slots) noexcept nogil


cdef inline double* x_of(const Grid* grid, size_t slot) noexcept nogil:
    return grid.position + 3 * (slot - slot % BLOCK) + slot % BLOCK


cdef inline void hide(Grid* grid, int atom, double* x) noexcept nogil:
    """Keep an atom out of searches, until its x is put back."""
    x[0] = x_of(grid, grid.slot_of[atom])[0]
    x_of(grid, grid.slot_of[atom])[0] = NAN


cdef inline int list_spans(
    const Grid* grid, vec3 centre, double radius, Span* spans
) noexcept nogil:
    """List the buckets near a wrapped point; return how many, or -1 if they are too many."""
    cdef int offset[3][MOST_CELLS_ACROSS]
    cdef double gap[3][MOST_CELLS_ACROSS]
    cdef vec3 shift[3][MOST_CELLS_ACROSS]
    cdef int count[3]
    cdef int a, b, c, low, cell, image, n_spans = 0
    cdef double middle, reach, rest
    cdef const Bucket* bucket
    if grid.one_bucket:
        spans[0].shift, spans[0].first, spans[0].count = point(0, 0, 0), 0, grid.buckets[0].count
        return 1
    for a in range(3):
        middle = (dot(grid.lattice.reciprocal[a], centre) + 0.5) * grid.n_cells[a]
        reach = radius * grid.cells_in_length[a] + 1e-7
        if reach > 0.5 * (MOST_CELLS_ACROSS - 1):
            return -1
        low = <int>(middle - reach + 16) - 16
        count[a] = <int>(middle + reach + 16) - 15 - low
        for b in range(count[a]):
            cell, image = low + b, 0
            rest = max(cell - middle - 1e-7, middle - cell - 1.0000001, 0.0) * grid.edge[a]
            while cell < 0:
                cell, image = cell + grid.n_cells[a], image - 1
            while cell >= grid.n_cells[a]:
                cell, image = cell - grid.n_cells[a], image + 1
            offset[a][b], gap[a][b] = (cell & grid.mask[a]) * grid.stride[a], rest * rest
            shift[a][b] = <double>image * grid.lattice.vector[a]
    for a in range(count[0]):
        for b in range(count[1]):
            rest = radius * radius - gap[0][a] - gap[1][b]
            for c in range(count[2]):
                bucket = grid.buckets + offset[0][a] + offset[1][b] + offset[2][c]
                spans[n_spans].shift = shift[0][a] + shift[1][b] + shift[2][c]
                spans[n_spans].first, spans[n_spans].count = bucket.first, bucket.count
                n_spans += (gap[2][c] <= rest) & (bucket.count > 0)
    return n_spans
