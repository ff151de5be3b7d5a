"""The data of a compact pair list; `compact_pairs.pyx` explains the scheme."""

from colmol.engine.kernels.vector.simd cimport LANES, real, vreal
from colmol.engine.kernels.vector.triples cimport Triple

cdef enum:
    MOST_INPUTS = 5
    MOST_OUTPUTS = 3
    CLUSTER_REALS = 4 * LANES

cdef enum:
    # The columns of a kind of pair's scales.
    PERMANENT, DIRECT, POLAR, MUTUAL, SCALES


cdef enum Reach:
    LOCAL  # the preconditioner's batches: the near pairs, with rungs of its own
    SHORT  # without the far pairs that Ewald's screening has made faint
    WHOLE


cdef struct Batch:
    Triple d
    vreal first, second  # rungs 1 and 2 of the ladder between induced dipoles
    int other[LANES]  # offsets into a block's quads


cdef struct Near:
    vreal screened_first, screened_second  # the rungs before scales and damping
    vreal damping  # a r³/√(α α′)
    vreal present  # 0 where the permanent moments do not meet at all
    vreal scale[SCALES]


cdef struct Screen:
    vreal alpha, growth, inverse_growth  # β, 2β² and its inverse; all 0 without Ewald
    bint is_whole  # no reciprocal sum follows, so a pair's scale acts on its screened energy


cdef struct RowView:
    # The near batches come first, and only they have a `Near`. Those from `n_short` on lie apart,
    # so that a short pass need not pull them through the cache.
    const Batch* batches
    const Batch* faint
    const Near* near
    int n_near, n_short, n_batches
    int own  # the offset of the row's atom
    const real* inputs[MOST_INPUTS]
    real* outputs[MOST_OUTPUTS]
    int options
    vreal* virial  # nine sums, or NULL
    Screen screen


cdef inline const Batch* batch_of(const RowView* row, int n) noexcept nogil:
    return row.batches + n if n < row.n_short else row.faint + (n - row.n_short)


ctypedef void (*RowKernel)(const RowView*) noexcept nogil


cdef struct Pass:
    RowKernel kernel
    Reach reach
    int options, n_inputs, n_outputs
    const real* inputs[MOST_INPUTS]  # quads in the spatial order
    real* outputs[MOST_OUTPUTS]  # likewise; the pass adds to them
    double* virial  # or NULL
