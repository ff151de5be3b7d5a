"""The atom lines and bond lines of a VTF file."""

cimport cython
from libc.stdint cimport int64_t

from colmol.io.kernels.scanner cimport Scanner, Words
from colmol.io.kernels.tokens cimport (
    after_blanks,
    after_word,
    begins_number,
    ends_word,
    is_digit,
    lower_case,
    parse_digits,
    parse_integer,
    parse_real,
)

import numpy as np

# The columns of a bead, then the keywords that have none.
cdef enum Field:
    NAME, TYPE, RESNAME, SEGID, RESID, ELEMENT, MASS, CHARGE, OWN_MASS, OWN_CHARGE, N_COLUMNS,
    IGNORED, USER, UNKNOWN

cdef enum Status:
    GOOD, OTHER_LINE, BAD_IDS, BAD_PAIR, BAD_BOND, TOO_MANY

COLUMNS = (
    "name", "type", "resname", "segid", "resid", "element", "mass", "charge",
    "own_mass", "own_charge",
)
_KEYWORDS = {
    NAME: "n name",
    TYPE: "t type",
    RESNAME: "res resname",
    SEGID: "s segid",
    RESID: "resid",
    MASS: "m mass",
    CHARGE: "q charge",
    ELEMENT: "a atomicnumber",
    IGNORED: "r radius c chain altloc i insertion o occupancy b bfactor",
    USER: "u user",
}
_FIELDS = {word: field for field, words in _KEYWORDS.items() for word in words.split()}
_EXPECTED = {
    BAD_IDS: "'atom', then 'default' or ids such as 0,2,6:10",
    BAD_PAIR: "keywords that each have a value, such as 'name A mass 1.5 resid 3'",
    BAD_BOND: "bonds between different beads, such as 'bond 0:1,4::9'",
}
cdef double NOT_GIVEN = np.nan


@cython.final
cdef class StructureLines:
    """What the lines say so far. Words are held as numbers, and what no line gave is NaN.

    `own_mass` and `own_charge` are 1 where the value is not a copy of the default.
    """

    cdef readonly Words names, labels
    cdef readonly dict unknown_keywords
    cdef readonly Py_ssize_t highest_bonded, highest_bonded_line
    cdef Words keywords
    cdef Py_ssize_t limit, n_beads, n_bonds, n_keywords
    cdef double[::1] default_row
    cdef double[:, ::1] bead_rows
    cdef int[:, ::1] bond_rows
    cdef int[::1] field_of_keyword

    def __cinit__(self, Py_ssize_t limit):
        self.limit = limit
        self.names, self.labels, self.keywords = Words(), Words(), Words()
        self.unknown_keywords = {}
        self.highest_bonded = -1
        self.default_row = np.full(N_COLUMNS, np.nan)
        self.bead_rows = np.empty((64, N_COLUMNS))
        self.bond_rows = np.empty((64, 2), np.intc)
        self.field_of_keyword = np.empty(64, np.intc)

    @property
    def default(self):
        return np.asarray(self.default_row)

    @property
    def beads(self):
        return np.asarray(self.bead_rows)[:self.n_beads]

    @property
    def bonds(self):
        return np.asarray(self.bond_rows)[:self.n_bonds]

    def read(self, Scanner scanner not None):
        """Read up to the first line of another kind."""
        cdef int status = GOOD
        while status == GOOD and scanner.fill():
            with nogil:
                while status == GOOD and scanner.find_filled():
                    status = self.read_line(scanner.at, scanner.line + 1)
                    if status == GOOD:
                        scanner.pass_line(scanner.at)
        if status == TOO_MANY:
            cause = f"this line asks for more than {self.limit:,} beads or bonds: too many to hold"
            raise scanner.error(cause, scanner.line + 1)
        if status in _EXPECTED:
            raise scanner.unexpected(_EXPECTED[status], scanner.next_line())

    cdef int read_line(self, const char* at, Py_ssize_t line) except -1 nogil:
        cdef const char* second = after_blanks(after_word(at))
        cdef char kind = lower_case(at[0])
        if kind == c"a":
            return self.read_atoms(second, line)
        if kind == c"b":
            return self.read_bonds(second, line)
        if is_default(at) or is_digit(kind) and not begins_number(second[0]):
            return self.read_atoms(at, line)
        return OTHER_LINE

    cdef int read_atoms(self, const char* at, Py_ssize_t line) except -1 nogil:
        cdef double given[N_COLUMNS]
        cdef int64_t first, last, bead
        if not (is_digit(at[0]) or is_default(at)):
            return BAD_IDS
        if self.read_pairs(after_word(at), line, given) != GOOD:
            return BAD_PAIR
        while True:
            if is_default(at):
                overlay(given, OWN_MASS, &self.default_row[0])
                at += 1 if ends_word(at[1]) or at[1] == c"," else 7
            else:
                at = parse_digits(at, &first)
                last = first
                if at != NULL and at[0] == c":":
                    at = parse_digits(at + 1, &last)
                if at == NULL or last < first:
                    return BAD_IDS
                if last >= self.limit:
                    return TOO_MANY
                self.create_beads(last + 1)
                for bead in range(first, last + 1):
                    overlay(given, N_COLUMNS, &self.bead_rows[bead, 0])
            if at[0] != c",":
                return GOOD if ends_word(at[0]) else BAD_IDS
            at += 1

    cdef int read_pairs(self, const char* at, Py_ssize_t line, double* given) except -1 nogil:
        cdef const char* start
        cdef int field
        for field in range(N_COLUMNS):
            given[field] = NOT_GIVEN
        while True:
            start = after_blanks(at)
            if start[0] == c"\n" or start[0] == c"#":
                return GOOD
            at = after_word(start)
            field = self.field_of(start, at - start, line)
            if field == USER:
                return GOOD
            if begins_number(start[0]):
                return BAD_PAIR
            start = after_blanks(at)
            at = after_word(start)
            if at == start:
                return BAD_PAIR
            if field == NAME:
                given[field] = self.names.code(start, at - start)
            elif field < RESID:
                given[field] = self.labels.code(start, at - start)
            elif field == RESID or field == ELEMENT:
                if parse_integer(start, &given[field]) == NULL or given[field] >= 2e9:
                    return BAD_PAIR
            elif field <= CHARGE:
                if parse_real(start, &given[field]) == NULL or given[<int>MASS] < 0:
                    return BAD_PAIR
                given[field - MASS + OWN_MASS] = 1

    cdef int field_of(self, const char* word, Py_ssize_t length, Py_ssize_t line) except -1 nogil:
        cdef Py_ssize_t code = self.keywords.code(word, length)
        if code == self.n_keywords:
            with gil:
                keyword = word[:length].decode("utf-8", "replace")
                if code == self.field_of_keyword.shape[0]:
                    self.field_of_keyword = _grown(self.field_of_keyword, code, code)
                self.field_of_keyword[code] = _FIELDS.get(keyword.lower(), UNKNOWN)
                if self.field_of_keyword[code] == UNKNOWN:
                    self.unknown_keywords[keyword] = line
                self.n_keywords += 1
        return self.field_of_keyword[code]

    cdef int create_beads(self, Py_ssize_t count) except -1 nogil:
        cdef int column
        if count > self.bead_rows.shape[0]:
            with gil:
                self.bead_rows = _grown(self.bead_rows, self.n_beads, count)
        while self.n_beads < count:
            for column in range(N_COLUMNS):
                self.bead_rows[self.n_beads, column] = self.default_row[column]
            self.n_beads += 1
        return 0

    cdef int read_bonds(self, const char* at, Py_ssize_t line) except -1 nogil:
        cdef int64_t first, last, bead
        cdef bint chain
        while True:
            at = parse_digits(at, &first)
            if at == NULL or at[0] != c":":
                return BAD_BOND
            chain = at[1] == c":"
            at = parse_digits(after_blanks(at + 1 + chain), &last)
            if at == NULL or last == first or chain and last < first:
                return BAD_BOND
            if max(first, last) >= self.limit or self.n_bonds >= self.limit:
                return TOO_MANY
            if max(first, last) > self.highest_bonded:
                self.highest_bonded = max(first, last)
                self.highest_bonded_line = line
            if chain:
                for bead in range(first, last):
                    self.add_bond(bead, bead + 1)
            else:
                self.add_bond(first, last)
            at = after_blanks(at)
            if at[0] != c",":
                return GOOD if at[0] == c"\n" or at[0] == c"#" else BAD_BOND
            at = after_blanks(at + 1)

    cdef int add_bond(self, int first, int second) except -1 nogil:
        if self.n_bonds == self.bond_rows.shape[0]:
            with gil:
                self.bond_rows = _grown(self.bond_rows, self.n_bonds, self.n_bonds)
        self.bond_rows[self.n_bonds, 0] = min(first, second)
        self.bond_rows[self.n_bonds, 1] = max(first, second)
        self.n_bonds += 1
        return 0


def _grown(rows, n_used, n_needed):
    old = np.asarray(rows)
    new = np.empty((max(n_needed, 2 * len(old)), *old.shape[1:]), old.dtype)
    new[:n_used] = old[:n_used]
    return new


cdef inline bint is_default(const char* at) noexcept nogil:
    cdef const char* word = "default"
    cdef int n = 0
    while n < 7 and lower_case(at[n]) == word[n]:
        n += 1
    return (n == 1 or n == 7) and (ends_word(at[n]) or at[n] == c",")


cdef inline void overlay(const double* given, int n_columns, double* row) noexcept nogil:
    cdef int column
    for column in range(n_columns):
        if given[column] == given[column]:
            row[column] = given[column]
