"""The attempts of a pass, and their order.

A large system does not fit in the cache, so its short steps are taken region by region. An order
that follows the positions would break the balance, unless no step changes it: so these steps may
not leave their region, and each pass lays the regions anew, at random.
"""

import numpy as np

from libc.string cimport memset

from colmol.engine.kernels.monte_carlo.state cimport (
    next_below,
    next_in_cube,
    next_uniform,
    position_of,
)

cdef enum:
    STEPS_IN_REGION = 16


cdef class MoveSchedule:
    """Takes a `SamplerTables`."""

    def __init__(self, tables, n_atoms):
        self.memory, self.chances, self.n_moves = Memory(), tables.chances, len(tables.moves)
        self.n_drawn, self.n_attempts = tables.n_drawn, tables.n_attempts
        self.in_turn, self.region_edge = tables.in_turn, tables.region_edge
        self.local = <uint8_t*>self.memory.copy(tables.local, np.uint8)
        size = (self.n_attempts + LOOK_AHEAD) * sizeof(Item)
        self.items = self.drawn = <Item*>self.memory.zeros(size)
        if self.region_edge:
            self.items = <Item*>self.memory.zeros(size)
            self.region_of = <uint16_t*>self.memory.zeros(n_atoms * sizeof(uint16_t))

    cdef void draw(self, const State* state, Random* random, const double* sizes) noexcept nogil:
        cdef const double* chances
        cdef double chance
        cdef int n, atom, move
        self.n_items = 0
        for n in range(self.n_attempts):
            atom = n % self.n_drawn if self.in_turn else next_below(random, self.n_drawn)
            chances, move = &self.chances[state.type[atom], 0], 0
            chance = next_uniform(random) if chances[0] < 1 else 0
            while move < self.n_moves and chances[move] <= chance:
                move += 1
            self.drawn[self.n_items] = Item(atom, move, -1)
            self.n_items += move < self.n_moves
        if self.region_edge:
            self.offset = self.region_edge * next_in_cube(random)
            self.sort(state, sizes)

    cdef void sort(self, const State* state, const double* sizes) noexcept nogil:
        """The attempts that may go anywhere come last, when the regions have been used."""
        cdef int first[REGIONS + 2]
        cdef double longest = self.region_edge * state.scale / STEPS_IN_REGION
        cdef Item* item
        cdef int n, key
        memset(first, 0, sizeof(first))
        for n in range(state.n_atoms):
            self.region_of[n] = region_at(self, state, position_of(state, n))
        for n in range(self.n_items):
            item = self.drawn + n
            if self.local[item.move] and sizes[item.move] <= longest:
                item.region = self.region_of[item.atom]
            first[(item.region if item.region >= 0 else REGIONS) + 1] += 1
        for key in range(REGIONS):
            first[key + 1] += first[key]
        for n in range(self.n_items):
            key = self.drawn[n].region if self.drawn[n].region >= 0 else REGIONS
            self.items[first[key]] = self.drawn[n]
            first[key] += 1
