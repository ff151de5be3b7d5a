"""A term's own charges, as titration and exchange leave them."""

from libc.stdint cimport uint8_t

from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.monte_carlo.state cimport State, Trial


cdef struct Charges:
    const double* full
    const uint8_t* titrates  # the charge is gone whenever the state has none


cdef inline void read_charges(Charges* charges, full, titrates, Memory memory):
    charges.full = <double*>memory.copy(full, "float64")
    charges.titrates = <uint8_t*>memory.copy(titrates, "uint8")


cdef inline double charge_now(const Charges* charges, const State* state, int atom) noexcept nogil:
    if not state.present[atom] or (charges.titrates[atom] and state.charge[atom] == 0):
        return 0
    return charges.full[atom]


cdef inline double charge_tried(const Charges* charges, const Trial* trial, int k) noexcept nogil:
    if not trial.present[k] or (charges.titrates[trial.atom[k]] and trial.charge[k] == 0):
        return 0
    return charges.full[trial.atom[k]]
