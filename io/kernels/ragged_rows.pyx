"""Rows whose fields are not known beforehand to be numbers or words, or even to be there."""

from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t

from colmol.io.kernels.scanner cimport Scanner, Words
from colmol.io.kernels.tokens cimport after_blanks, after_word, parse_real

import numpy as np


def read_ragged(
    Scanner scanner, Words words, Py_ssize_t limit, Py_ssize_t width, Py_ssize_t name_every
):
    """Return the columns of `colmol.io.text.rows.Rows` for up to `limit` rows.

    Every `name_every` rows begin with a name. If that is 0, a row that begins with no number ends
    the table.
    """
    cdef double[:, ::1] value = np.empty((limit, width))
    cdef int32_t[:, ::1] word = np.empty((limit, width), np.int32)
    cdef int32_t[::1] n_fields = np.empty(limit, np.int32), comment = np.empty(limit, np.int32)
    cdef int64_t[::1] line = np.empty(limit, np.int64)
    cdef Py_ssize_t n = 0
    cdef const char* at
    cdef bint named
    while n < limit and scanner.fill():
        with nogil:
            while n < limit and (scanner.find_filled() if name_every else scanner.find_row(True)):
                named = name_every and n % name_every == 0
                at = scanner.at
                n_fields[n] = parse_fields(&at, words, named, width, &value[n, 0], &word[n, 0])
                comment[n] = one_word(at + 1, words) if at[0] == c"#" else -1
                scanner.pass_line(at)
                line[n] = scanner.last_row = scanner.line
                n += 1
        if scanner.at < scanner.end:
            break
    cdef list columns = [value, word, n_fields, comment, line]
    return [np.asarray(column)[:n] for column in columns]


cdef inline int32_t parse_fields(
    const char** cursor, Words words, bint named, Py_ssize_t width, double* value, int32_t* word
) except -1 nogil:
    """Move to the comment or the line's end, and return the number of fields."""
    cdef const char* at = cursor[0]
    cdef const char* rest
    cdef int32_t column, n = 0
    for column in range(width):
        value[column] = NAN
        word[column] = -1
    while at[0] != c"\n" and at[0] != c"#":
        rest = NULL if n >= width or named and n == 0 else parse_real(at, &value[n])
        if rest == NULL:
            rest = after_word(at)
            if n < width:
                word[n] = words.code(at, rest - at)
        at = after_blanks(rest)
        n += 1
    cursor[0] = at
    return n


cdef inline int32_t one_word(const char* at, Words words) except -2 nogil:
    cdef const char* start = after_blanks(at)
    at = after_word(start)
    return words.code(start, at - start) if at > start and after_blanks(at)[0] == c"\n" else -1
