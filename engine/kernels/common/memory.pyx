"""Buffers that are aligned for any vector type."""

import numpy as np

from cpython.buffer cimport PyBUF_WRITE
from cpython.memoryview cimport PyMemoryView_FromMemory
from libc.stdlib cimport free
from libc.string cimport memcpy
from posix.stdlib cimport posix_memalign

cdef extern from *:
    """
    #include <sys/mman.h>
    #ifdef MADV_HUGEPAGE
    #define ask_for_huge_pages(data, size) madvise(data, size, MADV_HUGEPAGE)
    #else
    #define ask_for_huge_pages(data, size)
    #endif

    #ifdef __SANITIZE_ADDRESS__
    #include <malloc.h>
    #include <sanitizer/asan_interface.h>
    enum { SANITIZED = 1 };
    #else
    enum { SANITIZED = 0 };
    #define ASAN_POISON_MEMORY_REGION(data, size)
    #define ASAN_UNPOISON_MEMORY_REGION(data, size)
    #define malloc_usable_size(data) 0
    #endif
    """
    void ask_for_huge_pages(void*, size_t) nogil
    # Spare room would hide an overrun from AddressSanitizer, so there it is out of bounds.
    const bint SANITIZED
    void forbid "ASAN_POISON_MEMORY_REGION"(void*, size_t) nogil
    void allow "ASAN_UNPOISON_MEMORY_REGION"(void*, size_t) nogil
    size_t malloc_usable_size(void*) nogil

cdef enum:
    ALIGNMENT = 64
    HUGE_PAGE = 1 << 21
    NEVER_RECYCLED = 1024  # numpy hands out smaller blocks again, forbidden parts and all


cdef bint reserve(Growing* buffer, size_t n_bytes, size_t n_kept) noexcept nogil:
    """Make room for n_bytes, keeping the first n_kept; return whether there was memory."""
    cdef void* data = NULL
    if buffer.data != NULL and n_bytes <= buffer.capacity:
        return True
    if SANITIZED and buffer.data != NULL and n_bytes <= malloc_usable_size(buffer.data):
        allow(buffer.data, n_bytes)
        buffer.capacity = n_bytes
        return True
    cdef size_t room = n_bytes + n_bytes // 4 + ALIGNMENT
    cdef bint large = room >= 2 * HUGE_PAGE
    if posix_memalign(&data, HUGE_PAGE if large else ALIGNMENT, room):
        return False
    if large:
        ask_for_huge_pages(data, room)
    forbid(<char*>data + n_bytes, room - n_bytes)
    if n_kept:
        memcpy(data, buffer.data, n_kept)
    free(buffer.data)
    buffer.data, buffer.capacity = data, n_bytes if SANITIZED else room
    return True


cdef void release(Growing* buffer) noexcept nogil:
    free(buffer.data)
    buffer.data, buffer.capacity = NULL, 0


cdef object view(const void* data, tuple shape, dtype):
    """An array over memory that someone else owns."""
    n_bytes = np.prod(shape) * np.dtype(dtype).itemsize
    buffer = PyMemoryView_FromMemory(<char*>data, n_bytes, PyBUF_WRITE)
    return np.frombuffer(buffer, dtype).reshape(shape)


cdef class Memory:
    """Owns buffers of fixed size, which live as long as it does."""

    def __cinit__(self):
        self.arrays = []

    cdef void* zeros(self, size_t n_bytes) except NULL:
        cdef size_t room = n_bytes + (NEVER_RECYCLED if SANITIZED else ALIGNMENT)
        array = np.zeros(room, np.uint8)
        self.arrays.append(array)
        cdef size_t address = array.ctypes.data
        cdef void* buffer = <void*>(address + -address % ALIGNMENT)
        forbid(<void*>address, room)
        allow(buffer, n_bytes)
        return buffer

    cdef void* copy(self, values, dtype) except NULL:
        array = np.ascontiguousarray(values, dtype)
        cdef void* buffer = self.zeros(array.nbytes)
        memcpy(buffer, <void*><size_t>array.ctypes.data, array.nbytes)
        return buffer
