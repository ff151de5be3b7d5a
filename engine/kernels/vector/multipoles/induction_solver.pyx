"""Mutual polarization: (1/α − T) μ = E, by preconditioned conjugate gradients on both sets."""

from libc.math cimport sqrt

from colmol.engine.kernels.forces.force cimport CATASTROPHE, NOT_CONVERGED, OK, ForceContext, Status
from colmol.engine.kernels.vector.multipoles.induction cimport Induction
from colmol.engine.kernels.vector.multipoles.multipole_field cimport MultipoleField, Sets
from colmol.engine.kernels.vector.multipoles.predictor cimport Predictor
from colmol.engine.kernels.vector.simd cimport real

cdef double DEBYE = 4.803206802
# Below this the recurrence for the residual goes on falling, but means nothing.
cdef double LOWEST_RESIDUAL = 1e-14
# A step is as small as the residual, so from so many tolerances down its field may be rough.
cdef double ROUGH_BELOW = 100
# A looser tolerance than this, in debye, ends no solution before so many iterations, as in Tinker.
cdef double TIGHT = 1e-5
cdef int FEWEST_ITERATIONS = 3


cdef class Solver(Induction):
    cdef Predictor predictor
    cdef Sets residual, search, pushed, bent
    cdef double tolerance, n_polarizable
    cdef int max_iterations
    cdef readonly long long n_iterations

    def __init__(self, MultipoleField field, n_polarizable, tolerance, max_iterations):
        super().__init__(field)
        self.n_polarizable, self.tolerance = max(n_polarizable, 1), tolerance
        self.max_iterations = max_iterations
        self.predictor = Predictor(self.vectors.n_atoms, field.n_sets)
        self.residual, self.search = field.new_sets(), field.new_sets()
        self.pushed, self.bent = field.new_sets(), field.new_sets()

    def state(self):
        return self.predictor.state()

    def restore(self, state):
        self.predictor.restore(state)

    cdef Status solve(self, ForceContext* context) noexcept nogil:
        cdef int n, n_sets = self.field.n_sets
        for n in range(n_sets):
            self.vectors.clear(self.dipoles.of[n])
        # Only the mutual part is guessed: the direct part is known, and is the rougher in time.
        self.predictor.predict(context, self.dipoles)
        for n in range(n_sets):
            self.add_response(self.dipoles.of[n], 1, self.permanent.of[n], self.dipoles.of[n])
        self.apply(self.dipoles, False)
        for n in range(n_sets):
            self.vectors.add_product(
                self.residual.of[n], 1, self.polarizable, self.permanent.of[n], self.pushed.of[n]
            )
        cdef Status status = self.iterate(context)
        if status != OK:
            context.culprit = context.spatial_order[self.worst_place()]
            return status

        # This form of the product has an error of the second order in the residual.
        self.product = self.vectors.dot(self.dipoles.of[0], self.permanent.of[1])
        self.product += self.vectors.dot(self.dipoles.of[1], self.residual.of[0])
        for n in range(n_sets):
            self.add_response(self.dipoles.of[n], 1, self.residual.of[n], self.dipoles.of[n])
            self.add_response(self.bent.of[n], -1, self.permanent.of[n], self.dipoles.of[n])
        self.predictor.remember(context, self.bent)
        return OK

    cdef Status iterate(self, ForceContext* context) noexcept nogil:
        cdef int n, iteration = 0, n_sets = self.field.n_sets
        cdef double size[2]
        cdef double before, curvature, squared, tight = min(self.tolerance, TIGHT)
        cdef int fewest = min(FEWEST_ITERATIONS, self.max_iterations)
        while True:
            squared = 0
            for n in range(n_sets):
                curvature = self.vectors.dot(self.residual.of[n], self.residual.of[n])
                squared = squared if curvature <= squared else curvature
            context.residual = DEBYE * sqrt(squared / self.n_polarizable)
            if context.residual < (tight if iteration < fewest else self.tolerance):
                return OK
            if not context.residual < 1e10:
                return CATASTROPHE
            if iteration == self.max_iterations or context.residual < LOWEST_RESIDUAL:
                return NOT_CONVERGED
            for n in range(n_sets):
                self.vectors.multiply(self.pushed.of[n], self.polarizability, self.residual.of[n])
                self.vectors.combine(
                    self.bent.of[n], 1, self.residual.of[n], 0, self.residual.of[n]
                )
            self.field.add_local(self.pushed, self.bent)
            for n in range(n_sets):
                before = size[n] if iteration else 0
                self.vectors.multiply(self.bent.of[n], self.polarizability, self.bent.of[n])
                size[n] = self.vectors.dot(self.bent.of[n], self.residual.of[n])
                if not size[n] > 0:
                    # At a close contact the local field is no preconditioner; α alone always is.
                    self.vectors.combine(
                        self.bent.of[n], 1, self.pushed.of[n], 0, self.pushed.of[n]
                    )
                    size[n], before = self.vectors.dot(self.bent.of[n], self.residual.of[n]), 0
                self.vectors.combine(
                    self.search.of[n],
                    1,
                    self.bent.of[n],
                    size[n] / before if before else 0,
                    self.search.of[n] if before else self.bent.of[n],
                )
            self.apply(self.search, context.residual < ROUGH_BELOW * tight)
            for n in range(n_sets):
                if size[n] == 0:
                    continue
                curvature = -self.vectors.dot(self.search.of[n], self.pushed.of[n])
                if not curvature > 0:
                    return CATASTROPHE
                curvature = size[n] / curvature
                self.vectors.combine(
                    self.dipoles.of[n], 1, self.dipoles.of[n], curvature, self.search.of[n]
                )
                self.vectors.combine(
                    self.residual.of[n], 1, self.residual.of[n], curvature, self.pushed.of[n]
                )
            iteration += 1
            self.n_iterations += 1

    cdef void apply(self, Sets dipoles, bint rough) noexcept nogil:
        """pushed = (T − 1/α) dipoles"""
        cdef int n
        self.field.induced(dipoles, self.pushed, rough)
        for n in range(self.field.n_sets):
            self.vectors.multiply(self.pushed.of[n], self.polarizable, self.pushed.of[n])
            self.vectors.add_product(
                self.pushed.of[n], -1, self.inverse, dipoles.of[n], self.pushed.of[n]
            )

    cdef void add_response(
        self, real* out, double sign, const real* field, const real* dipoles
    ) noexcept nogil:
        self.vectors.add_product(out, sign, self.polarizability, field, dipoles)

    cdef Py_ssize_t worst_place(self) noexcept nogil:
        cdef const real* values = self.residual.of[0]
        cdef Py_ssize_t k, worst = 0
        for k in range(4 * self.vectors.n_atoms):
            if values[k] != values[k]:
                return k // 4
            if abs(values[k]) > abs(values[worst]):
                worst = k
        return worst // 4
