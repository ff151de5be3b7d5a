"""The cell as a degree of freedom with inertia (Martyna, Tobias and Klein, J. Chem. Phys. 101,
4177). Units are those of `barostats`."""

import numpy as np

from cython.parallel cimport prange
from libc.math cimport exp, sqrt

from colmol.engine.kernels.common.geometry cimport Lattice, load_point, point, store_point, vec3
from colmol.engine.kernels.common.memory cimport view
from colmol.engine.kernels.common.random cimport BAROSTAT_NOISE, Draws, draws_at, four_normals
from colmol.engine.kernels.dynamics.barostats cimport Groups, group_mean, shift_group, strain_cell
from colmol.engine.kernels.dynamics.motion cimport CHUNK, pivot_of


# What a drift does to the centre of each group, by axis.
cdef struct Stretch:
    double by_arm[3]
    double by_velocity[3]
    double slowing[3]


cdef class Piston(Barostat):
    """The integrator lets it `feel` all forces, `push`es it with each kick, and lets it `follow`
    each drift. That splitting is reversible, keeps the measure of phase space, and takes the
    kinetic pressure from the half step, where Verlet's steps obey the virial theorem.

    It moves only the centres of the `groups`, which have so many `translations`. No constraint
    joins two groups, so constraints neither notice it nor add to its load. Its heat bath is a
    `chain`, or else a friction that leaves the share `decay` of its velocity after a step.
    """

    def __init__(
        self, thermal_energy, pressure, coupling, groups, translations, mass, chain, decay
    ):
        self.thermal_energy, self.pressure, self.coupling = thermal_energy, pressure, coupling
        self.axis_mass, self.chain, self.decay = mass / 3, chain, decay
        # With this extra drag N groups sample V^N dV, whether or not their momentum is conserved.
        self.excess = (groups.n_carried + 1) / translations - 1 / 3.0
        self.take_groups(groups)

    def arrays(self):
        own = {
            "piston_rate": view(self.rate, (3,), np.float64),
            "piston_load": view(self.load, (4, 3), np.float64),
            "heat": view(&self.heat, (1,), np.float64),
        }
        return own if self.chain is None else own | {"piston_chain": self.chain.arrays()["chain"]}

    def energy(self, volume):
        return super().energy(volume) + self.kinetic_energy() - self.heat

    cdef void feel(self, Motion* motion, const ForceContext* context, Level level) noexcept nogil:
        """Take the load from forces that were evaluated with their virial."""
        cdef Py_ssize_t n, k, n_chunks = (self.groups.count + CHUNK - 1) // CHUNK
        for n in prange(n_chunks, num_threads=motion.context.threads, schedule="static"):
            store_point(motion.chunk_sums + 3 * n, inner_virial(&self.groups, n, motion, context))
        for k in range(3):
            self.load[<int>level][k] = -context.virial[4 * k]
        for n in range(3 * n_chunks):
            self.load[<int>level][n % 3] += motion.chunk_sums[n]

    cdef void push(self, const Motion* motion, Level level, double span) noexcept nogil:
        cdef double outside = self.pressure * motion.context.lattice.volume if level == OUTER else 0
        cdef double change[3]
        cdef int k
        for k in range(3):
            change[k] = span * (self.load[<int>level][k] - outside) / self.axis_mass
        self.accelerate(change)

    cdef bint follow(self, Motion* motion, double span) noexcept nogil:
        """Turn the drift just made into one between two half spans of scaling.

        Return False if the cell would change out of all measure.
        """
        cdef Py_ssize_t n, k, n_chunks = (self.groups.n_carried + CHUNK - 1) // CHUNK
        cdef double flux[3]
        cdef double before[3]
        cdef double change[3]
        cdef double strain[6]
        cdef Stretch stretch
        cdef Lattice matrix
        for n in prange(n_chunks, num_threads=motion.context.threads, schedule="static"):
            store_point(motion.chunk_sums + 3 * n, momentum_flux(&self.groups, n, motion))
        for k in range(3):
            flux[k], before[k], stretch.slowing[k] = 0, self.rate[k], slowing(self, k, span / 2)
        for n in range(3 * n_chunks):
            flux[n % 3] += motion.chunk_sums[n] * stretch.slowing[n % 3] * stretch.slowing[n % 3]
        for k in range(3):
            change[k] = flux[k] + self.excess * (flux[0] + flux[1] + flux[2])
            change[k] *= span / self.axis_mass
        self.accelerate(change)
        for k in range(3):
            strain[k], strain[3 + k] = span * (before[k] + self.rate[k]) / 2, 0
            stretch.by_arm[k] = exp(strain[k]) - 1
            stretch.by_velocity[k] = span * (
                exp(span * self.rate[k] / 2) * stretch.slowing[k] - exp(strain[k])
            )
            stretch.slowing[k] = stretch.slowing[k] * slowing(self, k, span / 2) - 1
        if not strain_cell(&motion.context.lattice, strain, &matrix, True):
            return False
        for n in prange(
            self.groups.n_carried, num_threads=motion.context.threads, schedule="static"
        ):
            carry(&self.groups, n, motion, &stretch)
        return True

    cdef void thermalize(self, const Motion* motion) noexcept nogil:
        """Let its own bath act for one step."""
        cdef Draws draws = draws_at(motion.seed, motion.step, BAROSTAT_NOISE, 0)
        cdef double before = self.kinetic_energy(), kept = self.decay, spread = 0
        cdef double noise[4]
        cdef int k
        if self.chain is not None:
            self.chain.thermal_energy = self.thermal_energy
            kept = self.chain.advance(before)
        else:
            spread = sqrt((1 - kept * kept) * self.thermal_energy / self.axis_mass)
        four_normals(&draws, noise)
        for k in range(3):
            self.rate[k] *= kept
            noise[k] *= spread
        self.accelerate(noise)
        self.heat += self.kinetic_energy() - before

    cdef void accelerate(self, const double* change) noexcept nogil:
        """The axes that the coupling ties together share their changes."""
        cdef int k, n_alike = 3 - self.coupling
        cdef double mean = 0
        for k in range(n_alike):
            mean += change[k] / n_alike
        for k in range(3):
            self.rate[k] += mean if k < n_alike else change[k]

    cdef double kinetic_energy(self) noexcept nogil:
        cdef const double* rate = self.rate
        return self.axis_mass * (rate[0] * rate[0] + rate[1] * rate[1] + rate[2] * rate[2]) / 2


cdef inline double slowing(Piston piston, Py_ssize_t axis, double span) noexcept nogil:
    cdef const double* rate = piston.rate
    return exp(-span * (rate[axis] + piston.excess * (rate[0] + rate[1] + rate[2])))


cdef vec3 momentum_flux(const Groups* groups, Py_ssize_t chunk, Motion* motion) noexcept nogil:
    cdef vec3 velocity, total = point(0, 0, 0)
    cdef Py_ssize_t group
    for group in range(chunk * CHUNK, min((chunk + 1) * CHUNK, groups.n_carried)):
        velocity = group_mean(groups, group, motion.velocity)
        total = total + groups.mass[group] * velocity * velocity
    return total


cdef vec3 inner_virial(
    const Groups* groups, Py_ssize_t chunk, Motion* motion, const ForceContext* context
) noexcept nogil:
    """Return the diagonal of the virial's part that is due to strain within the groups."""
    cdef vec3 centre, arm, total = point(0, 0, 0)
    cdef Py_ssize_t group, n, atom
    for group in range(chunk * CHUNK, min((chunk + 1) * CHUNK, groups.count)):
        if group >= groups.n_carried:
            centre = pivot_of(motion)
        elif groups.first[group + 1] > groups.first[group] + 1:
            centre = group_mean(groups, group, context.position)
        else:
            continue
        for n in range(groups.first[group], groups.first[group + 1]):
            atom = groups.atoms[n]
            arm = centre - load_point(context.position + 3 * atom)
            total = total + arm * load_point(context.force + 3 * atom)
    return total


cdef inline void carry(
    const Groups* groups, Py_ssize_t group, Motion* motion, const Stretch* stretch
) noexcept nogil:
    cdef vec3 arm = group_mean(groups, group, motion.context.position) - pivot_of(motion)
    cdef vec3 velocity = group_mean(groups, group, motion.velocity)
    cdef vec3 shift = load_point(stretch.by_arm) * arm + load_point(stretch.by_velocity) * velocity
    shift_group(groups, group, motion.context.position, shift)
    shift_group(groups, group, motion.velocity, load_point(stretch.slowing) * velocity)
