"""Random numbers that are a function of where they are used, so threads and restarts change none.

The generator is Philox4x32-10 (Salmon et al., Proc. SC11).
"""

from libc.math cimport M_PI, cos, log, sin, sqrt
from libc.stdint cimport uint32_t, uint64_t

cdef enum Stream:
    LANGEVIN_NOISE
    BUSSI_NOISE
    BAROSTAT_NOISE
    TRIAL_MOVES
    TRIAL_INSERTIONS
    COLLISIONS
    POSITION_NOISE


cdef struct Draws:
    uint64_t seed, step
    uint32_t stream, index


cdef inline Draws draws_at(uint64_t seed, uint64_t step, Stream stream, int index) noexcept nogil:
    return Draws(seed, step, stream, index)


cdef inline void next_words(Draws* draws, uint32_t* word) noexcept nogil:
    """Write four random words, and move on to the next index."""
    cdef uint32_t low_key = <uint32_t>draws.seed, high_key = <uint32_t>(draws.seed >> 32)
    cdef uint64_t first, second
    cdef int _round
    word[0], word[1] = <uint32_t>draws.step, <uint32_t>(draws.step >> 32)
    word[2], word[3] = draws.stream, draws.index
    for _round in range(10):
        first, second = 0xD2511F53ULL * word[0], 0xCD9E8D57ULL * word[2]
        word[0], word[1] = <uint32_t>(second >> 32) ^ word[1] ^ low_key, <uint32_t>second
        word[2], word[3] = <uint32_t>(first >> 32) ^ word[3] ^ high_key, <uint32_t>first
        low_key += 0x9E3779B9U
        high_key += 0xBB67AE85U
    draws.index += 1


cdef inline double uniform(uint32_t word) noexcept nogil:
    """Strictly between 0 and 1."""
    return (word + 0.5) * (1 / 4294967296.0)


cdef inline void normal_pair(const uint32_t* word, double* out) noexcept nogil:
    cdef double radius = sqrt(-2 * log(uniform(word[0]))), turn = 2 * M_PI * uniform(word[1])
    out[0], out[1] = radius * cos(turn), radius * sin(turn)


cdef inline void four_normals(Draws* draws, double* out) noexcept nogil:
    cdef uint32_t word[4]
    next_words(draws, word)
    normal_pair(word, out)
    normal_pair(word + 2, out + 2)


cdef inline double next_normal(Draws* draws) noexcept nogil:
    cdef double normal[4]
    four_normals(draws, normal)
    return normal[0]


cdef inline double next_chi_squared(Draws* draws, double degrees) noexcept nogil:
    """Twice a gamma variate, by Marsaglia and Tsang (ACM Trans. Math. Softw. 26, 363)."""
    cdef bint small = degrees < 2
    cdef double d = degrees / 2 + small - 1 / 3.0, cube
    cdef uint32_t word[4]
    cdef double x[2]
    while degrees > 0:
        next_words(draws, word)
        normal_pair(word, x)
        cube = 1 + x[0] / sqrt(9 * d)
        cube *= cube * cube
        if cube > 0 and log(uniform(word[2])) < x[0] * x[0] / 2 + d * (1 - cube + log(cube)):
            return 2 * d * cube * (uniform(word[3]) ** (2 / degrees) if small else 1)
    return 0
