"""The pairs of the cell list within a reach and a buffer, kept for as long as none can be missed.

Each atom has all its partners in order, so a sum over them does not depend on when they were
listed, and a checkpoint need hold nothing of them.
"""

from libc.math cimport M_PI
from libc.string cimport memcmp, memcpy, memset

from colmol.engine.kernels.common.geometry cimport dot, load_point, store_point, vec3
from colmol.engine.kernels.common.memory cimport release, reserve

cdef double BUFFER_SHARE = 0.3
cdef double MOST_PAIRS = 1e7


cdef class PairList:
    def __init__(self, n_atoms, reach):
        self.memory, self.cells = Memory(), CellList()
        self.buffer, self.reach = BUFFER_SHARE * reach, (1 + BUFFER_SHARE) * reach
        self.anchor = <double*>self.memory.zeros(3 * n_atoms * sizeof(double))
        self.start = <Py_ssize_t*>self.memory.zeros((n_atoms + 1) * sizeof(Py_ssize_t))
        self.end = <Py_ssize_t*>self.memory.zeros(n_atoms * sizeof(Py_ssize_t))

    def __dealloc__(self):
        release(&self.partners)
        release(&self.spare)

    cdef bint suits(self, const ForceContext* context) noexcept nogil:
        """Whether each pair has one image in reach, and the list is likely to stay small."""
        cdef double expected = 0.5 * context.n_atoms * context.n_atoms
        if context.lattice.periodic:
            expected *= 4 * M_PI / 3 * self.reach**3 / context.lattice.volume
        return self.reach < context.lattice.inscribed_radius and expected < MOST_PAIRS

    cdef bint update(self, const ForceContext* context) noexcept nogil:
        """Return whether there was memory."""
        cdef double vectors[9]
        cdef Py_ssize_t k
        cdef vec3 move
        self.built &= not memcmp(self.lattice.vector, context.lattice.vector, 3 * sizeof(vec3))
        for k in range(context.n_atoms):
            move = load_point(context.position + 3 * k) - load_point(self.anchor + 3 * k)
            self.built &= 4 * dot(move, move) < self.buffer * self.buffer
        if self.built:
            return True
        for k in range(3):
            store_point(vectors + 3 * k, context.lattice.vector[k])
        if self.cells.build(context.position, context.n_atoms, vectors, self.reach):
            return False
        self.count, self.out_of_memory = 0, False
        self.cells.visit_pairs(append, <void*>self)
        if self.out_of_memory or not reserve(&self.spare, 2 * self.count * sizeof(int), 0):
            return False
        self.sort(context.n_atoms)
        memcpy(self.anchor, context.position, 3 * context.n_atoms * sizeof(double))
        self.lattice, self.built = context.lattice, True
        return True

    cdef void sort(self, Py_ssize_t n_atoms) noexcept nogil:
        """`partners` holds pairs. Rows that are filled from all rows in turn come out in order."""
        cdef int* partners = <int*>self.partners.data
        cdef int* rows = <int*>self.spare.data
        cdef Py_ssize_t n, atom
        memset(self.start, 0, (n_atoms + 1) * sizeof(Py_ssize_t))
        for n in range(2 * self.count):
            self.start[partners[n] + 1] += 1
        for atom in range(n_atoms):
            self.start[atom + 1] += self.start[atom]
        memcpy(self.end, self.start, n_atoms * sizeof(Py_ssize_t))
        for n in range(2 * self.count):
            rows[self.end[partners[n]]] = partners[n ^ 1]
            self.end[partners[n]] += 1
        memcpy(self.end, self.start, n_atoms * sizeof(Py_ssize_t))
        for atom in range(n_atoms):
            for n in range(self.start[atom], self.start[atom + 1]):
                partners[self.end[rows[n]]] = <int>atom
                self.end[rows[n]] += 1


cdef void append(void* owner, int i, int j, const double* between, double squared) noexcept nogil:
    cdef Growing* pairs = &(<PairList>owner).partners
    cdef Py_ssize_t used = 2 * (<PairList>owner).count
    if not reserve(pairs, (used + 2) * sizeof(int), used * sizeof(int)):
        (<PairList>owner).out_of_memory = True
        return
    (<int*>pairs.data)[used], (<int*>pairs.data)[used + 1] = i, j
    (<PairList>owner).count = used // 2 + 1
