"""The sum of a model's compiled forces."""

import numpy as np

from colmol.engine.base.checkpoints import restore_states, states_of

from cython.parallel cimport prange
from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport (
    add_outer,
    add_point,
    along,
    load_point,
    nearest_image,
    point,
    read_lattice,
    store_point,
    vec3,
)
from colmol.engine.kernels.forces.force cimport OK, Force

cdef enum:
    CHUNK = 4096


cdef double* address_of(array):
    return <double*><size_t>array.ctypes.data


cdef class Evaluator:
    """Owns the positions, cell, forces and energies that all methods work on, in place.

    `sites` has rows of a virtual site and its three parents.
    """

    def __init__(
        self, forces, n_atoms, n_terms, sites, site_weights, fixed, bonds_cross_cell, threads
    ):
        self.memory = Memory()
        self.forces = tuple(forces)
        self.n_members, self.n_terms = len(self.forces), n_terms
        self.members = <void**>self.memory.zeros(self.n_members * sizeof(void*))
        for k, member in enumerate(self.forces):
            self.members[k] = <void*><Force?>member
        self.n_sites, self.n_fixed = len(sites), len(fixed)
        self.sites = <int*>self.memory.copy(sites, np.int32)
        self.site_weights = <double*>self.memory.copy(site_weights, np.float64)
        self.fixed = <int*>self.memory.copy(fixed, np.int32)
        self.position, self.force = np.zeros((2, n_atoms, 3))
        self.energy = np.zeros(n_terms)
        self.context.n_atoms, self.context.threads = n_atoms, threads
        self.context.bonds_cross_cell = bonds_cross_cell
        self.context.position = address_of(self.position)
        self.context.force = address_of(self.force)
        self.context.energy = address_of(self.energy)

    @property
    def vectors(self):
        return np.array(
            [[along(self.context.lattice.vector[k], axis) for axis in range(3)] for k in range(3)]
        )

    @vectors.setter
    def vectors(self, values):
        rows = np.ascontiguousarray(values, np.float64).reshape(3, 3)
        read_lattice(&self.context.lattice, address_of(rows))

    @property
    def volume(self):
        return self.context.lattice.volume

    @property
    def virial(self):
        tensor = np.reshape(self.context.virial, (3, 3))
        return (tensor + tensor.T) / 2

    @property
    def culprit(self):
        return self.context.culprit

    @property
    def residual(self):
        return self.context.residual

    def induced_dipole(self):
        dipoles = [x for x in [force.induced_dipole() for force in self.forces] if x is not None]
        return sum(dipoles) if dipoles else None

    def state(self):
        """What the forces must be given back, to go on with the same bits."""
        return states_of(self.forces, "force")

    def restore(self, state):
        restore_states(self.forces, "force", state)

    def orient(self, orientation):
        """From now on there is an `orientation` and a `torque` for each atom."""
        self.orientation = np.array(orientation, np.float64, order="C")
        self.torque = np.zeros_like(self.force)
        self.context.orientation = address_of(self.orientation)
        self.context.torque = address_of(self.torque)

    def place_sites(self):
        self.move_sites()

    def compute(self, bint virial=False, atom_energy=None):
        """Evaluate the present positions and return a `Status`."""
        cdef int status
        if atom_energy is not None:
            self.context.atom_energy = address_of(atom_energy)
        with nogil:
            status = self.evaluate(True, virial)
        self.context.atom_energy = NULL
        return status

    cdef void move_sites(self) noexcept nogil:
        cdef Py_ssize_t n
        for n in prange(self.n_sites, num_threads=self.context.threads, schedule="static"):
            move_site(&self.context, self.sites + 4 * n, self.site_weights + 3 * n)

    cdef void pass_site_forces(self) noexcept nogil:
        cdef Py_ssize_t n, k
        cdef double* on_site
        for n in range(self.n_sites):
            on_site = self.context.force + 3 * self.sites[4 * n]
            for k in range(3):
                add_point(
                    self.context.force + 3 * self.sites[4 * n + 1 + k],
                    self.site_weights[3 * n + k] * load_point(on_site),
                )
            memset(on_site, 0, 3 * sizeof(double))

    cdef void leave_fixed_unstrained(self) noexcept nogil:
        """Make the virial that of a strain about the pivot which does not move the fixed atoms."""
        cdef ForceContext* context = &self.context
        cdef vec3 arm, total = point(0, 0, 0), pivot = load_point(self.pivot)
        cdef double* virial = context.virial
        cdef Py_ssize_t n, k
        for n in range(3):
            for k in range(n):
                virial[3 * n + k] = (virial[3 * n + k] + virial[3 * k + n]) / 2
                virial[3 * k + n] = virial[3 * n + k]
        for n in range(context.n_atoms):
            total = total + load_point(context.force + 3 * n)
        add_outer(virial, pivot, total)
        for n in range(self.n_fixed):
            arm = load_point(context.position + 3 * self.fixed[n]) - pivot
            add_outer(virial, arm, load_point(context.force + 3 * self.fixed[n]))

    cdef Status evaluate(self, bint energy, bint virial) noexcept nogil:
        cdef ForceContext* context = &self.context
        cdef Py_ssize_t k
        cdef Status status
        context.wants_energy, context.wants_virial = energy, virial
        for k in prange(0, context.n_atoms, CHUNK, num_threads=context.threads, schedule="static"):
            memset(context.force + 3 * k, 0, 3 * min(CHUNK, context.n_atoms - k) * sizeof(double))
        if context.torque != NULL:
            memset(context.torque, 0, 3 * context.n_atoms * sizeof(double))
        memset(context.energy, 0, self.n_terms * sizeof(double))
        memset(context.virial, 0, sizeof(context.virial))
        for k in range(self.n_members):
            status = (<Force>self.members[k]).add_to(context)
            if status != OK:
                return status
        self.pass_site_forces()
        if virial and self.pivot != NULL:
            self.leave_fixed_unstrained()
        for k in range(self.n_fixed):
            memset(context.force + 3 * self.fixed[k], 0, 3 * sizeof(double))
        return OK


cdef void move_site(ForceContext* context, const int* atoms, const double* weight) noexcept nogil:
    cdef vec3 first = load_point(context.position + 3 * atoms[1]), site = first, arm
    cdef int k
    for k in range(1, 3):
        arm = load_point(context.position + 3 * atoms[1 + k]) - first
        if context.bonds_cross_cell:
            arm = nearest_image(&context.lattice, arm)
        site = site + weight[k] * arm
    if context.bonds_cross_cell:
        # Stay at the same image, so that the site does not seem to jump.
        arm = load_point(context.position + 3 * atoms[0])
        site = arm + nearest_image(&context.lattice, site - arm)
    store_point(context.position + 3 * atoms[0], site)
