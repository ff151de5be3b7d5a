"""The reciprocal sum for point charges."""

import numpy as np

from cython.parallel cimport prange

from colmol.engine.kernels.common.geometry cimport prefetch_point
from colmol.engine.kernels.forces.force cimport OK, Force, ForceContext, Status, add_atom_energy
from colmol.engine.kernels.vector.ewald.pme_atoms cimport BATCH, LOOK_AHEAD, PmeAtoms, Sources
from colmol.engine.kernels.vector.ewald.pme_grid cimport Grid
from colmol.engine.kernels.vector.ewald.splines cimport (
    DERIVATIVES,
    Splines,
    Stamp,
    cartesian,
    interpolate,
)
from colmol.engine.kernels.vector.simd cimport real


cdef class PmeCharges(Force):
    """Takes a `PmeTables`. The term's self energy is not included."""

    cdef PmeAtoms atoms
    cdef const double* charge
    cdef double* energies
    cdef int term

    def __init__(self, term, charge, tables, threads):
        self.term, self.atoms = term, PmeAtoms(tables, len(charge), threads)
        self.charge = <double*>self.memory.copy(charge, np.float64)
        self.energies = <double*>self.memory.zeros(self.atoms.n_batches * sizeof(double))

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef int n, order = self.atoms.splines.order
        self.atoms.locate(context, self.charge)
        self.atoms.solve(
            Sources(0, NULL, NULL, NULL), context.virial if context.wants_virial else NULL
        )
        for n in prange(self.atoms.n_batches, num_threads=context.threads, schedule="guided"):
            if order == 4:
                self.gather(n, context, 4)
            elif order == 5:
                self.gather(n, context, 5)
            else:
                self.gather(n, context, order)
        for n in range(self.atoms.n_batches):
            context.energy[self.term] += self.energies[n]
        return OK

    cdef inline void gather(
        self, Py_ssize_t batch, ForceContext* context, int order
    ) noexcept nogil:
        cdef Grid grid = self.atoms.mesh.grid
        cdef Splines splines = self.atoms.splines
        cdef real potential[DERIVATIVES]
        cdef Py_ssize_t place, atom, axis
        cdef const Stamp* stamp
        cdef double energy = 0
        for place in range(batch * BATCH, min((batch + 1) * BATCH, context.n_atoms)):
            atom = context.spatial_order[min(place + LOOK_AHEAD, context.n_atoms - 1)]
            prefetch_point(context.force + 3 * atom)
            atom, stamp = context.spatial_order[place], self.atoms.stamps + place
            if stamp.charge == 0:
                continue
            interpolate(&grid, &splines, stamp, order, 1, potential)
            for axis in range(3):
                context.force[3 * atom + axis] -= stamp.charge * cartesian(
                    &splines, potential, axis
                )
            if context.wants_energy:
                energy += 0.5 * self.charge[atom] * potential[0]
                add_atom_energy(context, self.term, atom, 0.5 * self.charge[atom] * potential[0])
        self.energies[batch] = energy
