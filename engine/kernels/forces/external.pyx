"""Energies that each atom has by itself, as forces and as parts of the energy in Monte Carlo."""

import numpy as np

from libc.math cimport INFINITY, M_PI, cos, fabs, pow, sin
from libc.stdint cimport uint8_t

from colmol.engine.kernels.common.geometry cimport (
    Lattice,
    add_point,
    along,
    cross,
    dot,
    load_point,
    nearest_image,
    norm,
    point,
    vec3,
    wrapped,
)
from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.common.quaternions cimport to_laboratory, to_own
from colmol.engine.kernels.common.radial cimport PIECE, Radial, piece_at, read_radial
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

cdef double UNTURNED[4]
UNTURNED[:] = [1, 0, 0, 0]


cdef struct Site:
    size_t atom
    double charge
    const double* orientation
    vec3 position, centre  # within the cell
    vec3 gradient, torque


cdef struct Coordinate:
    vec3 origin, axes
    bint is_signed


cdef void read_coordinate(Coordinate* coordinate, origin, axes, bint is_signed):
    coordinate.origin = point(origin[0], origin[1], origin[2])
    coordinate.axes, coordinate.is_signed = point(axes[0], axes[1], axes[2]), is_signed


cdef inline double value_at(const Coordinate* coordinate, vec3 r) noexcept nogil:
    r = r - coordinate.origin
    return dot(r, coordinate.axes) if coordinate.is_signed else norm(r * coordinate.axes)


cdef class SiteEnergy:
    cdef Memory memory
    cdef const uint8_t* selected
    cdef const double* offset
    cdef bint body_centred

    def __cinit__(self):
        self.memory = Memory()

    def select(self, selected, offset, body_centred):
        self.selected = <uint8_t*>self.memory.copy(selected, np.uint8)
        self.offset = NULL if offset is None else <double*>self.memory.copy(offset, np.float64)
        self.body_centred = body_centred

    cdef double energy(self, Site* site) noexcept nogil:
        """Return infinity for a forbidden place."""
        return 0


cdef inline double energy_of(
    SiteEnergy energy, Site* site, const Lattice* lattice, const double* position,
    const double* orientation, size_t row
) noexcept nogil:
    """The site has its atom and its charge; the rest is in a row of the two arrays."""
    cdef vec3 shift
    site.orientation = UNTURNED
    if orientation != NULL:
        site.orientation = orientation + 4 * row
    site.position = site.centre = load_point(position + 3 * row)
    if energy.offset != NULL:
        site.centre = site.centre - to_laboratory(
            site.orientation, load_point(energy.offset + 3 * site.atom)
        )
    if lattice.periodic:
        if energy.body_centred:
            shift = nearest_image(lattice, site.centre) - site.centre
        else:
            shift = wrapped(lattice, site.centre) - site.centre
        site.position, site.centre = site.position + shift, site.centre + shift
    return energy.energy(site)


cdef class Profile(SiteEnergy):
    cdef Coordinate coordinate
    cdef Radial radial
    cdef double low, end
    cdef bint electric

    def __init__(self, term, coordinate, tables):
        read_coordinate(&self.coordinate, term.origin, coordinate.axes, coordinate.signed)
        read_radial(&self.radial, tables, self.memory)
        self.low, self.end, self.electric = term.low, term.table.reach**2, term.acts_on_charges

    cdef double energy(self, Site* site) noexcept nogil:
        cdef double value = value_at(&self.coordinate, site.position), place = value - self.low + 1
        cdef double within = min(place, self.end) if place > 1 else 1
        cdef const double* piece = self.radial.pieces + piece_at(&self.radial, 0, within)
        cdef double rise = within - piece[0], energy = piece[PIECE - 1], slope = 0
        cdef double factor = site.charge if self.electric else 1
        cdef int k
        for k in range(PIECE - 2, 0, -1):
            slope, energy = slope * rise + energy, energy * rise + piece[k]
        site.gradient = (factor * slope) * self.coordinate.axes
        if not self.coordinate.is_signed:
            site.gradient = (1 / value if value else 0.0) * (
                site.gradient * (site.position - self.coordinate.origin)
            )
        return factor * (energy + slope * (place - within))


cdef class Region(SiteEnergy):
    cdef Coordinate coordinate
    cdef const double* radius
    cdef double low, high, slack, dual_power
    cdef bint keep_out, centres

    def __init__(self, term, coordinate, slack):
        axes = coordinate.axes / term.stretch
        read_coordinate(&self.coordinate, term.origin, axes, coordinate.signed)
        if term.radius is not None:
            self.radius = <double*>self.memory.copy(term.radius, np.float64)
        (self.low, self.high), self.slack, self.dual_power = term.bounds, slack, term.dual_power
        self.keep_out, self.centres = term.keep_out, term.centres

    cdef double energy(self, Site* site) noexcept nogil:
        cdef double value = value_at(
            &self.coordinate, site.centre if self.centres else site.position
        )
        cdef double extent = 0 if self.radius == NULL else self.radius[site.atom]
        if extent and self.dual_power != 2:
            extent *= power_norm(to_own(site.orientation, self.coordinate.axes), self.dual_power)
        extent -= self.slack
        if self.keep_out:
            return INFINITY if value + extent > self.low and value - extent < self.high else 0
        return INFINITY if value - extent < self.low or value + extent > self.high else 0


cdef inline double power_norm(vec3 unit, double power) noexcept nogil:
    cdef double x = fabs(along(unit, 0)), y = fabs(along(unit, 1)), z = fabs(along(unit, 2))
    if not power:
        return max(x, y, z)
    return pow(pow(x, power) + pow(y, power) + pow(z, power), 1 / power)


cdef class Walls(SiteEnergy):
    """Each atom has a row: repulsion, attraction, and the place and depth of the minimum."""

    cdef const double* rows
    cdef double low, high, weakening, pattern, wave_x, wave_y

    def __init__(self, term, rows):
        self.rows = <double*>self.memory.copy(rows, np.float64)
        self.low, self.high = term.low, INFINITY if term.high is None else term.high
        self.weakening, self.pattern = term.weakening, term.pattern
        self.wave_x, self.wave_y = 2 * M_PI / term.wavelengths

    cdef double energy(self, Site* site) noexcept nogil:
        cdef const double* row = self.rows + 4 * site.atom
        cdef double z = along(site.position, 2), height = min(z - self.low, self.high - z)
        if not height > 0:
            return INFINITY
        cdef double inverse = 1 / height, cube = inverse * inverse * inverse
        cdef double repulsion = row[0] * cube * cube * cube, attraction = row[1] * cube
        cdef double energy = repulsion - attraction
        cdef double slope = (3 * attraction - 9 * repulsion) * inverse
        cdef double weakening = self.weakening, by_x = 0, by_y = 0, x, y
        cdef double lift = row[3] if height < row[2] else -energy
        if self.pattern:
            x, y = self.wave_x * along(site.position, 0), self.wave_y * along(site.position, 1)
            weakening += self.pattern * cos(x) * cos(y)
            by_x = -self.pattern * self.wave_x * sin(x) * cos(y)
            by_y = -self.pattern * self.wave_y * cos(x) * sin(y)
        if height >= row[2] and row[2]:
            slope *= 1 - weakening
        elif not row[2]:
            lift = 0
        slope = slope if z - self.low <= self.high - z else -slope
        site.gradient = point(lift * by_x, lift * by_y, slope)
        return energy + lift * weakening


cdef class Field(SiteEnergy):
    cdef vec3 field
    cdef const double* dipole

    def __init__(self, term):
        self.field = point(term.field[0], term.field[1], term.field[2])
        if term.dipole is not None:
            self.dipole = <double*>self.memory.copy(term.dipole, np.float64)

    cdef double energy(self, Site* site) noexcept nogil:
        cdef vec3 dipole = point(0, 0, 0)
        if self.dipole != NULL:
            dipole = to_laboratory(site.orientation, load_point(self.dipole + 3 * site.atom))
        site.gradient, site.torque = -site.charge * self.field, cross(dipole, self.field)
        return -dot(site.charge * site.position + dipole, self.field)


cdef class ExternalForce(Force):
    cdef SiteEnergy energy
    cdef const double* charge
    cdef int term

    def __init__(self, term, SiteEnergy energy, charge):
        self.term, self.energy = term, energy
        self.charge = <double*>self.memory.copy(charge, np.float64)

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef Site site
        cdef Py_ssize_t atom
        cdef double each, added = 0
        site.torque = point(0, 0, 0)
        for atom in range(context.n_atoms):
            if not self.energy.selected[atom]:
                continue
            site.atom, site.charge = atom, self.charge[atom]
            each = energy_of(
                self.energy, &site, &context.lattice, context.position, context.orientation, atom
            )
            if not each < INFINITY:
                context.culprit = atom
                return MOVED_TOO_FAR
            added += each
            add_point(context.force + 3 * atom, -site.gradient)
            if context.torque != NULL:
                add_point(context.torque + 3 * atom, site.torque)
            add_atom_energy(context, self.term, atom, each)
        context.energy[self.term] += added
        return OK


cdef class ExternalDelta(DeltaEnergy):
    cdef SiteEnergy energy
    cdef Charges charges
    cdef int slot

    def __init__(self, slot, SiteEnergy energy, charge, titrates):
        self.slot, self.energy = slot, energy
        read_charges(&self.charges, charge, titrates, self.memory)

    cdef double energy_now(self, const State* state, int atom) noexcept nogil:
        cdef Site site
        if not (self.energy.selected[atom] and state.present[atom]):
            return 0
        site.atom, site.charge = atom, charge_now(&self.charges, state, atom)
        return energy_of(
            self.energy, &site, &state.lattice, state.position, state.orientation, atom
        )

    cdef bint add_total(self, State* state, Sums* sums) noexcept nogil:
        cdef double added = 0
        cdef int atom
        for atom in range(state.n_atoms):
            added += self.energy_now(state, atom)
        sums.energy[self.slot] += added
        return added < INFINITY

    cdef bint add_delta(self, State* state, Trial* trial, double* energy) noexcept nogil:
        cdef const double* turns = NULL if state.orientation == NULL else trial.orientation
        cdef Site site
        cdef double each
        cdef int k
        for k in range(trial.count):
            site.atom, each = trial.atom[k], 0
            if self.energy.selected[site.atom] and trial.present[k]:
                site.charge = charge_tried(&self.charges, trial, k)
                each = energy_of(self.energy, &site, &state.lattice, trial.position, turns, k)
                if not each < INFINITY:
                    return False
            energy[self.slot] += each - self.energy_now(state, trial.atom[k])
        return True
