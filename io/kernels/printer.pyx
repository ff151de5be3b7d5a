"""Rows of coordinates as text."""

from libc.math cimport fabs, fma, signbit
from libc.stdint cimport int64_t, uint64_t

from colmol.io.kernels.tokens cimport POWERS_OF_TEN

import numpy as np

MOST_DECIMALS = 15
LARGEST = 1e18


def exact_decimals(const double[:, ::1] values, int fewest, int most):
    """Return the fewest decimals, within these limits, with which all the values read back."""
    cdef Py_ssize_t row, column
    cdef int decimals = fewest
    with nogil:
        for row in range(values.shape[0]):
            for column in range(values.shape[1]):
                while decimals < most and not reads_back(fabs(values[row, column]), decimals):
                    decimals += 1
    return decimals


def format_rows(const unsigned char[:, ::1] labels, const double[:, ::1] values, int decimals):
    """Return a line for each row: its label up to the first zero byte, then its values.

    They are rounded as by `%.*f`, and must be smaller in size than `LARGEST`.
    """
    cdef Py_ssize_t row, column, n_rows = values.shape[0]
    if labels.shape[0] != n_rows or not 0 <= decimals <= MOST_DECIMALS:
        raise ValueError("the labels or the decimals do not fit the values")
    width = labels.shape[1] + values.shape[1] * (decimals + 24) + 1
    cdef unsigned char[::1] text = np.empty(n_rows * width + 1, np.uint8)
    cdef char* start = <char*>&text[0]
    cdef char* at = start
    cdef char* line
    with nogil:
        for row in range(n_rows):
            line = at
            for column in range(labels.shape[1]):
                if labels[row, column] == 0:
                    break
                at = put(at, labels[row, column])
            for column in range(values.shape[1]):
                if at > line:
                    at = put(at, c" ")
                at = put_real(at, values[row, column], decimals)
            at = put(at, c"\n")
    return start[:at - start]


cdef inline bint reads_back(double size, int decimals) noexcept nogil:
    cdef double scaled = size * POWERS_OF_TEN[decimals]
    return not scaled < 9e15 or <int64_t>(scaled + 0.5) / POWERS_OF_TEN[decimals] == size


cdef inline char* put(char* at, char letter) noexcept nogil:
    at[0] = letter
    return at + 1


cdef inline char* put_digits(char* at, uint64_t number, int count) noexcept nogil:
    cdef int place
    for place in range(count - 1, -1, -1):
        at[place] = c"0" + number % 10
        number //= 10
    return at + count


cdef inline char* put_real(char* at, double value, int decimals) noexcept nogil:
    cdef double unit = POWERS_OF_TEN[decimals]
    cdef int64_t whole = <int64_t>fabs(value)
    cdef double part = fabs(value) - whole
    cdef int64_t fraction = <int64_t>(part * unit)
    # The product is below 2⁵², so its rounding can mislead only by landing on a tie.
    cdef volatile double scaled = part * unit
    cdef double excess = scaled - fraction - 0.5
    cdef int n_digits = 1
    if excess == 0:
        excess = fma(part, unit, -scaled)
    fraction += excess > 0 or excess == 0 and (fraction if decimals else whole) % 2 == 1
    if fraction == unit:
        whole += 1
        fraction = 0
    while n_digits < 19 and whole >= <int64_t>POWERS_OF_TEN[n_digits]:
        n_digits += 1
    if signbit(value):
        at = put(at, c"-")
    at = put_digits(at, whole, n_digits)
    return put_digits(put(at, c"."), fraction, decimals) if decimals else at
