"""Terms that depend on sums over many atoms: the volume, a total dipole, centres of mass."""

import numpy as np

from colmol.engine.kernels.common.geometry cimport (
    add_outer,
    add_point,
    dot,
    load_point,
    nearest_image,
    point,
    vec3,
    wrapped,
)
from colmol.engine.kernels.forces.force cimport (
    OK,
    Force,
    ForceContext,
    Status,
    add_atom_energy,
    add_isotropic_virial,
    field_strength,
)
from colmol.engine.kernels.forces.internal_coordinates cimport distance, outside


cdef struct Members:
    Py_ssize_t count
    const int* atom
    const double* weight


cdef inline vec3 weighted_sum(Members members, const double* position) noexcept nogil:
    cdef vec3 total = point(0, 0, 0)
    cdef Py_ssize_t n
    for n in range(members.count):
        total = total + members.weight[n] * load_point(position + 3 * members.atom[n])
    return total


cdef inline void spread(Members members, vec3 force, ForceContext* context) noexcept nogil:
    cdef Py_ssize_t n
    for n in range(members.count):
        add_point(context.force + 3 * members.atom[n], members.weight[n] * force)


cdef Members members_of(Force owner, atoms, weights):
    cdef Members members
    members.count = len(atoms)
    members.atom = <int*>owner.memory.copy(atoms, np.int32)
    members.weight = <double*>owner.memory.copy(weights, np.float64)
    return members


cdef class MeanField(Force):
    """An energy of constant + coefficient / V, given by atom, that exerts no force.

    The virial is virial / V on the diagonal.
    """

    cdef int term
    cdef const double* constant
    cdef const double* coefficient
    cdef double total_constant, total_coefficient, virial

    def __init__(self, term, constant, coefficient, virial):
        self.term, self.virial = term, virial
        self.constant = <double*>self.memory.copy(constant, np.float64)
        self.coefficient = <double*>self.memory.copy(coefficient, np.float64)
        self.total_constant, self.total_coefficient = np.sum(constant), np.sum(coefficient)

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef double inverse = 1 / context.lattice.volume if context.lattice.periodic else 0
        cdef Py_ssize_t atom
        context.energy[self.term] += self.total_constant + self.total_coefficient * inverse
        add_isotropic_virial(context, inverse * self.virial)
        if context.atom_energy != NULL:
            for atom in range(context.n_atoms):
                add_atom_energy(
                    context, self.term, atom, self.constant[atom] + self.coefficient[atom] * inverse
                )
        return OK


cdef class SurfaceDipole(Force):
    """coefficient |Σ q r|² / V; a system with no cell takes `isolated_volume`."""

    cdef int term
    cdef Members charges
    cdef double coefficient, isolated_volume

    def __init__(self, term, charge, coefficient, isolated_volume):
        self.term, self.coefficient = term, coefficient
        self.isolated_volume = isolated_volume
        self.charges = members_of(self, np.arange(len(charge)), charge)

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef vec3 dipole = weighted_sum(self.charges, context.position)
        cdef double volume = context.lattice.volume + self.isolated_volume
        cdef vec3 slope = dipole * (2 * self.coefficient / volume)
        cdef double energy = 0.5 * dot(slope, dipole), own
        cdef Py_ssize_t atom
        context.energy[self.term] += energy
        spread(self.charges, -slope, context)
        add_outer(context.virial, dipole, slope)
        add_isotropic_virial(context, -energy)
        if context.atom_energy != NULL:
            for atom in range(context.n_atoms):
                own = self.charges.weight[atom] * dot(
                    slope, load_point(context.position + 3 * atom)
                )
                add_atom_energy(context, self.term, atom, 0.5 * own)
        return OK


cdef class CentreDistance(Force):
    """A flat-bottomed restraint between two weighted means of positions."""

    cdef int term
    cdef Members sides[2]
    cdef double stiffness, lower, upper
    cdef bint nearest

    def __init__(self, term, sides, stiffness, lower, upper, nearest):
        self.term, self.nearest = term, nearest
        self.stiffness, self.lower, self.upper = stiffness, lower, upper
        for k, (atoms, weights) in enumerate(sides):
            self.sides[k] = members_of(self, atoms, weights)

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef vec3 centre[2]
        cdef vec3 gradient[2]
        cdef Py_ssize_t k, n
        cdef double excess, energy
        for k in range(2):
            centre[k] = weighted_sum(self.sides[k], context.position)
        if self.nearest:
            centre[1] = centre[0] + nearest_image(&context.lattice, centre[1] - centre[0])
        excess = outside(distance(centre, gradient), self.lower, self.upper)
        energy = self.stiffness * excess * excess
        context.energy[self.term] += energy
        for k in range(2):
            gradient[k] = gradient[k] * (2 * self.stiffness * excess)
            spread(self.sides[k], -gradient[k], context)
            add_outer(context.virial, centre[k], gradient[k])
            for n in range(self.sides[k].count):
                add_atom_energy(
                    context, self.term, self.sides[k].atom[n],
                    0.5 * energy * self.sides[k].weight[n]
                )
        return OK


cdef class UniformField(Force):
    """`order` lists the atoms by molecule, `first` cuts it up, and `weight` gives the centres."""

    cdef int term
    cdef Members atoms
    cdef const double* charge
    cdef const Py_ssize_t* first
    cdef Py_ssize_t n_molecules
    cdef vec3 field
    cdef double frequency
    cdef bint body_centred

    def __init__(self, term, charge, field, frequency, order, first, weight, body_centred):
        self.term, self.frequency, self.body_centred = term, frequency, body_centred
        self.field = point(field[0], field[1], field[2])
        self.atoms = members_of(self, order, weight)
        self.charge = <double*>self.memory.copy(charge, np.float64)
        self.first = <Py_ssize_t*>self.memory.copy(first, np.intp)
        self.n_molecules = len(first) - 1

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef vec3 field = self.field * field_strength(context, self.frequency), force
        cdef Py_ssize_t atom
        for atom in range(context.n_atoms):
            force = self.charge[atom] * field
            add_point(context.force + 3 * atom, force)
        if context.wants_energy or context.wants_virial:
            for atom in range(self.n_molecules):
                self.add_molecule(atom, field, context)
        return OK

    cdef void add_molecule(
        self, Py_ssize_t index, vec3 field, ForceContext* context
    ) noexcept nogil:
        cdef Members molecule = self.atoms
        cdef vec3 centre, shift, dipole
        cdef Py_ssize_t n, atom
        molecule.atom += self.first[index]
        molecule.weight += self.first[index]
        molecule.count = self.first[index + 1] - self.first[index]
        centre = weighted_sum(molecule, context.position)
        if self.body_centred:
            shift = nearest_image(&context.lattice, centre) - centre
        else:
            shift = wrapped(&context.lattice, centre) - centre
        for n in range(molecule.count):
            atom = molecule.atom[n]
            dipole = self.charge[atom] * (load_point(context.position + 3 * atom) + shift)
            context.energy[self.term] -= dot(dipole, field)
            add_atom_energy(context, self.term, atom, -dot(dipole, field))
            add_outer(context.virial, dipole, -field)
