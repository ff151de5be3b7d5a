"""The forces of one radial function between nearest images. Monte Carlo has its own kernel."""

import numpy as np

from cython.parallel cimport prange
from libc.math cimport INFINITY, sqrt
from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport (
    Lattice,
    add_outer,
    add_point,
    along,
    dot,
    load_point,
    nearest_image,
    point,
    rounded,
    store_point,
    vec3,
    wrapped,
)
from colmol.engine.kernels.common.radial cimport PIECE, Radial, piece_at, read_radial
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
from colmol.engine.kernels.neighbours.pair_list cimport PairList

cdef enum:
    CHUNK = 32  # atoms
    SIFTED = 128
    # From so many atoms on, a pair is evaluated from both ends, so that threads share nothing.
    FEWEST_FOR_THREADS = 4000


cdef struct Sums:
    double energy
    double virial[9]


cdef class BeadPairs(Force):
    """Takes a `RadialTables`."""

    cdef CellList cells
    cdef PairList listed
    cdef Radial radial
    cdef ForceContext* context
    cdef int term
    cdef bint rectangular
    cdef const int* kind
    cdef const int* every_atom
    cdef const double* charge
    cdef Sums* sums

    def __init__(self, term, tables, kind, charge, rectangular):
        self.cells, self.term, self.rectangular = CellList(), term, rectangular
        read_radial(&self.radial, tables, self.memory)
        self.listed = PairList(len(kind), sqrt(self.radial.reach_squared))
        self.kind = <int*>self.memory.copy(kind, np.int32)
        self.every_atom = <int*>self.memory.copy(np.arange(len(kind)), np.int32)
        self.charge = <double*>self.memory.copy(charge, np.float64)
        self.sums = <Sums*>self.memory.zeros((len(kind) // CHUNK + 1) * sizeof(Sums))

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef double vectors[9]
        cdef double reach = sqrt(self.radial.reach_squared)
        cdef Py_ssize_t n, k, n_chunks = context.n_atoms // CHUNK + 1
        cdef vec3 r
        self.context = context
        if context.spatial_order == NULL:
            context.spatial_order = self.every_atom
        for n in range(context.n_atoms):
            r = load_point(context.position + 3 * n)
            if not dot(r, r) < 1e16:
                context.culprit = n
                return NOT_FINITE
        cdef bint listed = context.in_dynamics and self.listed.suits(context)
        if listed and not self.listed.update(context):
            return NO_MEMORY
        memset(self.sums, 0, n_chunks * sizeof(Sums))
        if not listed and reach < context.lattice.inscribed_radius:
            for n in range(3):
                store_point(vectors + 3 * n, context.lattice.vector[n])
            if self.cells.build(context.position, context.n_atoms, vectors, reach):
                return NO_MEMORY
            self.cells.visit_pairs(visit, <void*>self)
        elif context.n_atoms < FEWEST_FOR_THREADS:
            for n in range(context.n_atoms):
                self.add_row(<int>n, listed, True, self.sums)
        else:
            for n in prange(n_chunks, num_threads=context.threads, schedule="dynamic"):
                self.add_chunk(n, listed)
        for n in range(n_chunks):
            context.energy[self.term] += self.sums[n].energy
            for k in range(9):
                context.virial[k] += self.sums[n].virial[k]
        return OK

    cdef void add_chunk(self, Py_ssize_t chunk, bint listed) noexcept nogil:
        cdef Sums sums = self.sums[chunk]
        cdef int atom
        for atom in range(chunk * CHUNK, min((chunk + 1) * CHUNK, self.context.n_atoms)):
            self.add_row(atom, listed, False, &sums)
        self.sums[chunk] = sums

    cdef inline void add_row(self, int i, bint listed, bint both_ends, Sums* sums) noexcept nogil:
        """With `both_ends`, only the partners before the atom count."""
        cdef const int* others = self.every_atom
        cdef Py_ssize_t n, k, count, left = i if both_ends else self.context.n_atoms
        cdef const double* position = self.context.position
        cdef const double* own = position + 3 * <size_t>i
        cdef const double* other
        cdef const Lattice* lattice = &self.context.lattice
        cdef double squared, reach_squared = self.radial.reach_squared
        cdef vec3 force = point(0, 0, 0), vector
        cdef double apart[3]
        cdef double edge[3]
        cdef double inverse_edge[3]
        cdef double separation[SIFTED][3]
        cdef int partner[SIFTED]
        for k in range(3):
            edge[k], inverse_edge[k] = along(lattice.vector[k], k), along(lattice.reciprocal[k], k)
        if listed:
            others = <int*>self.listed.partners.data + self.listed.start[i]
            left = self.listed.start[i + 1] - self.listed.start[i]
        while left > 0:
            # Half of the partners are out of reach, so a branch on that would often be misguessed.
            count = 0
            for n in range(min(left, SIFTED)):
                if both_ends and others[n] > i:
                    break
                other = position + 3 * <size_t>others[n]
                if self.rectangular:
                    for k in range(3):
                        apart[k] = other[k] - own[k]
                        apart[k] -= edge[k] * rounded(apart[k] * inverse_edge[k])
                else:
                    vector = load_point(other) - load_point(own)
                    if listed:
                        store_point(apart, wrapped(lattice, vector))
                    else:
                        store_point(apart, nearest_image(lattice, vector))
                for k in range(3):
                    separation[count][k] = apart[k]
                partner[count] = others[n]
                squared = apart[0] * apart[0] + apart[1] * apart[1] + apart[2] * apart[2]
                count += (squared <= reach_squared) & (others[n] != i)
            for n in range(count):
                vector = load_point(separation[n])
                force = force + self.add_pair(i, partner[n], vector, both_ends, sums)
            others += SIFTED
            left -= SIFTED
        add_point(self.context.force + 3 * <size_t>i, force)

    cdef inline vec3 add_pair(
        self, int i, int j, vec3 separation, bint both_ends, Sums* sums
    ) noexcept nogil:
        """Return the force on i."""
        cdef const Radial* radial = &self.radial
        cdef ForceContext* context = self.context
        cdef double squared = dot(separation, separation), energy, slope, rise
        cdef double share = 1 if both_ends else 0.5
        cdef double factor = (
            radial.constant * (self.charge[i] * self.charge[j]) if radial.charged else 1
        )
        cdef const double* piece
        cdef int k
        if factor == 0:
            return point(0, 0, 0)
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
        sums.energy += share * factor * energy
        if context.wants_virial:
            add_outer(sums.virial, share * separation, gradient)
        add_atom_energy(context, self.term, i, 0.5 * factor * energy)
        if both_ends:
            add_point(context.force + 3 * <size_t>j, -gradient)
            add_atom_energy(context, self.term, j, 0.5 * factor * energy)
        return gradient


cdef void visit(void* force, int i, int j, const double* separation, double squared) noexcept nogil:
    add_point(
        (<BeadPairs>force).context.force + 3 * <size_t>i,
        (<BeadPairs>force).add_pair(i, j, load_point(separation), True, (<BeadPairs>force).sums),
    )
