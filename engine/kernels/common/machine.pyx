"""What this build and this processor offer."""

cdef extern from "machine.h":
    enum: HAS_OPENMP
    const char* compiler_version()
    bint runs_avx2()
    bint runs_avx512()
    void stop_idle_threads()


def has_openmp():
    return bool(HAS_OPENMP)


def release_threads():
    stop_idle_threads()


def compiler():
    return compiler_version().decode()


def has_avx2():
    return runs_avx2()


def has_avx512():
    return runs_avx512()
