"""Networks, hierarchies and brushes as trees of atoms, which make them whole in a periodic cell."""

import numpy as np

from colmol.engine.kernels.common.geometry cimport (
    dot,
    load_point,
    nearest_image,
    norm,
    point,
    store_point,
    vec3,
)
from colmol.engine.kernels.monte_carlo.state cimport position_of


cdef class AssemblyTable:
    """Sizes are summed by `labels`, and not taken where that is -1."""

    def __init__(self, atoms, lengths, labels, bonds, n_atoms):
        cdef Memory memory = Memory()
        cdef int n = len(atoms), n_slots = 0, k
        self.memory, self.n_assemblies = memory, len(lengths)
        self.n_labels = np.max(labels, initial=-1) + 1
        number = np.full(n_atoms, -1)
        number[atoms] = np.repeat(np.arange(len(lengths)), lengths)
        self.first = <int*>memory.copy(np.append(0, np.cumsum(lengths)), np.int32)
        self.label = <int*>memory.copy(labels, np.int32)
        self.assembly_of = <int*>memory.copy(number, np.int32)
        self.slot_of = <int*>memory.copy(np.full(n_atoms, -1), np.int32)
        self.atoms = <int*>memory.zeros(n * sizeof(int))
        self.parent = <int*>memory.zeros(n * sizeof(int))
        self.end = <int*>memory.zeros(n * sizeof(int))
        self.loose = <uint8_t*>memory.zeros(n)
        self.offset = <double*>memory.zeros(3 * n * sizeof(double))

        ends = number[bonds]
        inner = bonds[(ends[:, 0] == ends[:, 1]) & (ends[:, 0] >= 0)]
        both_ways = np.vstack([inner, inner[:, ::-1]])
        degree = np.bincount(both_ways[:, 0], minlength=n_atoms)
        cdef int[::1] cursor = (degree.cumsum() - degree).astype(np.int32)
        cdef const int[::1] last = degree.cumsum().astype(np.int32)
        cdef const int[::1] bonded = both_ways[np.argsort(both_ways[:, 0], kind="stable"), 1]
        cdef const int[::1] listed = atoms
        n_loops = np.bincount(number[inner[:, 0]], minlength=len(lengths)) - lengths
        for k in range(n):
            if self.slot_of[listed[k]] < 0:
                self.walk_from(listed[k], &n_slots, cursor, last, bonded)
                n_loops[self.assembly_of[listed[k]]] += 1
        self.is_tree = <uint8_t*>memory.copy(n_loops == 0, np.uint8)

    cdef void walk_from(
        self, int root, int* n_slots, int[::1] cursor, const int[::1] last, const int[::1] bonded
    ) noexcept:
        """Give a slot to each atom that bonds lead to, depth first."""
        cdef int atom = root, slot = self.first[self.assembly_of[root]], top = n_slots[0]
        self.loose[top] = True
        while True:
            if self.slot_of[atom] < 0:
                self.atoms[n_slots[0]], self.parent[n_slots[0]] = atom, slot
                self.slot_of[atom] = slot = n_slots[0]
                n_slots[0] += 1
            atom = self.atoms[slot]
            if cursor[atom] < last[atom]:
                cursor[atom] += 1
                atom = bonded[cursor[atom] - 1]
                continue
            self.end[slot] = n_slots[0]
            if slot == top:
                return
            slot = self.parent[slot]

    cdef bint join(self, const State* state, int assembly) noexcept nogil:
        """Set the offsets of an assembly, and return whether a turn would leave them alone."""
        cdef int slot
        cdef vec3 offset, step, nearest
        cdef bint compact = True
        for slot in range(self.first[assembly] + 1, self.first[assembly + 1]):
            offset = load_point(self.offset + 3 * self.parent[slot])
            if self.loose[slot] or state.bonds_cross_cell:
                step = position_of(state, self.atoms[slot])
                step = step - position_of(state, self.atoms[self.parent[slot]])
                nearest = nearest_image(&state.lattice, step)
                offset = offset + (nearest - step)
                compact = compact and norm(nearest) < state.lattice.inscribed_radius
            store_point(self.offset + 3 * slot, offset)
        return compact

    cdef void add_sizes(self, const State* state, double* sums) noexcept nogil:
        """Add up, by label, the squares of the radii of gyration."""
        cdef int assembly, slot, n
        cdef vec3 origin, arm, middle
        cdef double squares
        for assembly in range(self.n_assemblies):
            if self.label[assembly] < 0:
                continue
            self.join(state, assembly)
            origin = position_of(state, self.atoms[self.first[assembly]])
            middle, squares, n = point(0, 0, 0), 0, self.first[assembly + 1] - self.first[assembly]
            for slot in range(self.first[assembly], self.first[assembly + 1]):
                arm = position_of(state, self.atoms[slot]) - origin
                arm = arm + load_point(self.offset + 3 * slot)
                middle, squares = middle + arm, squares + dot(arm, arm)
            sums[self.label[assembly]] += (squares - dot(middle, middle) / n) / n
