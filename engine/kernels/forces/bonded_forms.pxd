from colmol.engine.kernels.common.geometry cimport Lattice, vec3

cdef enum:
    MAX_ROW_ATOMS = 6


cdef struct Row:
    vec3 position[MAX_ROW_ATOMS]  # a form may move these to the images that it uses
    vec3 gradient[MAX_ROW_ATOMS]
    const double* parameter  # of this row
    const double* constant  # of the whole term
    const Lattice* lattice


ctypedef double (*BondedForm)(Row*) noexcept nogil

cdef BondedForm form_named(str name) except NULL
