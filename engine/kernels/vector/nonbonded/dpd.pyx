# build: double precision only
"""The forces of dissipative particle dynamics: repulsion, friction and noise, in one pass.

Beads move too far in a step for a pair list to last. So each step sweeps the cell list, collects
the pairs in range, and evaluates them in full vectors.
"""

import numpy as np

from libc.math cimport fabs, sqrt
from libc.stdint cimport int32_t, uint32_t
from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport store_point
from colmol.engine.kernels.common.random cimport LANGEVIN_NOISE, Draws, draws_at, next_words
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
from colmol.engine.kernels.neighbours.cell_list cimport (
    BAD_POSITION,
    BATCH_CAPACITY,
    OUT_OF_MEMORY,
    CellList,
    Sweep,
    first_candidate,
)
from colmol.engine.kernels.vector.simd cimport (
    LANES,
    add_to_quads,
    at_most,
    bits_from_mask,
    count_bits,
    gather_quads,
    lane_of,
    larger,
    load,
    real,
    splat,
    square_root,
    store,
    store_chosen,
    total,
    vreal,
)

cdef enum:
    ENOUGH = 256  # pairs for one evaluation
    ROOM = ENOUGH + BATCH_CAPACITY + 16


cdef struct Pairs:
    Py_ssize_t count
    real separation[3][ROOM]  # from the first to the second
    real atom[2][ROOM]
    int quad[2][ROOM]
    real repulsion[ROOM]
    real noise[ROOM]


cdef class DpdForce(Force):
    """Once it is coupled to a bath, its forces depend on the velocities and the step. The energy
    and the virial are always those of the repulsion alone."""

    cdef CellList cells
    cdef ForceContext* context
    cdef Pairs* pairs
    cdef int term, n_kinds
    cdef double cutoff, friction, noise
    cdef unsigned long long seed
    cdef const real* repulsion
    cdef const int* kind
    cdef const double* velocity
    cdef object velocity_owner
    # By atom.
    cdef real* velocities
    cdef real* forces
    cdef uint32_t* word

    def __init__(self, term, kind, repulsion, cutoff):
        self.cells, self.term, self.cutoff, self.n_kinds = CellList(), term, cutoff, len(repulsion)
        self.kind = <int*>self.memory.copy(kind, np.int32)
        self.repulsion = <real*>self.memory.copy(repulsion, f"f{sizeof(real)}")
        self.pairs = <Pairs*>self.memory.zeros(sizeof(Pairs))
        self.velocities = <real*>self.memory.zeros(4 * len(kind) * sizeof(real))
        self.forces = <real*>self.memory.zeros(4 * len(kind) * sizeof(real))
        self.word = <uint32_t*>self.memory.zeros((len(kind) + 4) * sizeof(uint32_t))

    def couple(self, velocity, friction, thermal_energy, dt, seed):
        """`friction` is γ in kcal ps/(mol Å²); 0 switches the bath off."""
        self.velocity_owner, self.velocity = velocity, <double*><size_t>velocity.ctypes.data
        self.friction, self.seed = friction, seed
        # The noise is uniform between ±2³¹, and so has the variance 2⁶²/3.
        self.noise = sqrt(6 * friction * thermal_energy / dt) / 2147483648.0

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef Draws draws = draws_at(self.seed, context.step, LANGEVIN_NOISE, 0)
        cdef double vectors[9]
        cdef Py_ssize_t atom, k
        for k in range(3):
            store_point(vectors + 3 * k, context.lattice.vector[k])
        cdef int failure = self.cells.build(context.position, context.n_atoms, vectors, self.cutoff)
        if failure == BAD_POSITION:
            for k in range(3 * context.n_atoms):
                if not fabs(context.position[k]) < 1e8:
                    context.culprit = k // 3
            return NOT_FINITE
        if failure:
            return NO_MEMORY if failure == OUT_OF_MEMORY else CELL_COLLAPSED
        for atom in range(context.n_atoms if self.friction else 0):
            if atom % 4 == 0:
                next_words(&draws, self.word + atom)
            for k in range(3):
                self.velocities[4 * atom + k] = self.velocity[3 * atom + k]
        memset(self.forces, 0, 4 * context.n_atoms * sizeof(real))
        self.context = context
        self.cells.visit_sweeps(self.cells, visit, <void*>self)
        self.evaluate()
        for atom in range(context.n_atoms):
            for k in range(3):
                context.force[3 * atom + k] += self.forces[4 * atom + k]
        return OK

    cdef void collect(self, const Sweep* sweep) noexcept nogil:
        cdef Pairs* pairs = self.pairs
        cdef Py_ssize_t centre, first, j, k, count = pairs.count, n = sweep.n_candidates
        cdef real candidates[4][BATCH_CAPACITY]
        cdef vreal own[3]
        cdef vreal d[3]
        cdef vreal limit = splat(sweep.cutoff_squared)
        cdef int bits, wanted
        for j in range(n):
            for k in range(3):
                candidates[k][j] = sweep.batch.position[k][j] - sweep.low[k]
            candidates[3][j] = sweep.batch.atom[j]
        for j in range(n, (n + LANES - 1) // LANES * LANES):
            candidates[0][j] = candidates[1][j] = candidates[2][j] = candidates[3][j] = 1e15
        for centre in range(sweep.n_centres):
            for k in range(3):
                own[k] = splat(sweep.centre_positions[3 * centre + k] - sweep.low[k])
            first = first_candidate(sweep, centre)
            j, wanted = first - first % LANES, -(1 << first % LANES)
            while j < n:
                for k in range(3):
                    d[k] = load(&candidates[k][j]) - own[k]
                bits = wanted & bits_from_mask(
                    at_most(d[0] * d[0] + d[1] * d[1] + d[2] * d[2], limit)
                )
                for k in range(3):
                    store_chosen(&pairs.separation[k][count], d[k], bits)
                store(&pairs.atom[0][count], splat(sweep.centres[centre]))
                store_chosen(&pairs.atom[1][count], load(&candidates[3][j]), bits)
                count += count_bits(bits)
                j, wanted = j + LANES, -1
            if count >= ENOUGH:
                pairs.count, count = count, 0
                self.evaluate()
        pairs.count = count

    cdef void look_up(self) noexcept nogil:
        """Fill the last vector with pairs that are out of range, and find each pair's numbers."""
        cdef Pairs* pairs = self.pairs
        cdef Py_ssize_t n
        cdef int i, j
        while pairs.count % LANES:
            n, pairs.count = pairs.count, pairs.count + 1
            pairs.atom[0][n] = pairs.atom[1][n] = 0
            pairs.separation[0][n] = pairs.separation[1][n] = 2 * self.cutoff
            pairs.separation[2][n] = 0
        for n in range(pairs.count):
            i, j = <int>pairs.atom[0][n], <int>pairs.atom[1][n]
            pairs.quad[0][n], pairs.quad[1][n] = 4 * i, 4 * j
            pairs.repulsion[n] = self.repulsion[self.kind[i] * self.n_kinds + self.kind[j]]
            pairs.noise[n] = <int32_t>scrambled(self.word[i] + self.word[j])

    cdef void evaluate(self) noexcept nogil:
        cdef Pairs* pairs = self.pairs
        cdef vreal d[3]
        cdef vreal first[4]
        cdef vreal second[4]
        cdef vreal squared, distance, inverse, weight, magnitude, parting
        cdef vreal slope = splat(1 / self.cutoff), friction = splat(self.friction)
        cdef vreal noise = splat(self.noise)
        cdef Py_ssize_t n = 0, k
        self.look_up()
        while n < pairs.count:
            for k in range(3):
                d[k] = load(&pairs.separation[k][n])
            # Two beads in one place push each other in no direction.
            squared = larger(d[0] * d[0] + d[1] * d[1] + d[2] * d[2], splat(1e-30))
            distance = square_root(squared)
            inverse = splat(1) / distance
            weight = larger(splat(1) - distance * slope, splat(0))
            magnitude = load(&pairs.repulsion[n])
            if self.context.wants_energy or self.context.wants_virial:
                self.add_sums(n, d, magnitude * weight * weight, magnitude * weight * inverse)
            gather_quads(self.velocities, &pairs.quad[0][n], first)
            gather_quads(self.velocities, &pairs.quad[1][n], second)
            parting = splat(0)
            for k in range(3):
                parting += (second[k] - first[k]) * d[k]
            magnitude += noise * load(&pairs.noise[n]) - friction * weight * parting * inverse
            magnitude *= weight * inverse
            for k in range(3):
                second[k] = magnitude * d[k]
                first[k] = -second[k]
            first[3] = second[3] = splat(0)
            add_to_quads(self.forces, &pairs.quad[0][n], first)
            add_to_quads(self.forces, &pairs.quad[1][n], second)
            n += LANES
        pairs.count = 0

    cdef inline void add_sums(
        self, Py_ssize_t n, const vreal* d, vreal strength, vreal magnitude
    ) noexcept nogil:
        cdef ForceContext* context = self.context
        cdef Py_ssize_t k, lane
        context.energy[self.term] += self.cutoff / 2 * total(strength)
        for k in range(9 if context.wants_virial else 0):
            context.virial[k] -= total(magnitude * d[k // 3] * d[k % 3])
        for lane in range(LANES if context.atom_energy != NULL else 0):
            for k in range(2):
                add_atom_energy(
                    context,
                    self.term,
                    self.pairs.quad[k][n + lane] // 4,
                    self.cutoff / 4 * lane_of(strength, lane),
                )


cdef inline uint32_t scrambled(uint32_t word) noexcept nogil:
    """Each atom draws one word in a step. Sums of two are independent from pair to pair, and this
    one-to-one mixing hides the relations around a ring of pairs."""
    word = (word ^ (word >> 16)) * 0x9E3779B1U
    word = (word ^ (word >> 15)) * 0xCD9E8D57U
    return word ^ (word >> 16)


cdef void visit(Sweep* sweep) noexcept nogil:
    (<DpdForce>sweep.context).collect(sweep)
