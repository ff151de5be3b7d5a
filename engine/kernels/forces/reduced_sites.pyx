"""A force that acts on sites drawn in towards a parent atom, instead of on the atoms."""

import numpy as np

from cython.parallel cimport prange
from libc.string cimport memcpy

from colmol.engine.kernels.common.geometry cimport (
    add_point,
    load_point,
    nearest_image,
    point,
    store_point,
    vec3,
)
from colmol.engine.kernels.forces.force cimport Force, ForceContext, Status
from colmol.engine.kernels.forces.gradient_gather cimport GradientGather


cdef class ReducedSites(Force):
    """A site is a linear mean of two atoms, so the virial of the sites is that of the atoms."""

    cdef Force inner
    cdef GradientGather shares
    cdef const int* parent
    cdef const double* reduction
    cdef double* position

    def __init__(self, inner, parent, reduction):
        self.inner, self.shares = inner, GradientGather(np.where(reduction != 1, parent, -1))
        self.parent = <int*>self.memory.copy(parent, np.int32)
        self.reduction = <double*>self.memory.copy(reduction, np.float64)
        self.position = <double*>self.memory.zeros(3 * len(parent) * sizeof(double))

    def state(self):
        return self.inner.state()

    def restore(self, state):
        self.inner.restore(state)

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef ForceContext sites = context[0]
        cdef Py_ssize_t atom
        sites.position, sites.force = self.position, self.shares.gradients
        for atom in prange(context.n_atoms, num_threads=context.threads, schedule="static"):
            self.place(atom, context)
        cdef Status status = self.inner.add_to(&sites)
        context.culprit = sites.culprit
        memcpy(context.virial, sites.virial, sizeof(sites.virial))
        for atom in prange(context.n_atoms, num_threads=context.threads, schedule="static"):
            self.split(atom, context)
        self.shares.collect(context)
        return status

    cdef inline void place(self, Py_ssize_t atom, const ForceContext* context) noexcept nogil:
        cdef vec3 own = load_point(context.position + 3 * atom)
        cdef vec3 arm = load_point(context.position + 3 * self.parent[atom]) - own
        if context.bonds_cross_cell:
            arm = nearest_image(&context.lattice, arm)
        store_point(self.position + 3 * atom, own + (1 - self.reduction[atom]) * arm)
        store_point(self.shares.gradients + 3 * atom, point(0, 0, 0))

    cdef inline void split(self, Py_ssize_t atom, ForceContext* context) noexcept nogil:
        """Give the atom its part of its site's force, and leave the parent's as a gradient."""
        cdef vec3 force = load_point(self.shares.gradients + 3 * atom)
        add_point(context.force + 3 * atom, self.reduction[atom] * force)
        store_point(self.shares.gradients + 3 * atom, (self.reduction[atom] - 1) * force)
