# build: double precision only
"""The sums over the sites of rigid bodies, of which forces and Monte Carlo are made."""

import numpy as np

from libc.math cimport INFINITY, M_2_SQRTPI, erf, exp, sqrt
from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport (
    add_outer,
    add_point,
    along,
    dot,
    load_point,
    point,
    store_point,
)
from colmol.engine.kernels.common.hard_shapes cimport Placed, shapes_overlap
from colmol.engine.kernels.common.quaternions cimport copy_quaternion, to_laboratory
from colmol.engine.kernels.common.radial cimport read_radial
from colmol.engine.kernels.vector.rigid.site_sums cimport (
    ENERGIES,
    FIELDS,
    GRADIENTS,
    Site,
    add_electric,
    add_table,
)
from colmol.engine.kernels.vector.simd cimport LANES, splat, store

cdef double FAR = 1e9


cdef class BodyPhysics:
    """Takes a `BodyTables`."""

    def __init__(self, tables):
        cdef Memory memory = Memory()
        cdef Column* column
        cdef size_t size
        bodies, self.memory = tables.bodies, memory
        self.n_bodies, self.n_atoms, self.n_kinds = bodies.count, len(bodies.body), len(tables.rank)
        self.has_tables, self.has_shapes = tables.radial is not None, tables.shapes.any()
        if self.has_tables:
            read_radial(&self.radial, tables.radial, memory)
        self.kernel = Kernel(tables.constant, tables.alpha, tables.reaction)
        self.cutoff, self.hard_reach = tables.cutoff, tables.hard_reach
        self.has_energy, self.is_hard = self.cutoff > 0, self.hard_reach > 0
        self.first = <int*>memory.copy(bodies.first, np.int32)
        self.atoms = <int*>memory.copy(bodies.atoms, np.int32)
        self.offset = <double*>memory.copy(bodies.offset, np.float64)
        self.own_dipole = <double*>memory.copy(tables.dipole, np.float64)
        self.charge = self.full_charge = <double*>memory.copy(tables.charge, np.float64)
        self.kind = <int*>memory.copy(tables.kind, np.int32)
        self.rank = <int*>memory.copy(tables.rank, np.int32)
        self.tabulated = <int*>memory.copy(tables.tabulated, np.int32)
        self.contact_squared = <double*>memory.copy(tables.contact**2 * (1 - 1e-12), np.float64)
        self.hard_extent = <double*>memory.copy(tables.hard_extent, np.float64)
        self.shapes = <Shape*>memory.copy(tables.shapes, np.float64)
        self.orientation = <double*>memory.zeros(4 * sizeof(double) * self.n_bodies)
        self.arm = <double*>memory.zeros(3 * sizeof(double) * self.n_atoms)
        self.dipole = <double*>memory.zeros(3 * sizeof(double) * self.n_atoms)
        self.columns = <Column*>memory.zeros(self.n_kinds * sizeof(Column))
        for kind, count in enumerate(np.bincount(tables.kind)):
            column, size = self.columns + <int>kind, (count + LANES) * sizeof(double)
            column.atom, column.charge = <int*>memory.zeros(size), <double*>memory.zeros(size)
            for k in range(3):
                column.place[k] = <double*>memory.zeros(size)
                column.dipole[k] = <double*>memory.zeros(size)
                column.gradient[k] = <double*>memory.zeros(size)
                column.field[k] = <double*>memory.zeros(size)

    def energies(
        self,
        const int[:, ::1] pairs,
        const double[:, ::1] separation,
        const double[:, :, ::1] orientations,
    ):
        """Return the energies of pairs of bodies on their own; infinite at an overlap."""
        energies = np.zeros(len(pairs))
        cdef double[::1] found = energies
        cdef Meeting meeting
        cdef Results results
        cdef Py_ssize_t n
        with nogil:
            for n in range(pairs.shape[0]):
                meeting.body, meeting.other = pairs[n, 0], pairs[n, 1]
                store_point(meeting.separation, load_point(&separation[n, 0]))
                self.turn(meeting.body, &orientations[n, 0, 0])
                self.turn(meeting.other, &orientations[n, 1, 0])
                memset(&results, 0, sizeof(results))
                if self.overlap(&meeting, True):
                    found[n] = INFINITY
                else:
                    self.meet(&meeting, 1, ENERGIES, True, &results)
                    found[n] = results.pair_energy + results.electric_energy
        return energies

    cdef void turn(self, int body, const double* orientation) noexcept nogil:
        cdef size_t k, atom
        copy_quaternion(self.orientation + 4 * <size_t>body, orientation)
        for k in range(<size_t>self.first[body], <size_t>self.first[body + 1]):
            atom = self.atoms[k]
            store_point(
                self.arm + 3 * atom, to_laboratory(orientation, load_point(self.offset + 3 * atom))
            )
            if self.rank[self.kind[atom]] == 2:
                store_point(
                    self.dipole + 3 * atom,
                    to_laboratory(orientation, load_point(self.own_dipole + 3 * atom)),
                )

    cdef bint overlap(self, const Meeting* meeting, bint of_shapes) noexcept nogil:
        cdef size_t body = meeting.body, other = meeting.other, a, b
        cdef vec3 gap, separation = load_point(meeting.separation)
        cdef double reach = self.hard_extent[body] + self.hard_extent[other]
        cdef const double* contact
        cdef int i, j
        if dot(separation, separation) < reach * reach:
            for i in range(self.first[body], self.first[body + 1]):
                a = self.atoms[i]
                contact = self.contact_squared + self.kind[a] * self.n_kinds
                for j in range(self.first[other], self.first[other + 1]):
                    b = self.atoms[j]
                    gap = separation + load_point(self.arm + 3 * b) - load_point(self.arm + 3 * a)
                    if dot(gap, gap) < contact[self.kind[b]]:
                        return True
        return of_shapes and self.has_shapes and shapes_overlap(
            Placed(self.shapes + body, self.orientation + 4 * body),
            Placed(self.shapes + other, self.orientation + 4 * other),
            separation,
        )

    cdef void gather(self, const Meeting* meetings, int count, Depth depth) noexcept nogil:
        cdef Column* column
        cdef vec3 separation, place
        cdef size_t atom
        cdef int n, k, axis, at
        for k in range(self.n_kinds):
            self.columns[k].count = 0
        for n in range(count):
            separation = load_point(meetings[n].separation)
            if dot(separation, separation) > self.cutoff * self.cutoff:
                continue
            for k in range(self.first[meetings[n].other], self.first[meetings[n].other + 1]):
                atom = self.atoms[k]
                column = self.columns + self.kind[atom]
                at, place = column.count, separation + load_point(self.arm + 3 * atom)
                column.count, column.atom[at] = at + 1, <int>atom
                column.charge[at] = self.charge[atom]
                for axis in range(3):
                    column.place[axis][at] = along(place, axis)
                for axis in range(3 if self.rank[self.kind[atom]] == 2 else 0):
                    column.dipole[axis][at] = self.dipole[3 * atom + axis]
        for k in range(self.n_kinds):
            column = self.columns + k
            store(column.charge + column.count, splat(0))
            for axis in range(3):
                store(column.place[axis] + column.count, splat(FAR))
                store(column.dipole[axis] + column.count, splat(0))
                if depth != ENERGIES:
                    memset(column.field[axis], 0, (column.count + LANES) * sizeof(double))
                    memset(column.gradient[axis], 0, (column.count + LANES) * sizeof(double))

    cdef void meet(
        self, const Meeting* meetings, int count, Depth depth, bint with_tables, Results* results
    ) noexcept nogil:
        """The meetings are those of one body, and each other body comes once at most."""
        cdef Site site
        cdef size_t atom
        cdef int k
        if not count or not self.has_energy:
            return
        self.gather(meetings, count, depth)
        for k in range(self.first[meetings.body], self.first[meetings.body + 1]):
            atom = self.atoms[k]
            memset(&site, 0, sizeof(site))
            store_point(site.place, load_point(self.arm + 3 * atom))
            store_point(site.dipole, load_point(self.dipole + 3 * atom))
            site.charge = self.charge[atom]
            if depth == ENERGIES:
                add_columns(self, &site, self.kind[atom], ENERGIES, with_tables)
            elif depth == FIELDS:
                add_columns(self, &site, self.kind[atom], FIELDS, with_tables)
            else:
                add_columns(self, &site, self.kind[atom], GRADIENTS, with_tables)
            results.pair_energy += site.pair_energy
            results.electric_energy += site.electric_energy
            if results.pair_share != NULL:
                results.pair_share[atom] += 0.5 * site.pair_energy
                results.electric_share[atom] += 0.5 * site.electric_energy
            if depth != ENERGIES:
                add_point(results.field + 3 * atom, load_point(site.field))
            if depth == GRADIENTS:
                add_gradient(results, atom, load_point(site.place), load_point(site.gradient))
        if depth != ENERGIES:
            self.scatter(results)

    cdef void scatter(self, Results* results) noexcept nogil:
        cdef Column* column
        cdef int k, at
        for k in range(self.n_kinds):
            column = self.columns + k
            for at in range(column.count if self.rank[k] == 2 else 0):
                add_point(results.field + 3 * <size_t>column.atom[at], entry(column.field, at))
            for at in range(column.count if results.force != NULL else 0):
                add_gradient(
                    results, column.atom[at], entry(column.place, at), entry(column.gradient, at)
                )

    cdef double inner_energy(self, int body, double* field, double* share) noexcept nogil:
        """Within a body: the reaction field, or what Ewald's waves count and should not.

        This neither pushes nor turns the body. It adds to the arrays that are not NULL.
        """
        cdef double b[3]
        cdef double potential, energy, added = 0
        cdef vec3 r, dipole, own_field
        cdef size_t own, other
        cdef int i, j
        if not (self.kernel.alpha or self.kernel.reaction):
            return 0
        for i in range(self.first[body], self.first[body + 1]):
            own, potential, own_field = self.atoms[i], 0, point(0, 0, 0)
            for j in range(self.first[body], self.first[body + 1]):
                other = self.atoms[j]
                r = load_point(self.arm + 3 * other) - load_point(self.arm + 3 * own)
                dipole = load_point(self.dipole + 3 * other)
                smooth_kernels(self.kernel, dot(r, r), b)
                potential += self.charge[other] * b[0] - dot(dipole, r) * b[1]
                own_field += (dot(dipole, r) * b[2] - self.charge[other] * b[1]) * r - b[1] * dipole
            energy = self.charge[own] * potential - dot(
                load_point(self.dipole + 3 * own), own_field
            )
            added += 0.5 * energy
            if field != NULL:
                add_point(field + 3 * own, own_field)
            if share != NULL:
                share[own] += 0.5 * energy
        return added

    cdef vec3 moment(self, int body, vec3 centre, double* charge) noexcept nogil:
        """Return the dipole about the origin, and add to the charge."""
        cdef vec3 added = point(0, 0, 0)
        cdef size_t atom
        cdef int k
        for k in range(self.first[body], self.first[body + 1]):
            atom = self.atoms[k]
            charge[0] += self.charge[atom]
            added += self.charge[atom] * (centre + load_point(self.arm + 3 * atom))
            added += load_point(self.dipole + 3 * atom)
        return added


cdef inline vec3 entry(double** columns, int at) noexcept nogil:
    return point(columns[0][at], columns[1][at], columns[2][at])


cdef inline void add_gradient(
    Results* results, size_t atom, vec3 place, vec3 gradient
) noexcept nogil:
    add_point(results.force + 3 * atom, -gradient)
    if results.virial != NULL:
        add_outer(results.virial, place, gradient)


cdef inline void add_columns(
    BodyPhysics physics, Site* site, int own, Depth depth, bint with_tables
) noexcept nogil:
    cdef int kind, both
    for kind in range(physics.n_kinds):
        both = own * physics.n_kinds + kind
        if not physics.columns[kind].count:
            continue
        if with_tables and physics.tabulated[both]:
            add_table(
                &physics.radial, physics.radial.table[both], site, physics.columns + kind, depth
            )
        if physics.rank[own] * physics.rank[kind] == 1:
            add_electric(physics.kernel, site, physics.columns + kind, depth, False)
        elif physics.rank[own] * physics.rank[kind]:
            add_electric(physics.kernel, site, physics.columns + kind, depth, True)


cdef inline void smooth_kernels(Kernel kernel, double squared, double* b) noexcept nogil:
    """B₀ to B₂ of `site_sums.pxd` less the part of 1/r; by a series where that cancels."""
    cdef double twice = 2 * kernel.alpha * kernel.alpha, x = 0.5 * twice * squared
    cdef double term, bell = kernel.alpha * M_2_SQRTPI
    cdef int n, k
    if x < 0.01:
        for n in range(3):
            b[n], term = 0, bell
            for k in range(7):
                b[n] -= term / (2 * (n + k) + 1)
                term *= -x / (k + 1)
            bell *= twice
    else:
        b[0], bell = -erf(sqrt(x)) / sqrt(squared), bell * exp(-x)
        for n in range(2):
            b[n + 1] = ((2 * n + 1) * b[n] + bell) / squared
            bell *= twice
    b[0] += 0.5 * kernel.reaction * squared
    b[1] -= kernel.reaction
    for n in range(3):
        b[n] *= kernel.constant
