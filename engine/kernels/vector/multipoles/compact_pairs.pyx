"""Passes over pairs that are too heavy to waste half of each tile on.

The first pass of a step packs each atom's partners from the tile list into batches of one full
vector, and keeps their separations and radial functions for the passes that follow. Near pairs,
which may be scaled or damped, have batches of their own. What a pass reads and writes is a quad
for each atom, in a block's own copy of its slots.

Without a cutoff, a large system keeps nothing, and packs its rows again in every pass.
"""

import numpy as np

cimport cython
from cython.parallel cimport prange, threadid
from libc.string cimport memset

from colmol.engine.kernels.common.memory cimport release, reserve
from colmol.engine.kernels.forces.force cimport NO_MEMORY, OK
from colmol.engine.kernels.vector.multipoles.batch_listing cimport (
    Listing,
    list_row,
    listing_bytes,
    start_listing,
)
from colmol.engine.kernels.vector.multipoles.pair_batches cimport (
    CLUSTER_REALS,
    LOCAL,
    MOST_INPUTS,
    MOST_OUTPUTS,
    SHORT,
    Batch,
    Near,
    RowView,
)
from colmol.engine.kernels.vector.nonbonded.tile_layout cimport ENTRY_STEP, Block, Tiles, slots_of
from colmol.engine.kernels.vector.simd cimport (
    LANES,
    SINGLE,
    TABLE_LANES,
    real,
    smaller,
    splat,
    total,
)

cdef enum:
    MOST_ATOMS_KEPT = 2500  # without a cutoff

REAL = np.float32 if SINGLE else np.float64


@cython.no_gc_clear
cdef class CompactPairs:
    """Takes a `MultipoleTables`."""

    def __init__(self, tables, buffer, threads):
        cdef Memory memory = Memory()
        cdef Rules* rules = <Rules*>memory.zeros(sizeof(Rules))
        n_atoms, scaled, groups = len(tables.kind), tables.scaled, tables.groups
        self.memory, self.rules = memory, rules
        self.tile_list = TileList(
            np.full(n_atoms, 2),
            (scaled.first, scaled.partner, scaled.kind),
            tables.cutoff,
            tables.cutoff,
            buffer,
            True,
            threads,
        )
        cdef Tiles* tiles = &self.tile_list.tiles
        self.keeps_pairs = not tiles.all_pairs or n_atoms <= MOST_ATOMS_KEPT
        self.blocks = <BlockPairs*>memory.zeros(tiles.n_blocks * sizeof(BlockPairs))
        self.n_blocks = tiles.n_blocks
        self.counts = <BatchCount*>memory.zeros(n_atoms * sizeof(BatchCount))

        rules.screen.alpha, rules.screen.growth = splat(tables.alpha), splat(2 * tables.alpha**2)
        rules.screen.inverse_growth = splat(0.5 / tables.alpha**2 if tables.alpha else 0)
        rules.screen.is_whole = tables.alpha and tables.mesh is None
        rules.cutoff_squared = splat(min(tables.cutoff**2 * (1 + 1e-13), 1e24))
        rules.short_squared = smaller(splat(min(tables.short_reach**2, 1e24)), rules.cutoff_squared)
        rules.local_reach_squared = splat(tables.local_reach**2)
        rules.without_permanent = tables.permanent is None
        chosen = np.arange(1 << TABLE_LANES)[:, None] >> np.arange(TABLE_LANES) & 1
        steps = 4 * np.argsort(1 - chosen, axis=1, kind="stable")
        rules.lane_steps = <int*>memory.copy(steps * np.sort(chosen, axis=1)[:, ::-1], np.int32)
        rules.every_entry = <int*>memory.copy(np.arange(tiles.n_clusters) * ENTRY_STEP, np.int32)
        rules.n_kinds, rules.n_group_kinds = len(tables.damping), len(groups.between)
        rules.damping = <real*>memory.copy(tables.damping, REAL)
        rules.scales = <real*>memory.copy(scaled.scales, REAL)
        rules.kind = <int*>memory.copy(tables.kind, np.int32)
        rules.local_strength = <real*>memory.copy(tables.local_strength, REAL)
        rules.near_reach = <real*>memory.copy(tables.near_reach, REAL)
        rules.weighted = groups.weighted
        rules.between_groups = <real*>memory.copy(groups.between, REAL)
        rules.group = <int*>memory.copy(groups.group, np.int32)
        rules.group_kind = <int*>memory.copy(groups.kind, np.int32)
        rules.active = <char*>memory.copy(groups.active, np.int8)
        rules.within_group = <real*>memory.copy(groups.within, REAL)

    def __dealloc__(self):
        cdef Py_ssize_t n
        for n in range(self.n_blocks):
            release(&self.blocks[n].batches)
            release(&self.blocks[n].faint)
            release(&self.blocks[n].near)
            release(&self.blocks[n].local)
        release(&self.scratch)
        release(&self.results)

    cdef Status update(self, ForceContext* context) noexcept nogil:
        """Follow the atoms. If a later pass runs out of memory, it sets `failed`."""
        cdef Status status = self.tile_list.update(context, context.position)
        cdef const Tiles* tiles = &self.tile_list.tiles
        self.listed = self.failed = False
        context.spatial_order = tiles.order
        if status != OK or (
            reserve(&self.scratch, self.tile_list.threads * scratch_size(tiles) * sizeof(vreal), 0)
            and reserve(&self.results, 4 * MOST_OUTPUTS * tiles.n_slots * sizeof(vreal), 0)
        ):
            return status
        return NO_MEMORY

    cdef void run(self, const Pass* work) noexcept nogil:
        cdef const Tiles* tiles = &self.tile_list.tiles
        cdef int n, k, threads = self.tile_list.threads
        for n in prange(tiles.n_blocks, num_threads=threads, schedule="dynamic"):
            self.run_block(work, n, <vreal*>self.scratch.data + threadid() * scratch_size(tiles))
        for n in prange(tiles.n_clusters, num_threads=threads, schedule="static"):
            self.add_up(work, n)
        for n in range(tiles.n_blocks):
            self.failed |= self.blocks[n].failed
            for k in range(9 if work.virial != NULL else 0):
                work.virial[k] += self.blocks[n].virial[k]
        self.listed = self.keeps_pairs and not self.failed

    cdef void run_block(self, const Pass* work, int index, vreal* scratch) noexcept nogil:
        cdef const Tiles* tiles = &self.tile_list.tiles
        cdef const Block* block = tiles.blocks + index
        cdef BlockPairs* kept = self.blocks + index
        cdef Py_ssize_t size = 4 * (block.n_slots + 1)
        cdef vreal virial[9]
        cdef Listing listing
        cdef BatchCount count
        cdef RowView row
        cdef int k, place
        for k in range(work.n_inputs):
            copy_slots(block, <const vreal*>work.inputs[k], scratch + k * size)
            row.inputs[k] = <real*>(scratch + k * size)
        for k in range(work.n_outputs):
            row.outputs[k] = <real*>(results_of(self, k) + 4 * block.first_slot)
            memset(row.outputs[k], 0, size * sizeof(vreal))
        memset(virial, 0, sizeof(virial))
        row.options, row.screen = work.options, self.rules.screen
        row.virial = virial if work.virial != NULL else NULL
        row.batches, row.near = <Batch*>kept.batches.data, <Near*>kept.near.data
        row.faint = <Batch*>kept.faint.data
        if not self.listed:
            listing.rules, listing.tiles, listing.block = self.rules, tiles, block
            listing.batches, listing.near, listing.local = &kept.batches, &kept.near, &kept.local
            listing.faint = &kept.faint
            start_listing(&listing, scratch + MOST_INPUTS * size)

        kept.failed = False
        for place in range(block.first * LANES, min(block.stop * LANES, tiles.n_atoms)):
            row.own = (block.home - block.first) * CLUSTER_REALS + 4 * place
            if not self.listed:
                if not list_row(&listing, place, &row):
                    kept.failed = True
                    break
                self.counts[place] = BatchCount(row.n_near, row.n_short, row.n_batches)
            count = self.counts[place]
            row.n_near, row.n_short, row.n_batches = count.near, count.short_reach, count.total
            if work.reach == LOCAL:
                row.batches = <Batch*>kept.local.data + (row.near - <Near*>kept.near.data)
                row.n_batches = count.near
            elif work.reach == SHORT:
                row.n_batches = count.short_reach
            work.kernel(&row)
            row.batches += count.short_reach
            row.faint += count.total - count.short_reach
            row.near += count.near
            if not self.keeps_pairs:
                listing.n_short = listing.n_faint = listing.n_near = 0

        for k in range(9):
            kept.virial[k] = total(virial[k])

    cdef void add_up(self, const Pass* work, Py_ssize_t cluster) noexcept nogil:
        cdef const Py_ssize_t* sources = <const Py_ssize_t*>self.tile_list.sources.data
        cdef const Py_ssize_t* first = self.tile_list.first_source + cluster
        cdef const vreal* results
        cdef vreal sums[4]
        cdef Py_ssize_t n, output, k
        for output in range(work.n_outputs):
            results = results_of(self, output)
            for k in range(4):
                sums[k] = (<vreal*>work.outputs[output])[4 * cluster + k]
            for n in range(first[0], first[1]):
                for k in range(4):
                    sums[k] += results[4 * sources[n] + k]
            for k in range(4):
                (<vreal*>work.outputs[output])[4 * cluster + k] = sums[k]


cdef inline vreal* results_of(CompactPairs pairs, Py_ssize_t output) noexcept nogil:
    return <vreal*>pairs.results.data + 4 * output * pairs.tile_list.tiles.n_slots


cdef inline Py_ssize_t scratch_size(const Tiles* tiles) noexcept nogil:
    """In vectors, for one thread."""
    cdef Py_ssize_t vectors = 4 * MOST_INPUTS * (tiles.most_slots + <Py_ssize_t>1)
    return vectors + listing_bytes(tiles.most_slots) // sizeof(vreal) + 1


cdef inline void copy_slots(const Block* block, const vreal* vectors, vreal* out) noexcept nogil:
    cdef Py_ssize_t n, k
    for n in range(block.n_slots):
        for k in range(4):
            out[4 * n + k] = vectors[4 * slots_of(block)[n].cluster + k]
    for k in range(4):
        out[4 * block.n_slots + k] = splat(0)
