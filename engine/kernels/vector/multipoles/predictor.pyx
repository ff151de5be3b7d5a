"""Guess the next step's dipoles from those of the last steps.

The weights are those that would have predicted the newest step best, by least squares. They adapt
to the time step, the model and the solver's own noise, which fixed weights would amplify.
"""

import numpy as np

from cython.parallel cimport prange
from libc.math cimport sqrt

from colmol.engine.kernels.common.memory cimport view
from colmol.engine.kernels.vector.simd cimport LANES, SINGLE, splat, vreal

cdef enum:
    HELD, NEWEST, STEP

cdef enum:
    MOST_SAMPLED = 256  # atoms


cdef class Predictor:
    """The history is in the user's order of atoms, so that sorting does not disturb it."""

    def __init__(self, n_atoms, n_sets):
        self.memory, self.n_atoms, self.n_sets = Memory(), n_atoms, n_sets
        self.n_sampled = min(n_atoms, MOST_SAMPLED)
        self.history = <real*>self.memory.zeros((DEPTH + 1) * entry_size(self) * sizeof(real))
        self.sample = <double*>self.memory.zeros(DEPTH * 3 * self.n_sampled * sizeof(double))

    def views(self):
        dtype = np.float32 if SINGLE else np.float64
        return {
            "dipole_history": view(self.history, (DEPTH, entry_size(self)), dtype),
            "dipole_counters": view(self.counters, (3,), np.int64),
        }

    def state(self):
        return {name: values.copy() for name, values in self.views().items()}

    def restore(self, state):
        held, newest, _ = state["dipole_counters"]
        if not (0 <= held <= DEPTH and 0 <= newest < DEPTH):
            raise ValueError("the history of the dipoles is out of range")
        for name, values in self.views().items():
            values[:] = state[name]

    cdef real* entry(self, int age) noexcept nogil:
        return self.history + (self.counters[NEWEST] - age + DEPTH) % DEPTH * entry_size(self)

    cdef void predict(self, const ForceContext* context, Sets out) noexcept nogil:
        """Outside dynamics the step stands still, and the guess is the last solution."""
        cdef double weights[DEPTH]
        cdef const vreal* entries[DEPTH]
        cdef real* guess = self.history + DEPTH * entry_size(self)
        cdef Py_ssize_t n, k, count = min(self.counters[HELD], 1)
        weights[0] = 1
        if context.step != self.counters[STEP] and self.counters[HELD] > 2:
            count = self.fit(weights, context.threads)
        for k in range(count):
            entries[k] = <const vreal*>self.entry(k)
        for n in prange(
            0, entry_size(self) // LANES, 4, num_threads=context.threads, schedule="static"
        ):
            blend(entries, weights, count, n, <vreal*>guess)
        for n in prange(self.n_atoms, num_threads=context.threads, schedule="static"):
            move(out, n, guess + 3 * self.n_sets * context.spatial_order[n], self.n_sets, True)

    cdef void remember(self, const ForceContext* context, Sets values) noexcept nogil:
        cdef Py_ssize_t n
        if context.step != self.counters[STEP] or self.counters[HELD] == 0:
            self.counters[HELD] = min(self.counters[HELD] + 1, DEPTH)
            self.counters[NEWEST] = (self.counters[NEWEST] + 1) % DEPTH
            self.counters[STEP] = context.step
        cdef real* newest = self.entry(0)
        for n in prange(self.n_atoms, num_threads=context.threads, schedule="static"):
            move(values, n, newest + 3 * self.n_sets * context.spatial_order[n], self.n_sets, False)

    cdef int fit(self, double* weights, int threads) noexcept nogil:
        """Solve the normal equations by Cholesky's method; return the number of weights."""
        cdef Py_ssize_t n, size = 3 * self.n_sampled
        # Each weight needs several numbers to be fitted to.
        cdef int i, j, k, count = max(1, min(self.counters[HELD] - 1, size // 4))
        cdef double gram[DEPTH][DEPTH]
        cdef const real* entry
        for k in range(count + 1):
            entry = self.entry(k)
            for n in range(self.n_sampled):
                for i in range(3):
                    self.sample[k * size + 3 * n + i] = entry[
                        3 * self.n_sets * (n * self.n_atoms // self.n_sampled) + i
                    ]
        for i in prange(count + 1, num_threads=threads, schedule="dynamic"):
            for j in range(i + 1):
                gram[i][j] = inner(self.sample + i * size, self.sample + j * size, size)
        # Row 0 is the step to be predicted; the factor overwrites the rest.
        for i in range(1, count + 1):
            gram[i][i] = gram[i][i] * (1 + 1e-14) + 1e-30
            for j in range(1, i + 1):
                for k in range(1, j):
                    gram[i][j] -= gram[i][k] * gram[j][k]
                if j < i:
                    gram[i][j] /= gram[j][j]
            if not gram[i][i] > 0:
                count = i - 1
                break
            gram[i][i] = sqrt(gram[i][i])
            for k in range(1, i):
                gram[i][0] -= gram[i][k] * gram[k][0]
            gram[i][0] /= gram[i][i]
        for i in range(count, 0, -1):
            for k in range(i + 1, count + 1):
                gram[i][0] -= gram[k][i] * weights[k - 1]
            weights[i - 1] = gram[i][0] / gram[i][i]
        return count


cdef inline Py_ssize_t entry_size(Predictor predictor) noexcept nogil:
    return (3 * predictor.n_sets * predictor.n_atoms + 63) // 64 * 64


cdef inline void move(Sets sets, Py_ssize_t place, real* kept, int n_sets, bint out) noexcept nogil:
    cdef int n, axis
    for n in range(n_sets):
        for axis in range(3):
            if out:
                sets.of[n][4 * place + 1 + axis] = kept[3 * n + axis]
            else:
                kept[3 * n + axis] = sets.of[n][4 * place + 1 + axis]


cdef inline void blend(
    const vreal** entries, const double* weights, int count, Py_ssize_t start, vreal* out
) noexcept nogil:
    cdef vreal sums[4]
    cdef int n, k
    for k in range(4):
        sums[k] = splat(0)
    for n in range(count):
        for k in range(4):
            sums[k] += <real>weights[n] * entries[n][start + k]
    for k in range(4):
        out[start + k] = sums[k]


cdef double inner(const double* x, const double* y, Py_ssize_t size) noexcept nogil:
    cdef double sums[12]
    cdef Py_ssize_t n, k
    for k in range(12):
        sums[k] = 0
    for n in range(0, size - 11, 12):
        for k in range(12):
            sums[k] += x[n + k] * y[n + k]
    for n in range(size - size % 12, size):
        sums[0] += x[n] * y[n]
    for k in range(1, 12):
        sums[0] += sums[k]
    return sums[0]
