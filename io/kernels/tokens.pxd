"""Words and numbers within a line. Every line ends in a newline, which stops every loop here."""

from libc.math cimport isfinite, ldexp
from libc.stdint cimport int64_t, uint64_t
from libc.stdio cimport snprintf
from libc.stdlib cimport strtod

cdef extern from *:
    """
    static const double POWERS_OF_TEN[] = {
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
        1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    """
    const double* POWERS_OF_TEN  # all that a double holds exactly

cdef extern from * nogil:
    ctypedef unsigned long long uint128_t "unsigned __int128"
    int leading_zeros "__builtin_clzll"(uint64_t)

cdef enum:
    # Digits beyond these can only break a tie between two doubles.
    DECISIVE_DIGITS = 780


cdef inline bint is_digit(char letter) noexcept nogil:
    return <unsigned char>(letter - c"0") < 10


cdef inline bint is_blank(char letter) noexcept nogil:
    return letter == c" " or letter == c"\t"


cdef inline bint ends_word(char letter) noexcept nogil:
    return is_blank(letter) or letter == c"\n"


cdef inline bint begins_number(char letter) noexcept nogil:
    return is_digit(letter) or letter == c"-" or letter == c"." or letter == c"+"


cdef inline char lower_case(char letter) noexcept nogil:
    return letter + 32 if c"A" <= letter <= c"Z" else letter


cdef inline const char* after_blanks(const char* at) noexcept nogil:
    while is_blank(at[0]):
        at += 1
    return at


cdef inline const char* after_word(const char* at) noexcept nogil:
    while not ends_word(at[0]):
        at += 1
    return at


cdef inline const char* parse_digits(const char* at, int64_t* value) noexcept nogil:
    """Read 1 to 15 digits, which a double holds exactly. Return where they end, or NULL."""
    cdef const char* start = at
    cdef uint64_t total = 0
    while is_digit(at[0]):
        total = 10 * total + (at[0] - c"0")
        at += 1
    value[0] = <int64_t>total
    return at if 0 < at - start <= 15 else NULL


cdef inline const char* parse_integer(const char* at, double* value) noexcept nogil:
    """Read a word that is a whole number. Return where it ends, or NULL."""
    cdef int64_t size
    cdef bint negative = at[0] == c"-"
    at = parse_digits(at + (negative or at[0] == c"+"), &size)
    value[0] = -size if negative else size
    return at if at != NULL and ends_word(at[0]) else NULL


cdef inline const char* parse_real(const char* at, double* value) noexcept nogil:
    """Read a word that is a finite number, correctly rounded. Return where it ends, or NULL."""
    cdef bint negative = at[0] == c"-"
    cdef uint64_t digits = 0
    cdef int64_t exponent = 0, n_digits
    cdef const char* mark
    cdef double size
    at += negative or at[0] == c"+"
    cdef const char* start = at
    while is_digit(at[0]):
        digits = 10 * digits + (at[0] - c"0")
        at += 1
    n_digits = at - start
    if at[0] == c".":
        at += 1
        mark = at
        while is_digit(at[0]):
            digits = 10 * digits + (at[0] - c"0")
            at += 1
        exponent = mark - at
        n_digits -= exponent
    mark = at
    if not ends_word(at[0]):
        at = add_exponent(at, &exponent)
    if at == NULL or n_digits == 0:
        return NULL
    # Both factors are exact here, so there is one rounding (Clinger 1990).
    if n_digits <= 19 and digits <= (<uint64_t>1) << 53 and -22 <= exponent <= 22:
        size = <int64_t>digits
        size = size / POWERS_OF_TEN[-exponent] if exponent <= 0 else size * POWERS_OF_TEN[exponent]
    elif n_digits <= 19 and digits != 0 and -22 <= exponent <= 0:
        size = exact_quotient(digits, -exponent)
    else:
        size = long_real(start, mark, exponent)
        if not isfinite(size):
            return NULL
    value[0] = -size if negative else size
    return at


cdef inline const char* add_exponent(const char* at, int64_t* exponent) noexcept nogil:
    cdef int64_t size = 0
    if lower_case(at[0]) != c"e" and lower_case(at[0]) != c"d":
        return NULL
    cdef bint negative = at[1] == c"-"
    at += 1 + (negative or at[1] == c"+")
    if not is_digit(at[0]):
        return NULL
    while is_digit(at[0]):
        size = min(10 * size + (at[0] - c"0"), <int64_t>1_000_000_000)
        at += 1
    exponent[0] += -size if negative else size
    return at if ends_word(at[0]) else NULL


cdef inline double exact_quotient(uint64_t digits, int decimals) noexcept nogil:
    """Divide in integers to 63 bits or more; the last one records a remainder, to break ties."""
    cdef uint64_t fives = <uint64_t>(POWERS_OF_TEN[decimals] / (1 << decimals))
    cdef int shift = 63 + leading_zeros(digits) - leading_zeros(fives)
    cdef uint128_t shifted = <uint128_t>digits << shift
    cdef uint64_t quotient = <uint64_t>(shifted // fives)
    quotient |= <uint128_t>quotient * fives != shifted
    return ldexp(<double>quotient, -shift - decimals)


cdef inline double long_real(const char* at, const char* end, int64_t exponent) noexcept nogil:
    """Leave the rounding to strtod. It sees no decimal point, so the locale does not matter."""
    cdef char text[DECISIVE_DIGITS + 32]
    cdef int n = 0
    cdef bint inexact = False
    while at < end:
        if at[0] != c"." and (n > 0 or at[0] != c"0"):
            if n < DECISIVE_DIGITS:
                text[n] = at[0]
                n += 1
            else:
                exponent += 1
                inexact |= at[0] != c"0"
        at += 1
    if n == 0:
        return 0.0
    if inexact:
        text[n] = c"1"
        n += 1
        exponent -= 1
    snprintf(text + n, 30, "e%lld", <long long>exponent)
    return strtod(text, NULL)
