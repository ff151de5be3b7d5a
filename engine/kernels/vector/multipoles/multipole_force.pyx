"""Permanent multipoles and their polarization, as one force."""

import numpy as np

from cython.parallel cimport prange

from colmol.engine.kernels.common.geometry cimport (
    add_point,
    cross,
    dot,
    load_point,
    point,
    prefetch_point,
    store_point,
    vec3,
)
from colmol.engine.kernels.common.memory cimport view
from colmol.engine.kernels.forces.force cimport (
    NO_MEMORY,
    OK,
    Force,
    ForceContext,
    Status,
    add_atom_energy,
    field_strength,
)
from colmol.engine.kernels.forces.local_frames cimport LocalFrames, Moments
from colmol.engine.kernels.vector.multipoles.induction cimport Induction
from colmol.engine.kernels.vector.multipoles.multipole_field cimport MultipoleField
from colmol.engine.kernels.vector.simd cimport SINGLE, prefetch, real

cdef enum:
    LOOK_AHEAD = 8


cdef class MultipoleForce(Force):
    """Takes a `MultipoleTables`. The self energy is not included."""

    cdef readonly MultipoleField field
    cdef readonly Induction induction
    cdef LocalFrames frames
    cdef int permanent_term, polar_term  # -1 for a term that is absent
    cdef const double* polarizability
    cdef const char* active
    cdef double constant, frequency
    cdef vec3 uniform

    def __init__(self, tables, field, induction):
        self.field, self.induction, self.frames = field, induction, LocalFrames(tables.frames)
        self.permanent_term, self.polar_term = (
            -1 if term is None else term for term in (tables.permanent, tables.polarization)
        )
        self.polarizability = <double*>self.memory.copy(tables.polarizability, np.float64)
        self.active = <char*>self.memory.copy(tables.in_field, np.int8)
        self.constant, self.frequency = tables.constant, tables.frequency
        x, y, z = tables.field / tables.constant
        self.uniform = point(x, y, z)

    def state(self):
        return self.field.pairs.tile_list.state() | self.induction.state()

    def restore(self, state):
        self.field.pairs.tile_list.restore(state)
        self.induction.restore(state)

    def induced_dipole(self):
        if self.polar_term < 0:
            return None
        n_atoms, dtype = self.frames.n_atoms, np.float32 if SINGLE else np.float64
        place = view(self.field.pairs.tile_list.tiles.place, (n_atoms,), np.int32)
        return view(self.induction.dipoles.of[0], (n_atoms, 4), dtype)[place, 1:].astype(float)

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef vec3 uniform = self.uniform * field_strength(context, self.frequency)
        cdef bint with_energy = context.wants_energy and self.permanent_term >= 0
        cdef Status status = self.field.update(context)
        cdef Py_ssize_t n
        if status == OK:
            status = self.frames.rotate(context)
        if status != OK:
            return status
        for n in prange(context.n_atoms, num_threads=context.threads, schedule="static"):
            self.sort_site(n, context)
        if with_energy or self.polar_term >= 0:
            self.field.permanent(self.induction.permanent, with_energy)
        if with_energy:
            self.add_permanent_energy(context, uniform)
        if self.polar_term >= 0:
            for n in range(self.field.n_sets if dot(uniform, uniform) else 0):
                self.field.vectors.add_uniform(self.induction.permanent.of[n], uniform)
            status = self.induction.solve(context)
            self.add_polar_energy(context)
        if status == OK:
            self.induction.find_gradients()
        if status != OK or self.field.pairs.failed:
            return NO_MEMORY if self.field.pairs.failed else status
        for n in prange(context.n_atoms, num_threads=context.threads, schedule="static"):
            self.unsort_gradients(n, context, uniform)
        self.frames.add_forces(context)
        for n in range(9):
            context.virial[n] += self.constant * self.field.virial[n]
        return OK

    cdef inline void sort_site(self, Py_ssize_t place, const ForceContext* context) noexcept nogil:
        cdef Py_ssize_t k, atom = (
            context.spatial_order[min(place + LOOK_AHEAD, context.n_atoms - 1)]
        )
        prefetch(self.frames.rotated + atom)
        prefetch(&self.frames.rotated[atom].off_diagonal[2])
        prefetch(self.polarizability + atom)
        atom = context.spatial_order[place]
        cdef const Moments* moments = self.frames.rotated + atom
        cdef real alpha = self.polarizability[atom], inverse = 1 / alpha if alpha > 0 else 0
        self.field.sites[0][4 * place] = moments.charge
        for k in range(3):
            self.field.sites[0][4 * place + 1 + k] = moments.dipole[k]
            self.field.sites[1][4 * place + 1 + k] = moments.diagonal[k]
            self.field.sites[2][4 * place + 1 + k] = moments.off_diagonal[k]
            self.induction.polarizability[4 * place + 1 + k] = alpha
            self.induction.inverse[4 * place + 1 + k] = inverse
            self.induction.polarizable[4 * place + 1 + k] = alpha > 0

    cdef void add_permanent_energy(self, ForceContext* context, vec3 uniform) noexcept nogil:
        cdef double energy, total = 0
        cdef Py_ssize_t place, atom
        for place in range(context.n_atoms):
            atom, energy = context.spatial_order[place], self.induction.permanent.of[0][4 * place]
            if dot(uniform, uniform) and self.active[atom]:
                energy -= dot(uniform, load_point(self.frames.rotated[atom].dipole))
            total += energy
            add_atom_energy(context, self.permanent_term, atom, self.constant * energy)
        context.energy[self.permanent_term] += self.constant * total

    cdef void add_polar_energy(self, ForceContext* context) noexcept nogil:
        cdef double factor = -self.constant / 2
        cdef const real* dipoles = self.induction.dipoles.of[0]
        cdef const real* fields = self.induction.permanent.of[1]
        cdef Py_ssize_t place
        context.energy[self.polar_term] += factor * self.induction.product
        for place in range(context.n_atoms if context.atom_energy != NULL else 0):
            add_atom_energy(
                context,
                self.polar_term,
                context.spatial_order[place],
                factor * dot(vector_at(dipoles, place), vector_at(fields, place)),
            )

    cdef inline void unsort_gradients(
        self, Py_ssize_t place, ForceContext* context, vec3 uniform
    ) noexcept nogil:
        cdef Py_ssize_t atom = context.spatial_order[min(place + LOOK_AHEAD, context.n_atoms - 1)]
        prefetch_point(context.force + 3 * atom)
        prefetch_point(self.frames.turning + 3 * atom)
        atom = context.spatial_order[place]
        cdef vec3 by_dipole = vector_at(self.field.gradients.dipole, place)
        cdef const real* q = self.field.sites[1] + 4 * place + 1
        cdef const real* q_off = self.field.sites[2] + 4 * place + 1
        cdef const real* g = self.field.gradients.diagonal + 4 * place + 1
        cdef double xy = 0.5 * self.field.gradients.position[4 * place]
        cdef double xz = 0.5 * self.field.gradients.dipole[4 * place]
        cdef double yz = 0.5 * self.field.gradients.diagonal[4 * place]
        if self.permanent_term >= 0 and dot(uniform, uniform) and self.active[atom]:
            by_dipole = by_dipole - uniform
        cdef vec3 turning = cross(vector_at(self.field.sites[0], place), by_dipole) + 2 * (
            cross(point(q[0], q_off[0], q_off[1]), point(g[0], xy, xz))
            + cross(point(q_off[0], q[1], q_off[2]), point(xy, g[1], yz))
            + cross(point(q_off[1], q_off[2], q[2]), point(xz, yz, g[2]))
        )
        store_point(self.frames.turning + 3 * atom, self.constant * turning)
        add_point(
            context.force + 3 * atom, -self.constant * vector_at(
                self.field.gradients.position, place
            )
        )


cdef inline vec3 vector_at(const real* vectors, Py_ssize_t place) noexcept nogil:
    return point(vectors[4 * place + 1], vectors[4 * place + 2], vectors[4 * place + 3])
