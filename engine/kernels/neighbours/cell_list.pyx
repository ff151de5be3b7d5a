"""The one cell list: every pair within a cutoff, over every periodic image of any lattice.

Atoms are sorted by the key of their cell, so a row of cells is one run of memory, and empty cells
cost nothing however large the box. The neighbourhood of a cell is gathered once, into a batch
that each of its atoms then scans in a vector loop.
"""

import numpy as np

from colmol.engine.errors import InputError
from colmol.engine.base.memory_budget import require_bytes

from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, cbrt, ceil, fabs, floor, isnan, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

cdef enum:
    MAX_CELLS_ON_AXIS = 1 << 20
    MAX_REACH = 1000
    MAX_CELLS_IN_CUTOFF = 4
    ATOMS_IN_CELL = 4
    BUCKETS_FOR_ATOM = 8

cdef double MAX_COORDINATE = 1e15
# Rounding may put an atom that lies on a face into either cell.
cdef double CUTOFF_MARGIN = 1 + 1e-6


cdef struct BatchRelay:
    BatchVisitor visit
    void* context


cdef struct PairRelay:
    PairVisitor visit
    void* context


cdef class CellList:
    """Build it for each configuration, then visit it; any number of threads may visit at once."""

    def __init__(self, bint skips_absent=False):
        self.skips_absent = skips_absent

    def __dealloc__(self):
        free(self.memory)

    cdef int build(
        self, const double* position, Py_ssize_t n, const double* vectors, double cutoff
    ) noexcept nogil:
        """Take N × 3 positions, anywhere; vectors of all zeros mean no cell.

        Returns 0, or a BuildFailure, after which the list is empty.
        """
        self.n_atoms = 0
        cdef int failure = check_positions(position, n, self.skips_absent)
        if not failure:
            failure = lay_out_grid(position, n, vectors, cutoff, &self.grid)
        return failure or self.sort_into_cells(position, <int>n)

    cdef int build_beside(
        self, CellList other, const double* position, Py_ssize_t n
    ) noexcept nogil:
        """Sort a second set of atoms onto the grid of a list that is built."""
        self.n_atoms = 0
        self.grid = other.grid
        cdef int failure = check_positions(position, n, self.skips_absent)
        return failure or self.sort_into_cells(position, <int>n)

    cdef void visit_pairs(self, PairVisitor visit, void* context) noexcept nogil:
        """Visit each unordered pair once for each image; separation is r_j + shift - r_i."""
        cdef PairRelay relay = PairRelay(visit, context)
        self.visit_batches(self, relay_pairs, &relay)

    cdef void visit_batches(
        self, CellList centres, BatchVisitor visit, void* context
    ) noexcept nogil:
        """Visit the atoms of this list around each atom of `centres`.

        That is a list built beside this one, or this list itself: then each pair comes once.
        """
        cdef BatchRelay relay = BatchRelay(visit, context)
        self.visit_sweeps(centres, scan_candidates, &relay)

    cdef void visit_sweeps(
        self, CellList centres, SweepVisitor visit, void* context
    ) noexcept nogil:
        """Like `visit_batches`, for a kernel that measures the candidates' distances itself."""
        cdef Sweep sweep
        cdef int first = 0, last
        cdef bint one_set = centres is self
        sweep.scan, sweep.context = visit, context
        sweep.cutoff_squared = self.grid.cutoff * self.grid.cutoff
        while first < centres.n_atoms and self.n_atoms:
            last = first + 1
            while last < centres.n_atoms and centres.key[last] == centres.key[first]:
                last += 1
            start_sweep(&sweep, centres.atom + first, centres.wrapped + 3 * <size_t>first,
                        last - first, one_set)
            gather_neighbourhood(self, centres.key[first], one_set, &sweep)
            visit(&sweep)
            first = last

    cdef int sort_into_cells(self, const double* position, int n) noexcept nogil:
        """A radix sort, whose last pass leaves the start of each bucket."""
        cdef const int* n_cells = self.grid.n_cells
        cdef int key_bits = bit_length(<int64_t>n_cells[0] * n_cells[1] * n_cells[2])
        cdef int digit_bits = min(key_bits, bit_length(<int64_t>BUCKETS_FOR_ATOM * max(n, 32)))
        cdef size_t n_buckets = <size_t>1 << digit_bits
        cdef size_t size = n * (3 * sizeof(double) + 2 * sizeof(int64_t) + 2 * sizeof(int))
        size += (n_buckets + 2) * sizeof(int)
        if size > self.capacity:
            free(self.memory)
            self.memory = malloc(size)
            self.capacity = size if self.memory != NULL else 0
            if self.memory == NULL:
                return OUT_OF_MEMORY
        self.wrapped = <double*>self.memory
        self.key = <int64_t*>(self.wrapped + 3 * <size_t>n)
        cdef int64_t* key_by_atom = self.key + n
        self.atom = <int*>(key_by_atom + n)
        cdef int* spare = self.atom + n
        self.bucket_start = spare + n
        self.bucket_shift = key_bits - digit_bits

        cdef Py_ssize_t i
        cdef int shift = 0, n_present = 0
        for i in range(n):
            if not isnan(position[3 * i]):
                self.atom[n_present] = <int>i
                n_present += 1
                key_by_atom[i] = place(&self.grid, position + 3 * i, self.wrapped + 3 * i)
        n = n_present
        while True:
            sort_by_digit(key_by_atom, self.atom, n, shift, n_buckets, self.bucket_start, spare)
            self.atom, spare = spare, self.atom
            if shift == self.bucket_shift:
                break
            shift = min(shift + digit_bits, self.bucket_shift)
        for i in range(n):
            self.key[i] = place(
                &self.grid, position + 3 * <size_t>self.atom[i], self.wrapped + 3 * i
            )
        self.n_atoms = n
        return 0


cdef int raise_failure(int failure) except -1:
    """Turn what `build` returned into an exception, if it is a failure."""
    if failure == OUT_OF_MEMORY:
        raise MemoryError("there is no memory for a cell list")
    if failure == BAD_POSITION:
        raise InputError("a coordinate is not a finite number")
    if failure == BAD_CELL:
        raise InputError("the cell's vectors are not finite, or enclose no volume")
    if failure == BAD_CUTOFF:
        raise InputError(f"the range must be from 0 to {MAX_REACH} widths of the cell")
    return 0


cdef int check_positions(const double* position, Py_ssize_t n, bint skips_absent) noexcept nogil:
    cdef Py_ssize_t i
    if n > INT_MAX:
        return OUT_OF_MEMORY
    for i in range(3 * n):
        if not fabs(position[i]) < MAX_COORDINATE:
            if skips_absent and isnan(position[i - i % 3]):
                continue
            return BAD_POSITION
    return 0


cdef int lay_out_grid(
    const double* position, Py_ssize_t n, const double* vectors, double cutoff, Grid* grid
) noexcept nogil:
    cdef int a, b
    cdef double width, reach, padded = cutoff * CUTOFF_MARGIN
    if not cutoff >= 0:
        return BAD_CUTOFF
    memset(grid, 0, sizeof(Grid))
    grid.cutoff = cutoff
    for a in range(3):
        for b in range(3):
            grid.vectors[a][b] = vectors[3 * a + b]
            grid.periodic |= vectors[3 * a + b] != 0
    if not grid.periodic:
        enclose(position, n, grid)
    cdef double volume = invert(grid)
    if not 0 < volume < INFINITY:
        return BAD_CELL
    cdef double cells_in_cutoff = floor(cutoff * cbrt(max(n, 1) / (volume * ATOMS_IN_CELL)))
    cells_in_cutoff = max(1.0, min(cells_in_cutoff, <double>MAX_CELLS_IN_CUTOFF))
    for a in range(3):
        width = 1 / sqrt(dot(grid.reciprocal[a], grid.reciprocal[a]))
        grid.n_cells[a] = <int>max(
            1.0, min(width * cells_in_cutoff / padded, <double>MAX_CELLS_ON_AXIS)
        )
        reach = max(1.0, ceil(padded * grid.n_cells[a] / width))
        if grid.periodic and not reach <= MAX_REACH:
            return BAD_CUTOFF
        grid.reach[a] = <int>(reach if grid.periodic else min(reach, grid.n_cells[a] - 1.0))
    return 0


cdef void enclose(const double* position, Py_ssize_t n, Grid* grid) noexcept nogil:
    """Give a system that has no cell the box around its atoms."""
    cdef int a
    cdef Py_ssize_t i
    cdef double low, high
    for a in range(3):
        low, high = MAX_COORDINATE, -MAX_COORDINATE
        for i in range(n):
            if not isnan(position[3 * i]):
                low, high = min(low, position[3 * i + a]), max(high, position[3 * i + a])
        grid.middle[a] = (low + high) / 2
        grid.vectors[a][a] = max(high - low, 1.0)


cdef double invert(Grid* grid) noexcept nogil:
    """Set the reciprocal vectors; return the volume."""
    cdef int a, b
    cdef const double* u
    cdef const double* v
    for a in range(3):
        u, v = grid.vectors[(a + 1) % 3], grid.vectors[(a + 2) % 3]
        for b in range(3):
            grid.reciprocal[a][b] = (
                u[(b + 1) % 3] * v[(b + 2) % 3] - u[(b + 2) % 3] * v[(b + 1) % 3]
            )
    cdef double determinant = dot(grid.vectors[0], grid.reciprocal[0])
    for a in range(3):
        for b in range(3):
            grid.reciprocal[a][b] /= determinant
    return fabs(determinant)


cdef inline double dot(const double* u, const double* v) noexcept nogil:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


cdef inline int bit_length(int64_t value) noexcept nogil:
    cdef int length = 0
    while value >> length:
        length += 1
    return length


cdef inline int64_t place(const Grid* grid, const double* point, double* wrapped) noexcept nogil:
    """Move a point into the cell around the origin; return the key of its grid cell."""
    cdef int a, b
    cdef int64_t key = 0
    cdef double along
    cdef double offset[3]
    for b in range(3):
        wrapped[b] = point[b]
    if grid.periodic:
        for a in range(3):
            along = dot(point, grid.reciprocal[a])
            if fabs(along) > 0.5:
                along = floor(along + 0.5)
                for b in range(3):
                    wrapped[b] -= along * grid.vectors[a][b]
    for b in range(3):
        offset[b] = wrapped[b] - grid.middle[b]
    for a in range(3):
        along = (dot(offset, grid.reciprocal[a]) + 0.5) * grid.n_cells[a]
        key = key * grid.n_cells[a] + <int>max(0.0, min(along, grid.n_cells[a] - 1.0))
    return key


cdef void sort_by_digit(
    const int64_t* key, const int* order, int n, int shift, size_t n_buckets, int* start,
    int* reordered
) noexcept nogil:
    cdef size_t bucket, mask = n_buckets - 1
    cdef int i
    memset(start, 0, (n_buckets + 2) * sizeof(int))
    for i in range(n):
        start[(key[order[i]] >> shift & mask) + 2] += 1
    for bucket in range(n_buckets):
        start[bucket + 2] += start[bucket + 1]
    for i in range(n):
        bucket = (key[order[i]] >> shift & mask) + 1
        reordered[start[bucket]] = order[i]
        start[bucket] += 1


cdef inline int first_from(CellList cells, int64_t key) noexcept nogil:
    """The first atom in the cell with this key or in a later one."""
    cdef int64_t bucket = key >> cells.bucket_shift
    cdef int middle, high, low = cells.bucket_start[bucket]
    if cells.bucket_shift:
        high = cells.bucket_start[bucket + 1]
        while low < high:
            middle = low + (high - low) // 2
            if cells.key[middle] < key:
                low = middle + 1
            else:
                high = middle
    return low


cdef inline int image_of(int index, int n_cells) noexcept nogil:
    if 0 <= index < n_cells:
        return 0
    return index // n_cells if index > 0 else (index + 1) // n_cells - 1


cdef void gather_neighbourhood(
    CellList cells, int64_t key, bint half, Sweep* sweep
) noexcept nogil:
    """Gather the cells within reach of one; with `half`, that cell and those after it."""
    cdef const Grid* grid = &cells.grid
    cdef const int* n = &grid.n_cells[0]
    cdef int a, b, c, k, end, image_a, image_b, image_c
    cdef int own[3]
    cdef int low[3]
    cdef int high[3]
    cdef int64_t row
    cdef double shift[3]
    for k in range(2, -1, -1):
        own[k], key = key % n[k], key // n[k]
        low[k], high[k] = own[k] - grid.reach[k], own[k] + grid.reach[k] + 1
        if not grid.periodic:
            low[k], high[k] = max(low[k], 0), min(high[k], n[k])
    for a in range(own[0] if half else low[0], high[0]):
        image_a = image_of(a, n[0])
        for b in range(own[1] if half and a == own[0] else low[1], high[1]):
            image_b = image_of(b, n[1])
            c = own[2] if half and a == own[0] and b == own[1] else low[2]
            while c < high[2]:
                image_c = image_of(c, n[2])
                end = min(high[2], (image_c + 1) * n[2])
                row = (<int64_t>(a - image_a * n[0]) * n[1] + b - image_b * n[1] - image_c) * n[2]
                for k in range(3):
                    shift[k] = (image_a * grid.vectors[0][k] + image_b * grid.vectors[1][k]
                                + image_c * grid.vectors[2][k])
                gather(cells, first_from(cells, row + c), first_from(cells, row + end), shift,
                       sweep)
                c = end


cdef inline void start_sweep(
    Sweep* sweep, const int* centres, const double* position, int n, bint one_set
) noexcept nogil:
    cdef int k
    cdef Py_ssize_t i
    sweep.centres, sweep.centre_positions, sweep.n_centres = centres, position, n
    sweep.n_candidates = 0
    sweep.n_own_scanned = 0 if one_set else n
    for k in range(3):
        sweep.low[k] = sweep.high[k] = position[k]
        for i in range(1, n):
            sweep.low[k] = min(sweep.low[k], position[3 * i + k])
            sweep.high[k] = max(sweep.high[k], position[3 * i + k])


cdef inline void gather(
    CellList cells, int first, int last, const double* shift, Sweep* sweep
) noexcept nogil:
    """Add the atoms of a run that are within the cutoff of the box around the centres."""
    cdef Py_ssize_t j
    cdef int k, n = sweep.n_candidates
    cdef double x, gap, gap_squared
    for j in range(first, last):
        gap_squared = 0
        for k in range(3):
            x = cells.wrapped[3 * j + k] + shift[k]
            sweep.batch.position[k][n] = x
            gap = x - min(max(x, sweep.low[k]), sweep.high[k])
            gap_squared += gap * gap
        sweep.batch.atom[n] = cells.atom[j]
        n += gap_squared <= sweep.cutoff_squared
        if n == BATCH_CAPACITY:
            sweep.n_candidates, n = n, 0
            sweep.scan(sweep)
            sweep.n_own_scanned += BATCH_CAPACITY
    sweep.n_candidates = n


cdef void scan_candidates(Sweep* sweep) noexcept nogil:
    cdef const BatchRelay* relay = <BatchRelay*>sweep.context
    cdef Batch* batch = &sweep.batch
    cdef Py_ssize_t i, j, k, first, count, n = sweep.n_candidates
    cdef double x, y, z, dx, dy, dz, limit = sweep.cutoff_squared
    cdef double squared[BATCH_CAPACITY]
    for i in range(sweep.n_centres):
        first = first_candidate(sweep, i)
        for k in range(3):
            batch.centre_position[k] = sweep.centre_positions[3 * i + k]
        x, y, z = batch.centre_position[0], batch.centre_position[1], batch.centre_position[2]
        for j in range(first, n):
            dx = batch.position[0][j] - x
            dy = batch.position[1][j] - y
            dz = batch.position[2][j] - z
            squared[j] = dx * dx + dy * dy + dz * dz
        count = 0
        for j in range(first, n):
            batch.slot[count] = <int>j
            batch.distance_squared[count] = squared[j]
            count += squared[j] <= limit
        if count:
            batch.centre, batch.count = sweep.centres[i], <int>count
            relay.visit(relay.context, batch)


cdef void relay_pairs(void* context, const Batch* batch) noexcept nogil:
    cdef const PairRelay* relay = <PairRelay*>context
    cdef int j, k, slot
    cdef double separation[3]
    for j in range(batch.count):
        slot = batch.slot[j]
        for k in range(3):
            separation[k] = batch.position[k][slot] - batch.centre_position[k]
        relay.visit(
            relay.context, batch.centre, batch.atom[slot], separation, batch.distance_squared[j]
        )


cdef struct PairTable:
    Py_ssize_t n_rows
    int* pairs
    double* separations


cdef void count_batch(void* context, const Batch* batch) noexcept nogil:
    (<Py_ssize_t*>context)[0] += batch.count


cdef void append_pair(
    void* context, int i, int j, const double* separation, double distance_squared
) noexcept nogil:
    cdef PairTable* table = <PairTable*>context
    cdef int k
    table.pairs[2 * table.n_rows], table.pairs[2 * table.n_rows + 1] = i, j
    for k in range(3):
        table.separations[3 * table.n_rows + k] = separation[k]
    table.n_rows += 1


def pairs_within(position, vectors, double cutoff):
    """Return the pairs (i, j) up to `cutoff` apart, once for each image, and r_j + shift - r_i."""
    cdef const double[:, ::1] points = np.ascontiguousarray(position, float)
    cdef const double[:, ::1] lattice = np.ascontiguousarray(vectors, float)
    if points.shape[1] != 3 or lattice.shape[0] != 3 or lattice.shape[1] != 3:
        raise InputError("positions must be N × 3 and the cell's vectors 3 × 3")
    cdef CellList cells = CellList()
    cdef Py_ssize_t n = points.shape[0], n_pairs = 0
    raise_failure(cells.build(&points[0, 0] if n else NULL, n, &lattice[0, 0], cutoff))
    cells.visit_batches(cells, count_batch, &n_pairs)
    require_bytes(f"{n_pairs:,} pairs within {cutoff:g} Å", 32.0 * n_pairs)
    pairs, separations = np.empty((n_pairs, 2), np.int32), np.empty((n_pairs, 3))
    cdef int[:, ::1] pair_view = pairs
    cdef double[:, ::1] separation_view = separations
    cdef PairTable table
    if n_pairs:
        table = PairTable(0, &pair_view[0, 0], &separation_view[0, 0])
        cells.visit_pairs(append_pair, &table)
    return pairs, separations


cdef struct FirstPair:
    bint one_set
    int first, second
    double squared


cdef void keep_first_pair(void* context, const Batch* batch) noexcept nogil:
    cdef FirstPair* pair = <FirstPair*>context
    cdef int k, other
    for k in range(batch.count if pair.first < 0 or batch.centre < pair.first else 0):
        other = batch.atom[batch.slot[k]]
        if not (pair.one_set and other == batch.centre):
            pair.first, pair.second, pair.squared = batch.centre, other, batch.distance_squared[k]
            return


def first_pair_within(
    const double[:, ::1] first, const double[:, ::1] second, vectors, double cutoff, bint one_set
):
    """Return a point of each set within `cutoff` of the other, with their distance, or None."""
    cdef const double[:, ::1] lattice = np.ascontiguousarray(vectors, float)
    cdef CellList others = CellList(), centres = others if one_set else CellList()
    cdef FirstPair pair = FirstPair(one_set, -1, -1, 0)
    raise_failure(others.build(&second[0, 0], second.shape[0], &lattice[0, 0], cutoff))
    if not one_set:
        raise_failure(centres.build_beside(others, &first[0, 0], first.shape[0]))
    others.visit_batches(centres, keep_first_pair, &pair)
    return None if pair.first < 0 else (pair.first, pair.second, sqrt(pair.squared))
