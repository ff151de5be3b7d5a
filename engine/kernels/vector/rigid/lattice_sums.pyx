# build: double precision only
"""The reciprocal part of Ewald's sum for the charges and dipoles of rigid bodies."""

import numpy as np

from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport (
    add_outer,
    add_point,
    dot,
    load_point,
    point,
    store_point,
    vec3,
)
from colmol.engine.kernels.vector.ewald.kspace cimport Amplitudes
from colmol.engine.kernels.vector.ewald.kspace_dipoles cimport Reading, add_site, read_site
from colmol.engine.kernels.vector.ewald.pme_atoms cimport Sources
from colmol.engine.kernels.vector.multipoles.pme_multipoles cimport Gradients, PmeMultipoles


cdef class LatticeSum:
    """Takes a `LatticeTables`. The sources are those that `physics` has now."""

    def __init__(self, BodyPhysics physics, tables):
        self.memory, self.physics, self.waves = Memory(), physics, KSpace(tables.waves)
        self.surface, self.background = tables.surface, tables.background

    cdef void locate(self, const ForceContext* context, const double* centre) noexcept nogil:
        self.position, self.centre = context.position, centre
        self.waves.follow(&context.lattice)

    cdef double add_waves(self, Results* results) noexcept nogil:
        return 0

    cdef double add_to(self, Results* results) noexcept nogil:
        """Return the energy, and add to the fields, and to the rest where that is not NULL."""
        cdef const double* charges = self.physics.charge
        cdef vec3 centre, field, place, moment = point(0, 0, 0)
        cdef double charge = 0, volume = self.waves.volume
        cdef size_t body, atom
        cdef int k
        for body in range(<size_t>self.physics.n_bodies):
            centre = self.waves.inside(load_point(self.centre + 3 * body))
            moment += self.physics.moment(<int>body, centre, &charge)
        cdef double energy = self.surface * dot(moment, moment) + self.background * charge * charge
        field, energy = (-2 * self.surface / volume) * moment, energy / volume
        for body in range(<size_t>self.physics.n_bodies if energy else 0):
            centre = self.waves.inside(load_point(self.centre + 3 * body))
            for k in range(self.physics.first[body], self.physics.first[body + 1]):
                atom = self.physics.atoms[k]
                place = charges[atom] * (centre + load_point(self.physics.arm + 3 * atom))
                add_point(results.field + 3 * atom, field)
                if results.force != NULL:
                    add_point(results.force + 3 * atom, charges[atom] * field)
                if results.virial != NULL:
                    add_outer(results.virial, place, -field)
                if results.electric_share != NULL:
                    results.electric_share[atom] += (
                        self.background * charge * charges[atom] / volume
                        - 0.5 * dot(place + load_point(self.physics.dipole + 3 * atom), field)
                    )
        for k in range(3 if results.virial != NULL else 0):
            results.virial[4 * k] -= energy
        return energy + self.add_waves(results)


cdef class EwaldSum(LatticeSum):
    cdef Amplitudes amplitudes

    def __init__(self, physics, tables):
        super().__init__(physics, tables)
        self.waves.allocate(&self.amplitudes)

    cdef double add_waves(self, Results* results) noexcept nogil:
        cdef const double* charge = self.physics.charge
        cdef const Amplitudes* all = &self.amplitudes
        cdef Reading found
        cdef vec3 dipole, place
        cdef size_t atom
        self.waves.clear(&self.amplitudes)
        for atom in range(<size_t>self.physics.n_atoms):
            dipole = load_point(self.physics.dipole + 3 * atom)
            place = load_point(self.position + 3 * atom)
            add_site(self.waves, &self.amplitudes, place, charge[atom], dipole)
        for atom in range(<size_t>self.physics.n_atoms):
            if not self.physics.rank[self.physics.kind[atom]]:
                continue
            dipole = load_point(self.physics.dipole + 3 * atom)
            place = load_point(self.position + 3 * atom)
            if self.physics.rank[self.physics.kind[atom]] == 1:
                found = read_site(self.waves, all, place, charge[atom], dipole, True, False)
            elif results.force == NULL:
                found = read_site(self.waves, all, place, charge[atom], dipole, False, True)
            else:
                found = read_site(self.waves, all, place, charge[atom], dipole, True, True)
            if results.force != NULL:
                add_point(results.force + 3 * atom, found.force)
            add_point(results.field + 3 * atom, found.field)
            if results.virial != NULL:
                add_outer(results.virial, dipole, found.field)
            if results.electric_share != NULL:
                results.electric_share[atom] += 0.5 * (
                    charge[atom] * found.potential - dot(dipole, found.field)
                )
        return self.waves.energy(&self.amplitudes, results.virial)


cdef class PmeSum(LatticeSum):
    """On the mesh of the multipoles, whose arrays hold four numbers for each atom."""

    cdef PmeMultipoles mesh
    cdef const int* every_atom
    cdef const double* nothing
    cdef double* moments
    cdef double* found

    def __init__(self, BodyPhysics physics, tables):
        super().__init__(physics, tables)
        cdef size_t size = 4 * sizeof(double) * physics.n_atoms
        self.mesh = PmeMultipoles(tables.mesh, physics.n_atoms, tables.threads)
        self.every_atom = <int*>self.memory.copy(np.arange(physics.n_atoms), np.int32)
        self.nothing = <double*>self.memory.zeros(size)
        self.moments = <double*>self.memory.zeros(size)
        self.found = <double*>self.memory.zeros(size)

    cdef void locate(self, const ForceContext* context, const double* centre) noexcept nogil:
        cdef ForceContext in_order = context[0]
        LatticeSum.locate(self, context, centre)
        in_order.spatial_order = self.every_atom
        self.mesh.atoms.locate(&in_order, NULL)

    cdef double add_waves(self, Results* results) noexcept nogil:
        cdef Sources sources = Sources(1, self.moments, self.nothing, self.nothing)
        cdef size_t atom, n = self.physics.n_atoms
        cdef double energy = 0
        for atom in range(n):
            self.moments[4 * atom] = self.physics.charge[atom]
            store_point(self.moments + 4 * atom + 1, load_point(self.physics.dipole + 3 * atom))
        memset(self.found, 0, 4 * n * sizeof(double))
        self.mesh.add_field(sources, self.found, True)
        for atom in range(n):
            energy += self.found[4 * atom]
            add_point(results.field + 3 * atom, load_point(self.found + 4 * atom + 1))
            if results.electric_share != NULL:
                results.electric_share[atom] += self.found[4 * atom]
        if results.force != NULL:
            memset(self.found, 0, 4 * n * sizeof(double))
            self.mesh.add_gradients(
                sources, 1, Gradients(self.found, NULL, NULL), results.virial, True
            )
            for atom in range(n):
                add_point(results.force + 3 * atom, -load_point(self.found + 4 * atom + 1))
        return energy
