"""RATTLE (Andersen, J. Comput. Phys. 52, 24): distance constraints, one after another."""

import numpy as np

from libc.math cimport fabs

from colmol.engine.kernels.common.geometry cimport (
    add_outer,
    add_point,
    dot,
    load_point,
    nearest_image,
    vec3,
)
from colmol.engine.kernels.dynamics.motion cimport Constraint, Motion

cdef enum:
    MOST_SWEEPS = 5000


cdef struct Link:
    int first, second
    double length_squared, tolerance
    # Of the present solve.
    vec3 direction, shift
    double response, impulse


cdef class Rattle(Constraint):
    """`first_link` cuts the links into chunks that share no atom.

    A sweep passes over a whole chunk, so that unrelated links overlap in the processor.
    """

    cdef Link* links
    cdef const Py_ssize_t* first_link

    def __init__(self, atoms, length, tolerance, first_link):
        self.cut_into_chunks(len(first_link) - 1)
        self.first_link = <Py_ssize_t*>self.memory.copy(first_link, np.intp)
        self.links = <Link*>self.memory.zeros(len(atoms) * sizeof(Link))
        cdef Py_ssize_t n
        for n, row in enumerate(zip(atoms.tolist(), length.tolist(), tolerance.tolist())):
            self.links[n].first, self.links[n].second = row[0]
            self.links[n].length_squared, self.links[n].tolerance = row[1] ** 2, row[2]

    cdef int hold_chunk_positions(
        self, Motion* motion, Py_ssize_t chunk, double rate
    ) noexcept nogil:
        cdef Link* links = self.links + self.first_link[chunk]
        cdef Py_ssize_t n, count = self.first_link[chunk + 1] - self.first_link[chunk]
        cdef double* position = motion.context.position
        cdef double excess, alignment
        cdef int _sweep, unsettled = -1
        cdef Link* link
        cdef vec3 bond
        aim(links, count, motion, motion.start)
        for _sweep in range(MOST_SWEEPS):
            unsettled = -1
            for n in range(count):
                link = links + n
                bond = across(link, position) + link.shift
                excess = dot(bond, bond) - link.length_squared
                if fabs(excess) <= 2 * link.tolerance * link.length_squared:
                    continue
                unsettled, alignment = link.first, dot(bond, link.direction)
                if not alignment > 1e-3 * link.length_squared:
                    return unsettled
                excess *= link.response / (2 * alignment)
                pull(link, motion, position, excess)
                pull(link, motion, motion.velocity, excess * rate)
            if unsettled < 0:
                break
        return unsettled

    cdef int hold_chunk_velocities(
        self, Motion* motion, Py_ssize_t chunk, double* virial
    ) noexcept nogil:
        cdef Link* links = self.links + self.first_link[chunk]
        cdef Py_ssize_t n, count = self.first_link[chunk + 1] - self.first_link[chunk]
        cdef double stretching
        cdef int _sweep, unsettled = -1
        cdef Link* link
        aim(links, count, motion, motion.context.position)
        for _sweep in range(MOST_SWEEPS):
            unsettled = -1
            for n in range(count):
                link = links + n
                stretching = dot(across(link, motion.velocity), link.direction)
                if fabs(stretching) * motion.dt <= link.tolerance * link.length_squared:
                    continue
                unsettled = link.first
                stretching *= link.response / link.length_squared
                pull(link, motion, motion.velocity, stretching)
                link.impulse -= stretching
            if unsettled < 0:
                break
        for n in range(count if virial != NULL else 0):
            add_outer(virial, links[n].impulse * lever(links + n, motion), links[n].direction)
        return unsettled


cdef inline vec3 across(const Link* link, const double* by_atom) noexcept nogil:
    return load_point(by_atom + 3 * link.second) - load_point(by_atom + 3 * link.first)


cdef inline vec3 lever(const Link* link, const Motion* motion) noexcept nogil:
    """The bond as a strain acts on it: a fixed end counts as if it were at the pivot."""
    cdef const double* position = motion.context.position
    if motion.pivot != NULL and not motion.inverse_mass[link.first]:
        return link.direction + load_point(position + 3 * link.first) - load_point(motion.pivot)
    if motion.pivot != NULL and not motion.inverse_mass[link.second]:
        return link.direction - load_point(position + 3 * link.second) + load_point(motion.pivot)
    return link.direction


cdef void aim(Link* links, Py_ssize_t count, Motion* motion, const double* position) noexcept nogil:
    cdef Link* link
    cdef Py_ssize_t n
    for n in range(count):
        link = links + n
        link.direction = across(link, position)
        if motion.context.bonds_cross_cell:
            link.direction = nearest_image(&motion.context.lattice, link.direction)
        link.shift, link.impulse = link.direction - across(link, position), 0
        link.response = 1 / (motion.inverse_mass[link.first] + motion.inverse_mass[link.second])


cdef inline void pull(
    const Link* link, const Motion* motion, double* by_atom, double strength
) noexcept nogil:
    add_point(by_atom + 3 * link.first, strength * motion.inverse_mass[link.first] * link.direction)
    add_point(
        by_atom + 3 * link.second, -strength * motion.inverse_mass[link.second] * link.direction
    )
