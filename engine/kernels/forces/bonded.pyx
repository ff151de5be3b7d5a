"""All the terms that are sums over rows of a few atoms, as one force."""

import numpy as np

from cython.parallel cimport prange
from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport (
    add_outer,
    load_point,
    nearest_image,
    store_point,
    vec3,
)
from colmol.engine.kernels.forces.bonded_forms cimport BondedForm, Row, form_named
from colmol.engine.kernels.forces.force cimport OK, Force, ForceContext, Status, add_atom_energy
from colmol.engine.kernels.forces.gradient_gather cimport GradientGather

cdef enum:
    BATCH = 256


cdef struct Batch:
    BondedForm form
    int term, n_rows, row_atoms, sharing_atoms, row_parameters
    const int* atoms
    const double* parameters
    const double* constants
    double* gradients
    double energy
    double virial[9]


cdef class BondedForce(Force):
    """Takes a list of `BondedTable`."""

    cdef Batch* batches
    cdef Py_ssize_t n_batches
    cdef GradientGather shares

    def __init__(self, tables):
        cdef Batch batch
        self.shares = GradientGather(np.concatenate([table.atoms.ravel() for table in tables]))
        most_batches = len(tables) + sum([len(table.atoms) for table in tables]) // BATCH
        self.batches = <Batch*>self.memory.zeros(most_batches * sizeof(Batch))
        batch.gradients = self.shares.gradients
        for table in tables:
            batch.form, batch.term = form_named(table.form), table.term
            batch.row_atoms, batch.sharing_atoms = table.atoms.shape[1], table.sharing_atoms
            batch.row_parameters = table.parameters.shape[1]
            batch.atoms = <int*>self.memory.copy(table.atoms, np.int32)
            batch.parameters = <double*>self.memory.copy(table.parameters, np.float64)
            batch.constants = <double*>self.memory.copy(table.constants, np.float64)
            for start in range(0, len(table.atoms), BATCH):
                batch.n_rows = min(BATCH, len(table.atoms) - start)
                self.batches[self.n_batches] = batch
                self.n_batches += 1
                batch.atoms += batch.n_rows * batch.row_atoms
                batch.parameters += batch.n_rows * batch.row_parameters
                batch.gradients += 3 * batch.n_rows * batch.row_atoms

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef Py_ssize_t n, k
        cdef int threads = context.threads if context.atom_energy == NULL else 1
        for n in prange(self.n_batches, num_threads=threads, schedule="dynamic"):
            evaluate_batch(self.batches + n, context)
        self.shares.collect(context)
        for n in range(self.n_batches):
            context.energy[self.batches[n].term] += self.batches[n].energy
            for k in range(9):
                context.virial[k] += self.batches[n].virial[k]
        return OK


cdef void evaluate_batch(Batch* batch, ForceContext* context) noexcept nogil:
    cdef Row row
    cdef vec3* p = row.position
    cdef const int* atoms
    cdef double energy, total = 0
    cdef int n, k
    row.constant, row.lattice = batch.constants, &context.lattice
    memset(batch.virial, 0, sizeof(batch.virial))
    for n in range(batch.n_rows):
        atoms = batch.atoms + n * batch.row_atoms
        for k in range(batch.row_atoms):
            p[k] = load_point(context.position + 3 * atoms[k])
        if context.bonds_cross_cell:
            for k in range(1, batch.row_atoms):
                p[k] = p[k - 1] + nearest_image(&context.lattice, p[k] - p[k - 1])
        row.parameter = batch.parameters + n * batch.row_parameters
        energy = batch.form(&row)
        total += energy
        for k in range(batch.row_atoms):
            store_point(batch.gradients + 3 * (n * batch.row_atoms + k), row.gradient[k])
        if context.wants_virial:
            for k in range(batch.row_atoms):
                add_outer(batch.virial, p[k], row.gradient[k])
        if context.atom_energy != NULL:
            for k in range(batch.sharing_atoms):
                add_atom_energy(context, batch.term, atoms[k], energy / batch.sharing_atoms)
    batch.energy = total
