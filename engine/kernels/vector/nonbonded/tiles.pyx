"""The pair list of the vector kernels.

Atoms are sorted in space into clusters of one vector each, and clusters into blocks of work. A
block has a slot for each cluster, at each periodic image, that its atoms can reach. Each atom has a
row of the slots within its reach; one atom against one slot is a tile. A block reads and writes
only its own slots, so blocks run in any order on any number of threads and give the same bits.

The list reaches `buffer` beyond the cutoff, and is rebuilt before any pair can be missed.
"""

import numpy as np

cimport cython
from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

from colmol.engine.kernels.common.geometry cimport (
    along,
    dot,
    highest,
    lattice_point,
    load_point,
    lowest,
    point,
    prefetch_point,
    read_lattice,
    rounded,
    vec3,
)
from colmol.engine.kernels.common.memory cimport release, reserve, view
from colmol.engine.kernels.forces.force cimport CELL_COLLAPSED, NOT_FINITE, NO_MEMORY, OK
from colmol.engine.kernels.neighbours.kd_tree cimport Box, node_start, sort_in_space
from colmol.engine.kernels.vector.nonbonded.tile_layout cimport Block, RowLength, far_away, slots_of
from colmol.engine.kernels.vector.nonbonded.tile_search cimport search_block
from colmol.engine.kernels.vector.simd cimport LANES, lane_of, prefetch, real, splat

cdef enum:
    BLOCK_ATOMS = 768  # at most; larger blocks have fewer slots for each atom
    SMALLEST_BLOCK_ATOMS = 64
    LOOK_AHEAD = 16
    BUILDS_PER_SORT = 12
    MOST_IMAGES = 100  # along one axis


@cython.no_gc_clear
cdef class TileList:
    """`far_cutoff` may be infinite: then every pair counts, and no rows are stored."""

    def __init__(
        self, reaches, exceptions, near_cutoff, far_cutoff, buffer, periodic, threads
    ):
        cdef Tiles* tiles = &self.tiles
        cdef Memory memory = Memory()
        cdef Py_ssize_t n_atoms = len(reaches), n_clusters = (n_atoms + LANES - 1) // LANES
        first_exception, partner, kind = exceptions
        tiles.n_atoms, tiles.n_clusters = n_atoms, n_clusters
        tiles.all_pairs = far_cutoff == INFINITY
        self.memory, self.threads, self.periodic = memory, threads, periodic
        self.far_cutoff, self.buffer = far_cutoff, 16 if tiles.all_pairs else buffer
        # The margin covers the rounding of float32 coordinates.
        tiles.near_reach = near_cutoff * 1.00001 + buffer + 1e-4
        tiles.far_reach = far_cutoff * 1.00001 + buffer + 1e-4
        tiles.block_depth = block_depth(n_atoms, tiles.all_pairs)
        tiles.n_blocks = 1 << tiles.block_depth
        tiles.reaches = <char*>memory.copy(reaches, np.int8)
        tiles.first_exception = <Py_ssize_t*>memory.copy(first_exception, np.intp)
        tiles.exception_partner = <int*>memory.copy(partner, np.int32)
        tiles.exception_kind = <int*>memory.copy(kind, np.int32)
        tiles.place = <int*>memory.zeros(n_atoms * sizeof(int))
        tiles.order = <int*>memory.zeros(n_atoms * sizeof(int))
        tiles.image = <int*>memory.zeros(3 * n_atoms * sizeof(int))
        tiles.rows = <RowLength*>memory.zeros(n_clusters * LANES * sizeof(RowLength))
        tiles.packed = <vreal*>memory.copy(
            np.full(3 * LANES * n_clusters, -far_away()), f"f{sizeof(real)}"
        )
        tiles.block_of = <int*>memory.zeros(n_clusters * sizeof(int))
        tiles.cluster_boxes = <Box*>memory.zeros(n_clusters * sizeof(Box))
        tiles.node_boxes = <Box*>memory.zeros(2 * tiles.n_blocks * sizeof(Box))
        self.items = <Item*>memory.zeros(n_atoms * sizeof(Item))
        self.anchor = <double*>memory.zeros(3 * n_atoms * sizeof(double))
        self.first_source = <Py_ssize_t*>memory.zeros((n_clusters + 2) * sizeof(Py_ssize_t))
        self.scratch = <Growing*>memory.zeros(threads * sizeof(Growing))
        tiles.blocks = <Block*>memory.zeros(tiles.n_blocks * sizeof(Block))
        cdef int n, cluster
        for n in range(tiles.n_blocks):
            tiles.blocks[n].first = node_start(n_clusters, tiles.block_depth, n)
            tiles.blocks[n].stop = node_start(n_clusters, tiles.block_depth, n + 1)
            for cluster in range(tiles.blocks[n].first, tiles.blocks[n].stop):
                tiles.block_of[cluster] = n

    def __dealloc__(self):
        cdef int n
        if self.tiles.blocks == NULL:
            return
        for n in range(self.tiles.n_blocks):
            release(&self.tiles.blocks[n].slots)
            release(&self.tiles.blocks[n].entries)
            release(&self.tiles.blocks[n].specials)
        for n in range(self.threads):
            release(self.scratch + n)
        release(&self.sources)

    def history(self):
        """Views of all that the list is built from, apart from the anchor's cell."""
        cdef int n = self.tiles.n_atoms
        return {
            "order": view(self.tiles.order, (n,), np.int32),
            "image": view(self.tiles.image, (n, 3), np.int32),
            "anchor": view(self.anchor, (n, 3), np.float64),
            "builds_since_sort": view(&self.builds_since_sort, (1,), np.int32),
        }

    def state(self):
        cell = view(self.anchor_lattice.vector, (3, 4), np.float64)[:, :3]
        return {name: x.copy() for name, x in [*self.history().items(), ("anchor_cell", cell)]}

    def restore(self, state):
        cdef int n = self.tiles.n_atoms
        if not np.array_equal(np.sort(state["order"]), np.arange(n)):
            raise ValueError("the order of the atoms is not a permutation")
        if not np.abs(state["anchor"]).max() < 1e8:
            raise ValueError("the positions of the pair list are not finite")
        for name, values in self.history().items():
            values[:] = state[name]
        view(self.tiles.place, (n,), np.int32)[:] = np.argsort(state["order"])
        cdef double vectors[9]
        vectors[:] = np.ravel(state["anchor_cell"])
        read_lattice(&self.anchor_lattice, vectors)
        self.restored = True
        self.n_sorts += 1

    cdef Status update(self, ForceContext* context, const double* position) noexcept nogil:
        """Pack these positions, and rebuild the list if they have moved too far for it."""
        cdef Tiles* tiles = &self.tiles
        cdef double moved = 0
        cdef Status status = OK
        tiles.bonds_cross_cell = context.bonds_cross_cell and self.periodic
        if self.restored:
            tiles.lattice, tiles.position = self.anchor_lattice, self.anchor
            self.restored, status = False, self.build()
        if self.periodic:
            tiles.lattice = context.lattice
        tiles.position = position
        if status == OK:
            status = self.pack(context, &moved)
        if status != OK or (self.built and moved <= self.room_to_move()):
            return status
        self.builds_since_sort += 1
        if not self.built or self.builds_since_sort >= BUILDS_PER_SORT or moved > self.buffer:
            self.sort()
        self.anchor_lattice = tiles.lattice
        memcpy(self.anchor, position, 3 * sizeof(double) * tiles.n_atoms)
        return self.build()

    cdef double room_to_move(self) noexcept nogil:
        """How far an atom may be from its anchor, once a change of the cell has used its share."""
        cdef double strain = 0
        cdef vec3 axis, change
        cdef int k
        if not self.tiles.lattice.periodic:
            return self.buffer / 2
        for k in range(3):
            axis = point(k == 0, k == 1, k == 2)
            change = carried(axis, &self.anchor_lattice, &self.tiles.lattice) - axis
            strain += dot(change, change)
        return (self.buffer - sqrt(strain) * (self.far_cutoff + self.buffer)) / 2 + 1e-9

    cdef Status pack(self, ForceContext* context, double* moved) noexcept nogil:
        cdef Tiles* tiles = &self.tiles
        cdef int n
        for n in prange(tiles.n_blocks, num_threads=self.threads, schedule="static"):
            if self.n_sorts == 0:
                start_unsorted(tiles, tiles.blocks + n)
            pack_block(tiles, tiles.blocks + n, self.anchor, &self.anchor_lattice)
        for n in range(tiles.n_blocks):
            if tiles.blocks[n].culprit >= 0:
                context.culprit = tiles.blocks[n].culprit
                return NOT_FINITE
            moved[0] = max(moved[0], sqrt(tiles.blocks[n].moved_squared))
        return OK

    cdef void sort(self) noexcept nogil:
        cdef Tiles* tiles = &self.tiles
        cdef int n
        for n in prange(tiles.n_atoms, num_threads=self.threads, schedule="static"):
            wrap_atom(tiles, n, self.items + n)
        sort_in_space(self.items, tiles.n_atoms, LANES, self.threads)
        for n in prange(tiles.n_atoms, num_threads=self.threads, schedule="static"):
            tiles.order[n] = self.items[n].atom
            tiles.place[self.items[n].atom] = n
        self.builds_since_sort = 0
        self.n_sorts += 1

    cdef Status build(self) noexcept nogil:
        cdef Tiles* tiles = &self.tiles
        cdef Box* boxes = tiles.node_boxes
        cdef double widest = 0, images
        cdef int reach[3]
        cdef int n
        self.built = False
        for n in prange(tiles.n_blocks, num_threads=self.threads, schedule="static"):
            measure_block(tiles, n)
            pack_block(tiles, tiles.blocks + n, self.anchor, &self.anchor_lattice)
        for n in range(tiles.n_blocks - 1, 0, -1):
            boxes[n].low = lowest(boxes[2 * n].low, boxes[2 * n + 1].low)
            boxes[n].high = highest(boxes[2 * n].high, boxes[2 * n + 1].high)
        for n in range(tiles.n_blocks):
            widest = max(widest, tiles.blocks[n].widest_fraction)
        for n in range(3):
            reach[n] = 0
            if tiles.lattice.periodic:
                images = 2 * widest + tiles.far_reach * sqrt(
                    dot(tiles.lattice.reciprocal[n], tiles.lattice.reciprocal[n])
                )
                if not images < MOST_IMAGES:
                    return CELL_COLLAPSED
                reach[n] = <int>images
        for n in prange(tiles.n_blocks, num_threads=self.threads, schedule="dynamic"):
            tiles.blocks[n].status = search_block(tiles, n, reach, self.scratch + threadid())
        for n in range(tiles.n_blocks):
            if tiles.blocks[n].status != OK:
                return tiles.blocks[n].status
        self.n_builds += 1
        return self.index_slots()

    cdef Status index_slots(self) noexcept nogil:
        """List, for each cluster, the slots that hold it."""
        cdef Tiles* tiles = &self.tiles
        cdef Py_ssize_t* first = self.first_source
        cdef Block* block
        cdef int n, k, cluster
        tiles.n_slots = tiles.most_slots = 0
        memset(first, 0, (tiles.n_clusters + 2) * sizeof(Py_ssize_t))
        for n in range(tiles.n_blocks):
            block = tiles.blocks + n
            block.first_slot = tiles.n_slots
            tiles.n_slots += block.n_slots + 1
            tiles.most_slots = max(tiles.most_slots, block.n_slots)
            for k in range(block.n_slots):
                first[slots_of(block)[k].cluster + 2] += 1
        if not reserve(&self.sources, tiles.n_slots * sizeof(Py_ssize_t), 0):
            return NO_MEMORY
        for n in range(tiles.n_clusters):
            first[n + 2] += first[n + 1]
        for n in range(tiles.n_blocks):
            block = tiles.blocks + n
            for k in range(block.n_slots):
                cluster = slots_of(block)[k].cluster
                (<Py_ssize_t*>self.sources.data)[first[cluster + 1]] = block.first_slot + k
                first[cluster + 1] += 1
        self.built = True
        return OK

    cdef void add_up(self, const vreal* by_slot, double* by_atom) noexcept nogil:
        """Add a vector quantity, held as x, y and z for each slot, to the atoms."""
        cdef int n
        for n in prange(self.tiles.n_clusters, num_threads=self.threads, schedule="static"):
            add_cluster(
                &self.tiles, n, self.first_source, <Py_ssize_t*>self.sources.data, by_slot, by_atom
            )


cdef int block_depth(Py_ssize_t n_atoms, bint all_pairs):
    """Depends on nothing but the system, so that the thread count cannot change a sum."""
    cdef int depth = 0
    while depth < (6 if all_pairs else 3) and n_atoms >> (depth + 1) >= SMALLEST_BLOCK_ATOMS:
        depth += 1
    while not all_pairs and n_atoms >> depth > BLOCK_ATOMS:
        depth += 1
    return depth


cdef inline vec3 carried(vec3 r, const Lattice* before, const Lattice* after) noexcept nogil:
    """Where a point goes when it keeps its fractional coordinates."""
    return lattice_point(
        after,
        dot(before.reciprocal[0], r),
        dot(before.reciprocal[1], r),
        dot(before.reciprocal[2], r),
    )


cdef inline vec3 in_cell(const Tiles* tiles, Py_ssize_t atom) noexcept nogil:
    cdef const int* image = tiles.image + 3 * atom
    return load_point(tiles.position + 3 * atom) - lattice_point(
        &tiles.lattice, image[0], image[1], image[2]
    )


cdef inline void wrap_atom(Tiles* tiles, Py_ssize_t atom, Item* item) noexcept nogil:
    cdef vec3 r = load_point(tiles.position + 3 * atom)
    cdef int k
    for k in range(3):
        tiles.image[3 * atom + k] = <int>rounded(dot(tiles.lattice.reciprocal[k], r))
    r = in_cell(tiles, atom)
    for k in range(3):
        item.position[k] = along(r, k)
    item.atom = atom


cdef void start_unsorted(Tiles* tiles, const Block* block) noexcept nogil:
    cdef int n
    for n in range(block.first * LANES, min(block.stop * LANES, tiles.n_atoms)):
        tiles.order[n] = n


cdef void pack_block(
    Tiles* tiles, Block* block, const double* anchor, const Lattice* anchor_lattice
) noexcept nogil:
    cdef bint strained = False
    cdef double moved = 0
    cdef Py_ssize_t place, atom
    cdef vec3 r, start
    cdef real* out
    cdef int k
    for k in range(3):
        r = tiles.lattice.vector[k] - anchor_lattice.vector[k]
        strained |= dot(r, r) > 0
    block.culprit = -1
    for place in range(block.first * LANES, min(block.stop * LANES, tiles.n_atoms)):
        atom = tiles.order[min(place + LOOK_AHEAD, tiles.n_atoms - 1)]
        prefetch_point(tiles.position + 3 * atom)
        prefetch_point(anchor + 3 * atom)
        prefetch(tiles.image + 3 * atom)
        atom = tiles.order[place]
        r, start = load_point(tiles.position + 3 * atom), load_point(anchor + 3 * atom)
        if not dot(r, r) < 1e16:
            block.culprit = atom
        if strained:
            start = carried(start, anchor_lattice, &tiles.lattice)
        moved = max(moved, dot(r - start, r - start))
        r = in_cell(tiles, atom) - block.origin
        out = <real*>(tiles.packed + 3 * (<size_t>place // LANES)) + <size_t>place % LANES
        for k in range(3):
            out[k * LANES] = along(r, k)
    block.moved_squared = moved


cdef void measure_block(Tiles* tiles, int index) noexcept nogil:
    """Find the boxes around a block and its clusters, and put its origin in the middle."""
    cdef Block* block = tiles.blocks + index
    cdef Box whole, box
    cdef double widest = 0
    cdef int cluster, place, k
    cdef vec3 r
    whole.low = point(INFINITY, INFINITY, INFINITY)
    whole.high = -whole.low
    for cluster in range(block.first, block.stop):
        box.low = in_cell(tiles, tiles.order[cluster * LANES])
        box.high = box.low
        for place in range(cluster * LANES, min((cluster + 1) * LANES, tiles.n_atoms)):
            r = in_cell(tiles, tiles.order[place])
            box.low, box.high = lowest(box.low, r), highest(box.high, r)
            for k in range(3):
                widest = max(widest, fabs(dot(tiles.lattice.reciprocal[k], r)))
        tiles.cluster_boxes[cluster] = box
        whole.low, whole.high = lowest(whole.low, box.low), highest(whole.high, box.high)
    tiles.node_boxes[tiles.n_blocks + index] = whole
    block.origin, block.widest_fraction = 0.5 * (whole.low + whole.high), widest


cdef inline void add_cluster(
    const Tiles* tiles,
    int cluster,
    const Py_ssize_t* first_source,
    const Py_ssize_t* sources,
    const vreal* by_slot,
    double* by_atom,
) noexcept nogil:
    cdef vreal sums[3]
    cdef Py_ssize_t n, atom
    cdef int axis
    for n in range(cluster * LANES, min((cluster + 1) * LANES, tiles.n_atoms)):
        prefetch_point(by_atom + 3 * tiles.order[n])
    for axis in range(3):
        sums[axis] = splat(0)
    for n in range(first_source[cluster], first_source[cluster + 1]):
        for axis in range(3):
            sums[axis] += by_slot[3 * sources[n] + axis]
    for n in range(min(LANES, tiles.n_atoms - cluster * LANES)):
        atom = tiles.order[cluster * LANES + n]
        for axis in range(3):
            by_atom[3 * atom + axis] += lane_of(sums[axis], n)
