# build: double precision only
"""Sums over all pairs of charges and their images, as a force and for Monte Carlo."""

import numpy as np

from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport (
    Lattice,
    add_point,
    along,
    cross,
    dot,
    load_point,
    nearest_image,
    store_point,
    vec3,
    wrapped,
)
from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.common.quaternions cimport to_laboratory
from colmol.engine.kernels.forces.force cimport (
    MOVED_TOO_FAR,
    OK,
    Force,
    ForceContext,
    Status,
    add_atom_energy,
)
from colmol.engine.kernels.monte_carlo.charges cimport (
    Charges,
    charge_now,
    charge_tried,
    read_charges,
)
from colmol.engine.kernels.monte_carlo.state cimport DeltaEnergy, State, Sums, Trial
from colmol.engine.kernels.vector.ewald.image_physics cimport (
    AROUND_SPHERE,
    CAVITY,
    CHARGE,
    DIPOLE,
    NUMBERS,
    PLANE,
    SERIES,
    Z,
    Medium,
    about_sphere,
    across_plane,
    in_cavity,
)
from colmol.engine.kernels.vector.simd cimport (
    LANES,
    any_lane,
    equal,
    keep,
    lane_of,
    load,
    splat,
    total,
    vmask,
    vreal,
)


cdef class Sources:
    """Takes a `ImageTables`. A source that is all zeros is not there."""

    cdef Memory memory
    cdef Medium medium
    cdef Lattice lattice
    cdef int count
    cdef size_t stride
    cdef bint body_centred
    cdef double constant
    cdef const int* atoms
    cdef const double* dipole
    cdef const double* inverse_born_radius
    cdef double* columns

    def __init__(self, tables):
        cdef Memory memory = Memory()
        self.memory, self.count, self.constant = memory, len(tables.atoms), tables.constant
        self.stride, self.body_centred = self.count + LANES, tables.body_centred
        self.atoms = <int*>memory.copy(tables.atoms, np.int32)
        self.columns = <double*>memory.zeros(NUMBERS * self.stride * sizeof(double))
        if tables.dipole is not None:
            self.dipole = <double*>memory.copy(tables.dipole, np.float64)
        if tables.inverse_born_radius is not None:
            self.inverse_born_radius = <double*>memory.copy(tables.inverse_born_radius, np.float64)
        self.medium.geometry, self.medium.order = tables.geometry, len(tables.coefficients)
        self.medium.radius_squared = tables.radius**2
        self.medium.permittivity = tables.permittivity
        self.medium.coefficients = <double*>memory.copy(tables.coefficients, np.float64)

    cdef void follow(self, const Lattice* lattice) noexcept nogil:
        cdef int k
        self.lattice = lattice[0]
        for k in range(2):
            self.medium.period[k] = along(lattice.vector[k], k)
            self.medium.inverse_period[k] = along(lattice.reciprocal[k], k)

    cdef bint describe(
        self, double* own, size_t atom, double charge, const double* position,
        const double* orientation, size_t row
    ) noexcept nogil:
        """Fill in a source from a row of two arrays, and return whether it may be there."""
        cdef vec3 r = load_point(position + 3 * row), dipole
        if self.lattice.periodic:
            r = nearest_image(&self.lattice, r) if self.body_centred else wrapped(&self.lattice, r)
        memset(own, 0, NUMBERS * sizeof(double))
        store_point(own, r)
        own[CHARGE] = charge
        if self.dipole != NULL:
            dipole = load_point(self.dipole + 3 * atom)
            if orientation != NULL:
                dipole = to_laboratory(orientation + 4 * row, dipole)
            store_point(own + DIPOLE, dipole)
        if not is_there(own):
            return True
        if self.medium.geometry == CAVITY:
            return dot(r, r) < self.medium.radius_squared
        if self.medium.geometry == SERIES or self.medium.geometry == AROUND_SPHERE:
            return dot(r, r) >= self.medium.radius_squared
        return True

    cdef void put(self, int source, const double* own) noexcept nogil:
        cdef int k
        for k in range(NUMBERS):
            self.columns[k * self.stride + source] = 0 if own == NULL else own[k]

    cdef void take(self, int source, double* own) noexcept nogil:
        cdef int k
        for k in range(NUMBERS):
            own[k] = self.columns[k * self.stride + source]
        self.put(source, NULL)

    cdef double with_others(self, const double* own, int count) noexcept nogil:
        if self.medium.geometry == PLANE:
            return sum_over(self, PLANE, own, count, NULL)
        return sum_over(self, self.medium.geometry, own, count, NULL)

    cdef double with_itself(self, const double* own, size_t atom, double* gradient) noexcept nogil:
        """Add to the gradient, unless that is NULL."""
        cdef const double* permittivity = self.medium.permittivity
        cdef vreal other[NUMBERS]
        cdef vreal slopes[NUMBERS]
        cdef bint side
        cdef int k
        for k in range(NUMBERS):
            other[k], slopes[k] = splat(own[k]), splat(0)
        cdef double energy = 0.5 * lane_of(
            pair_energies(
                &self.medium, self.medium.geometry, own, other, False,
                NULL if gradient == NULL else &slopes[0]
            ), 0
        )
        for k in range(0 if gradient == NULL else NUMBERS):
            gradient[k] += self.constant * lane_of(slopes[k], 0)
        if self.inverse_born_radius != NULL:
            side = own[Z] >= 0 if self.medium.geometry == PLANE else (
                dot(load_point(own), load_point(own)) >= self.medium.radius_squared
            )
            energy += 0.5 * own[CHARGE] * own[CHARGE] * self.inverse_born_radius[atom] * (
                1 / permittivity[side] - 1 / max(permittivity[0], permittivity[1])
            )
        return self.constant * energy


cdef inline bint is_there(const double* own) noexcept nogil:
    return own[CHARGE] != 0 or own[DIPOLE] != 0 or own[DIPOLE + 1] != 0 or own[DIPOLE + 2] != 0


cdef inline vreal pair_energies(
    const Medium* medium, int geometry, const double* own, const vreal* other, bint direct,
    vreal* gradient
) noexcept nogil:
    if geometry == CAVITY:
        return in_cavity(medium, own, other, gradient)
    cdef vreal charges = own[CHARGE] * other[CHARGE], each
    cdef vmask wanted = ~equal(charges, splat(0))
    cdef int k
    if geometry == PLANE:
        each = across_plane(medium, own, other, direct, gradient)
    elif any_lane(wanted):
        each = about_sphere(medium, own, other, wanted, direct, gradient)
    else:
        each = charges
    for k in range(0 if gradient == NULL else 3):
        gradient[k] = keep(wanted, charges * gradient[k])
    return keep(wanted, charges * each)


cdef inline double sum_over(
    Sources sources, int geometry, const double* own, int count, double* gradient
) noexcept nogil:
    """Return the energy with the first sources, after which there must be none in their vector."""
    cdef Medium medium = sources.medium
    cdef vreal other[NUMBERS]
    cdef vreal slopes[NUMBERS]
    cdef vreal sums[NUMBERS]
    cdef vreal added = splat(0)
    cdef int k, first = 0
    for k in range(NUMBERS):
        slopes[k] = sums[k] = splat(0)
    while first < count:
        for k in range(NUMBERS):
            other[k] = load(sources.columns + k * sources.stride + first)
        added = added + pair_energies(
            &medium, geometry, own, other, True, NULL if gradient == NULL else &slopes[0]
        )
        for k in range(0 if gradient == NULL else NUMBERS):
            sums[k] = sums[k] + slopes[k]
        first += LANES
    for k in range(0 if gradient == NULL else NUMBERS):
        gradient[k] = sources.constant * total(sums[k])
    return sources.constant * total(added)


cdef class ImageForce(Force):
    """`terms` has the energy of pairs first, and that of single sources last."""

    cdef Sources sources
    cdef const double* charge
    cdef int pair_term, own_term

    def __init__(self, terms, tables, charge):
        self.pair_term, self.own_term = terms[0], terms[len(terms) - 1]
        self.sources = Sources(tables)
        self.charge = <double*>self.memory.copy(charge, np.float64)

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef double own[NUMBERS]
        cdef double gradient[NUMBERS]
        cdef double shared, alone
        cdef size_t atom
        cdef int n, count = self.sources.count
        self.sources.follow(&context.lattice)
        for n in range(count):
            atom = self.sources.atoms[n]
            if not self.sources.describe(
                own, atom, self.charge[atom], context.position, context.orientation, atom
            ):
                context.culprit = atom
                return MOVED_TOO_FAR
            self.sources.put(n, own)
        for n in range(count):
            atom = self.sources.atoms[n]
            self.sources.take(n, own)
            if not is_there(own):
                continue
            shared = 0.5 * sum_over(
                self.sources, self.sources.medium.geometry, own, count, gradient
            )
            alone = self.sources.with_itself(own, atom, gradient)
            self.sources.put(n, own)
            context.energy[self.pair_term] += shared
            context.energy[self.own_term] += alone
            add_atom_energy(context, self.pair_term, atom, shared)
            add_atom_energy(context, self.own_term, atom, alone)
            add_point(context.force + 3 * atom, -load_point(gradient))
            if context.torque != NULL:
                add_point(
                    context.torque + 3 * atom,
                    cross(load_point(gradient + DIPOLE), load_point(own + DIPOLE))
                )
        return OK


cdef class ImageDelta(DeltaEnergy):
    """The sources are those of the trial until it is settled."""

    cdef Sources sources
    cdef Charges charges
    cdef const int* source_of  # by atom, or -1
    cdef int pair_slot, own_slot

    def __init__(self, slots, tables, charge, titrates):
        self.pair_slot, self.own_slot = slots[0], slots[len(slots) - 1]
        self.sources = Sources(tables)
        read_charges(&self.charges, charge, titrates, self.memory)
        source_of = np.full(len(charge), -1)
        source_of[tables.atoms] = np.arange(len(tables.atoms))
        self.source_of = <int*>self.memory.copy(source_of, np.int32)

    cdef bint describe_now(self, double* own, const State* state, int atom) noexcept nogil:
        if not state.present[atom]:
            memset(own, 0, NUMBERS * sizeof(double))
            return True
        return self.sources.describe(
            own, atom, charge_now(&self.charges, state, atom), state.position, state.orientation,
            atom
        )

    cdef void add_source(
        self, const double* own, int atom, int count, double sign, double* energy
    ) noexcept nogil:
        if is_there(own):
            energy[self.pair_slot] += sign * self.sources.with_others(own, count)
            energy[self.own_slot] += sign * self.sources.with_itself(own, atom, NULL)

    cdef bint add_total(self, State* state, Sums* sums) noexcept nogil:
        cdef double own[NUMBERS]
        cdef int n
        self.sources.follow(&state.lattice)
        memset(self.sources.columns, 0, NUMBERS * self.sources.stride * sizeof(double))
        for n in range(self.sources.count):
            if not self.describe_now(own, state, self.sources.atoms[n]):
                return False
            self.add_source(own, self.sources.atoms[n], n, 1, sums.energy)
            self.sources.put(n, own)
        return True

    cdef void undo_total(self, State* state) noexcept nogil:
        cdef double own[NUMBERS]
        cdef int n
        self.sources.follow(&state.lattice)
        for n in range(self.sources.count):
            self.describe_now(own, state, self.sources.atoms[n])
            self.sources.put(n, own)

    cdef bint add_delta(self, State* state, Trial* trial, double* energy) noexcept nogil:
        cdef const double* turns = NULL if state.orientation == NULL else trial.orientation
        cdef double own[NUMBERS]
        cdef int k, atom
        for k in range(trial.count):
            atom = trial.atom[k]
            if self.source_of[atom] >= 0:
                self.sources.take(self.source_of[atom], own)
                self.add_source(own, atom, self.sources.count, -1, energy)
        for k in range(trial.count):
            atom = trial.atom[k]
            if self.source_of[atom] >= 0 and trial.present[k]:
                if not self.sources.describe(
                    own, atom, charge_tried(&self.charges, trial, k), trial.position, turns, k
                ):
                    return False
                self.add_source(own, atom, self.sources.count, 1, energy)
                self.sources.put(self.source_of[atom], own)
        return True

    cdef void settle(self, State* state, const Trial* trial, bint accepted) noexcept nogil:
        cdef double own[NUMBERS]
        cdef int k
        for k in range(0 if accepted else trial.count):
            if self.source_of[trial.atom[k]] >= 0:
                self.describe_now(own, state, trial.atom[k])
                self.sources.put(self.source_of[trial.atom[k]], own)
