"""Gradients that are written to places of their own, and that each atom then collects.

So threads need no buffers, and the sums do not depend on how many threads there are.
"""

import numpy as np

from cython.parallel cimport prange

from colmol.engine.kernels.common.geometry cimport add_point, load_point, point, vec3


cdef class GradientGather:
    """`gradients` has three numbers for each entry of `owner`: an atom, or -1 for none."""

    def __init__(self, owner):
        order = np.argsort(owner, kind="stable")[np.count_nonzero(owner < 0):]
        touched, first = np.unique(owner[order], return_index=True)
        self.memory, self.n_touched = Memory(), len(touched)
        self.touched = <int*>self.memory.copy(touched, np.int32)
        self.first = <Py_ssize_t*>self.memory.copy(np.append(first, len(order)), np.intp)
        self.shares = <Py_ssize_t*>self.memory.copy(order, np.intp)
        self.gradients = <double*>self.memory.zeros(3 * len(owner) * sizeof(double))

    cdef void collect(self, ForceContext* context) noexcept nogil:
        cdef Py_ssize_t n
        for n in prange(self.n_touched, num_threads=context.threads, schedule="static"):
            add_point(
                context.force + 3 * self.touched[n],
                -total(self.gradients, self.shares, self.first[n], self.first[n + 1]),
            )


cdef inline vec3 total(
    const double* gradients, const Py_ssize_t* shares, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    cdef vec3 summed = point(0, 0, 0)
    cdef Py_ssize_t k
    for k in range(start, stop):
        summed = summed + load_point(gradients + 3 * shares[k])
    return summed
