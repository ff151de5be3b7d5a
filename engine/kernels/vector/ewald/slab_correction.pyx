# build: double precision only
"""The slab correction, as a force and as a part of the energy in Monte Carlo.

Each wave k in the plane has two amplitudes, S± = Σ q exp(i k·r + |k| (±z − L/2)). The images along
z have the energy (2π/A) Σ Re(S₊ S₋*) / (|k| (1 − exp(−|k| L))), which is taken away.
"""

import numpy as np

from libc.math cimport M_PI, cos, expm1, rint, sin, sqrt
from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport Lattice, add_point, along, point
from colmol.engine.kernels.common.memory cimport Memory, view
from colmol.engine.kernels.forces.force cimport OK, Force, ForceContext, Status, add_atom_energy
from colmol.engine.kernels.monte_carlo.charges cimport (
    Charges,
    charge_now,
    charge_tried,
    read_charges,
)
from colmol.engine.kernels.monte_carlo.state cimport DeltaEnergy, State, Sums, Trial
from colmol.engine.kernels.vector.simd cimport LANES, exponential, load, splat, store, total, vreal


# Amplitudes are one array: Σ q zⁿ for n up to 2, and then the real and imaginary parts of S±.
cdef enum:
    MOMENTS = 4
    WIDEST_VECTOR = 4


cdef struct Phases:
    vreal real, imaginary, rising, falling


cdef class SlabSums:
    """Takes a `SlabCorrection`. A row has the waves of one index along x, which is not negative."""

    cdef Memory memory
    cdef int highest, width, n_waves, size
    cdef double constant, dipole_weight
    cdef bint dipole_term
    cdef double edge[3]
    cdef const double* copies  # how many waves each one stands for
    cdef double* weight
    cdef double* length
    cdef double* along_y
    cdef double* real[2]
    cdef double* imaginary[2]

    def __init__(self, term):
        cdef Memory memory = Memory()
        self.memory, self.highest, self.constant = memory, term.highest, term.constant
        self.dipole_term = term.dipole_term
        self.width = (2 * self.highest // WIDEST_VECTOR + 1) * WIDEST_VECTOR
        self.n_waves = (self.highest + 1) * self.width
        self.size = MOMENTS + 4 * self.n_waves
        a, b = np.indices((self.highest + 1, self.width))
        b -= self.highest
        kept = b <= self.highest if term.square else a * a + b * b <= term.highest**2
        self.copies = <double*>memory.copy(2 * (kept & ((a > 0) | (b > 0))), np.float64)
        self.weight = <double*>memory.zeros(self.n_waves * sizeof(double))
        self.length = <double*>memory.zeros(self.n_waves * sizeof(double))
        self.along_y = <double*>memory.zeros(self.width * sizeof(double))
        for axis in range(2):
            self.real[axis] = <double*>memory.zeros(self.width * sizeof(double))
            self.imaginary[axis] = <double*>memory.zeros(self.width * sizeof(double))

    cdef double* new_amplitudes(self) except NULL:
        return <double*>self.memory.zeros(self.size * sizeof(double))

    cdef void follow(self, const Lattice* lattice) noexcept nogil:
        cdef double x, y, area
        cdef int n
        for n in range(3):
            self.edge[n] = along(lattice.vector[n], n)
        area = self.edge[0] * self.edge[1]
        self.dipole_weight = 2 * M_PI * self.constant * self.dipole_term / lattice.volume
        for n in range(self.width):
            self.along_y[n] = 2 * M_PI * (n - self.highest) / self.edge[1]
        for n in range(self.n_waves):
            if self.copies[n]:
                x, y = self.along_x(n // self.width), self.along_y[n % self.width]
                self.length[n] = sqrt(x * x + y * y)
                self.weight[n] = 2 * M_PI * self.constant * self.copies[n] / (
                    area * self.length[n] * expm1(-self.length[n] * self.edge[2])
                )

    cdef inline double along_x(self, int row) noexcept nogil:
        return 2 * M_PI * row / self.edge[0]

    cdef double set_phases(self, const double* position) noexcept nogil:
        """Return the height within the cell."""
        cdef double cosine, sine
        cdef double* real
        cdef double* imaginary
        cdef int axis, n
        for axis in range(2):
            real, imaginary = self.real[axis] + self.highest, self.imaginary[axis] + self.highest
            cosine = cos(2 * M_PI * position[axis] / self.edge[axis])
            sine = sin(2 * M_PI * position[axis] / self.edge[axis])
            real[0], imaginary[0] = 1, 0
            for n in range(1, self.highest + 1):
                real[n] = real[-n] = real[n - 1] * cosine - imaginary[n - 1] * sine
                imaginary[n] = real[n - 1] * sine + imaginary[n - 1] * cosine
                imaginary[-n] = -imaginary[n]
        return position[2] - self.edge[2] * rint(position[2] / self.edge[2])

    cdef void add_charge(self, double* sums, double charge, const double* position) noexcept nogil:
        cdef double z = self.set_phases(position)
        cdef double* at
        cdef Phases own
        cdef int row, k, n = self.n_waves
        sums[0], sums[1], sums[2] = sums[0] + charge, sums[1] + charge * z, sums[2] + charge * z * z
        for row in range(self.highest + 1):
            for k in range(self.width // LANES):
                own = phases_of(self, row, k * LANES, charge, z)
                at = sums + MOMENTS + row * self.width + k * LANES
                store(at, load(at) + own.rising * own.real)
                store(at + n, load(at + n) + own.rising * own.imaginary)
                store(at + 2 * n, load(at + 2 * n) + own.falling * own.real)
                store(at + 3 * n, load(at + 3 * n) + own.falling * own.imaginary)

    cdef double dipole_energy(self, const double* a, const double* b) noexcept nogil:
        return self.dipole_weight * (
            a[1] * b[1] - a[0] * (b[2] + b[0] * self.edge[2] * self.edge[2] / 12)
        )

    cdef double energy(self, const double* a, const double* b) noexcept nogil:
        """The energy is this bilinear form of the amplitudes with themselves."""
        cdef const double* rising = a + MOMENTS
        cdef const double* falling = b + MOMENTS + 2 * self.n_waves
        cdef vreal added = splat(0)
        cdef int k, n = self.n_waves
        for k in range(n // LANES):
            added = added + load(self.weight + k * LANES) * (
                load(rising + k * LANES) * load(falling + k * LANES)
                + load(rising + n + k * LANES) * load(falling + n + k * LANES)
            )
        return total(added) + self.dipole_energy(a, b)


cdef inline Phases phases_of(
    SlabSums layers, int row, int k, double charge, double z
) noexcept nogil:
    cdef double real = charge * layers.real[0][layers.highest + row]
    cdef double imaginary = charge * layers.imaginary[0][layers.highest + row]
    cdef vreal cosine = load(layers.real[1] + k), sine = load(layers.imaginary[1] + k)
    cdef vreal length = load(layers.length + row * layers.width + k)
    return Phases(
        real * cosine - imaginary * sine,
        real * sine + imaginary * cosine,
        exponential(length * (z - 0.5 * layers.edge[2])),
        exponential(length * (-z - 0.5 * layers.edge[2])),
    )


cdef class SlabForce(Force):
    cdef SlabSums layers
    cdef const double* charge
    cdef double* sums
    cdef double* stretching  # by wave, Σ z ∂E/∂z
    cdef int term

    def __init__(self, terms, term, charge):
        self.term, self.layers = terms[0], SlabSums(term)
        self.charge = <double*>self.memory.copy(charge, np.float64)
        self.sums, self.stretching = self.layers.new_amplitudes(), self.layers.new_amplitudes()

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        cdef Py_ssize_t atom
        self.layers.follow(&context.lattice)
        memset(self.sums, 0, self.layers.size * sizeof(double))
        memset(self.stretching, 0, self.layers.n_waves * sizeof(double))
        for atom in range(context.n_atoms):
            if self.charge[atom]:
                self.layers.add_charge(self.sums, self.charge[atom], context.position + 3 * atom)
        context.energy[self.term] += self.layers.energy(self.sums, self.sums)
        for atom in range(context.n_atoms):
            if self.charge[atom]:
                add_force(self, self.layers, context, atom)
        add_virial(self, self.layers, context.virial)
        return OK


cdef void add_force(
    SlabForce force, SlabSums layers, ForceContext* context, Py_ssize_t atom
) noexcept nogil:
    cdef double charge = force.charge[atom], z = layers.set_phases(context.position + 3 * atom)
    cdef vreal by_x = splat(0), by_y = by_x, by_z = by_x, energy = by_x, up, down, sideways, weight
    cdef const double* at
    cdef Phases own
    cdef int row, k, wave, n = layers.n_waves
    for row in range(layers.highest + 1):
        for k in range(layers.width // LANES):
            own = phases_of(layers, row, k * LANES, charge, z)
            wave = row * layers.width + k * LANES
            at, weight = force.sums + MOMENTS + wave, load(layers.weight + wave)
            own.rising, own.falling = weight * own.rising, weight * own.falling
            up = own.rising * (own.real * load(at + 2 * n) + own.imaginary * load(at + 3 * n))
            down = own.falling * (own.real * load(at) + own.imaginary * load(at + n))
            sideways = (
                own.rising * (own.real * load(at + 3 * n) - own.imaginary * load(at + 2 * n))
                + own.falling * (own.real * load(at + n) - own.imaginary * load(at))
            )
            energy, up = energy + up + down, load(layers.length + wave) * (up - down)
            by_x, by_z = by_x + layers.along_x(row) * sideways, by_z + up
            by_y = by_y + load(layers.along_y + k * LANES) * sideways
            store(force.stretching + wave, load(force.stretching + wave) + z * up)
    cdef double moments[3]
    moments[0], moments[1], moments[2] = charge, charge * z, charge * z * z
    cdef double slope = 2 * layers.dipole_weight * charge * (force.sums[1] - force.sums[0] * z)
    add_point(context.force + 3 * atom, -point(total(by_x), total(by_y), total(by_z) + slope))
    add_atom_energy(context, force.term, atom, 0.5 * (
        total(energy)
        + layers.dipole_energy(moments, force.sums) + layers.dipole_energy(force.sums, moments)
    ))
    add_shear(context.virial, z * total(by_x), z * total(by_y))


cdef inline void add_shear(double* virial, double xz, double yz) noexcept nogil:
    virial[2], virial[6] = virial[2] + xz, virial[6] + xz
    virial[5], virial[7] = virial[5] + yz, virial[7] + yz


cdef void add_virial(SlabForce force, SlabSums layers, double* virial) noexcept nogil:
    cdef double energy = layers.dipole_energy(force.sums, force.sums)
    cdef double x, y, height, stretching, shear, radial
    cdef const double* at
    cdef int wave, n = layers.n_waves
    virial[0], virial[4], virial[8] = virial[0] - energy, virial[4] - energy, virial[8] + energy
    for wave in range(n):
        if not layers.copies[wave]:
            continue
        x, y = layers.along_x(wave // layers.width), layers.along_y[wave % layers.width]
        at = force.sums + MOMENTS + wave
        energy = layers.weight[wave] * (at[0] * at[2 * n] + at[n] * at[3 * n])
        # The mean height of the images, as this wave weighs them.
        height = -layers.edge[2] / expm1(-layers.length[wave] * layers.edge[2])
        stretching = force.stretching[wave] - layers.length[wave] * height * energy
        shear = layers.weight[wave] * height * (at[n] * at[2 * n] - at[0] * at[3 * n])
        radial = (energy - stretching) / (x * x + y * y)
        virial[0] += radial * x * x - energy
        virial[4] += radial * y * y - energy
        virial[1] += radial * x * y
        virial[3] += radial * x * y
        virial[8] += stretching
        add_shear(virial, shear * x, shear * y)


cdef class SlabDelta(DeltaEnergy):
    cdef SlabSums layers
    cdef Charges charges
    cdef double* now
    cdef double* other  # the step of a trial, or the amplitudes before a total
    cdef int slot
    cdef bint changed

    def __init__(self, slots, term, charge, titrates):
        self.slot, self.layers = slots[0], SlabSums(term)
        read_charges(&self.charges, charge, titrates, self.memory)
        self.now, self.other = self.layers.new_amplitudes(), self.layers.new_amplitudes()

    def state(self):
        return {"amplitudes": view(self.now, (self.layers.size,), np.float64)}

    def restore(self, state):
        self.state()["amplitudes"][:] = state["amplitudes"]

    cdef bint add_total(self, State* state, Sums* sums) noexcept nogil:
        cdef double charge, energy
        cdef int atom
        self.now, self.other = self.other, self.now
        self.layers.follow(&state.lattice)
        memset(self.now, 0, self.layers.size * sizeof(double))
        for atom in range(state.n_atoms):
            charge = charge_now(&self.charges, state, atom)
            if charge:
                self.layers.add_charge(self.now, charge, state.position + 3 * <size_t>atom)
        energy = self.layers.energy(self.now, self.now)
        sums.energy[self.slot] += energy
        sums.virial -= energy
        return True

    cdef void undo_total(self, State* state) noexcept nogil:
        self.now, self.other = self.other, self.now
        self.layers.follow(&state.lattice)

    cdef bint add_delta(self, State* state, Trial* trial, double* energy) noexcept nogil:
        cdef double old, new
        cdef size_t atom
        cdef int k
        self.changed = False
        for k in range(trial.count):
            atom = trial.atom[k]
            old, new = charge_now(&self.charges, state, atom), charge_tried(&self.charges, trial, k)
            if (old or new) and not self.changed:
                memset(self.other, 0, self.layers.size * sizeof(double))
                self.changed = True
            if old:
                self.layers.add_charge(self.other, -old, state.position + 3 * atom)
            if new:
                self.layers.add_charge(self.other, new, trial.position + 3 * k)
        if self.changed:
            energy[self.slot] += (
                self.layers.energy(self.other, self.now) + self.layers.energy(self.now, self.other)
                + self.layers.energy(self.other, self.other)
            )
        return True

    cdef void settle(self, State* state, const Trial* trial, bint accepted) noexcept nogil:
        cdef int k
        for k in range(self.layers.size if accepted and self.changed else 0):
            self.now[k] += self.other[k]
