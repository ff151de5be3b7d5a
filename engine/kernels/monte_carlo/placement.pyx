"""Sequential placement of hard spheres and of chains of them."""

import numpy as np

cimport cython
from libc.math cimport M_PI, NAN, cbrt, cos, fabs, pow, sin, sqrt

from colmol.engine.kernels.common.geometry cimport (
    along,
    cross,
    dot,
    load_point,
    nearest_image,
    norm,
    point,
    store_point,
    vec3,
    wrapped,
)
from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.common.random cimport TRIAL_INSERTIONS, draws_at
from colmol.engine.kernels.monte_carlo.cell_grid cimport MOST_SPANS, CellGrid, Span, list_spans
from colmol.engine.kernels.monte_carlo.state cimport (
    Configuration,
    Random,
    State,
    is_inside,
    next_in_cube,
    next_uniform,
    position_of,
)

cdef enum:
    # A call may spend so many trials, and so many more for each sphere.
    TRIALS = 1000000
    HASTY_TRIALS = 20000
    TRIALS_FOR_SPHERE = 100
    TRIALS_BEFORE_BACKING = 40
    MEMORY_OF_COST = 256  # spheres
    STAGES = 10
    SPHERES_FOR_A_TREND = 2000
    # `forbids` is Python, so it is asked about many places at once.
    PLACES_IN_BATCH = 1024
    TRIALS_FOR_BATCH = 10
    BARREN_BATCHES = 4000


cdef class SizeClass:
    """Spheres of like size have cells of their own, so that large ones do not slow the small."""

    cdef Configuration configuration
    cdef CellGrid cell_grid
    cdef const int[::1] atoms
    cdef const double[::1] radius
    cdef double largest
    cdef int n_placed

    def __init__(self, cell, atoms, radius):
        n = len(atoms)
        kinds = np.zeros(n, np.int32)
        self.atoms, self.radius, self.largest = atoms, radius, radius.max()
        spacing = cbrt(cell.volume / n) or 2 * self.largest or 1.0
        # The cells are laid out over the extent of the positions.
        extent = cell.lengths if cell.volume else np.full(3, 2 * spacing * cbrt(n))
        self.configuration = Configuration(kinds, cell, False, 0)
        self.configuration.position[0] = extent
        self.cell_grid = CellGrid(kinds, max(2 * self.largest, spacing), cell.without_walls)
        self.cell_grid.clear(&self.configuration.state)

    cdef int overlapped(self, vec3 centre, double radius, vec3 offset, double half) noexcept nogil:
        """Return an atom that a sphere overlaps, or -1. It looks in a cube at an offset from it."""
        cdef const State* state = &self.configuration.state
        cdef Span spans[MOST_SPANS + 1]
        cdef double contact, reach = radius + self.largest
        cdef vec3 step, middle = wrapped(&self.cell_grid.grid.lattice, centre + offset)
        cdef int k, slot, member
        if norm(offset) > reach + 1.7321 * half:
            return -1
        cdef int n_spans = list_spans(
            &self.cell_grid.grid, middle, min(1.7321 * half, reach + norm(offset)), spans
        )
        for k in range(n_spans):
            for slot in range(spans[k].first, spans[k].first + spans[k].count):
                member = self.cell_grid.grid.atom[slot]
                contact = radius + self.radius[member]
                step = wrapped(&state.lattice, position_of(state, member) - centre)
                if contact > state.lattice.inscribed_radius:
                    step = nearest_image(&state.lattice, step)
                if dot(step, step) < contact * contact:
                    return self.atoms[member]
        if n_spans < 0:  # too many cells for one search
            for k in range(8):
                step = half * point((k & 1) - 0.5, (k >> 1 & 1) - 0.5, (k >> 2) - 0.5)
                member = self.overlapped(centre, radius, offset + step, half / 2)
                if member >= 0:
                    return member
        return -1


cdef class Placer:
    """Writes into `position`. `scatter` and `grow` return how many they placed before giving up."""

    cdef Memory memory
    cdef list owned
    cdef void** classes
    cdef int n_classes
    cdef Configuration space
    cdef const int[::1] class_of, member
    cdef const double[::1] radius
    cdef double[:, ::1] position
    cdef bint body_centred, in_shell
    cdef double[:, ::1] box  # its centre and its edges
    cdef double inner, outer, trials_left, recent_cost
    cdef Random random
    cdef object forbids
    cdef const int[::1] kind
    cdef const double[:, ::1] allowed  # random places, for spheres of `allowed_kind`
    cdef int n_allowed, allowed_kind

    def __init__(self, cell, radius, position, seed, forbids, kind):
        self.forbids, self.kind = forbids, kind
        # A class spans a factor of 2 in radius.
        octave = np.where(radius > 0, np.frexp(radius)[1], -2000)
        sizes, class_of = np.unique(-octave, return_inverse=True)
        member = np.zeros(len(radius), np.int32)
        self.memory, self.owned, self.n_classes = Memory(), [], len(sizes)
        self.classes = <void**>self.memory.zeros(self.n_classes * sizeof(void*))
        for k in range(self.n_classes):
            atoms = np.flatnonzero(class_of == k).astype(np.int32)
            member[atoms] = np.arange(len(atoms))
            self.owned.append(SizeClass(cell, atoms, radius[atoms]))
            self.classes[k] = <void*>self.owned[k]
        self.class_of, self.member = class_of.astype(np.int32), member
        self.radius, self.position, self.body_centred = radius, position, cell.body_centred
        self.space = Configuration(np.zeros(1, np.int32), cell, False, 0)
        self.random.draws, self.random.used = draws_at(seed, 0, TRIAL_INSERTIONS, 0), 4

    def draw_in_box(self, corner, edges):
        self.in_shell, self.box = False, np.vstack([corner + edges.sum(axis=0) / 2, edges])
        self.n_allowed = 0

    def draw_in_shell(self, inner, outer):
        self.in_shell, self.inner, self.outer, self.n_allowed = True, inner, outer, 0

    def put(self, const int[::1] atoms, const double[:, ::1] places):
        """Return how many were put, and the atom that the next one overlaps, or -1."""
        cdef int k, other
        for k in range(atoms.shape[0]):
            other = self.overlapped(atoms[k], load_point(&places[k, 0]))
            if other >= 0:
                return k, other
            self.insert(atoms[k], load_point(&places[k, 0]))
        return atoms.shape[0], -1

    def take_back(self, const int[::1] atoms):
        cdef int k
        for k in range(atoms.shape[0]):
            self.remove(atoms[k])

    def scatter(self, const int[::1] atoms):
        """The spheres must be of like size, since the cost of the first stands for the rest."""
        cdef int k, n = atoms.shape[0], stage = n // STAGES
        cdef double left, cost = 0, earlier_cost
        self.begin(n, TRIALS)
        left = self.trials_left
        for k in range(n):
            if stage >= SPHERES_FOR_A_TREND and k and k % stage == 0:
                # The cost of a sphere rises faster than exponentially as the space fills.
                earlier_cost, cost, left = cost, stage + left - self.trials_left, self.trials_left
                if earlier_cost and cost * pow(cost / earlier_cost, (n - k) // stage) > 2 * left:
                    return k
            while not self.try_anywhere(atoms[k]):
                if not self.may_go_on(n - k):
                    return k
            self.recent_cost *= 1 - 1.0 / MEMORY_OF_COST
        return n

    def grow(
        self,
        const int[:, ::1] chains,
        const double[:, ::1] length,
        const int[::1] anchors,
        double least_cosine,
        int n_given,
        bint hasty,
    ):
        """`length` is that of the bond before each bead; the cosine is that of two bond vectors.

        The first `n_given` beads of each chain have their places already.
        """
        cdef int chain, bead, farthest, failures, _step
        cdef int n_chains = chains.shape[0], n_beads = chains.shape[1]
        cdef const int* atom
        cdef vec3 last, way
        cdef bint placed
        self.begin(n_chains * n_beads, HASTY_TRIALS if hasty else TRIALS)
        for chain in range(n_chains):
            atom, bead, farthest, failures = &chains[chain, 0], n_given, n_given, 0
            while bead < n_beads:
                if bead == 0 and anchors[chain] < 0:
                    placed = self.try_anywhere(atom[0])
                else:
                    last = self.place_of(atom[bead - 1] if bead else anchors[chain])
                    if bead < 2:
                        way = self.direction(point(0, 0, 1), -1)
                    else:
                        way = self.direction(last - self.place_of(atom[bead - 2]), least_cosine)
                    placed = self.try_at(atom[bead], last + length[chain, bead] * way, True)
                if placed:
                    bead, failures = bead + 1, 0
                    if bead > farthest:
                        farthest = bead
                        self.recent_cost *= 1 - 1.0 / MEMORY_OF_COST
                    continue
                if not self.may_go_on((n_chains - chain) * n_beads - farthest):
                    for _step in range(n_given, bead):
                        self.remove(atom[_step])
                    return chain
                failures += 1
                if failures >= TRIALS_BEFORE_BACKING:
                    # Mostly by a bead or two, but now and then far enough to leave any pocket.
                    failures = 0
                    for _step in range(
                        <int>min(bead - n_given, pow(next_uniform(&self.random), -0.7))
                    ):
                        bead -= 1
                        self.remove(atom[bead])
        return n_chains

    cdef void begin(self, int n_spheres, int trials) noexcept:
        self.trials_left, self.recent_cost = trials + <double>TRIALS_FOR_SPHERE * n_spheres, 0
        self.random.draws.step += 1
        self.random.draws.index = 0

    cdef bint may_go_on(self, int n_waiting) noexcept:
        """Count a failure. Places only get scarcer, so the rest will cost what the last did."""
        self.trials_left -= 1
        self.recent_cost += 1.0 / MEMORY_OF_COST
        return n_waiting * self.recent_cost < self.trials_left

    # Cython cannot write the return of a vector that a failed check of bounds would need.
    @cython.boundscheck(False)
    cdef vec3 place_of(self, int atom) noexcept:
        return load_point(&self.position[atom, 0])

    cdef vec3 direction(self, vec3 axis, double least_cosine) noexcept:
        """Return a unit vector, uniform within a cone around an axis."""
        cdef double cosine = 1 - (1 - least_cosine) * next_uniform(&self.random)
        cdef double turn = 2 * M_PI * next_uniform(&self.random)
        axis = (1 / norm(axis)) * axis if norm(axis) else point(0, 0, 1)
        cdef bint near_x = fabs(along(axis, 0)) > 0.5
        cdef vec3 side = cross(axis, point(not near_x, near_x, 0))
        side = (sqrt(1 - cosine * cosine) / norm(side)) * side
        return cosine * axis + cos(turn) * side + sin(turn) * cross(axis, side)

    @cython.boundscheck(False)
    cdef vec3 anywhere(self) noexcept:
        cdef vec3 place, share
        cdef double cube
        cdef int k
        if self.in_shell:
            cube = self.inner**3 + (self.outer**3 - self.inner**3) * next_uniform(&self.random)
            return cbrt(cube) * self.direction(point(0, 0, 1), -1)
        place, share = load_point(&self.box[0, 0]), next_in_cube(&self.random)
        for k in range(3):
            place = place + along(share, k) * load_point(&self.box[k + 1, 0])
        return place

    cdef int find_allowed(self, int atom) except -1:
        """Draw places until `forbids` lets some pass, and return how many."""
        cdef double[:, ::1] drawn = np.empty((PLACES_IN_BATCH, 3))
        cdef int k, _batch
        places, atoms = np.asarray(drawn), np.full(PLACES_IN_BATCH, atom, np.int32)
        for _batch in range(BARREN_BATCHES):
            for k in range(PLACES_IN_BATCH):
                store_point(&drawn[k, 0], self.anywhere())
            self.trials_left -= TRIALS_FOR_BATCH
            self.allowed = places[~self.forbids(atoms, places)]
            if self.allowed.shape[0]:
                break
        self.n_allowed, self.allowed_kind = self.allowed.shape[0], self.kind[atom]
        return self.n_allowed

    cdef int try_anywhere(self, int atom) except -1:
        cdef vec3 place
        if self.forbids is None:
            place = self.anywhere()
        elif (self.n_allowed and self.allowed_kind == self.kind[atom]) or self.find_allowed(atom):
            self.n_allowed -= 1
            place = load_point(&self.allowed[self.n_allowed, 0])
        else:
            self.trials_left = 0
            return False
        if self.body_centred:
            if norm(nearest_image(&self.space.state.lattice, place)) < norm(place) * (1 - 1e-12):
                return False
        return self.try_at(atom, place, False)

    cdef int try_at(self, int atom, vec3 place, bint may_be_forbidden) except -1:
        if not is_inside(&self.space.state, place) or self.overlapped(atom, place) >= 0:
            return False
        if may_be_forbidden and self.forbids is not None:
            places = np.array([[along(place, 0), along(place, 1), along(place, 2)]])
            if self.forbids(np.array([atom], np.int32), places)[0]:
                return False
        self.insert(atom, place)
        return True

    cdef int overlapped(self, int atom, vec3 place) noexcept:
        cdef int k, other
        cdef double reach
        for k in range(self.n_classes):
            reach = self.radius[atom] + (<SizeClass>self.classes[k]).largest
            if reach and (<SizeClass>self.classes[k]).n_placed:
                other = (<SizeClass>self.classes[k]).overlapped(
                    place, self.radius[atom], point(0, 0, 0), reach
                )
                if other >= 0:
                    return other
        return -1

    cdef int insert(self, int atom, vec3 place) except -1:
        cdef SizeClass size = <SizeClass>self.classes[self.class_of[atom]]
        cdef State* state = &size.configuration.state
        store_point(&self.position[atom, 0], place)
        store_point(state.position + 3 * <size_t>self.member[atom], place)
        size.cell_grid.insert(state, self.member[atom], &self.position[atom, 0], 0)
        size.n_placed += 1
        if state.out_of_memory:
            raise MemoryError
        return 0

    cdef void remove(self, int atom) noexcept:
        cdef SizeClass size = <SizeClass>self.classes[self.class_of[atom]]
        store_point(&self.position[atom, 0], point(NAN, NAN, NAN))
        size.cell_grid.remove(self.member[atom])
        size.n_placed -= 1
