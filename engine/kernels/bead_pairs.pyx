"""The forces of one radial function between nearest images. Monte Carlo has its own kernel."""

import numpy as np

from libc.math cimport INFINITY, sqrt

from colmol.engine.kernels.cell_list cimport CellList
from colmol.engine.kernels.force cimport (
    NO_MEMORY, NOT_FINITE, OK, Force, Frame, Status, add_atom_energy
)
from colmol.engine.kernels.geometry cimport (
    add_outer, add_point, dot, load_point, nearest_image, norm, store_point, vec3, wrapped
)
from colmol.engine.kernels.pair_list cimport PairList
from colmol.engine.kernels.radial cimport PIECE, Radial, piece_at, read_radial


cdef class BeadPairs(Force):
    """Takes a `lowering.radial.RadialTables`."""

    cdef CellList cells
    cdef PairList listed
    cdef Radial radial
    cdef Frame* frame
    cdef int term
    cdef bint rectangular
    cdef const int* kind
    cdef const int* every_atom
    cdef const double* charge

    def __init__(self, term, tables, kind, charge, rectangular):
        self.cells, self.term, self.rectangular = CellList(), term, rectangular
        read_radial(&self.radial, tables, self.memory)
        self.listed = PairList(len(kind), sqrt(self.radial.reach_squared))
        self.kind = <int*>self.memory.copy(kind, np.int32)
        self.every_atom = <int*>self.memory.copy(np.arange(len(kind)), np.int32)
        self.charge = <double*>self.memory.copy(charge, np.float64)

    cdef Status add_to(self, Frame* frame) noexcept nogil:
        cdef double vectors[9]
        cdef double reach = sqrt(self.radial.reach_squared)
        cdef Py_ssize_t i, j
        cdef vec3 separation
        self.frame = frame
        if frame.spatial_order == NULL:
            frame.spatial_order = self.every_atom
        for i in range(frame.n_atoms):
            if not norm(load_point(frame.position + 3 * i)) < 1e8:
                frame.culprit = i
                return NOT_FINITE
        if frame.in_dynamics and self.listed.suits(frame):
            return self.add_listed()
        if reach < frame.lattice.inscribed_radius:
            for i in range(3):
                store_point(vectors + 3 * i, frame.lattice.vector[i])
            if self.cells.build(frame.position, frame.n_atoms, vectors, reach):
                return NO_MEMORY
            self.cells.visit_pairs(visit, <void*>self)
            return OK
        for i in range(frame.n_atoms):
            for j in range(i):
                separation = load_point(frame.position + 3 * j) - load_point(frame.position + 3 * i)
                if self.rectangular:
                    separation = wrapped(&frame.lattice, separation)
                else:
                    separation = nearest_image(&frame.lattice, separation)
                if dot(separation, separation) <= self.radial.reach_squared:
                    self.add_pair(<int>i, <int>j, separation)
        return OK

    cdef Status add_listed(self) noexcept nogil:
        if not self.listed.update(self.frame):
            return NO_MEMORY
        cdef const int* pairs = <int*>self.listed.pairs.data
        cdef const double* position = self.frame.position
        cdef Py_ssize_t n, i, j
        cdef vec3 separation
        for n in range(self.listed.count):
            i, j = pairs[2 * n], pairs[2 * n + 1]
            separation = load_point(position + 3 * j) - load_point(position + 3 * i)
            separation = wrapped(&self.frame.lattice, separation)
            if dot(separation, separation) <= self.radial.reach_squared:
                self.add_pair(<int>i, <int>j, separation)
        return OK

    cdef inline void add_pair(self, int i, int j, vec3 separation) noexcept nogil:
        cdef const Radial* radial = &self.radial
        cdef Frame* frame = self.frame
        cdef double squared = dot(separation, separation), energy, slope, rise
        cdef double factor = (
            radial.constant * self.charge[i] * self.charge[j] if radial.charged else 1
        )
        cdef const double* piece
        cdef int k
        if factor == 0:
            return
        if radial.tabulated:
            k = radial.table[self.kind[i] * radial.n_kinds + self.kind[j]]
            piece = radial.pieces + piece_at(radial, k, max(squared, radial.lowest_squared))
            rise, energy, slope = squared - piece[0], piece[PIECE - 1], 0
            for k in range(PIECE - 2, 0, -1):
                slope = slope * rise + energy
                energy = energy * rise + piece[k]
            if rise < 0:
                energy, slope = INFINITY, -INFINITY
        else:
            energy = 1 / sqrt(squared)
            slope = -0.5 * energy / squared
        cdef vec3 gradient = (2 * factor * slope) * separation
        add_point(frame.force + 3 * <size_t>i, gradient)
        add_point(frame.force + 3 * <size_t>j, -gradient)
        frame.energy[self.term] += factor * energy
        if frame.wants_virial:
            add_outer(frame.virial, separation, gradient)
        add_atom_energy(frame, self.term, i, 0.5 * factor * energy)
        add_atom_energy(frame, self.term, j, 0.5 * factor * energy)


cdef void visit(void* force, int i, int j, const double* separation, double squared) noexcept nogil:
    (<BeadPairs>force).add_pair(i, j, load_point(separation))
