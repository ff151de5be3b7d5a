"""Lines of the form `count : id id ...`, as .agg files have them."""

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t

from colmol.io.kernels.scanner cimport Scanner
from colmol.io.kernels.tokens cimport after_blanks, parse_digits

import numpy as np


def read_lists(Scanner scanner, Py_ssize_t limit):
    """Return the lengths of up to `limit` lists, their lines, and all their ids."""
    cdef int32_t[::1] counts = np.empty(limit, np.int32), ids
    cdef int64_t[::1] lines = np.empty(limit, np.int64)
    cdef Py_ssize_t n = 0, n_ids
    cdef const char* rest = scanner.at
    parts = [np.empty(0, np.int32)]
    while n < limit and scanner.fill():
        # An id takes two bytes at least.
        ids = np.empty((scanner.end - scanner.at) // 2 + 1, np.int32)
        n_ids = 0
        with nogil:
            while n < limit and scanner.find_row(True):
                rest = parse_list(scanner.at, &counts[n], &ids[n_ids])
                if rest == NULL:
                    break
                scanner.pass_line(rest)
                lines[n] = scanner.line
                n_ids += counts[n]
                n += 1
        if rest == NULL:
            raise scanner.unexpected("a count, a colon and that many ids", scanner.next_line())
        parts.append(np.asarray(ids)[:n_ids])
        if scanner.at < scanner.end:
            break
    return np.asarray(counts)[:n], np.asarray(lines)[:n], np.concatenate(parts)


cdef inline const char* parse_list(const char* at, int32_t* count, int32_t* ids) noexcept nogil:
    """Return where the line ends, or NULL if it is no list."""
    cdef Py_ssize_t n_ids = 0
    at = parse_id(at, count)
    if at == NULL or at[0] != c":":
        return NULL
    at = after_blanks(at + 1)
    while at != NULL and at[0] != c"\n":
        at = parse_id(at, &ids[n_ids])
        n_ids += 1
    return at if n_ids == count[0] else NULL


cdef inline const char* parse_id(const char* at, int32_t* number) noexcept nogil:
    cdef int64_t value
    at = parse_digits(at, &value)
    number[0] = <int32_t>value
    return after_blanks(at) if at != NULL and value <= INT32_MAX else NULL


cdef inline char* put_id(char* at, uint32_t number) noexcept nogil:
    cdef uint32_t rest = number // 10
    cdef int digit, n_digits = 1
    while rest:
        rest //= 10
        n_digits += 1
    for digit in range(n_digits - 1, -1, -1):
        at[digit] = c"0" + number % 10
        number //= 10
    return at + n_digits


def format_lists(const int32_t[::1] counts, const int32_t[::1] ids):
    """Return a line for each list, every second one indented. `counts` add up to the ids."""
    cdef bytearray text = bytearray(16 * counts.shape[0] + 11 * ids.shape[0])
    cdef char* start = text
    cdef char* at = start
    cdef Py_ssize_t row, _, n_ids = 0
    with nogil:
        for row in range(counts.shape[0]):
            for _ in range(3 * (row % 2)):
                at[0] = c" "
                at += 1
            at = put_id(at, counts[row])
            at[0] = c" "
            at[1] = c":"
            at += 2
            for _ in range(counts[row]):
                at[0] = c" "
                at = put_id(at + 1, ids[n_ids])
                n_ids += 1
            at[0] = c"\n"
            at += 1
    return start[:at - start]
