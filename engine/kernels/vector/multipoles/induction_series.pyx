"""Direct, OPT and TCG polarization: dipoles that are a short series in αT.

With dₖ = (αT)ᵏ α Eᵈ and pₖ likewise, the energy is a function of the moments mₖ = Eᵖ·dₖ alone, and
∇mₖ = dₖ·∇Eᵖ + pₖ·∇Eᵈ + Σⱼ pⱼ·(∇T) dₖ₋₁₋ⱼ. So one rule gives exact forces for all three.
"""

from colmol.engine.kernels.forces.force cimport ForceContext, Status
from colmol.engine.kernels.vector.multipoles.induction cimport Induction
from colmol.engine.kernels.vector.multipoles.multipole_field cimport MultipoleField, Sets
from colmol.engine.kernels.vector.simd cimport real

cdef enum:
    TERMS = 8


cdef class Series(Induction):
    """`coefficients` are those of the dₖ; with `steps` of conjugate gradients they are found.

    Those start from the direct dipoles if there is a `guess`, and end in a step of the size `peek`.
    """

    cdef Sets terms[TERMS]
    cdef Sets mixed
    cdef real* partner
    cdef double coefficients[TERMS]
    cdef double weights[TERMS]  # of the moments in the energy
    cdef int n_terms, steps
    cdef bint guess
    cdef double peek

    def __init__(self, MultipoleField field, coefficients, steps, guess, peek):
        super().__init__(field)
        self.steps, self.guess, self.peek = steps, guess, peek
        self.n_terms = 2 * (steps + self.guess) if steps else len(coefficients)
        for k, value in enumerate(coefficients):
            self.coefficients[k] = self.weights[k] = value
        for k in range(self.n_terms):
            self.terms[k] = field.new_sets()
        self.mixed, self.partner = field.new_sets(), self.vectors.new()

    cdef Status solve(self, ForceContext* context) noexcept nogil:
        cdef double moments[TERMS]
        cdef int k, n
        for k in range(self.n_terms):
            if k:
                self.field.induced(self.terms[k - 1], self.terms[k], False)
            for n in range(self.field.n_sets):
                self.vectors.multiply(
                    self.terms[k].of[n],
                    self.polarizability,
                    self.terms[k].of[n] if k else self.permanent.of[n],
                )
            moments[k] = self.vectors.dot(self.terms[k].of[0], self.permanent.of[1])
        if self.steps:
            self.find_coefficients(moments)
        self.add_terms(self.dipoles.of[0], 0, self.coefficients, self.n_terms)
        self.product = self.vectors.dot(self.dipoles.of[0], self.permanent.of[1])
        return Status.OK

    cdef void find_gradients(self) noexcept nogil:
        cdef Sets pair
        cdef int n
        for n in range(self.field.n_sets):
            self.add_terms(self.mixed.of[n], n, self.weights, self.n_terms)
        self.field.start_gradients(self.mixed, False)
        for n in range(self.n_terms - 1):
            self.add_terms(self.partner, 0, self.weights + n + 1, self.n_terms - n - 1)
            pair.of[0], pair.of[1] = self.partner, self.terms[n].of[1]
            self.field.add_dipole_gradients(pair)

    cdef void add_terms(
        self, real* out, int which, const double* factors, int count
    ) noexcept nogil:
        cdef int k
        self.vectors.clear(out)
        for k in range(count):
            self.vectors.combine(out, 1, out, factors[k], self.terms[k].of[which])

    cdef void find_coefficients(self, const double* moments) noexcept nogil:
        """An imaginary step in each moment gives the energy's derivative to full precision."""
        cdef double complex nudged[TERMS]
        cdef double complex series[TERMS]
        cdef double complex energy
        cdef double step = 1e-30
        cdef int n, k
        for n in range(self.n_terms):
            for k in range(self.n_terms):
                nudged[k] = moments[k] + 1j * (step if k == n else 0)
            conjugate_gradients(nudged, self.steps, self.guess, self.peek, series)
            energy = 0
            for k in range(self.n_terms):
                energy = energy + series[k] * nudged[k]
            self.coefficients[n], self.weights[n] = series[n].real, energy.imag / step


cdef double complex paired(
    const double complex* a, const double complex* b, int degree, const double complex* moments
) noexcept nogil:
    cdef double complex total = 0
    cdef int i, j
    for i in range(degree + 1):
        for j in range(degree + 1):
            total = total + a[i] * b[j] * moments[i + j]
    return total


cdef void conjugate_gradients(
    const double complex* moments, int steps, bint guess, double peek, double complex* dipoles
) noexcept nogil:
    """Bi-conjugate gradients, with every vector a polynomial in αT."""
    cdef double complex residual[TERMS]
    cdef double complex search[TERMS]
    cdef double complex size, before = 1, curvature
    cdef int degree, k
    for k in range(TERMS):
        dipoles[k], residual[k], search[k] = guess and k == 0, k == guess, 0
    for degree in range(guess, steps + guess):
        size = paired(residual, residual, degree, moments)
        for k in range(degree + 1):
            search[k] = residual[k] + size / before * search[k]
        curvature = paired(search, search, degree, moments)
        curvature = curvature - paired(search, search, degree, moments + 1)
        # Where the steps so far have left no residual, another would divide noise by noise.
        if abs(size.real) <= 1e-13 * abs(moments[0].real) or curvature.real == 0:
            break
        for k in range(degree + 2):
            dipoles[k] = dipoles[k] + size / curvature * search[k]
            residual[k] = residual[k] - size / curvature * (search[k] - (search[k - 1] if k else 0))
        before = size
    for k in range(TERMS):
        dipoles[k] = dipoles[k] + peek * residual[k]
