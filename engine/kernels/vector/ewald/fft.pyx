"""Fourier transforms of one sequence in each lane at once, by Stockham's self-sorting passes.

A library call would need the GIL, a thread pool of its own and fresh arrays at every step.
"""

import numpy as np

from colmol.engine.kernels.vector.simd cimport SINGLE, splat

cdef enum:
    LARGEST_PRIME = 511  # those beyond LARGEST_RADIX need more room than registers give


cdef Plan make_plan(int length, Memory memory) except *:
    cdef Plan plan
    cdef int rest = length
    plan.length, plan.n_passes = length, 0
    for radix in (4, 2, *range(3, LARGEST_PRIME + 1, 2)):
        while rest % <int>radix == 0:
            plan.radix[plan.n_passes] = radix
            plan.n_passes += 1
            rest //= <int>radix
    if rest != 1:
        raise ValueError(f"{length} has a prime factor above {LARGEST_PRIME}")
    angle = -2 * np.pi * np.arange(length) / length
    plan.roots = <real*>memory.copy(
        np.column_stack([np.cos(angle), np.sin(angle)]), np.float32 if SINGLE else np.float64
    )
    return plan


cdef inline void butterfly(
    const Plan* plan, vreal* re, vreal* im, int radix, vreal* room, bint large
) noexcept nogil:
    cdef vreal few_sum_re[LARGEST_RADIX]
    cdef vreal few_sum_im[LARGEST_RADIX]
    cdef vreal few_gap_re[LARGEST_RADIX]
    cdef vreal few_gap_im[LARGEST_RADIX]
    cdef vreal* sum_re = room if large else &few_sum_re[0]
    cdef vreal* sum_im = room + LARGEST_PRIME if large else &few_sum_im[0]
    cdef vreal* gap_re = room + 2 * LARGEST_PRIME if large else &few_gap_re[0]
    cdef vreal* gap_im = room + 3 * LARGEST_PRIME if large else &few_gap_im[0]
    cdef vreal even_re, even_im, odd_re, odd_im, first_re = re[0], first_im = im[0]
    cdef const real* root
    cdef int j, k
    if radix == 2:
        re[0], im[0] = first_re + re[1], first_im + im[1]
        re[1], im[1] = first_re - re[1], first_im - im[1]
    elif radix == 4:
        for j in range(2):
            sum_re[j], sum_im[j] = re[j] + re[j + 2], im[j] + im[j + 2]
            gap_re[j], gap_im[j] = re[j] - re[j + 2], im[j] - im[j + 2]
        re[0], im[0] = sum_re[0] + sum_re[1], sum_im[0] + sum_im[1]
        re[1], im[1] = gap_re[0] + gap_im[1], gap_im[0] - gap_re[1]
        re[2], im[2] = sum_re[0] - sum_re[1], sum_im[0] - sum_im[1]
        re[3], im[3] = gap_re[0] - gap_im[1], gap_im[0] + gap_re[1]
    else:
        # An odd prime: inputs j and radix − j meet conjugate roots.
        for j in range(1, radix // 2 + 1):
            sum_re[j - 1], sum_im[j - 1] = re[j] + re[radix - j], im[j] + im[radix - j]
            gap_re[j - 1], gap_im[j - 1] = re[j] - re[radix - j], im[j] - im[radix - j]
            re[0] += sum_re[j - 1]
            im[0] += sum_im[j - 1]
        for k in range(1, radix // 2 + 1):
            even_re, even_im, odd_re, odd_im = first_re, first_im, splat(0), splat(0)
            for j in range(1, radix // 2 + 1):
                root = plan.roots + 2 * (j * k % radix) * (plan.length // radix)
                even_re += root[0] * sum_re[j - 1]
                even_im += root[0] * sum_im[j - 1]
                odd_re += root[1] * gap_im[j - 1]
                odd_im += root[1] * gap_re[j - 1]
            re[k], im[k] = even_re - odd_re, even_im + odd_im
            re[radix - k], im[radix - k] = even_re + odd_re, even_im - odd_im


cdef inline void run_group(
    const Plan* plan, Sequence source, Sequence target, int done, int group, int radix, bint turn,
    vreal* room, bint large
) noexcept nogil:
    cdef vreal few_re[LARGEST_RADIX]
    cdef vreal few_im[LARGEST_RADIX]
    cdef vreal* re = room + 4 * LARGEST_PRIME if large else &few_re[0]
    cdef vreal* im = room + 5 * LARGEST_PRIME if large else &few_im[0]
    cdef vreal cosine, sine
    cdef Py_ssize_t q, k, at
    cdef Py_ssize_t source_step = plan.length // radix * source.stride
    cdef Py_ssize_t target_step = done * target.stride
    for q in range(done):
        at = (q + done * group) * source.stride
        for k in range(radix):
            re[k], im[k] = source.re[at + k * source_step], source.im[at + k * source_step]
        butterfly(plan, re, im, radix, room, large)
        at = (q + done * group * radix) * target.stride
        for k in range(radix):
            if turn and k:
                cosine = splat(plan.roots[2 * k * group * done])
                sine = splat(plan.roots[2 * k * group * done + 1])
                re[k], im[k] = re[k] * cosine - im[k] * sine, im[k] * cosine + re[k] * sine
            target.re[at + k * target_step], target.im[at + k * target_step] = re[k], im[k]


cdef inline void run_pass(
    const Plan* shared_plan, Sequence source, Sequence target, int done, int radix
) noexcept nogil:
    """`done` is the product of the radices so far."""
    cdef Plan plan
    cdef int group
    plan.length, plan.roots = shared_plan.length, shared_plan.roots
    run_group(&plan, source, target, done, 0, radix, False, NULL, False)
    for group in range(1, plan.length // (done * radix)):
        run_group(&plan, source, target, done, group, radix, True, NULL, False)


cdef void run_large_pass(
    const Plan* plan, Sequence source, Sequence target, int done, int radix
) noexcept nogil:
    cdef vreal room[6 * LARGEST_PRIME]
    cdef int group
    for group in range(plan.length // (done * radix)):
        run_group(plan, source, target, done, group, radix, group > 0, room, True)


cdef void transform(const Plan* plan, Sequence source, Sequence target, vreal* work) noexcept nogil:
    """`work` has room for four vectors a point. The target may be the source."""
    cdef Sequence out
    cdef int n, radix, done = 1
    for n in range(plan.n_passes):
        out = target if n == plan.n_passes - 1 else interleaved(work + n % 2 * 2 * plan.length, 2)
        radix = plan.radix[n]
        if radix == 4:
            run_pass(plan, source, out, done, 4)
        elif radix == 2:
            run_pass(plan, source, out, done, 2)
        elif radix == 3:
            run_pass(plan, source, out, done, 3)
        elif radix == 5:
            run_pass(plan, source, out, done, 5)
        elif radix <= LARGEST_RADIX:
            run_pass(plan, source, out, done, radix)
        else:
            run_large_pass(plan, source, out, done, radix)
        source = out
        done *= radix
