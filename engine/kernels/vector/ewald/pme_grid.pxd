from colmol.engine.kernels.common.geometry cimport Lattice
from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.vector.ewald.fft cimport Plan
from colmol.engine.kernels.vector.simd cimport real, vreal


cdef struct Grid:
    # Each row along z is followed by a margin, so that a spline never has to wrap within a row.
    real* values
    int size[3]
    int margin
    Py_ssize_t row_stride, plane_stride


cdef class PmeGrid:
    cdef Grid grid
    cdef Lattice box
    cdef Memory memory
    cdef Plan plans[3]
    cdef int threads, y_vectors, z_vectors
    cdef Py_ssize_t work_each, spectrum_stride
    cdef vreal* work
    cdef vreal* spectrum
    cdef vreal* influence
    cdef double* plane_virials
    cdef const real* frequency[3][2]
    cdef const real* deconvolution[3]
    cdef double box_matrix[9]
    cdef double alpha, constant, volume, isolated_edge
    cdef bint body_centred

    cdef void follow(self, const Lattice* lattice) noexcept nogil
    cdef void convolve(self, double* virial) noexcept nogil
    cdef vreal wave_weight(self, int x, int y, int z, int side, vreal* wave) noexcept nogil
    cdef void fill_influence(self, int x) noexcept nogil
    cdef void convolve_plane(self, int x, vreal* work, double* virial) noexcept nogil
    cdef void add_virial(self, int x, int y, const vreal* line, double* virial) noexcept nogil
    cdef void transform_x(self, int pair, vreal* work, bint forward) noexcept nogil
