"""The interface between the step loop and the compiled terms."""


cdef class Force:
    """Adds the forces of one or more terms to a frame, and their energy and virial on request."""

    def __cinit__(self):
        self.memory = Memory()

    cdef Status add_to(self, ForceContext* context) noexcept nogil:
        return OK

    def induced_dipole(self):
        """Return those of the last evaluation, if this force induces any."""
        return None

    def state(self):
        """Return, as arrays, whatever history decides the last bits of later results."""
        return {}

    def restore(self, state):
        pass
