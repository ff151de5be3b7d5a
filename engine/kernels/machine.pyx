"""What this build and this processor offer."""

cdef extern from "machine.h":
    enum: HAS_OPENMP
    bint runs_avx2()


def has_openmp():
    return bool(HAS_OPENMP)


def has_avx2():
    return runs_avx2()
