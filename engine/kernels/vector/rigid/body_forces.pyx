# build: double precision only
"""The forces and torques between rigid bodies, with induced dipoles if there are any."""

import numpy as np

from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from colmol.engine.kernels.common.geometry cimport (
    add_point,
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
from colmol.engine.kernels.common.memory cimport Growing, release, reserve, view
from colmol.engine.kernels.common.quaternions cimport to_laboratory, to_own
from colmol.engine.kernels.forces.force cimport (
    CATASTROPHE,
    NOT_CONVERGED,
    NOT_FINITE,
    NO_MEMORY,
    OK,
    Force,
    ForceContext,
    Status,
    add_atom_energy,
)
from colmol.engine.kernels.neighbours.cell_list cimport CellList
from colmol.engine.kernels.vector.rigid.body_physics cimport BodyPhysics, Meeting, Results
from colmol.engine.kernels.vector.rigid.lattice_sums cimport LatticeSum
from colmol.engine.kernels.vector.rigid.site_sums cimport ENERGIES, FIELDS, GRADIENTS, Depth

cdef enum:
    PAIR, ELECTRIC, RECIPROCAL, INDUCED  # the energies

cdef double DEBYE = 4.80320471


cdef class BodyForce(Force):
    """`terms` has the index of each of the four energies, or any index for one that is zero."""

    cdef BodyPhysics physics
    cdef LatticeSum lattice
    cdef CellList cells
    cdef Growing listed
    cdef Py_ssize_t n_meetings
    cdef bint rectangular, out_of_memory
    cdef int terms[4]
    cdef size_t n_bytes
    cdef double* centre
    cdef double* field

    def __init__(self, BodyPhysics physics, LatticeSum lattice, terms, rectangular):
        self.physics, self.lattice, self.cells = physics, lattice, CellList()
        self.terms, self.rectangular = terms, rectangular
        self.n_bytes = 3 * sizeof(double) * physics.n_atoms
        self.centre = <double*>self.memory.zeros(self.n_bytes)
        self.field = <double*>self.memory.zeros(self.n_bytes)

    def __dealloc__(self):
        release(&self.listed)

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef double energy[3]
        cdef Status status = self.locate(context)
        cdef int k
        if status == OK:
            self.share_energies(context)
            self.add_forces(context, energy)
            for k in range(3):
                context.energy[self.terms[k]] += energy[k]
        return status

    cdef Status locate(self, ForceContext* context) noexcept nogil:
        cdef size_t body, atom
        cdef vec3 centre
        cdef int k
        for body in range(<size_t>self.physics.n_bodies):
            atom = self.physics.atoms[self.physics.first[body]]
            self.physics.turn(<int>body, context.orientation + 4 * atom)
            centre = load_point(context.position + 3 * atom) - load_point(
                self.physics.arm + 3 * atom
            )
            if not norm(centre) < 1e8:
                context.culprit = atom
                return NOT_FINITE
            store_point(self.centre + 3 * body, centre)
            for k in range(self.physics.first[body], self.physics.first[body + 1]):
                atom = self.physics.atoms[k]
                store_point(
                    self.physics.arm + 3 * atom, load_point(context.position + 3 * atom) - centre
                )
        if self.lattice is not None:
            self.lattice.locate(context, self.centre)
        return OK if self.list_meetings(context) else NO_MEMORY

    cdef bint list_meetings(self, const ForceContext* context) noexcept nogil:
        cdef double vectors[9]
        cdef double separation[3]
        cdef double reach = self.physics.cutoff
        cdef Py_ssize_t i, j, n = self.physics.n_bodies
        cdef vec3 apart
        self.n_meetings, self.out_of_memory = 0, False
        if reach < context.lattice.inscribed_radius and n > 200:
            for i in range(3):
                store_point(vectors + 3 * i, context.lattice.vector[i])
            if self.cells.build(self.centre, n, vectors, reach):
                return False
            self.cells.visit_pairs(note_meeting, <void*>self)
            return not self.out_of_memory
        for i in range(n):
            for j in range(i):
                apart = load_point(self.centre + 3 * j) - load_point(self.centre + 3 * i)
                if self.rectangular:
                    apart = wrapped(&context.lattice, apart)
                else:
                    apart = nearest_image(&context.lattice, apart)
                if dot(apart, apart) <= reach * reach:
                    store_point(separation, apart)
                    note_meeting(<void*>self, <int>i, <int>j, separation, 0)
        return not self.out_of_memory

    cdef void meet_all(self, Depth depth, bint with_tables, Results* results) noexcept nogil:
        cdef const Meeting* meetings = <Meeting*>self.listed.data
        cdef Py_ssize_t end, first = 0
        while first < self.n_meetings:
            end = first + 1
            while end < self.n_meetings and meetings[end].body == meetings[first].body:
                end += 1
            self.physics.meet(meetings + first, <int>(end - first), depth, with_tables, results)
            first = end

    cdef void add_all(self, Depth depth, Results* results, double* energy) noexcept nogil:
        """Leave the field of other bodies and of images in `field`."""
        memset(self.field, 0, self.n_bytes)
        self.meet_all(depth, depth == GRADIENTS, results)
        energy[PAIR], energy[ELECTRIC] = results.pair_energy, results.electric_energy
        energy[RECIPROCAL] = 0 if self.lattice is None else self.lattice.add_to(results)

    cdef double add_inner(self, double* field, double* share) noexcept nogil:
        cdef double energy = 0
        cdef int body
        for body in range(self.physics.n_bodies):
            energy += self.physics.inner_energy(body, field, share)
        return energy

    cdef void add_forces(self, ForceContext* context, double* energy) noexcept nogil:
        cdef Results results = Results(0, 0, self.field, context.force, NULL, NULL, NULL)
        cdef size_t atom
        if context.wants_virial:
            results.virial = context.virial
        self.add_all(GRADIENTS, &results, energy)
        for atom in range(<size_t>context.n_atoms):
            add_point(context.torque + 3 * atom, cross(
                load_point(self.physics.dipole + 3 * atom), load_point(self.field + 3 * atom)
            ))
        energy[RECIPROCAL] += self.add_inner(NULL, NULL) if context.wants_energy else 0

    cdef void share_energies(self, ForceContext* context) noexcept nogil:
        cdef Results results = Results(0, 0, self.field, NULL, NULL, NULL, NULL)
        cdef Meeting meeting
        cdef Py_ssize_t n
        if context.atom_energy == NULL:
            return
        results.pair_share = context.atom_energy + self.terms[<int>PAIR] * context.n_atoms
        results.electric_share = context.atom_energy + self.terms[<int>ELECTRIC] * context.n_atoms
        self.meet_all(ENERGIES, True, &results)
        for n in range(self.n_meetings):
            meeting = (<Meeting*>self.listed.data)[n]
            meeting.body, meeting.other = meeting.other, meeting.body
            store_point(meeting.separation, -load_point(meeting.separation))
            self.physics.meet(&meeting, 1, ENERGIES, True, &results)
        results.electric_share = context.atom_energy + self.terms[<int>RECIPROCAL] * context.n_atoms
        self.add_inner(NULL, results.electric_share)
        if self.lattice is not None:
            self.lattice.add_to(&results)


cdef void note_meeting(
    void* force, int i, int j, const double* separation, double squared
) noexcept nogil:
    cdef Growing* listed = &(<BodyForce>force).listed
    cdef size_t used = (<BodyForce>force).n_meetings * sizeof(Meeting)
    if used + sizeof(Meeting) > listed.capacity and not reserve(listed, 2 * used + 4096, used):
        (<BodyForce>force).out_of_memory = True
        return
    cdef Meeting* meeting = <Meeting*>listed.data + (<BodyForce>force).n_meetings
    meeting.body, meeting.other = i, j
    store_point(meeting.separation, load_point(separation))
    (<BodyForce>force).n_meetings = used // sizeof(Meeting) + 1


cdef class PolarizableBodyForce(BodyForce):
    """Solves μ = α (E + T μ) by conjugate gradients, with α as the preconditioner.

    Each dipole is kept as the field that induces it, so that α need not have an inverse.
    `polarizability` is divided by Coulomb's constant. Dynamics starts from the last solution.
    """

    cdef const double* polarizability
    cdef const double* nothing
    cdef double tolerance
    cdef int max_iterations
    cdef double* permanent
    cdef double* permanent_field
    cdef double* inducing
    cdef double* induced
    cdef double* residual
    cdef double* direction

    def __init__(self, physics, lattice, terms, rectangular, polarizability, solver):
        super().__init__(physics, lattice, terms, rectangular)
        self.polarizability = <double*>self.memory.copy(polarizability, np.float64)
        self.tolerance, self.max_iterations = solver
        self.nothing = <double*>self.memory.zeros(self.n_bytes)
        self.permanent = <double*>self.memory.zeros(self.n_bytes)
        self.permanent_field = <double*>self.memory.zeros(self.n_bytes)
        self.inducing = <double*>self.memory.zeros(self.n_bytes)
        self.induced = <double*>self.memory.zeros(self.n_bytes)
        self.residual = <double*>self.memory.zeros(self.n_bytes)
        self.direction = <double*>self.memory.zeros(self.n_bytes)

    def induced_dipole(self):
        return view(self.induced, (self.physics.n_atoms, 3), np.float64).copy()

    def state(self):
        shape = self.physics.n_atoms, 3
        return {
            "inducing": view(self.inducing, shape, np.float64),
            "induced": view(self.induced, shape, np.float64),
        }

    def restore(self, state):
        for name, values in self.state().items():
            values[:] = state[name]

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef double energy[3]
        cdef double with_induced[3]
        cdef Status status = self.locate(context)
        cdef size_t k, n = context.n_atoms
        cdef double share
        if status != OK:
            return status
        self.share_energies(context)
        self.find_field(energy)
        memcpy(self.permanent, self.physics.dipole, self.n_bytes)
        memcpy(self.permanent_field, self.field, self.n_bytes)
        self.physics.charge = self.nothing
        status = self.induce(context)
        self.physics.charge = self.physics.full_charge
        if status != OK:
            return status
        for k in range(3 * n):
            self.physics.dipole[k] = self.permanent[k] + self.induced[k]
            # With the residual, the error of the energy is of the second order.
            share = -0.5 * self.induced[k] * (self.permanent_field[k] + self.residual[k])
            context.energy[self.terms[<int>INDUCED]] += share
            add_atom_energy(context, self.terms[<int>INDUCED], k // 3, share)
        self.add_forces(context, with_induced)
        energy[PAIR] = with_induced[PAIR]
        for k in range(3):
            context.energy[self.terms[k]] += energy[k]
        return OK

    cdef void find_field(self, double* energy) noexcept nogil:
        cdef Results results = Results(0, 0, self.field, NULL, NULL, NULL, NULL)
        self.add_all(FIELDS, &results, energy)
        energy[RECIPROCAL] += self.add_inner(self.field, NULL)

    cdef inline vec3 response(
        self, const ForceContext* context, size_t atom, const double* fields
    ) noexcept nogil:
        cdef const double* turn = context.orientation + 4 * atom
        cdef const double* tensor = self.polarizability + 9 * atom
        cdef vec3 own = to_own(turn, load_point(fields + 3 * atom))
        return to_laboratory(turn, point(
            dot(load_point(tensor), own),
            dot(load_point(tensor + 3), own),
            dot(load_point(tensor + 6), own),
        ))

    cdef void respond_to(self, const ForceContext* context, const double* fields) noexcept nogil:
        """Make the dipoles those that some fields induce, and find the field of these."""
        cdef double energy[3]
        cdef size_t atom
        for atom in range(<size_t>context.n_atoms):
            store_point(self.physics.dipole + 3 * atom, self.response(context, atom, fields))
        self.find_field(energy)

    cdef Status induce(self, ForceContext* context) noexcept nogil:
        cdef size_t k, n = 3 * context.n_atoms
        cdef double slope, curvature, step, worst, left, size, last_slope = 0
        cdef vec3 lacking
        cdef int _
        if not context.in_dynamics:
            memcpy(self.inducing, self.permanent_field, self.n_bytes)
        self.respond_to(context, self.inducing)
        memcpy(self.induced, self.physics.dipole, self.n_bytes)
        for k in range(n):
            self.residual[k] = self.permanent_field[k] + self.field[k] - self.inducing[k]
        for _ in range(self.max_iterations + 1):
            slope = left = size = worst = 0
            for k in range(n // 3):
                lacking = self.response(context, k, self.residual)
                slope += dot(lacking, load_point(self.residual + 3 * k))
                left += dot(lacking, lacking)
                size += dot(load_point(self.induced + 3 * k), load_point(self.induced + 3 * k))
                if not dot(lacking, lacking) <= worst:
                    context.culprit, worst = k, dot(lacking, lacking)
            if left <= self.tolerance * self.tolerance * size + 1e-30:
                return OK
            context.residual = DEBYE * sqrt(worst)
            for k in range(n):
                self.direction[k] = self.residual[k] + (
                    slope / last_slope * self.direction[k] if last_slope else 0
                )
            self.respond_to(context, self.direction)
            curvature, last_slope = 0, slope
            for k in range(n):
                curvature += self.physics.dipole[k] * (self.direction[k] - self.field[k])
            if not curvature > 0:
                return CATASTROPHE
            step = slope / curvature
            for k in range(n):
                self.inducing[k] += step * self.direction[k]
                self.induced[k] += step * self.physics.dipole[k]
                self.residual[k] -= step * (self.direction[k] - self.field[k])
        return NOT_CONVERGED
