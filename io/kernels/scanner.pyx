"""A cursor in a text file that counts and reads rows of numbers, one chunk at a time."""

cimport cython
from libc.string cimport memchr, memcmp, strncmp

from colmol.io.kernels.tokens cimport (
    after_blanks,
    after_word,
    begins_number,
    parse_integer,
    parse_real,
)

from colmol.engine.errors import InputError
from colmol.io.text.lines import Place, comma_advice


@cython.final
cdef class Words:
    """Numbers words from 0, in order of first appearance."""

    def __cinit__(self):
        self.codes = {}

    def in_order(self):
        return [word.decode(errors="replace") for word in self.codes]

    cdef Py_ssize_t code(self, const char* letters, Py_ssize_t length) except -1 nogil:
        cdef size_t mixed = 0
        cdef Py_ssize_t i
        for i in range(length):
            mixed = 37 * mixed + <unsigned char>letters[i]
        cdef CachedWord* slot = &self.cache[mixed % CACHED_WORDS]
        if slot.letters == NULL or slot.length != length or memcmp(slot.letters, letters, length):
            with gil:
                self.remember(letters, length, slot)
        return slot.code

    cdef int remember(self, const char* letters, Py_ssize_t length, CachedWord* slot) except -1:
        cdef bytes word = letters[:length]
        slot.code, word = self.codes.setdefault(word, (len(self.codes), word))
        slot.letters = word
        slot.length = length
        return 0


@cython.final
cdef class Scanner:
    """`line` is the number of the line passed last, and `last_row` that of the last row.

    Blank lines and `#` comments between rows are passed over. Rows end at a line that begins with
    `ITEM:` or, if they are `numeric`, with anything but a number.
    """

    def __cinit__(self, chunks, path, start):
        self.chunks = chunks
        self.path = path
        self.cookie = start.cookie
        self.line = start.lines_before
        self.text = self.text_before = b""
        self.at = self.end = self.text
        self.ended = True
        if self.fill():
            self.at += min(max(start.skipped, 0), len(self.text))

    def place(self):
        return Place(self.cookie, self.at - <const char*>self.text, self.line)

    def error(self, cause, line=None):
        """Return an error at the given line, or else at the one passed last."""
        return InputError(cause, self.path, line or self.line or None)

    @property
    def unended(self):
        """Whether the line passed last is the file's last, and has no newline."""
        return self.at == self.end and not self.ended

    def last_lines(self, Py_ssize_t count):
        """Return up to `count` lines that end with the one passed last."""
        passed = self.text_before + self.text[:self.at - <const char*>self.text]
        lines = passed.removesuffix(b"\n").rsplit(b"\n", count)
        return [line.decode(errors="replace") for line in lines[max(len(lines) - count, 0):]]

    def next_line(self):
        """Return the next line without the blanks around it, or None at the end of the file."""
        if not self.fill():
            return None
        cdef const char* start = self.at
        self.pass_line(start)
        return start[:self.at - start].decode("utf-8", "replace").strip(" \t\n")

    def next_filled(self):
        """Return the next line that is neither blank nor a comment, or None."""
        while self.fill():
            if self.find_filled():
                return self.next_line()
        return None

    def at_number(self):
        """Whether the next line that is neither blank nor a comment begins like a number."""
        while self.fill():
            if self.find_filled():
                return begins_number(self.at[0])
        return False

    def skip_to(self, Py_ssize_t line):
        """Pass all lines up to this one, and itself."""
        while self.line < line and self.fill():
            with nogil:
                while self.line < line and self.at < self.end:
                    self.pass_line(self.at)

    def skip_rows(self, Py_ssize_t limit, bint numeric):
        """Pass up to `limit` rows without reading them, and return how many there were."""
        cdef Py_ssize_t n = 0
        while n < limit and self.fill():
            with nogil:
                while n < limit and self.find_row(numeric):
                    self.pass_line(self.at)
                    self.last_row = self.line
                    n += 1
            if self.at < self.end:
                break
        return n

    def read_rows(self, str kinds, str expected, bint numeric, Words words, double[:, ::1] table):
        """Fill a table, or as much of it as there are rows, and return their number.

        `kinds` has a letter for each field: `r` a real, `i` an integer, `w` a word that is stored
        as its number in `words`, and `-` one that gets no column. Further fields are ignored.
        """
        cdef bytes encoded = kinds.encode()
        cdef const char* letters = encoded
        cdef const char* rest = letters
        cdef Py_ssize_t n = 0, limit = table.shape[0], n_columns = table.shape[1]
        if table.shape[1] != len(kinds.replace("-", "")) or (words is None and "w" in kinds):
            raise ValueError(f"the fields '{kinds}' do not fit the table or the words")
        while n < limit and self.fill():
            with nogil:
                while n < limit and self.find_row(numeric):
                    rest = parse_row(self.at, letters, words, &table[n, 0] if n_columns else NULL)
                    if rest == NULL:
                        break
                    self.pass_line(rest)
                    self.last_row = self.line
                    n += 1
            if rest == NULL:
                raise self.unexpected(expected, self.next_line())
            if self.at < self.end:
                break
        return n

    def unexpected(self, str expected, str found):
        """Return the error that the line passed last, `found`, is not what was expected."""
        shown = "".join([x if x.isprintable() else " " if x == "\t" else "?" for x in found[:80]])
        return self.error(f"expected {expected}, but found '{shown}'{comma_advice(shown)}")

    cdef bint fill(self) except -1:
        """Take the next chunk if this one is used up; return whether any text is left."""
        if self.at < self.end:
            return True
        chunk = next(self.chunks, None)
        if chunk is None:
            return False
        if not chunk.text.endswith(b"\n"):
            raise ValueError("a chunk must end in a newline")
        self.text_before = self.text
        self.text, self.cookie, self.ended = chunk
        self.at = self.text
        self.end = self.at + len(self.text)
        return True

    cdef void pass_line(self, const char* within) noexcept nogil:
        if within[0] != c"\n":
            within = <const char*>memchr(within, c"\n", self.end - within)
        self.at = within + 1
        self.line += 1

    cdef bint find_filled(self) noexcept nogil:
        """Move to the first word of the next filled line, if this chunk has one."""
        while self.at < self.end:
            self.at = after_blanks(self.at)
            if self.at[0] != c"\n" and self.at[0] != c"#":
                return True
            self.pass_line(self.at)
        return False

    cdef bint find_row(self, bint numeric) noexcept nogil:
        if not self.find_filled():
            return False
        return begins_number(self.at[0]) or not numeric and strncmp(self.at, "ITEM:", 5) != 0


cdef inline const char* parse_row(
    const char* at, const char* kind, Words words, double* value
) except? NULL nogil:
    """Return where the last field ends, or NULL if one is missing or not of its kind."""
    cdef const char* start
    while kind[0] and at != NULL:
        start = after_blanks(at)
        if kind[0] == c"r":
            at = parse_real(start, value)
        elif kind[0] == c"i":
            at = parse_integer(start, value)
        else:
            at = after_word(start)
            if at == start:
                return NULL
            if kind[0] == c"w":
                value[0] = words.code(start, at - start)
        value += kind[0] != c"-"
        kind += 1
    return at
