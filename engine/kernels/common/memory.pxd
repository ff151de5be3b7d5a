cdef struct Growing:
    void* data
    size_t capacity


cdef bint reserve(Growing* buffer, size_t n_bytes, size_t n_kept) noexcept nogil
cdef void release(Growing* buffer) noexcept nogil
cdef object view(const void* data, tuple shape, dtype)


cdef class Memory:
    cdef list arrays
    cdef void* zeros(self, size_t n_bytes) except NULL
    cdef void* copy(self, values, dtype) except NULL
