"""Cells that atoms enter and leave one at a time, which the sorted cell list cannot allow."""

import numpy as np

from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, cbrt
from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport (
    along,
    load_point,
    nearest_image,
    norm,
    prefetch_point,
    set_lattice,
    wrapped,
)
from colmol.engine.kernels.common.memory cimport release, reserve
from colmol.engine.kernels.monte_carlo.state cimport position_of

cdef enum:
    MOST_CELLS_ON_AXIS = 1 << 24
    ATOMS_IN_CELL = 6
    LOOK_AHEAD = 8
    FEWEST_ATOMS_FOR_CELLS = 128


cdef class CellGrid:
    """`reach` is the longest range of a search for energies, and `cell` has no walls."""

    def __init__(self, kind, reach, cell):
        n = len(kind)
        self.memory, self.reach, self.most_buckets = Memory(), reach, 2 * n + MOST_SPANS
        self.first_half_width = cell.half_width
        self.rectangular, self.body_centred = cell.shape != "triclinic", cell.body_centred
        self.first_box = point(cell.box[0, 0], cell.box[1, 1], cell.box[2, 2])
        self.kind = <int*>self.memory.copy(kind, np.int32)
        self.seen = <int*>self.memory.zeros(n * sizeof(int))
        self.order = <int*>self.memory.zeros((n + LOOK_AHEAD) * sizeof(int))
        self.grid.slot_of = <int*>self.memory.zeros(n * sizeof(int))
        self.grid.bucket_of = <int*>self.memory.zeros(n * sizeof(int))
        self.grid.buckets = <Bucket*>self.memory.zeros(self.most_buckets * sizeof(Bucket))

    def __dealloc__(self):
        release(&self.positions)
        release(&self.charges)
        release(&self.kinds)
        release(&self.atoms)

    cdef void lay_out(self, const State* state) noexcept nogil:
        cdef Grid* grid = &self.grid
        cdef double width[3]
        cdef double extent[3]
        cdef int size[3]
        cdef double low, high, edge, searched = 1
        cdef int k, atom, widest
        grid.lattice, grid.box = state.lattice, state.scale * self.first_box
        for k in range(3):
            width[k] = 1 / norm(grid.lattice.reciprocal[k]) if grid.lattice.periodic else INFINITY
            extent[k] = width[k]
            if state.walls or not grid.lattice.periodic:
                low, high = INFINITY, -INFINITY
                for atom in range(state.n_atoms):
                    low = min(low, state.position[3 * <size_t>atom + k])
                    high = max(high, state.position[3 * <size_t>atom + k])
                extent[k] = min(width[k], high - low + self.reach + 1e-3)
        edge = cbrt(ATOMS_IN_CELL * extent[0] * extent[1] * extent[2] / state.n_atoms)
        if self.reach:
            edge = max(self.reach, min(edge, 3 * self.reach))
        for k in range(3):
            searched *= min(1.0, (2 * self.reach + edge) / extent[k])
        grid.one_bucket = self.rectangular and (
            searched > 0.6
            or state.n_atoms < FEWEST_ATOMS_FOR_CELLS
            or self.reach >= self.first_half_width * state.scale
        )
        grid.images = BY_SPAN
        if grid.one_bucket and grid.lattice.periodic:
            grid.images = IN_CENTRED_BOX if self.body_centred else IN_BOX
        if not grid.lattice.periodic:
            high = edge * MOST_CELLS_ON_AXIS
            set_lattice(&grid.lattice, point(high, 0, 0), point(0, high, 0), point(0, 0, high))
        for k in range(3):
            width[k] = 1 / norm(grid.lattice.reciprocal[k])
            grid.n_cells[k] = <int>max(1.0, min(width[k] / edge, <double>MOST_CELLS_ON_AXIS))
            if grid.one_bucket:
                grid.n_cells[k] = 1
            grid.cells_in_length[k] = grid.n_cells[k] / width[k]
            grid.edge[k] = self.rectangular * (not self.body_centred) / grid.cells_in_length[k]
            size[k] = MOST_CELLS_ACROSS
            while size[k] < extent[k] * grid.cells_in_length[k]:
                size[k] *= 2
            grid.mask[k] = size[k] - 1
            size[k] = min(size[k], grid.n_cells[k])
        while <double>size[0] * size[1] * size[2] > self.most_buckets:
            widest = 0 if size[0] >= max(size[1], size[2]) else 1 if size[1] >= size[2] else 2
            grid.mask[widest] //= 2
            size[widest] = min(size[widest], grid.mask[widest] + 1)
        grid.stride[0], grid.stride[1], grid.stride[2] = size[1] * size[2], size[2], 1
        memset(grid.buckets, 0, size[0] * grid.stride[0] * sizeof(Bucket))
        self.n_used = size[0] * grid.stride[0]

    cdef int clear(self, State* state) noexcept nogil:
        """Leave the cells empty, with room for the atoms that are present; return their number."""
        cdef Grid* grid = &self.grid
        cdef Bucket* bucket
        cdef int atom, k, n_buckets, n_slots = 0, n_listed = 0
        self.lay_out(state)
        n_buckets = self.n_used
        for atom in range(state.n_atoms):
            if state.present[atom]:
                k = bucket_at(grid, wrapped(&grid.lattice, position_of(state, atom)))
                grid.bucket_of[atom] = k
                grid.buckets[k].capacity += 1
        for k in range(n_buckets):
            bucket = grid.buckets + k
            bucket.first, bucket.count = n_slots, n_listed
            n_listed += bucket.capacity
            if grid.one_bucket:
                bucket.capacity = state.n_atoms
            if bucket.capacity:
                bucket.capacity = (bucket.capacity + 2 * BLOCK - 2) // BLOCK * BLOCK
            n_slots += bucket.capacity
        for atom in range(state.n_atoms):
            if state.present[atom]:
                bucket = grid.buckets + grid.bucket_of[atom]
                self.order[bucket.count] = atom
                bucket.count += 1
        for k in range(n_buckets):
            grid.buckets[k].count = 0
        self.n_used = 0
        if not self.make_room(n_slots):
            memset(grid.buckets, 0, n_buckets * sizeof(Bucket))
            state.out_of_memory = True
        return n_listed

    cdef int next_atom(self, const State* state, int k) noexcept nogil:
        """After `clear`, this gives the atoms bucket by bucket, as the cache likes them."""
        cdef size_t later = self.order[k + LOOK_AHEAD]
        prefetch_point(state.position + 3 * later)
        prefetch_point(state.charge + later)
        prefetch_point(<const double*>(self.kind + later))
        return self.order[k]

    cdef void fill(self, State* state) noexcept nogil:
        """Put the atoms in their order, so that sums do not depend on what happened before."""
        cdef int k, atom
        for k in range(self.clear(state)):
            atom = self.next_atom(state, k)
            self.insert(state, atom, state.position + 3 * <size_t>atom, state.charge[atom])

    cdef bint make_room(self, int n_slots) noexcept nogil:
        """Add so many empty slots at the end."""
        cdef Grid* grid = &self.grid
        cdef size_t k, used = self.n_used, total = used + n_slots
        cdef size_t readable = total + 4 * BLOCK  # several vectors are loaded at once
        cdef bint enough = total < INT_MAX and (
            reserve(&self.positions, 3 * total * sizeof(double), 3 * used * sizeof(double))
            and reserve(&self.charges, readable * sizeof(double), used * sizeof(double))
            and reserve(&self.kinds, readable * sizeof(double), used * sizeof(double))
            and reserve(&self.atoms, total * sizeof(int), used * sizeof(int))
        )
        grid.position, grid.charge = <double*>self.positions.data, <double*>self.charges.data
        grid.kind, grid.atom = <double*>self.kinds.data, <int*>self.atoms.data
        if enough:
            for k in range(3 * used, 3 * total):
                grid.position[k] = NAN
            memset(grid.charge + used, 0, (readable - used) * sizeof(double))
            memset(grid.kind + used, 0, (readable - used) * sizeof(double))
            self.n_used = <int>total
        return enough

    cdef void insert(
        self, State* state, int atom, const double* position, double charge
    ) noexcept nogil:
        cdef Grid* grid = &self.grid
        cdef vec3 inside = wrapped(&grid.lattice, load_point(position))
        cdef int k, slot, number = bucket_at(grid, inside)
        cdef Bucket* bucket = grid.buckets + number
        grid.bucket_of[atom] = -1
        if bucket.count == bucket.capacity:
            slot = self.n_used
            if not self.make_room(2 * bucket.capacity + BLOCK):
                state.out_of_memory = True
                return
            for k in range(bucket.count):
                copy_slot(grid, bucket.first + k, slot + k)
            bucket.first, bucket.capacity = slot, 2 * bucket.capacity + BLOCK
        slot = bucket.first + bucket.count
        bucket.count += 1
        put(grid, slot, inside)
        grid.charge[slot], grid.kind[slot], grid.atom[slot] = charge, self.kind[atom], atom
        grid.slot_of[atom], grid.bucket_of[atom] = slot, number

    cdef void remove(self, int atom) noexcept nogil:
        cdef Grid* grid = &self.grid
        if grid.bucket_of[atom] < 0:
            return
        cdef Bucket* bucket = grid.buckets + grid.bucket_of[atom]
        bucket.count -= 1
        copy_slot(grid, bucket.first + bucket.count, grid.slot_of[atom])
        x_of(grid, bucket.first + bucket.count)[0] = NAN

    cdef void move(self, State* state, int atom, const double* position) noexcept nogil:
        cdef Grid* grid = &self.grid
        cdef vec3 inside = wrapped(&grid.lattice, load_point(position))
        if bucket_at(grid, inside) == grid.bucket_of[atom]:
            put(grid, grid.slot_of[atom], inside)
        else:
            self.remove(atom)
            self.insert(state, atom, position, state.charge[atom])

    cdef int find_near(
        self, const State* state, vec3 centre, double radius, int* atoms
    ) noexcept nogil:
        """List the atoms whose nearest images are closer to a point than a radius."""
        cdef Span spans[MOST_SPANS + 1]
        cdef int n_spans = list_spans(
            &self.grid, wrapped(&self.grid.lattice, centre), radius, spans
        )
        cdef int k, slot, atom, n = 0
        if n_spans < 0 or self.grid.one_bucket:
            for atom in range(state.n_atoms):
                if state.present[atom] and is_near(state, atom, centre, radius):
                    atoms[n] = atom
                    n += 1
            return n
        for k in range(n_spans):
            for slot in range(spans[k].first, spans[k].first + spans[k].count):
                atom = self.grid.atom[slot]
                if not self.seen[atom] and is_near(state, atom, centre, radius):
                    atoms[n], self.seen[atom] = atom, True
                    n += 1
        for k in range(n):
            self.seen[atoms[k]] = False
        return n


cdef inline bint is_near(const State* state, int atom, vec3 centre, double radius) noexcept nogil:
    cdef vec3 separation = wrapped(&state.lattice, position_of(state, atom) - centre)
    if radius > state.lattice.inscribed_radius:
        separation = nearest_image(&state.lattice, separation)
    return dot(separation, separation) < radius * radius


cdef inline int bucket_at(const Grid* grid, vec3 inside) noexcept nogil:
    cdef int k, cell, bucket = 0
    if grid.one_bucket:
        return 0
    for k in range(3):
        cell = <int>((dot(grid.lattice.reciprocal[k], inside) + 0.5) * grid.n_cells[k])
        bucket += (max(0, min(cell, grid.n_cells[k] - 1)) & grid.mask[k]) * grid.stride[k]
    return bucket


cdef inline void put(Grid* grid, int slot, vec3 inside) noexcept nogil:
    cdef int k
    for k in range(3):
        x_of(grid, slot)[k * BLOCK] = along(inside, k)


cdef inline void copy_slot(Grid* grid, int source, int target) noexcept nogil:
    cdef int k
    for k in range(3):
        x_of(grid, target)[k * BLOCK] = x_of(grid, source)[k * BLOCK]
    grid.charge[target], grid.kind[target] = grid.charge[source], grid.kind[source]
    grid.atom[target] = grid.atom[source]
    grid.slot_of[grid.atom[target]] = target
