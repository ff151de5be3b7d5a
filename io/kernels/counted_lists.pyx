"""Lines of the form `count : id id ...`, as .agg files have them."""

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t

ctypedef const unsigned char* Cursor


cdef inline Cursor after_blanks(Cursor at, Cursor end) noexcept nogil:
    while at < end and (at[0] == c" " or at[0] == c"\t"):
        at += 1
    return at


cdef inline Cursor after_id(Cursor at, Cursor end, int32_t* number) noexcept nogil:
    """Read digits and the blanks after them; return NULL if they are no id."""
    cdef Cursor start = at
    cdef int64_t value = 0
    while at < end and c"0" <= at[0] <= c"9" and value <= INT32_MAX:
        value = 10 * value + (at[0] - c"0")
        at += 1
    if at == start or value > INT32_MAX:
        return NULL
    number[0] = <int32_t>value
    return after_blanks(at, end)


def parse_lists(bytes text, int32_t[::1] counts, int32_t[::1] rows, int32_t[::1] ids):
    """Fill in each list's length and row, and all ids. Return the first bad row, or -1.

    Blank rows are skipped. `ids` has room for one in every two bytes of the text.
    """
    cdef Cursor at = text
    cdef Cursor end = at + len(text)
    cdef Py_ssize_t n_lists = 0, n_ids = 0, first
    cdef int32_t row = 0
    cdef bint bad = False
    with nogil:
        while at < end:
            at = after_blanks(at, end)
            if at < end and at[0] != c"\n":
                at = after_id(at, end, &counts[n_lists]) if n_lists < counts.shape[0] else NULL
                bad = at == NULL or at == end or at[0] != c":"
                if bad:
                    break
                at = after_blanks(at + 1, end)
                first = n_ids
                while at != NULL and at < end and at[0] != c"\n":
                    at = after_id(at, end, &ids[n_ids])
                    n_ids += 1
                bad = at == NULL or n_ids - first != counts[n_lists]
                if bad:
                    break
                rows[n_lists] = row
                n_lists += 1
            at += 1
            row += 1
    return row if bad or n_lists < counts.shape[0] else -1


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
