from colmol.engine.kernels.vector.multipoles.pair_batches cimport RowView

cdef enum:
    # The options of a pass, as bits.
    TWO_SETS = 1  # the direct and the polar dipoles differ
    WITH_ENERGY = 2
    MUTUAL_FORCES = 4  # the induced dipoles act on each other


cdef void permanent_field_row(const RowView* row) noexcept nogil
cdef void dipole_field_row(const RowView* row) noexcept nogil
cdef void gradient_row(const RowView* row) noexcept nogil
cdef void dipole_gradient_row(const RowView* row) noexcept nogil
