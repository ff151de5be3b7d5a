"""A van der Waals term and a Coulomb term, evaluated together over one pair list."""

import numpy as np

from cython.parallel cimport prange, threadid

from colmol.engine.kernels.common.memory cimport Growing, release, reserve
from colmol.engine.kernels.forces.force cimport NO_MEMORY, OK, Force, ForceContext, Status
from colmol.engine.kernels.vector.nonbonded.pair_physics cimport Range, Rational
from colmol.engine.kernels.vector.nonbonded.pair_rows cimport (
    DIRECT,
    EWALD,
    FIELDS,
    Interactions,
    Sums,
    run_block,
)
from colmol.engine.kernels.vector.nonbonded.tile_layout cimport ENTRY_STEP
from colmol.engine.kernels.vector.nonbonded.tiles cimport TileList
from colmol.engine.kernels.vector.simd cimport LANES, SINGLE, real, splat, vreal

cdef enum:
    LABELS = 5

REAL = np.float32 if SINGLE else np.float64


cdef void set_range(Range* limits, cutoff, switch):
    # The margin keeps a pair at exactly the cutoff, despite the rounding of its coordinates.
    limits.cutoff_squared = splat(1e24 if cutoff is None else cutoff**2 * (1 + 1e-13))
    limits.switched = switch is not None
    if limits.switched:
        limits.slope = splat(1 / (cutoff - switch))
        limits.offset = splat(switch / (switch - cutoff))


cdef void set_rational(Rational* fit, coefficients):
    top, bottom = coefficients
    for k, value in enumerate(top):
        fit.top[k] = splat(value)
    for k, value in enumerate(bottom):
        fit.bottom[k] = splat(value)


cdef class PairForce(Force):
    """Takes a `PairTables`."""

    cdef readonly TileList tile_list
    cdef Interactions* physics
    cdef const real* atom_parameters
    cdef const int* atom_labels
    cdef const real* atom_within_group
    cdef const int* every_entry
    cdef Sums* sums
    cdef Growing forces, scratch
    cdef long sorted_at

    def __init__(self, tables, buffer, threads):
        cdef Interactions* physics = <Interactions*>self.memory.zeros(sizeof(Interactions))
        vdw, coulomb, groups, scaled = tables.vdw, tables.coulomb, tables.groups, tables.scaled
        self.physics = physics
        self.tile_list = TileList(
            tables.reaches,
            (scaled.first, scaled.partner, scaled.kind),
            tables.near_cutoff,
            tables.far_cutoff,
            buffer,
            tables.periodic,
            threads,
        )
        physics.two_cutoffs = tables.near_cutoff != tables.far_cutoff
        physics.coulomb_scale = <real*>self.memory.copy(scaled.scales[:, 1], REAL)
        physics.vdw_scale = <real*>self.memory.copy(scaled.scales[:, 0], REAL)
        one_four = scaled.scales[:, 2] == 2
        physics.table_offset = <int*>self.memory.copy(one_four * vdw.size.size, np.int32)

        set_range(&physics.vdw_range, vdw.cutoff, vdw.switch)
        physics.vdw_term, physics.n_kinds = vdw.term, len(vdw.size[0])
        physics.geometric_radius = vdw.geometric_radius
        # The kernel reads four numbers at each entry.
        table = np.append(np.stack([vdw.size, vdw.depth], axis=-1), [0, 0])
        physics.table = <real*>self.memory.copy(table, REAL)
        physics.potential.form, physics.potential.n_coefficients = vdw.form, len(vdw.coefficients)
        for k, value in enumerate(vdw.coefficients):
            physics.potential.coefficient[k] = splat(value)

        set_range(&physics.coulomb_range, coulomb.cutoff, coulomb.switch)
        physics.coulomb_term, physics.constant = coulomb.term, coulomb.constant
        physics.shift, physics.bump = splat(coulomb.shift), splat(coulomb.bump)
        physics.buffer, physics.buffered = splat(coulomb.buffer), coulomb.buffer != 0
        physics.coulomb = DIRECT if coulomb.screening is None else EWALD
        if coulomb.screening is not None:
            set_rational(&physics.screening.energy, coulomb.screening.energy)
            set_rational(&physics.screening.force_over_r, coulomb.screening.force_over_r)
            physics.screening.reach_squared = splat(coulomb.screening.reach**2)
            physics.unusual = coulomb.cutoff > coulomb.screening.reach

        physics.weighted, physics.n_group_kinds = groups.weighted, len(groups.between)
        physics.between_groups = <real*>self.memory.copy(groups.between, REAL)
        physics.unusual |= physics.weighted or physics.buffered

        self.atom_parameters = <real*>self.memory.copy(
            np.column_stack([coulomb.charge, vdw.radius, vdw.root_depth]), REAL
        )
        self.atom_labels = <int*>self.memory.copy(
            np.column_stack([vdw.mode, 2 * vdw.kind, groups.group, groups.kind, groups.active]),
            np.int32,
        )
        self.atom_within_group = <real*>self.memory.copy(groups.within, REAL)
        cdef Py_ssize_t n_clusters = self.tile_list.tiles.n_clusters, n_places = n_clusters * LANES
        physics.parameters = <vreal*>self.memory.zeros(3 * n_clusters * sizeof(vreal))
        physics.within_group = <real*>self.memory.zeros(n_places * sizeof(real))
        physics.vdw = <int*>self.memory.zeros(LABELS * n_places * sizeof(int))
        physics.kind, physics.group = physics.vdw + n_places, physics.vdw + 2 * n_places
        physics.group_kind, physics.active = physics.vdw + 3 * n_places, physics.vdw + 4 * n_places
        self.every_entry = <int*>self.memory.copy(np.arange(n_clusters) * ENTRY_STEP, np.int32)
        self.sums = <Sums*>self.memory.zeros(self.tile_list.tiles.n_blocks * sizeof(Sums))

    def __dealloc__(self):
        release(&self.forces)
        release(&self.scratch)

    def state(self):
        return self.tile_list.state()

    def restore(self, state):
        self.tile_list.restore(state)

    cdef inline void sort_parameters(self, Py_ssize_t place) noexcept nogil:
        cdef Py_ssize_t atom = self.tile_list.tiles.order[place], k
        cdef Py_ssize_t n_places = self.tile_list.tiles.n_clusters * LANES
        cdef real* out = <real*>(self.physics.parameters + 3 * (place // LANES)) + place % LANES
        for k in range(3):
            out[k * LANES] = self.atom_parameters[3 * atom + k]
        for k in range(LABELS):
            self.physics.vdw[k * n_places + place] = self.atom_labels[LABELS * atom + k]
        self.physics.within_group[place] = self.atom_within_group[atom]

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef Status status = self.tile_list.update(context, context.position)
        if status != OK:
            return status
        cdef int n, k, threads = self.tile_list.threads if context.atom_energy == NULL else 1
        cdef Py_ssize_t scratch_each = (FIELDS + 1) * <Py_ssize_t>self.tile_list.tiles.most_slots
        if not (
            reserve(&self.forces, 3 * self.tile_list.tiles.n_slots * sizeof(vreal), 0)
            and reserve(&self.scratch, threads * scratch_each * sizeof(vreal), 0)
        ):
            return NO_MEMORY
        if self.sorted_at != self.tile_list.n_sorts:
            self.sorted_at = self.tile_list.n_sorts
            for n in prange(self.tile_list.tiles.n_atoms, num_threads=threads, schedule="static"):
                self.sort_parameters(n)
        context.spatial_order = self.tile_list.tiles.order
        for n in prange(self.tile_list.tiles.n_blocks, num_threads=threads, schedule="dynamic"):
            run_block(
                self.physics,
                &self.tile_list.tiles,
                n,
                self.every_entry,
                <vreal*>self.scratch.data + threadid() * scratch_each,
                <vreal*>self.forces.data + 3 * self.tile_list.tiles.blocks[n].first_slot,
                context,
                self.sums + n,
            )
        self.tile_list.add_up(<vreal*>self.forces.data, context.force)
        for n in range(self.tile_list.tiles.n_blocks):
            context.energy[self.physics.vdw_term] += self.sums[n].vdw
            context.energy[self.physics.coulomb_term] += self.sums[n].coulomb
            for k in range(9):
                context.virial[k] += self.sums[n].virial[k]
        return OK
