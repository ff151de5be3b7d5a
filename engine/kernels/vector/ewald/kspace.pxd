from colmol.engine.kernels.common.geometry cimport Lattice, vec3
from colmol.engine.kernels.common.memory cimport Memory


cdef struct WaveRow:
    # The waves (a, b, c), (a, b, c + 1) and so on, filled up to whole vectors.
    int a, b, c, n_vectors


cdef struct Amplitudes:
    double* real
    double* imaginary
    vec3 dipole
    double charge, squares


cdef class KSpace:
    cdef Memory memory
    cdef const WaveRow* rows
    cdef int n_rows, n_waves, order
    cdef int highest[3]
    cdef int grid[3]
    cdef bint body_centred
    cdef double alpha, own, surface, background, volume
    cdef double box_matrix[3][3]
    cdef Lattice lattice, box
    cdef const double* weight
    cdef const double* spline_powers
    cdef const double* twiddle[3]
    cdef double* influence
    # Two charges' phase factors along each axis, each from its most negative wave on.
    cdef double* phase_real[2][3]
    cdef double* phase_imaginary[2][3]

    cdef void allocate(self, Amplitudes* amplitudes) except *
    cdef void follow(self, const Lattice* lattice) noexcept nogil
    cdef vec3 vector_of(self, int a, int b, int c) noexcept nogil
    cdef vec3 inside(self, vec3 position) noexcept nogil
    cdef void set_phases(self, int which, vec3 position) noexcept nogil
    cdef void clear(self, Amplitudes* amplitudes) noexcept nogil
    cdef void add_charges(
        self, Amplitudes* amplitudes, const vec3* position, const double* charge, int count
    ) noexcept nogil
    cdef double uniform_energy(self, vec3 dipole, double charge, double squares) noexcept nogil
    cdef double energy(self, const Amplitudes* amplitudes, double* virial) noexcept nogil
    cdef double energy_of_step(self, const Amplitudes* now, const Amplitudes* step) noexcept nogil
    cdef void take_step(self, Amplitudes* now, const Amplitudes* step) noexcept nogil
