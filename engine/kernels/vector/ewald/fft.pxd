from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.vector.simd cimport real, vreal

cdef enum:
    LARGEST_RADIX = 13


cdef struct Plan:
    int length, n_passes
    int radix[16]
    const real* roots  # exp(−2πi k / length), as cosine and sine


cdef struct Sequence:
    # Complex vectors, `stride` vectors apart.
    vreal* re
    vreal* im
    Py_ssize_t stride


cdef Plan make_plan(int length, Memory memory) except *
cdef void transform(const Plan* plan, Sequence source, Sequence target, vreal* work) noexcept nogil


cdef inline Sequence interleaved(vreal* first, Py_ssize_t stride) noexcept nogil:
    return Sequence(first, first + 1, stride)


cdef inline void transform_back(
    const Plan* plan, Sequence source, Sequence target, vreal* work
) noexcept nogil:
    """The inverse, without its factor 1/length: the same with the two parts swapped."""
    transform(
        plan,
        Sequence(source.im, source.re, source.stride),
        Sequence(target.im, target.re, target.stride),
        work,
    )
