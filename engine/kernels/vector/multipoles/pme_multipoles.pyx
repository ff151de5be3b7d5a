"""The reciprocal sum for dipoles and quadrupoles: fields, energies and their gradients."""

from cython.parallel cimport prange
from libc.string cimport memset

from colmol.engine.kernels.vector.ewald.pme_atoms cimport BATCH
from colmol.engine.kernels.vector.ewald.pme_grid cimport Grid
from colmol.engine.kernels.vector.ewald.splines cimport (
    DERIVATIVES,
    Splines,
    Stamp,
    cartesian,
    contracted,
    derivative,
    interpolate,
    to_grid,
)


cdef struct Reading:
    Grid grid
    Splines splines
    const Stamp* stamps
    Sources sources
    Py_ssize_t n_atoms


cdef class PmeMultipoles:
    """Takes a `PmeTables`. Call `atoms.locate` whenever the atoms have moved."""

    def __init__(self, tables, n_atoms, threads):
        self.atoms, self.memory = PmeAtoms(tables, n_atoms, threads), Memory()
        self.virials = <double*>self.memory.zeros(9 * self.atoms.n_batches * sizeof(double))

    cdef void add_field(self, Sources sources, real* field, bint with_energy) noexcept nogil:
        """The first number of each quad of `field` gets the atom's energy, if that is wanted."""
        cdef Reading reading = reading_of(self.atoms, sources)
        cdef int n, order = reading.splines.order
        self.atoms.solve(sources, NULL)
        for n in prange(
            self.atoms.n_batches, num_threads=self.atoms.mesh.threads, schedule="guided"
        ):
            if with_energy:
                read_fields(reading, n, field, order, 2)
            elif order == 5:
                read_fields(reading, n, field, 5, 1)
            else:
                read_fields(reading, n, field, order, 1)

    cdef void add_gradients(
        self, Sources sources, real sign, Gradients out, double* virial, bint of_grid_too
    ) noexcept nogil:
        """Add those of sign × the sources' energy. Dipoles alone add no gradient by moments."""
        cdef Reading reading = reading_of(self.atoms, sources)
        cdef int n, k, order = reading.splines.order
        cdef double of_grid[9]
        cdef double* own
        memset(of_grid, 0, sizeof(of_grid))
        self.atoms.solve(sources, of_grid if virial != NULL and of_grid_too else NULL)
        for n in prange(
            self.atoms.n_batches, num_threads=self.atoms.mesh.threads, schedule="guided"
        ):
            own = self.virials + 9 * n if virial != NULL else NULL
            if order != 5:
                read_gradients(reading, n, sign, out, own, order, sources.rank)
            elif sources.rank == 1:
                read_gradients(reading, n, sign, out, own, 5, 1)
            else:
                read_gradients(reading, n, sign, out, own, 5, 2)
        for k in range(9 if virial != NULL else 0):
            virial[k] += sign * of_grid[k]
            for n in range(self.atoms.n_batches):
                virial[k] += self.virials[9 * n + k]


cdef inline Reading reading_of(PmeAtoms atoms, Sources sources) noexcept nogil:
    return Reading(atoms.mesh.grid, atoms.splines, atoms.stamps, sources, atoms.n_atoms)


cdef inline void moments_at(
    const Reading* reading, Py_ssize_t at, int rank, real* out
) noexcept nogil:
    cdef const Sources* vectors = &reading.sources
    to_grid(
        &reading.splines, vectors.first + at, vectors.diagonal + at,
        vectors.off_diagonal + at, rank, out
    )


cdef inline void read_fields(
    Reading reading, Py_ssize_t batch, real* field, int order, int depth
) noexcept nogil:
    cdef real potential[DERIVATIVES]
    cdef real moments[DERIVATIVES]
    cdef Py_ssize_t place, axis
    for place in range(batch * BATCH, min((batch + 1) * BATCH, reading.n_atoms)):
        interpolate(
            &reading.grid, &reading.splines, reading.stamps + place, order, depth, potential
        )
        for axis in range(3):
            field[4 * place + 1 + axis] -= cartesian(&reading.splines, potential, axis)
        if depth == 2:
            moments_at(&reading, 4 * place, 2, moments)
            field[4 * place] += contracted(moments, potential, 2) / 2


cdef inline void read_gradients(
    Reading reading, Py_ssize_t batch, real sign, Gradients out, double* virial, int order, int rank
) noexcept nogil:
    cdef const Splines* splines = &reading.splines
    cdef real potential[DERIVATIVES]
    cdef real moments[DERIVATIVES]
    cdef real derived[DERIVATIVES]
    cdef real slope[3]
    cdef real curve[3][3]
    cdef Py_ssize_t place, at
    cdef int a, b, k
    memset(curve, 0, sizeof(curve))
    if virial != NULL:
        memset(virial, 0, 9 * sizeof(double))
    for place in range(batch * BATCH, min((batch + 1) * BATCH, reading.n_atoms)):
        at = 4 * place
        interpolate(&reading.grid, splines, reading.stamps + place, order, rank + 1, potential)
        moments_at(&reading, at, rank, moments)
        for k in range(3):
            derived[derivative(k)] = contracted(moments, potential + derivative(k), rank)
        for a in range(3):
            out.position[at + 1 + a] += sign * cartesian(splines, derived, a)
            slope[a] = sign * cartesian(splines, potential, a)
        if rank == 2:
            for a in range(3):
                for k in range(3):
                    derived[derivative(k)] = sign * cartesian(splines, potential + derivative(k), a)
                for b in range(3):
                    curve[a][b] = cartesian(splines, derived, b)
                out.dipole[at + 1 + a] += slope[a]
                out.diagonal[at + 1 + a] += curve[a][a]
            out.position[at] += 2 * curve[0][1]
            out.dipole[at] += 2 * curve[0][2]
            out.diagonal[at] += 2 * curve[1][2]
        if virial != NULL:
            add_moment_virial(&reading.sources, at, slope, &curve[0][0], virial)


cdef void add_moment_virial(
    const Sources* sources, Py_ssize_t at, const real* slope, const real* curve, double* virial
) noexcept nogil:
    """A strain leaves the moments as they are, so on the grid they change the opposite way."""
    cdef real element
    cdef int a, b, c
    for a in range(3):
        for b in range(3):
            virial[3 * a + b] -= sources.first[at + 1 + a] * slope[b]
        for c in range(3 if sources.rank == 2 else 0):
            element = sources.diagonal[at + 1 + a] if a == c else sources.off_diagonal[at + a + c]
            for b in range(3):
                virial[3 * a + b] -= 2 * element * curve[3 * c + b]
