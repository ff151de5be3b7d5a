# build: double precision only
"""SETTLE (Miyamoto and Kollman, J. Comput. Chem. 13, 952), for one molecule in each lane."""

import numpy as np

from colmol.engine.kernels.dynamics.motion cimport Constraint, Motion
from colmol.engine.kernels.vector.simd cimport (
    LANES,
    at_most,
    bits_from_mask,
    keep,
    lane_of,
    lookup,
    lowest_bit,
    mask_from_bits,
    splat,
    square_root,
    total,
    vreal,
)
from colmol.engine.kernels.vector.triples cimport Triple, inner, minus, outer, plus, times, unit

cdef enum:
    CHUNK_VECTORS = 16
    STEP = 3 * LANES


cdef inline Triple fetch(const double* by_atom, const int* at) noexcept nogil:
    return Triple(lookup(by_atom, at), lookup(by_atom + 1, at), lookup(by_atom + 2, at))


cdef inline void put(double* by_atom, const int* at, Triple value) noexcept nogil:
    cdef int lane
    for lane in range(LANES):
        by_atom[at[lane]] = lane_of(value.x, lane)
        by_atom[at[lane] + 1] = lane_of(value.y, lane)
        by_atom[at[lane] + 2] = lane_of(value.z, lane)


cdef inline void add_tension(double* virial, vreal strength, Triple side) noexcept nogil:
    cdef vreal part[3]
    cdef int row, column
    part[0], part[1], part[2] = side.x, side.y, side.z
    for row in range(3):
        for column in range(3):
            virial[3 * row + column] -= total(strength * (part[row] * part[column]))


cdef class Settle(Constraint):
    """Molecules O, H, H of one geometry and one pair of masses."""

    cdef const int* offsets  # by vector, site and lane; the last molecule fills the spare lanes
    cdef Py_ssize_t n_molecules, n_vectors
    cdef double hydrogen_share, above, below, half_width
    cdef double mobility[3]
    cdef double response[3][3]

    def __init__(self, atoms, oxygen_mass, hydrogen_mass, bond_length, angle):
        self.n_molecules, self.n_vectors = len(atoms), (len(atoms) + LANES - 1) // LANES
        self.cut_into_chunks((self.n_vectors + CHUNK_VECTORS - 1) // CHUNK_VECTORS)
        padded = np.pad(atoms, ((0, self.n_vectors * LANES - len(atoms)), (0, 0)), mode="edge")
        self.offsets = <int*>self.memory.copy(
            3 * padded.reshape(-1, LANES, 3).transpose(0, 2, 1), np.int32
        )
        # The triangle in its own frame: the centre of mass at the origin, the oxygen above it.
        height, self.half_width = bond_length * np.cos(angle / 2), bond_length * np.sin(angle / 2)
        self.hydrogen_share = hydrogen_mass / (oxygen_mass + 2 * hydrogen_mass)
        self.above = 2 * self.hydrogen_share * height
        self.below = height - self.above
        # Side k runs from site k to the next. The impulses along the sides solve a linear system
        # whose matrix is the same in every orientation.
        corners = np.array([[0, height], [-self.half_width, 0], [self.half_width, 0]])
        incidence = np.roll(np.eye(3), 1, axis=1) - np.eye(3)
        sides, mobility = incidence @ corners, 1 / np.array([oxygen_mass] + [hydrogen_mass] * 2)
        self.mobility = mobility
        self.response = np.linalg.inv((incidence * mobility) @ incidence.T * (sides @ sides.T))

    cdef int hold_chunk_positions(
        self, Motion* motion, Py_ssize_t chunk, double rate
    ) noexcept nogil:
        cdef Py_ssize_t n
        cdef int failed
        for n in range(chunk * CHUNK_VECTORS, min((chunk + 1) * CHUNK_VECTORS, self.n_vectors)):
            failed = self.settle(motion, self.offsets + STEP * n, splat(rate))
            if failed:
                return self.offsets[STEP * n + lowest_bit(failed)] // 3
        return -1

    cdef inline int settle(self, Motion* motion, const int* at, vreal rate) noexcept nogil:
        """Return the bits of the lanes that have moved too far to be put right."""
        cdef vreal above = splat(self.above), below = splat(self.below)
        cdef vreal half_width = splat(self.half_width)
        cdef Triple before[3]
        cdef Triple free[3]
        cdef vreal x[3]
        cdef vreal y[3]
        cdef vreal z[3]
        cdef Triple centre, axis_x, axis_y, axis_z, held
        cdef int k
        for k in range(3):
            before[k] = fetch(motion.start, at + k * LANES)
            free[k] = fetch(motion.context.position, at + k * LANES)
        for k in range(1, 3):
            before[k] = minus(before[k], before[0])
        centre = plus(minus(free[1], free[0]), minus(free[2], free[0]))
        centre = plus(free[0], times(splat(self.hydrogen_share), centre))

        # Constraint forces lie in the old plane, so heights above it fix the tilt and the roll.
        axis_z = unit(outer(before[1], before[2]))
        axis_x = unit(outer(minus(free[0], centre), axis_z))
        axis_y = outer(axis_z, axis_x)
        for k in range(3):
            z[k] = inner(minus(free[k], centre), axis_z)
        cdef vreal sin_tilt = z[0] / above, cos_tilt = square_root(1 - sin_tilt * sin_tilt)
        cdef vreal sin_roll = (z[1] - z[2]) / (2 * half_width * cos_tilt)
        x[0], y[0] = splat(0), above * cos_tilt
        x[2] = half_width * square_root(1 - sin_roll * sin_roll)
        x[1] = -x[2]
        y[1] = -below * cos_tilt - half_width * sin_roll * sin_tilt
        y[2] = -below * cos_tilt + half_width * sin_roll * sin_tilt

        # They exert no torque either, which fixes the turn: a sin + b cos = c.
        cdef vreal a = splat(0), b = splat(0), c = splat(0), old_x, old_y
        for k in range(1, 3):
            old_x, old_y = inner(before[k], axis_x), inner(before[k], axis_y)
            held = minus(free[k], centre)
            a += old_x * x[k] + old_y * y[k]
            b += old_x * y[k] - old_y * x[k]
            c += old_x * inner(held, axis_y) - old_y * inner(held, axis_x)
        cdef vreal size = a * a + b * b, root = square_root(size - c * c)
        size = 1 / size
        cdef vreal sin_turn = (a * c - b * root) * size, cos_turn = (b * c + a * root) * size
        cdef int failed = bits_from_mask(~at_most(splat(0), root))
        if failed:
            return failed

        for k in range(3):
            held = plus(
                times(x[k] * cos_turn - y[k] * sin_turn, axis_x),
                times(x[k] * sin_turn + y[k] * cos_turn, axis_y),
            )
            held = plus(centre, plus(held, times(z[k], axis_z)))
            put(motion.context.position, at + k * LANES, held)
            held = plus(fetch(motion.velocity, at + k * LANES), times(rate, minus(held, free[k])))
            put(motion.velocity, at + k * LANES, held)
        return 0

    cdef int hold_chunk_velocities(
        self, Motion* motion, Py_ssize_t chunk, double* virial
    ) noexcept nogil:
        cdef Triple position[3]
        cdef Triple velocity[3]
        cdef Triple side[3]
        cdef vreal stretching[3]
        cdef vreal strength
        cdef const int* at
        cdef Py_ssize_t n
        cdef int k, real_lanes
        for n in range(chunk * CHUNK_VECTORS, min((chunk + 1) * CHUNK_VECTORS, self.n_vectors)):
            at = self.offsets + STEP * n
            real_lanes = (1 << min(LANES, self.n_molecules - n * LANES)) - 1
            for k in range(3):
                position[k] = fetch(motion.context.position, at + k * LANES)
                velocity[k] = fetch(motion.velocity, at + k * LANES)
            for k in range(3):
                side[k] = minus(position[(k + 1) % 3], position[k])
                stretching[k] = inner(side[k], minus(velocity[(k + 1) % 3], velocity[k]))
            for k in range(3):
                strength = (
                    self.response[k][0] * stretching[0]
                    + self.response[k][1] * stretching[1]
                    + self.response[k][2] * stretching[2]
                )
                if virial != NULL:
                    add_tension(virial, keep(mask_from_bits(real_lanes), strength), side[k])
                side[k] = times(strength, side[k])
            for k in range(3):
                position[k] = times(splat(self.mobility[k]), minus(side[k], side[(k + 2) % 3]))
                put(motion.velocity, at + k * LANES, plus(velocity[k], position[k]))
        return -1
