cimport cython

cdef enum:
    CACHED_WORDS = 1024

cdef struct CachedWord:
    const char* letters
    Py_ssize_t length
    Py_ssize_t code


@cython.final
cdef class Words:
    cdef dict codes
    cdef CachedWord cache[CACHED_WORDS]
    cdef Py_ssize_t code(self, const char* letters, Py_ssize_t length) except -1 nogil
    cdef int remember(self, const char* letters, Py_ssize_t length, CachedWord* slot) except -1


@cython.final
cdef class Scanner:
    cdef readonly object path
    cdef readonly Py_ssize_t line
    cdef readonly Py_ssize_t last_row
    cdef object chunks
    cdef object cookie
    cdef bytes text
    cdef bytes text_before
    cdef bint ended
    cdef const char* at
    cdef const char* end
    cdef bint fill(self) except -1
    cdef void pass_line(self, const char* within) noexcept nogil
    cdef bint find_filled(self) noexcept nogil
    cdef bint find_row(self, bint numeric) noexcept nogil
