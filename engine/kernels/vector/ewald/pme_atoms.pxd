from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.forces.force cimport ForceContext
from colmol.engine.kernels.vector.ewald.pme_grid cimport PmeGrid
from colmol.engine.kernels.vector.ewald.splines cimport Splines, Stamp
from colmol.engine.kernels.vector.simd cimport real

cdef enum:
    BATCH = 128
    LOOK_AHEAD = 16


cdef struct Sources:
    # Quads in the spatial order. Rank 0 takes the charges that `locate` was given instead.
    int rank
    const real* first
    const real* diagonal
    const real* off_diagonal


cdef class PmeAtoms:
    cdef PmeGrid mesh
    cdef Memory memory
    cdef Splines splines
    cdef Stamp* stamps
    cdef unsigned long long* slices
    cdef Py_ssize_t n_atoms, n_batches

    cdef void locate(self, const ForceContext* context, const double* charge) noexcept nogil
    cdef void solve(self, Sources sources, double* virial) noexcept nogil
    cdef void locate_batch(
        self, Py_ssize_t batch, const ForceContext* context, const double* charge
    ) noexcept nogil
    cdef void spread_slab(self, Sources sources, int start, int stop) noexcept nogil
