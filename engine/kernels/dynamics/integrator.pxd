from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.dynamics.barostats cimport Barostat
from colmol.engine.kernels.dynamics.motion cimport Motion
from colmol.engine.kernels.dynamics.piston cimport Level, Piston
from colmol.engine.kernels.dynamics.thermostats cimport Thermostat
from colmol.engine.kernels.forces.evaluator cimport Evaluator
from colmol.engine.kernels.forces.force cimport ForceContext, Status

cdef enum:  # in `potential_and_total`
    POTENTIAL, TOTAL


cdef class Integrator:
    cdef Motion motion
    cdef Memory memory
    cdef Evaluator evaluator
    cdef readonly Thermostat thermostat
    cdef readonly Barostat barostat
    cdef Piston piston  # the barostat, if it is one
    cdef public bint thermostat_on, barostat_on, sums_squared_velocities
    cdef tuple constraints
    cdef void** holders
    cdef Py_ssize_t n_constraints, n_bytes
    cdef double max_displacement, energy_jump, energy_jump_share
    cdef readonly object velocity, squares, pressure, energies
    cdef double* square_sums
    cdef double* spare[2]
    # Of the present step.
    cdef bint wants_energy, wants_pressure, rescales
    cdef double stress[9]
    cdef double pressure_tensor[9]
    cdef double potential_and_total[2]

    cdef int take_step(self, bint measured) noexcept nogil
    cdef Status integrate(self) noexcept nogil
    cdef Status evaluate_inner(self) noexcept nogil
    cdef double potential_energy(self) noexcept nogil
    cdef Status evaluate(self) noexcept nogil
    cdef Status evaluate_level(self, Evaluator evaluator, Level level) noexcept nogil
    cdef void push_piston(self, Level level, double span) noexcept nogil
    cdef Status thermalize(self) noexcept nogil
    cdef Status follow_drift(self) noexcept nogil
    cdef Status kick(self, const double* force, double span, double drift) noexcept nogil
    cdef Status finish_kick(
        self, const ForceContext* context, double dt, double weight
    ) noexcept nogil
    cdef Status probe(self, const ForceContext* context, double dt, double weight) noexcept nogil
    cdef Status measure_stress(self) noexcept nogil
    cdef Status try_volume_move(self) noexcept nogil
    cdef bint jumped(self) noexcept nogil
    cdef Status hold_positions(self, double rate) noexcept nogil
    cdef Status hold_velocities(self, double rate) noexcept nogil
