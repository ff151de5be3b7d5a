"""What the methods of polarization share. The base class induces nothing."""


cdef class Induction:
    def __init__(self, MultipoleField field):
        self.field, self.vectors = field, field.vectors
        self.polarizability, self.inverse = self.vectors.new(), self.vectors.new()
        self.polarizable = self.vectors.new()
        self.permanent, self.dipoles = field.new_sets(), field.new_sets()

    def state(self):
        return {}

    def restore(self, state):
        pass

    cdef Status solve(self, ForceContext* context) noexcept nogil:
        """From `permanent`, find `dipoles` and `product`."""
        return Status.OK

    cdef void find_gradients(self) noexcept nogil:
        """Leave those of the permanent energy and of −product/2 in `field.gradients`."""
        self.field.start_gradients(self.dipoles, True)
