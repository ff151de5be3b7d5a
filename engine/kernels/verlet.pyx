"""The step loop: velocity Verlet, with constraints and baths."""

import numpy as np

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.string cimport memcpy

from colmol.engine.kernels.baths cimport Barostat, Thermostat
from colmol.engine.kernels.evaluator cimport Evaluator
from colmol.engine.kernels.force cimport (
    CELL_COLLAPSED,
    CONSTRAINT_FAILED,
    MOVED_TOO_FAR,
    OK,
    Frame,
    Status,
)
from colmol.engine.kernels.geometry cimport dot, load_point, set_lattice, store_point, vec3
from colmol.engine.kernels.memory cimport Memory, view
from colmol.engine.kernels.motion cimport (
    CHUNK,
    Constraint,
    Motion,
    chunk_end,
    kinetic_energy,
    scale_all,
)


cdef class Verlet:
    """Moves the atoms of an `Evaluator`. `mass` is as in `Motion`.

    `pressure`, in kcal/(mol Å³), is that of the last step that was measured.
    """

    cdef Motion motion
    cdef Memory memory
    cdef Evaluator evaluator
    cdef Thermostat thermostat
    cdef Barostat barostat
    cdef tuple constraints
    cdef void** holders
    cdef Py_ssize_t n_constraints
    cdef double longest_move
    cdef readonly object velocity
    cdef public double pressure

    def __init__(self, evaluator, mass, dt, seed, constraints, thermostat, barostat, longest_move):
        cdef Motion* motion = &self.motion
        self.memory, self.evaluator, self.longest_move = Memory(), evaluator, longest_move
        self.thermostat, self.barostat = thermostat, barostat
        self.constraints, self.n_constraints = tuple(constraints), len(constraints)
        self.holders = <void**>self.memory.zeros(self.n_constraints * sizeof(void*))
        for k, constraint in enumerate(self.constraints):
            self.holders[k] = <void*><Constraint?>constraint
        self.velocity = np.zeros((len(mass), 3))
        motion.frame, motion.dt, motion.seed = &self.evaluator.frame, dt, seed
        motion.frame.in_dynamics = True
        motion.velocity = <double*><size_t>self.velocity.ctypes.data
        motion.start = <double*>self.memory.zeros(self.velocity.nbytes)
        motion.mass = <double*>self.memory.copy(mass, np.float64)
        motion.inverse_mass = <double*>self.memory.copy(
            1 / np.where(mass > 0, mass, INFINITY), np.float64
        )
        motion.n_chunks = (len(mass) + CHUNK - 1) // CHUNK
        motion.chunk_sums = <double*>self.memory.zeros(motion.n_chunks * sizeof(double))

    @property
    def step(self):
        return self.motion.step

    @step.setter
    def step(self, value):
        self.motion.step = value

    def kinetic_energy(self):
        return kinetic_energy(&self.motion)

    def position_before_drift(self):
        return view(self.motion.start, self.velocity.shape, np.float64).copy()

    def constrain(self):
        """Put the positions, and then the velocities, on the constraints."""
        cdef double unused = 0
        memcpy(self.motion.start, self.motion.frame.position, self.velocity.nbytes)
        if not (self.hold_positions(0) and self.hold_velocities(&unused)):
            return CONSTRAINT_FAILED
        self.evaluator.move_sites()
        return OK

    def measure(self):
        """Compute the forces, energies and pressure of the present state."""
        cdef Status status = self.evaluate(True, True)
        if status != OK:
            return status
        # The pressure needs the half step that led here. Find it by going back over a short one.
        position, velocity = self.evaluator.position.copy(), self.velocity.copy()
        cdef double dt = self.motion.dt
        self.motion.dt *= -0.1
        status = self.kick_and_drift()
        self.evaluator.position[:] = position
        self.motion.dt = -self.motion.dt
        if status == OK:
            status = self.finish_kick(True)
        self.velocity[:], self.motion.dt = velocity, dt
        return status

    def advance(self, long long n_steps, bint measure_last):
        """Return a `Status`. After a failure, `step` is the one that failed."""
        cdef Status status = OK
        cdef long long left = n_steps
        with nogil:
            while left > 0 and status == OK:
                left -= 1
                status = self.take_step(measure_last and left == 0)
        return status

    cdef Status take_step(self, bint measured) noexcept nogil:
        cdef int every = self.barostat.every if self.barostat is not None else 0
        cdef bint rescale = every and self.motion.step % every == 0
        cdef double unused = 0
        self.motion.step += 1
        cdef bint wants_pressure = measured or (every and self.motion.step % every == 0)
        cdef Status status = self.kick_and_drift()
        if status == OK and rescale:
            status = self.rescale_cell()
        if status == OK:
            self.evaluator.move_sites()
            status = self.evaluate(measured, wants_pressure)
        if status == OK:
            status = self.finish_kick(wants_pressure)
        if status == OK and self.thermostat is not None:
            self.thermostat.apply(&self.motion)
            if self.thermostat.breaks_constraints and not self.hold_velocities(&unused):
                return CONSTRAINT_FAILED
        return status

    cdef Status evaluate(self, bint energy, bint pressure) noexcept nogil:
        self.motion.frame.step = self.motion.step
        self.motion.frame.time = self.motion.step * self.motion.dt
        return self.evaluator.evaluate(energy, pressure and self.motion.frame.lattice.periodic)

    cdef Status kick_and_drift(self) noexcept nogil:
        if not self.kick(True):
            return MOVED_TOO_FAR
        return OK if self.hold_positions(1 / self.motion.dt) else CONSTRAINT_FAILED

    cdef Status finish_kick(self, bint wants_pressure) noexcept nogil:
        cdef Frame* frame = self.motion.frame
        cdef double virial = frame.virial[0] + frame.virial[4] + frame.virial[8]
        # Verlet's steps obey the virial theorem with the velocities of the half step.
        cdef double kinetic = kinetic_energy(&self.motion) if wants_pressure else 0
        if not self.kick(False):
            return MOVED_TOO_FAR
        if not self.hold_velocities(&virial):
            return CONSTRAINT_FAILED
        if wants_pressure and frame.lattice.periodic:
            self.pressure = (2 * kinetic - virial) / (3 * frame.lattice.volume)
        return OK

    cdef bint kick(self, bint drift) noexcept nogil:
        """Half a kick, perhaps with a whole drift; return whether all speeds are sane."""
        cdef Motion* motion = &self.motion
        cdef double limit = self.longest_move * self.longest_move / (motion.dt * motion.dt)
        cdef Py_ssize_t n
        for n in prange(motion.n_chunks, num_threads=motion.frame.threads, schedule="static"):
            motion.chunk_sums[n] = kick_chunk(motion, n, drift, limit)
        for n in range(motion.n_chunks):
            if motion.chunk_sums[n]:
                motion.frame.culprit = fastest_atom(motion)
                return False
        return True

    cdef Status rescale_cell(self) noexcept nogil:
        cdef Frame* frame = self.motion.frame
        cdef double factor = self.barostat.length_factor(&self.motion, self.pressure)
        cdef const vec3* edge = frame.lattice.vector
        if not 0.8 < factor < 1.25:
            return CELL_COLLAPSED
        set_lattice(&frame.lattice, factor * edge[0], factor * edge[1], factor * edge[2])
        scale_all(&self.motion, frame.position, factor)
        scale_all(&self.motion, self.motion.start, factor)
        scale_all(&self.motion, self.motion.velocity, 1 / factor)
        # Rigid groups take back their size about their own centres.
        return OK if self.hold_positions(0) else CONSTRAINT_FAILED

    cdef bint hold_positions(self, double rate) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_constraints):
            if not (<Constraint>self.holders[k]).hold_positions(&self.motion, rate):
                return False
        return True

    cdef bint hold_velocities(self, double* virial) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_constraints):
            if not (<Constraint>self.holders[k]).hold_velocities(&self.motion, virial):
                return False
        return True


cdef bint kick_chunk(Motion* motion, Py_ssize_t chunk, bint drift, double limit) noexcept nogil:
    """Return whether a squared speed is above the limit, or not a number."""
    cdef double* position = motion.frame.position
    cdef double* velocity = motion.velocity
    cdef const double* force = motion.frame.force
    cdef const double* inverse_mass = motion.inverse_mass
    cdef double* start = motion.start
    cdef double dt = motion.dt
    cdef Py_ssize_t atom, k, first = chunk * CHUNK, stop = chunk_end(motion, chunk)
    cdef bint too_fast = False
    cdef vec3 v
    for atom in range(first, stop):
        v = load_point(velocity + 3 * atom)
        v = v + (0.5 * dt * inverse_mass[atom]) * load_point(force + 3 * atom)
        store_point(velocity + 3 * atom, v)
        too_fast |= not dot(v, v) <= limit
    if drift:
        for k in range(3 * first, 3 * stop):
            start[k] = position[k]
            position[k] += dt * velocity[k]
    return too_fast


cdef Py_ssize_t fastest_atom(const Motion* motion) noexcept nogil:
    cdef Py_ssize_t atom, fastest = 0
    cdef double highest = 0
    cdef vec3 v
    for atom in range(motion.frame.n_atoms):
        v = load_point(motion.velocity + 3 * atom)
        if not dot(v, v) < INFINITY:
            return atom
        if dot(v, v) > highest:
            fastest, highest = atom, dot(v, v)
    return fastest
