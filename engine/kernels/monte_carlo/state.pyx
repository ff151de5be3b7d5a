"""What Monte Carlo changes, and the interface of everything that has an energy in it."""

import numpy as np

from colmol.engine.kernels.common.memory cimport view

WALLS = {"ellipsoid": ELLIPSOID_WALL, "sphere": ELLIPSOID_WALL, "cylinder": CYLINDER_WALLS}


cdef class Configuration:
    """Owns the state. `types` count from 0, and `cell` is the one at the scale 1."""

    def __init__(self, types, cell, bonds_cross_cell, thermal_energy, turns=False):
        cdef State* state = &self.state
        cdef Memory memory = Memory()
        n = len(types)
        self.memory, state.n_atoms = memory, n
        state.position = <double*>memory.zeros(3 * n * sizeof(double))
        state.charge = <double*>memory.zeros(n * sizeof(double))
        state.present = <uint8_t*>memory.zeros(n)
        self.position = view(state.position, (n, 3), np.float64)
        self.charge = view(state.charge, (n,), np.float64)
        self.present = view(state.present, (n,), np.bool_)
        if turns:
            state.orientation = <double*>memory.copy(np.tile([1, 0, 0, 0], n), np.float64)
            self.orientation = view(state.orientation, (n, 4), np.float64)
        state.type = <int*>memory.copy(types, np.int32)
        state.members = <int*>memory.zeros(n * sizeof(int))
        state.place = <int*>memory.zeros(n * sizeof(int))
        state.first_member = <int*>memory.copy(np.append(0, np.bincount(types).cumsum()), np.int32)
        state.n_present = <int*>memory.zeros((types.max() + 1) * sizeof(int))
        state.bonds_cross_cell, state.thermal_energy = bonds_cross_cell, thermal_energy
        for k, (x, y, z) in enumerate(cell.without_walls.vectors):
            state.first_vectors[k] = point(x, y, z)
        state.walls = WALLS.get(cell.shape, BOX_WALLS) if cell.walled else NO_WALLS
        x, y, z = np.where(cell.periodic_axes, 1e100, np.diag(cell.vectors) / 2)
        state.first_half_size, state.first_volume = point(x, y, z), cell.volume
        self.scale = 1

    @property
    def scale(self):
        return self.state.scale

    @scale.setter
    def scale(self, double scale):
        set_scale(&self.state, scale)


cdef class DeltaEnergy:
    """A part of the energy. What it keeps must follow from the state and from `state()` alone.

    `add_total` and `add_delta` return False for an overlap, and may then leave the sums undone.
    After `add_delta` comes `settle`, before the state is changed. `add_total` takes the state as
    its own; if that is rejected, the old state is put back and `undo_total` is called.
    """

    def __cinit__(self):
        self.memory = Memory()

    def state(self):
        return {}

    def restore(self, state):
        pass

    cdef void begin_pass(self, State* state) noexcept nogil:
        pass

    cdef void expect(self, const State* state, int atom, bint far) noexcept nogil:
        """A hint that the next attempt starts at this atom, perhaps `far` from the last."""

    cdef bint add_total(self, State* state, Sums* sums) noexcept nogil:
        return True

    cdef void undo_total(self, State* state) noexcept nogil:
        pass

    cdef bint add_delta(self, State* state, Trial* trial, double* energy) noexcept nogil:
        return True

    cdef void settle(self, State* state, const Trial* trial, bint accepted) noexcept nogil:
        pass
