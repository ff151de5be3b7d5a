"""Pair terms between sites that lie on a line through two atoms: bond dipoles, and charges whose
cutoff is taken at another atom. They are rare, and run on the cell list in double precision.
"""

import numpy as np

from libc.math cimport INFINITY, sqrt

from colmol.engine.kernels.common.geometry cimport (
    add_outer,
    add_point,
    dot,
    load_point,
    nearest_image,
    norm,
    point,
    store_point,
    vec3,
)
from colmol.engine.kernels.forces.force cimport (
    NOT_FINITE,
    NO_MEMORY,
    OK,
    Force,
    ForceContext,
    Status,
    add_atom_energy,
)
from colmol.engine.kernels.neighbours.cell_list cimport CellList


cdef struct Pair:
    vec3 separation  # from the first site to the second
    double length, u, switch, switch_slope
    vec3 arm[2]  # from each site's first atom to its second
    Py_ssize_t site[2]
    # The gradients of the energy.
    vec3 by_separation
    vec3 by_arm[2]


cdef class SitePairs(Force):
    """Takes a `SiteTables`. A subclass gives the energy of a pair."""

    cdef CellList cells
    cdef ForceContext* context
    cdef int term, counted_atoms, n_group_kinds
    cdef Py_ssize_t n_sites
    cdef double cutoff, switch, constant
    cdef const int* atoms
    cdef const double* fraction
    cdef const double* charge
    cdef const double* moment
    cdef double* location
    cdef double* arm
    cdef const Py_ssize_t* first_scaled
    cdef const int* scaled_partner
    cdef const double* scale
    cdef bint weighted
    cdef const int* group
    cdef const int* group_kind
    cdef const char* active
    cdef const double* within
    cdef const double* between

    def __init__(self, tables):
        scaled, groups = tables.scaled, tables.groups
        self.cells, self.term, self.constant = CellList(), tables.term, tables.constant
        self.n_sites, self.counted_atoms = len(tables.atoms), tables.counted_atoms
        self.cutoff, self.switch = tables.cutoff or INFINITY, INFINITY
        if tables.switch is not None:
            self.switch = tables.switch
        self.atoms = <int*>self.memory.copy(tables.atoms, np.int32)
        self.fraction = <double*>self.memory.copy(tables.fraction, np.float64)
        self.charge = <double*>self.memory.copy(tables.charge, np.float64)
        self.moment = <double*>self.memory.copy(tables.moment, np.float64)
        self.location = <double*>self.memory.zeros(6 * self.n_sites * sizeof(double))
        self.arm = self.location + 3 * self.n_sites
        self.first_scaled = <Py_ssize_t*>self.memory.copy(scaled.first, np.intp)
        self.scaled_partner = <int*>self.memory.copy(scaled.partner, np.int32)
        self.scale = <double*>self.memory.copy(scaled.scales[scaled.kind, 0], np.float64)
        self.weighted, self.n_group_kinds = groups.weighted, len(groups.between)
        self.group = <int*>self.memory.copy(groups.group, np.int32)
        self.group_kind = <int*>self.memory.copy(groups.kind, np.int32)
        self.active = <char*>self.memory.copy(groups.active, np.int8)
        self.within = <double*>self.memory.copy(groups.within, np.float64)
        self.between = <double*>self.memory.copy(groups.between, np.float64)

    cdef double energy_of(self, Pair* pair) noexcept nogil:
        return 0

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef double vectors[9]
        cdef vec3 first, arm
        cdef Py_ssize_t n
        self.context = context
        for n in range(self.n_sites):
            first = load_point(context.position + 3 * self.atoms[2 * n])
            arm = load_point(context.position + 3 * self.atoms[2 * n + 1]) - first
            if not dot(first, first) + dot(arm, arm) < 1e16:
                context.culprit = self.atoms[2 * n]
                return NOT_FINITE
            if context.bonds_cross_cell:
                arm = nearest_image(&context.lattice, arm)
            store_point(self.arm + 3 * n, arm)
            store_point(self.location + 3 * n, first + self.fraction[n] * arm)
        for n in range(3):
            store_point(vectors + 3 * n, context.lattice.vector[n])
        if self.cells.build(self.location, self.n_sites, vectors, self.cutoff):
            return NO_MEMORY
        self.cells.visit_pairs(visit, <void*>self)
        return OK

    cdef double scale_of(self, int i, int j, vec3 separation) noexcept nogil:
        """A scale holds only for the image within the molecule."""
        cdef vec3 intact = load_point(self.location + 3 * j) - load_point(self.location + 3 * i)
        cdef double scale = i != j
        cdef Py_ssize_t n
        for n in range(self.first_scaled[i], self.first_scaled[i + 1]):
            if self.scaled_partner[n] == j:
                scale = self.scale[n]
        if scale != 1 and self.context.bonds_cross_cell:
            intact = nearest_image(&self.context.lattice, intact)
        return scale if dot(intact - separation, intact - separation) < 1e-6 else 1

    cdef double weight_of(self, int i, int j) noexcept nogil:
        cdef int first = self.atoms[2 * i], other = first, atom, k
        cdef bint active = False, many_groups = False
        for k in range(2 * self.counted_atoms):
            atom = self.atoms[2 * (j if k % 2 else i) + k // 2]
            active |= self.active[atom]
            if self.group[atom] != self.group[first]:
                many_groups |= other != first and self.group[atom] != self.group[other]
                other = atom
        if not active or many_groups:
            return active
        if other == first:
            return self.within[first]
        return self.between[self.group_kind[first] * self.n_group_kinds + self.group_kind[other]]

    cdef void add_pair(self, int i, int j, vec3 separation) noexcept nogil:
        cdef ForceContext* context = self.context
        cdef double weight = self.constant * self.scale_of(i, j, separation), energy, u
        cdef const int* atoms
        cdef vec3 on_site, on_second
        cdef Pair pair
        cdef int side, k
        if self.weighted:
            weight *= self.weight_of(i, j)
        if weight == 0:
            return
        pair.separation, pair.length = separation, norm(separation)
        pair.site[0], pair.site[1] = i, j
        pair.u, pair.switch, pair.switch_slope = 0, 1, 0
        if pair.length > self.switch:
            pair.u = u = (pair.length - self.switch) / (self.cutoff - self.switch)
            pair.switch = 1 + u * u * u * (u * (15 - 6 * u) - 10)
            pair.switch_slope = -30 * u * u * (1 - u) * (1 - u) / (self.cutoff - self.switch)
        pair.by_separation = pair.by_arm[0] = pair.by_arm[1] = point(0, 0, 0)
        for side in range(2):
            pair.arm[side] = load_point(self.arm + 3 * pair.site[side])
        energy = weight * self.energy_of(&pair)
        context.energy[self.term] += energy
        add_outer(context.virial, separation, weight * pair.by_separation)
        for side in range(2):
            atoms = self.atoms + 2 * pair.site[side]
            on_site = (-weight if side else weight) * pair.by_separation
            on_second = self.fraction[pair.site[side]] * on_site - weight * pair.by_arm[side]
            add_point(context.force + 3 * atoms[0], on_site - on_second)
            add_point(context.force + 3 * atoms[1], on_second)
            add_outer(context.virial, pair.arm[side], weight * pair.by_arm[side])
            for k in range(self.counted_atoms):
                add_atom_energy(context, self.term, atoms[k], energy / (2 * self.counted_atoms))


cdef void visit(void* force, int i, int j, const double* separation, double squared) noexcept nogil:
    (<SitePairs>force).add_pair(i, j, load_point(separation))


cdef class DipolePairs(SitePairs):
    """Dipoles with each other, or, if `with_charges`, dipoles with charges and nothing else."""

    cdef bint with_charges

    def __init__(self, tables, with_charges):
        super().__init__(tables)
        self.with_charges = with_charges

    cdef double energy_of(self, Pair* pair) noexcept nogil:
        cdef vec3 d = pair.separation, by_moment
        cdef vec3 moment[2]
        cdef double size[2]
        cdef double along[2]
        cdef double charge[2]
        cdef double inverse2 = 1 / (pair.length * pair.length), inverse3 = inverse2 / pair.length
        cdef double third, fifth = 0, energy
        cdef int k
        for k in range(2):
            size[k] = self.moment[pair.site[k]] / max(norm(pair.arm[k]), 1e-12)
            moment[k], charge[k] = size[k] * pair.arm[k], self.charge[pair.site[k]]
            along[k] = dot(moment[k], d)
        # The energy is third / d³ + fifth / d⁵.
        if self.with_charges:
            if (charge[0] == 0) == (charge[1] == 0):
                return 0
            third = charge[0] * along[1] - charge[1] * along[0]
            pair.by_separation = charge[0] * moment[1] - charge[1] * moment[0]
        else:
            third, fifth = dot(moment[0], moment[1]), -3 * along[0] * along[1] * inverse2
            pair.by_separation = (-3 * inverse2) * (along[1] * moment[0] + along[0] * moment[1])
        energy = (third + fifth) * inverse3
        pair.by_separation = pair.by_separation - ((3 * third + 5 * fifth) * inverse2) * d
        pair.by_separation = (inverse3 * pair.switch) * pair.by_separation + (
            energy * pair.switch_slope / pair.length
        ) * d
        for k in range(2):
            if size[k] == 0:
                continue
            if self.with_charges:
                by_moment = (charge[0] - charge[1]) * d
            else:
                by_moment = moment[1 - k] - (3 * along[1 - k] * inverse2) * d
            by_moment -= (dot(by_moment, moment[k]) / dot(moment[k], moment[k])) * moment[k]
            pair.by_arm[k] = (size[k] * inverse3 * pair.switch) * by_moment
        return energy * pair.switch


cdef class GroupedCharges(SitePairs):
    """A site is at the representative, and its arm runs from the charged atom to there."""

    cdef double buffer, shift, bump

    def __init__(self, tables, buffer, shift, bump):
        super().__init__(tables)
        self.buffer, self.shift, self.bump = buffer, shift, bump

    cdef double energy_of(self, Pair* pair) noexcept nogil:
        cdef vec3 d = pair.separation + pair.arm[0] - pair.arm[1]
        cdef double charges = self.charge[pair.site[0]] * self.charge[pair.site[1]]
        cdef double length = sqrt(dot(d, d)), inverse = 1 / (length + self.buffer)
        cdef double u = pair.u, hump = u - u * u, slope
        if charges == 0:
            return 0
        pair.by_arm[0] = (-charges * pair.switch * inverse * inverse / length) * d
        pair.by_arm[1] = -pair.by_arm[0]
        pair.by_separation = pair.by_arm[0]
        if u > 0:
            slope = (inverse - self.shift) * pair.switch_slope + self.bump * hump * hump * (
                192 + u * (175 * u - 484)
            ) / (self.cutoff - self.switch)
            pair.by_separation += (charges * slope / pair.length) * pair.separation
        return charges * (
            (inverse - self.shift) * pair.switch + self.bump * hump * hump * hump * (64 - 25 * u)
        )
