"""The fields and gradients of multipoles: pairs, mesh, self term and surface term together.

All is in the spatial order, and without the Coulomb constant.
"""

from libc.math cimport M_PI, sqrt
from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport add_outer, along, dot, load_point, point
from colmol.engine.kernels.vector.ewald.pme_atoms cimport Sources
from colmol.engine.kernels.vector.multipoles.multipole_rows cimport (
    MUTUAL_FORCES,
    TWO_SETS,
    WITH_ENERGY,
    dipole_field_row,
    dipole_gradient_row,
    gradient_row,
    permanent_field_row,
)
from colmol.engine.kernels.vector.multipoles.pair_batches cimport (
    LOCAL,
    SHORT,
    WHOLE,
    Pass,
    RowKernel,
)


cdef class MultipoleField:
    """Takes a `MultipoleTables`. The caller fills `sites` after `update`."""

    def __init__(self, tables, buffer, threads):
        cdef FieldVectors vectors = FieldVectors(len(tables.kind), threads)
        self.vectors, self.pairs = vectors, CompactPairs(tables, buffer, threads)
        self.n_sets, self.with_permanent = tables.n_sets, tables.permanent is not None
        if tables.mesh is not None:
            self.mesh = PmeMultipoles(tables.mesh, len(tables.kind), threads)
            self.isolated_volume = tables.mesh.isolated_edge**3
        self.self_field = 4 * tables.alpha**3 / (3 * sqrt(M_PI))
        self.vacuum = tables.vacuum_boundary
        for k in range(3):
            self.sites[k] = vectors.new()
        self.gradients = Gradients(vectors.new(), vectors.new(), vectors.new())
        self.mean, self.half, self.whole = vectors.new(), vectors.new(), vectors.new()

    cdef Sets new_sets(self) except *:
        cdef Sets sets
        sets.of[0] = self.vectors.new()
        sets.of[1] = self.vectors.new() if self.n_sets == 2 else sets.of[0]
        return sets

    cdef Status update(self, ForceContext* context) noexcept nogil:
        cdef Status status = self.pairs.update(context)
        self.context = context
        if status == Status.OK and self.mesh is not None:
            self.mesh.atoms.locate(context, NULL)
        return status

    cdef void permanent(self, Sets field, bint with_energy) noexcept nogil:
        """The first number of each quad of the direct field gets the atom's energy, if wanted.

        That energy lacks the self term.
        """
        cdef Pass work = pass_over(permanent_field_row, self.n_sets, 3)
        cdef real* direct = field.of[0]
        cdef Py_ssize_t k
        cdef vec3 surface
        work.options |= WITH_ENERGY * with_energy
        for k in range(3):
            work.inputs[k] = self.sites[k]
        for k in range(self.n_sets):
            self.vectors.clear(field.of[k])
        work.outputs[0], work.outputs[1] = direct, field.of[1]
        self.pairs.run(&work)
        if self.mesh is not None:
            self.mesh.add_field(
                Sources(2, self.sites[0], self.sites[1], self.sites[2]), direct, with_energy
            )
            self.vectors.add_vectors(direct, self.self_field, self.sites[0])
        if self.vacuum:
            surface = self.surface_field(self.sites[0])
            self.vectors.add_uniform(direct, surface)
            for k in range(self.vectors.n_atoms):
                direct[4 * k] -= 0.5 * dot(surface, total_dipole(self.context, self.sites[0], k))
        if self.n_sets == 2:
            self.vectors.combine(field.of[1], 1, field.of[1], 1, direct)

    cdef void induced(self, Sets dipoles, Sets field, bint rough) noexcept nogil:
        """A `rough` field lacks the faintest pairs, which costs it a thousandth of its size."""
        cdef Pass work = pass_over(dipole_field_row, self.n_sets, self.n_sets)
        cdef int k
        work.reach = SHORT if rough else WHOLE
        for k in range(self.n_sets):
            work.inputs[k], work.outputs[k] = dipoles.of[k], field.of[k]
            self.vectors.combine(field.of[k], self.self_field, dipoles.of[k], 0, dipoles.of[k])
        self.pairs.run(&work)
        for k in range(self.n_sets):
            if self.mesh is not None:
                self.mesh.add_field(Sources(1, dipoles.of[k], NULL, NULL), field.of[k], False)
            if self.vacuum:
                self.vectors.add_uniform(field.of[k], self.surface_field(dipoles.of[k]))

    cdef void add_local(self, Sets dipoles, Sets field) noexcept nogil:
        """Add the field from each atom's close neighbours: the preconditioner's view."""
        cdef Pass work = pass_over(dipole_field_row, self.n_sets, self.n_sets)
        cdef int k
        work.reach = LOCAL
        for k in range(self.n_sets):
            work.inputs[k], work.outputs[k] = dipoles.of[k], field.of[k]
        self.pairs.run(&work)

    cdef void start_gradients(self, Sets dipoles, bint mutual) noexcept nogil:
        """Those of the permanent energy, and of each set of dipoles in the other's field, halved.

        With `mutual`, that field includes the other set's own.
        """
        cdef Pass work = pass_over(gradient_row, self.n_sets, 5)
        cdef int k
        self.split(dipoles)
        memset(self.virial, 0, sizeof(self.virial))
        work.options |= MUTUAL_FORCES * mutual
        work.n_outputs, work.virial = 3, self.virial if self.context.wants_virial else NULL
        work.inputs[3], work.inputs[4] = self.mean, self.half
        work.outputs[0], work.outputs[1] = self.gradients.position, self.gradients.dipole
        work.outputs[2] = self.gradients.diagonal
        for k in range(3):
            work.inputs[k] = self.sites[k]
            self.vectors.clear(work.outputs[k])
        self.pairs.run(&work)
        if self.mesh is None:
            return
        self.vectors.combine(self.whole, 1, self.sites[0], 1, self.mean)
        self.add_periodic(self.whole, 2, 1)
        if not self.with_permanent:
            self.add_periodic(self.sites[0], 2, -1)
        if not mutual:
            self.add_periodic(self.mean, 1, -1)
        elif self.n_sets == 2:
            self.add_periodic(self.half, 1, -1)
        self.vectors.combine(
            self.gradients.dipole, 1, self.gradients.dipole, -self.self_field, self.mean
        )

    cdef void add_dipole_gradients(self, Sets dipoles) noexcept nogil:
        """Add half of those of one set of dipoles in the field of the other."""
        cdef Pass work = pass_over(dipole_gradient_row, 1, 2)
        self.split(dipoles)
        work.inputs[0], work.inputs[1] = self.mean, self.half
        work.outputs[0] = self.gradients.position
        work.virial = self.virial if self.context.wants_virial else NULL
        self.pairs.run(&work)
        if self.mesh is not None:
            self.add_periodic(self.mean, 1, 1)
            self.add_periodic(self.half, 1, -1)

    cdef void split(self, Sets dipoles) noexcept nogil:
        self.vectors.combine(self.mean, 0.5, dipoles.of[0], 0.5, dipoles.of[1])
        self.vectors.combine(self.half, 0.5, dipoles.of[0], -0.5, dipoles.of[1])

    cdef void add_periodic(self, const real* first, int rank, real sign) noexcept nogil:
        """Add the gradients of sign × the mesh and surface energy of some moments."""
        cdef double* virial = self.virial if self.context.wants_virial else NULL
        cdef Sources sources = Sources(rank, first, self.sites[1], self.sites[2])
        cdef vec3 field
        cdef Py_ssize_t place, k
        self.mesh.add_gradients(sources, sign, self.gradients, virial, self.has_grid_virial(rank))
        if not self.vacuum:
            return
        field = <double>sign * self.surface_field(first)
        if rank == 2:
            self.vectors.add_uniform(self.gradients.dipole, -field)
        for place in range(self.vectors.n_atoms):
            for k in range(3):
                self.gradients.position[4 * place + 1 + k] -= first[4 * place] * along(field, k)
        if virial != NULL:
            self.add_surface_virial(first, field)

    cdef bint has_grid_virial(self, int rank) noexcept nogil:
        return True

    cdef void add_surface_virial(self, const real* first, vec3 field) noexcept nogil:
        cdef vec3 dipole = summed_dipole(self.context, first)
        cdef int k
        add_outer(self.virial, dipole - self.vectors.vector_sum(first), -field)
        for k in range(3):
            self.virial[4 * k] += 0.5 * dot(field, dipole)

    cdef vec3 surface_field(self, const real* first) noexcept nogil:
        cdef double volume = self.context.lattice.volume + self.isolated_volume
        return summed_dipole(self.context, first) * (-4 * M_PI / (3 * volume))


cdef vec3 summed_dipole(const ForceContext* context, const real* first) noexcept nogil:
    cdef vec3 dipole = point(0, 0, 0)
    cdef Py_ssize_t place
    for place in range(context.n_atoms):
        dipole = dipole + total_dipole(context, first, place)
    return dipole


cdef inline Pass pass_over(RowKernel kernel, int n_sets, int n_inputs) noexcept nogil:
    cdef Pass work
    work.kernel, work.options, work.virial = kernel, TWO_SETS * (n_sets == 2), NULL
    work.n_inputs, work.n_outputs, work.reach = n_inputs, n_sets, WHOLE
    return work


cdef inline vec3 total_dipole(
    const ForceContext* context, const real* first, Py_ssize_t place
) noexcept nogil:
    """q r + μ"""
    cdef const real* quad = first + 4 * place
    cdef vec3 position = load_point(context.position + 3 * context.spatial_order[place])
    return <double>quad[0] * position + point(quad[1], quad[2], quad[3])
