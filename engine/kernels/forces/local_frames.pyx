"""Turn multipoles from their local frames into the laboratory's, and their torques into forces."""

import numpy as np

from cython.parallel cimport prange
from libc.math cimport fabs
from libc.string cimport memset

from colmol.engine.kernels.common.geometry cimport (
    add_outer,
    along,
    cross,
    dot,
    load_point,
    nearest_image,
    norm,
    point,
    read_lattice,
    store_point,
)
from colmol.engine.kernels.common.memory cimport view
from colmol.engine.kernels.forces.force cimport FRAME_UNDEFINED, OK

cdef enum:
    CHUNK = 128


cdef struct Axes:
    vec3 x, y, z
    vec3 direction[3]  # to the frame's atoms
    double length[3]
    double z_length, x_length, lean  # of the z sum, and of the x hint across and along z


cdef class LocalFrames:
    """Takes a `FrameTables`."""

    def __init__(self, tables):
        self.memory, self.n_atoms = Memory(), len(tables.axes)
        self.z_only_limit = tables.z_only_limit
        self.n_chunks = (self.n_atoms + CHUNK - 1) // CHUNK
        self.sites = <LocalSite*>self.memory.zeros(self.n_atoms * sizeof(LocalSite))
        layout = [("moments", "f8", 10), ("axes", "i4", 3), ("mirror", "i4"), ("weights", "i1", 6)]
        sites = view(self.sites, (self.n_atoms,), np.dtype(layout, align=True))
        assert sites.itemsize == sizeof(LocalSite)
        for name in sites.dtype.names:
            sites[name] = getattr(tables, name)
        own = np.where(tables.axes[:, 0] < 0, -1, np.arange(self.n_atoms))
        self.shares = GradientGather(np.column_stack([tables.axes, own]).ravel())
        self.rotated = <Moments*>self.memory.zeros(self.n_atoms * sizeof(Moments))
        self.turning = <double*>self.memory.zeros(3 * self.n_atoms * sizeof(double))
        self.chunk_results = <double*>self.memory.zeros(9 * self.n_chunks * sizeof(double))

    def in_laboratory(self, position, vectors, bonds_cross_cell):
        """Return rows like `Moments`, and an atom whose frame is undefined, or -1."""
        cdef Memory memory = Memory()
        cdef ForceContext context
        context.position = <double*>memory.copy(position, np.float64)
        context.threads, context.bonds_cross_cell, context.culprit = 1, bonds_cross_cell, -1
        read_lattice(&context.lattice, <double*>memory.copy(vectors, np.float64))
        self.rotate(&context)
        return view(self.rotated, (self.n_atoms, 10), np.float64).copy(), context.culprit

    cdef Status rotate(self, ForceContext* context) noexcept nogil:
        cdef Py_ssize_t n
        for n in prange(self.n_chunks, num_threads=context.threads, schedule="static"):
            self.chunk_results[n] = self.rotate_chunk(n, context)
        for n in range(self.n_chunks):
            if self.chunk_results[n] >= 0:
                context.culprit = <Py_ssize_t>self.chunk_results[n]
                return FRAME_UNDEFINED
        return OK

    cdef void add_forces(self, ForceContext* context) noexcept nogil:
        """Add the forces, and the virial, that `turning` amounts to."""
        cdef Py_ssize_t n, k
        for n in prange(self.n_chunks, num_threads=context.threads, schedule="static"):
            self.pass_on_chunk(n, context)
        self.shares.collect(context)
        for n in range(self.n_chunks):
            for k in range(9):
                context.virial[k] += self.chunk_results[9 * n + k]

    cdef Py_ssize_t rotate_chunk(
        self, Py_ssize_t chunk, const ForceContext* context
    ) noexcept nogil:
        cdef const LocalSite* site
        cdef Py_ssize_t atom
        cdef vec3 mirror
        cdef Axes axes
        for atom in range(chunk * CHUNK, min((chunk + 1) * CHUNK, self.n_atoms)):
            site = self.sites + atom
            if site.axes[0] < 0:
                self.rotated[atom] = site.moments
                continue
            find_axes(site, atom, self.z_only_limit, context, &axes)
            if not (axes.z_length > 1e-7 and axes.x_length > 1e-7):
                return atom
            if site.mirror >= 0:
                # The same sign as that of (r − Y) · [(Z − Y) × (X − Y)].
                mirror = arm_to(site.mirror, atom, context)
                if dot(mirror, cross(axes.direction[0], axes.direction[1])) > 0:
                    axes.y = -axes.y
            turn(&site.moments, &axes, self.rotated + atom)
        return -1

    cdef void pass_on_chunk(self, Py_ssize_t chunk, const ForceContext* context) noexcept nogil:
        cdef double* virial = self.chunk_results + 9 * chunk
        cdef vec3 turning, by_z, by_hint, gradient, own
        cdef const LocalSite* site
        cdef Py_ssize_t atom, k
        cdef double twist
        cdef Axes axes
        memset(virial, 0, 9 * sizeof(double))
        for atom in range(chunk * CHUNK, min((chunk + 1) * CHUNK, self.n_atoms)):
            site, turning = self.sites + atom, load_point(self.turning + 3 * atom)
            if site.axes[0] < 0:
                continue
            find_axes(site, atom, self.z_only_limit, context, &axes)
            twist, own = dot(turning, axes.z) / axes.x_length, point(0, 0, 0)
            by_hint = twist * axes.y
            by_z = (1 / axes.z_length) * (cross(turning, axes.z) - axes.lean * by_hint)
            for k in range(3):
                if site.axes[k] < 0:
                    break
                gradient = <double>site.z_weight[k] * by_z + <double>site.x_weight[k] * by_hint
                gradient = gradient - dot(gradient, axes.direction[k]) * axes.direction[k]
                if context.wants_virial:
                    add_outer(virial, axes.direction[k], gradient)
                gradient = gradient * (1 / axes.length[k])
                store_point(self.shares.gradients + 3 * (4 * atom + k), gradient)
                own = own - gradient
            store_point(self.shares.gradients + 3 * (4 * atom + 3), own)


cdef inline vec3 arm_to(
    Py_ssize_t other, Py_ssize_t atom, const ForceContext* context
) noexcept nogil:
    cdef vec3 arm = load_point(context.position + 3 * other) - load_point(
        context.position + 3 * atom
    )
    return nearest_image(&context.lattice, arm) if context.bonds_cross_cell else arm


cdef inline void find_axes(
    const LocalSite* site, Py_ssize_t atom, double limit, const ForceContext* context, Axes* axes
) noexcept nogil:
    cdef vec3 z = point(0, 0, 0), hint = z, arm
    cdef int k
    for k in range(3):
        if site.axes[k] < 0:
            break
        arm = arm_to(site.axes[k], atom, context)
        axes.length[k] = norm(arm)
        arm = arm * (1 / axes.length[k])
        axes.direction[k] = arm
        z, hint = z + <double>site.z_weight[k] * arm, hint + <double>site.x_weight[k] * arm
    axes.z_length = norm(z)
    z = z * (1 / axes.z_length)
    if site.axes[1] < 0:
        hint = point(0, 1, 0) if fabs(along(z, 0)) > limit else point(1, 0, 0)
    axes.lean = dot(hint, z)
    hint = hint - axes.lean * z
    axes.x_length = norm(hint)
    hint = hint * (1 / axes.x_length)
    axes.x, axes.y, axes.z = hint, cross(z, hint), z


cdef inline void turn(const Moments* local, const Axes* axes, Moments* out) noexcept nogil:
    cdef const double* on = local.diagonal
    cdef const double* off = local.off_diagonal
    cdef vec3 x = axes.x, y = axes.y, z = axes.z
    # The quadrupole is x ⊗ with_x + y ⊗ with_y + z ⊗ with_z.
    cdef vec3 with_x = on[0] * x + off[0] * y + off[1] * z
    cdef vec3 with_y = off[0] * x + on[1] * y + off[2] * z
    cdef vec3 with_z = off[1] * x + off[2] * y + on[2] * z
    cdef vec3 first = along(x, 0) * with_x + along(y, 0) * with_y + along(z, 0) * with_z
    out.charge = local.charge
    store_point(out.dipole, local.dipole[0] * x + local.dipole[1] * y + local.dipole[2] * z)
    store_point(out.diagonal, x * with_x + y * with_y + z * with_z)
    out.off_diagonal[0], out.off_diagonal[1] = along(first, 1), along(first, 2)
    out.off_diagonal[2] = along(
        along(x, 1) * with_x + along(y, 1) * with_y + along(z, 1) * with_z, 2
    )
