"""The van der Waals pairs of a ligand, and a way to keep its ghosts from harming other kernels."""

import numpy as np

from libc.math cimport INFINITY, sqrt

from colmol.engine.kernels.common.geometry cimport (
    add_outer,
    add_point,
    dot,
    load_point,
    nearest_image,
    point,
    store_point,
    vec3,
)
from colmol.engine.kernels.forces.force cimport (
    CELL_COLLAPSED,
    NOT_FINITE,
    NO_MEMORY,
    OK,
    Force,
    ForceContext,
    Status,
    add_atom_energy,
)
from colmol.engine.kernels.neighbours.cell_list cimport OUT_OF_MEMORY, Batch, CellList


cdef struct Core:
    double factor  # on the depth
    double offset  # keeps the denominators from zero


cdef struct Pair:
    double energy, force_over_r  # the latter is −(dE/dr)/r


cdef inline Pair lennard_jones(double squared, double distance, double offset) noexcept nogil:
    cdef double inverse_size = 1 / (distance * distance), x2 = squared * inverse_size
    cdef double inverse = 1 / (2 * x2 * x2 * x2 + offset)
    return Pair(
        4 * inverse * (inverse - 1),
        48 * inverse * inverse * (2 * inverse - 1) * x2 * x2 * inverse_size,
    )


cdef inline Pair buffered_14_7(
    double squared, double distance, double offset, double delta, double gamma
) noexcept nogil:
    cdef double r = sqrt(squared), x = r / distance
    cdef double x6 = sixth_power(x), shifted6 = sixth_power(x + delta)
    cdef double first = 1 / (offset + shifted6 * (x + delta))
    cdef double second = 1 / (
        offset + x6 * x + gamma
    )
    cdef double repulsion = sixth_power(1 + delta) * (1 + delta) * first
    cdef double energy = repulsion * ((1 + gamma) * second - 2)
    cdef double fall = energy * shifted6 * first + repulsion * (1 + gamma) * x6 * second * second
    return Pair(energy, 7 * fall / (r * distance) if r > 0 else 0)


cdef inline double sixth_power(double x) noexcept nogil:
    return (x * x * x) * (x * x * x)


cdef class LigandPairs(Force):
    """Every pair that holds a ligand atom. Takes a `LigandTables`.

    There are few such pairs, so this is scalar, in double precision, and keeps no list.
    """

    cdef CellList everyone, centres
    cdef ForceContext* context
    cdef int term, n_kinds, n_group_kinds
    cdef Py_ssize_t n_sites, n_ligand
    cdef bint buffered, weighted
    cdef double cutoff, switch, delta, gamma
    cdef Core outer, inner
    cdef double* location
    cdef const int* sites  # the ligand's atoms come first
    cdef const int* kind
    cdef const double* distance
    cdef const double* depth
    cdef const char* near_ligand
    cdef const Py_ssize_t* first_scaled
    cdef const int* scaled_partner
    cdef const double* scale
    cdef const char* one_four
    cdef const int* group
    cdef const int* group_kind
    cdef const char* active
    cdef const double* within
    cdef const double* between

    def __init__(self, tables):
        scaled, groups = tables.scaled, tables.groups
        self.everyone, self.centres, self.term = CellList(), CellList(), tables.term
        self.n_sites, self.n_ligand = len(tables.sites), tables.n_ligand
        self.cutoff = tables.cutoff or INFINITY
        self.switch = INFINITY if tables.switch is None else tables.switch
        self.buffered, self.n_kinds = len(tables.coefficients) > 0, tables.depth.shape[1]
        self.delta, self.gamma = tables.coefficients or (0, 0)
        self.outer.factor, self.outer.offset = tables.outer
        self.inner.factor, self.inner.offset = tables.inner
        self.location = <double*>self.memory.zeros(3 * self.n_sites * sizeof(double))
        self.sites = <int*>self.memory.copy(tables.sites, np.int32)
        self.kind = <int*>self.memory.copy(tables.kind, np.int32)
        self.distance = <double*>self.memory.copy(tables.distance, np.float64)
        self.depth = <double*>self.memory.copy(tables.depth, np.float64)
        self.near_ligand = <char*>self.memory.copy(np.diff(scaled.first) > 0, np.int8)
        self.first_scaled = <Py_ssize_t*>self.memory.copy(scaled.first, np.intp)
        self.scaled_partner = <int*>self.memory.copy(scaled.partner, np.int32)
        self.scale = <double*>self.memory.copy(scaled.scales[scaled.kind, 0], np.float64)
        self.one_four = <char*>self.memory.copy(scaled.scales[scaled.kind, 1], np.int8)
        self.weighted, self.n_group_kinds = groups.weighted, len(groups.between)
        self.group = <int*>self.memory.copy(groups.group, np.int32)
        self.group_kind = <int*>self.memory.copy(groups.kind, np.int32)
        self.active = <char*>self.memory.copy(groups.active, np.int8)
        self.within = <double*>self.memory.copy(groups.within, np.float64)
        self.between = <double*>self.memory.copy(groups.between, np.float64)

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef double vectors[9]
        cdef vec3 location
        cdef Py_ssize_t n
        cdef int failure
        self.context = context
        for n in range(self.n_sites):
            location = load_point(context.position + 3 * self.sites[n])
            if not dot(location, location) < 1e16:
                context.culprit = self.sites[n]
                return NOT_FINITE
            store_point(self.location + 3 * n, location)
        for n in range(3):
            store_point(vectors + 3 * n, context.lattice.vector[n])
        failure = self.everyone.build(self.location, self.n_sites, vectors, self.cutoff)
        failure = failure or self.centres.build_beside(self.everyone, self.location, self.n_ligand)
        if failure:
            return NO_MEMORY if failure == OUT_OF_MEMORY else CELL_COLLAPSED
        self.everyone.visit_batches(self.centres, visit, <void*>self)
        return OK

    cdef inline bint is_intact(self, int i, int j, vec3 separation) noexcept nogil:
        """Whether this image of j is the one in the molecule of i."""
        cdef const double* position = self.context.position
        cdef vec3 intact = load_point(position + 3 * j) - load_point(position + 3 * i)
        if self.context.bonds_cross_cell:
            intact = nearest_image(&self.context.lattice, intact)
        return dot(intact - separation, intact - separation) < 1e-6

    cdef inline double weight_of(self, int i, int j) noexcept nogil:
        if not (self.active[i] or self.active[j]):
            return 0
        if self.group[i] == self.group[j]:
            return self.within[i]
        return self.between[self.group_kind[i] * self.n_group_kinds + self.group_kind[j]]

    cdef inline Pair pair_at(self, double squared, double distance, double offset) noexcept nogil:
        cdef double r, u, factor, width = self.cutoff - self.switch
        cdef Pair pair
        if self.buffered:
            pair = buffered_14_7(squared, distance, offset, self.delta, self.gamma)
        else:
            pair = lennard_jones(squared, distance, offset)
        if squared > self.switch * self.switch:
            r = sqrt(squared)
            u = (r - self.switch) / width
            factor = 1 + u * u * u * (u * (15 - 6 * u) - 10)
            pair.force_over_r *= factor
            pair.force_over_r += pair.energy * 30 * (u - u * u) * (u - u * u) / (width * r)
            pair.energy *= factor
        return pair

    cdef void add_batch(self, const Batch* batch) noexcept nogil:
        cdef ForceContext* context = self.context
        cdef vec3 centre = load_point(batch.centre_position), separation, force
        cdef vec3 on_centre = point(0, 0, 0)
        cdef int i = self.sites[batch.centre], j, k, slot
        cdef Py_ssize_t n, entry
        cdef double weight, energy = 0
        cdef Core core
        cdef Pair pair
        for k in range(batch.count):
            slot = batch.slot[k]
            j = self.sites[batch.atom[slot]]
            if i == j and batch.distance_squared[k] < 1e-6:
                continue
            separation = point(
                batch.position[0][slot], batch.position[1][slot], batch.position[2][slot]
            ) - centre
            core = self.inner if batch.atom[slot] < self.n_ligand else self.outer
            weight, entry = core.factor, self.kind[i] * self.n_kinds + self.kind[j]
            for n in range(self.first_scaled[i], self.first_scaled[i + 1] * self.near_ligand[j]):
                if self.scaled_partner[n] == j and self.is_intact(i, j, separation):
                    weight *= self.scale[n]
                    entry += self.one_four[n] * self.n_kinds * self.n_kinds
            weight *= self.depth[entry] * (self.weight_of(i, j) if self.weighted else 1)
            if weight == 0:
                continue
            pair = self.pair_at(batch.distance_squared[k], self.distance[entry], core.offset)
            force = (weight * pair.force_over_r) * separation
            add_point(context.force + 3 * j, force)
            on_centre -= force
            energy += weight * pair.energy
            add_atom_energy(context, self.term, j, weight * pair.energy / 2)
            if context.wants_virial:
                add_outer(context.virial, separation, -force)
        add_point(context.force + 3 * i, on_centre)
        context.energy[self.term] += energy
        add_atom_energy(context, self.term, i, energy / 2)


cdef void visit(void* force, const Batch* batch) noexcept nogil:
    (<LigandPairs>force).add_batch(batch)


cdef class ParkedGhosts(Force):
    """A force that sees some atoms, which it does not act on, at an offset from `hosts`.

    A ghost may lie right on another atom, where its zero charge would meet an infinite 1/r. Beside
    a host it cannot, and the inner kernel needs no guard that would slow every other run.
    """

    cdef Force inner
    cdef Py_ssize_t count
    cdef const int* ghosts
    cdef const int* hosts
    cdef const double* offset
    cdef double* other_place

    def __init__(self, inner, ghosts, hosts, offset):
        self.inner, self.count = inner, len(ghosts)
        self.ghosts = <int*>self.memory.copy(ghosts, np.int32)
        self.hosts = <int*>self.memory.copy(hosts, np.int32)
        self.offset = <double*>self.memory.copy(offset, np.float64)
        self.other_place = <double*>self.memory.zeros(3 * self.count * sizeof(double))

    def induced_dipole(self):
        return self.inner.induced_dipole()

    def state(self):
        return self.inner.state()

    def restore(self, state):
        self.inner.restore(state)

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef Py_ssize_t n
        cdef vec3 host
        for n in range(self.count):
            host = load_point(context.position + 3 * self.hosts[n])
            store_point(self.other_place + 3 * n, host + load_point(self.offset + 3 * n))
        self.swap(context)
        cdef Status status = self.inner.add_to(context)
        self.swap(context)
        return status

    cdef void swap(self, ForceContext* context) noexcept nogil:
        cdef Py_ssize_t n
        cdef vec3 place
        for n in range(self.count):
            place = load_point(context.position + 3 * self.ghosts[n])
            store_point(context.position + 3 * self.ghosts[n], load_point(self.other_place + 3 * n))
            store_point(self.other_place + 3 * n, place)
