"""The atoms of an input's particles, in each particle's principal frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Floats, Integers, Strings
from colmol.engine.base.limits import require_at_most
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.text.scanning import atoms_that_fit

_MOST_ATOM_TYPES = 200
_MOST_IN_PARTICLE = 10_000
_AXES = (1, 2, 3)
_TENSOR = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
_NEGLIGIBLE = 1e-10


@dataclass(frozen=True, eq=False)
class AtomTypes:
    """Columns by atom type, from 0. The input's `n_given` types come first; the others interact
    with nothing, and carry a mass or mark a centre."""

    n_given: int
    name: Strings
    particle_type: Integers
    radius: Floats
    charge: Floats


class Shape(NamedTuple):
    """The atoms of one type of particle, about its centre of mass. `given` is each one's number in
    the input's list, from 0, or -1."""

    kind: Integers
    given: Integers
    mass: Floats
    offset: Floats
    dipole: Floats
    polarizability: Floats


@dataclass(frozen=True, eq=False)
class Sites:
    """Columns by atom. A particle's atoms lie together, and the first is at its centre if it is in
    a chain. `kind` is the atom type and `particle_type` that of the particle, both from 0."""

    types: AtomTypes
    particle: Integers
    particle_type: Integers
    kind: Integers
    given: Integers
    mass: Floats
    offset: Floats
    dipole: Floats
    polarizability: Floats

    @classmethod
    def of(cls, types: AtomTypes, shapes: Sequence[Shape], counts: Integers) -> "Sites":
        sizes = np.repeat([len(shape.kind) for shape in shapes], counts)
        starts = np.cumsum([0, *(len(shape.kind) for shape in shapes)])
        rows = np.concatenate(
            [np.tile(np.arange(starts[k], starts[k + 1]), n) for k, n in enumerate(counts)]
        )
        columns = [np.concatenate(column) for column in zip(*shapes, strict=True)]
        # Columns of zeros take no memory while they are not written to.
        kind, *others = (
            x[rows] if x.any() else np.zeros((len(rows), *x.shape[1:]), x.dtype) for x in columns
        )
        particle = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        return cls(types, particle, types.particle_type[kind], kind, *others)

    @property
    def several(self) -> bool:
        """Whether some particle has more than one atom."""
        return bool(self.particle[-1] + 1 < len(self.particle))

    @property
    def radius(self) -> Floats:
        return self.types.radius[self.kind]

    @property
    def charge(self) -> Floats:
        return self.types.charge[self.kind]


def type_numbers(source: InputFile) -> range:
    return range(1, source.particle.integer("npt", lowest=1, highest=_MOST_ATOM_TYPES) + 1)


def atom_type_numbers(source: InputFile) -> range:
    read = source.particle.integer
    total = sum(read("natpt", x, lowest=1) for x in type_numbers(source))
    if total > _MOST_ATOM_TYPES:
        raise source.particle.error("natpt", f"{total} atom types are over {_MOST_ATOM_TYPES}")
    return range(1, total + 1)


def by_atom_type(source: InputFile, name: str, default: float = 0.0) -> Floats:
    """Return a column of nmlParticle whose values cannot be negative."""
    read = source.particle.real
    return np.array([read(name, x, default=default, lowest=0) for x in atom_type_numbers(source)])


def read_shapes(
    source: InputFile, control: Control, labels: Sequence[str], counts: Integers, bonded: set[int]
) -> tuple[AtomTypes, list[Shape]]:
    """Bonds act on centres of mass, so the `bonded` types of particle get an atom there."""
    group, numbers = source.particle, atom_type_numbers(source)
    owner = [
        k for k, x in enumerate(type_numbers(source)) for _ in range(group.integer("natpt", x))
    ]
    names = [group.text("txat", x, default="") or labels[owner[x - 1]] for x in numbers]
    mass = by_atom_type(source, "massat", default=1.0) * control.scales.mass
    shapes = []

    def inert_type(name: str, particle_type: int) -> int:
        names.append(name)
        owner.append(particle_type)
        return len(names) - 1

    for particle_type, label in enumerate(labels):
        own = [k for k in range(len(numbers)) if owner[k] == particle_type]
        shape, masses_at = _given_shape(source, control, particle_type + 1, own, mass)
        apart = (shape.mass > 0) & (np.abs(masses_at - shape.offset).max(axis=1) > _NEGLIGIBLE)
        for kind in np.unique(shape.kind[apart]):
            atoms = np.flatnonzero(apart & (shape.kind[: len(apart)] == kind))
            carrier = inert_type(f"{names[kind]}_mass", particle_type)
            shape = _with_inert(shape, carrier, shape.mass[atoms], masses_at[atoms])
            shape.mass[atoms] = 0
        if particle_type in bonded and len(shape.kind) > 1:
            if not (np.abs(shape.offset).max(axis=1) < _NEGLIGIBLE).any():
                marker = inert_type(f"{label}_centre", particle_type)
                shape = _with_inert(shape, marker, np.zeros(1), np.zeros((1, 3)))
            order = np.argsort(np.abs(shape.offset).max(axis=1) >= _NEGLIGIBLE, kind="stable")
            shape = Shape._make(column[order] for column in shape)
        shapes.append(shape)
    total = sum(len(x.kind) * int(n) for x, n in zip(shapes, counts, strict=True))
    with group.blaming("nppt"):
        require_at_most("atoms", total, atoms_that_fit())
    spare = (0, len(names) - len(numbers))
    types = AtomTypes(
        n_given=len(numbers),
        name=np.array(names),
        particle_type=np.array(owner, np.int32),
        radius=np.pad(by_atom_type(source, "radat") * control.scales.length, spare),
        charge=np.pad([group.real("zat", x, default=0.0) for x in numbers], spare),
    )
    return types, shapes


def _given_shape(
    source: InputFile, control: Control, number: int, kinds: list[int], mass: Floats
) -> tuple[Shape, Floats]:
    """Return the sites that interact, and where their masses are."""
    group, length = source.particle, control.scales.length
    places = range(1, len(kinds) + 1)
    if not any((k, number) in group.given("naatpt") for k in places):
        raise group.error("naatpt", "the particle needs an atom, and none is given", 1, number)
    repeats = [group.count("naatpt", k, number, highest=_MOST_IN_PARTICLE) for k in places]
    if not len(kind := np.repeat(kinds, repeats).astype(np.int32)):
        raise group.error("naatpt", "the particle needs an atom, and all counts are 0", 1, number)
    if len(kind) > _MOST_IN_PARTICLE:
        raise group.error("naatpt", f"a particle has over {_MOST_IN_PARTICLE} atoms", 1, number)

    def table(name: str, rows: Sequence[int], used: bool = True) -> Floats:
        if not used:
            return np.zeros((len(kind), len(rows)))
        atoms = range(1, len(kind) + 1)
        return np.array(
            [[group.real(name, k, x, number, default=0.0) for k in rows] for x in atoms]
        )

    place, weight = table("rain", _AXES) * length, mass[kind]
    site = table("raintin", _AXES) * length if group.flag("lintsite") else place
    dipole = table("dipain", (0, *_AXES))
    size = np.linalg.norm(dipole[:, 1:], axis=1)
    if (aimless := (dipole[:, 0] != 0) & (size == 0)).any():
        cause = "this dipole has a size, but no direction"
        raise group.error("dipain", cause, 0, int(aimless.argmax()) + 1, number)
    stretch = np.where(dipole[:, 0] != 0, dipole[:, 0] / np.where(size > 0, size, 1), 1)
    polarizability = table("polain", range(1, 7), control.electrostatics == "pol")[:, _TENSOR]
    if (negative := np.linalg.eigvalsh(polarizability).min(axis=1) < -1e-9).any():
        cause = "this polarizability is negative along some axis"
        raise group.error("polain", cause, 1, int(negative.argmax()) + 1, number)
    centre = np.average(place, axis=0, weights=weight if weight.any() else None)
    axes = _principal_axes(place - centre, weight)
    shape = Shape(
        kind=kind,
        given=np.arange(len(kind), dtype=np.int32),
        mass=weight,
        offset=(site - centre) @ axes,
        dipole=(stretch[:, None] * dipole[:, 1:] * length) @ axes,
        polarizability=axes.T @ polarizability @ axes * length**3,
    )
    return shape, (place - centre) @ axes


def _with_inert(shape: Shape, kind: int, mass: Floats, offset: Floats) -> Shape:
    n = len(mass)
    added = Shape(
        np.full(n, kind, np.int32), np.full(n, -1, np.int32), mass, offset,
        np.zeros((n, 3)), np.zeros((n, 3, 3)),
    )  # fmt: skip
    return Shape._make(np.concatenate([shape[k], added[k]]) for k in range(len(shape)))


def _principal_axes(offset: Floats, mass: Floats) -> Floats:
    """Return them as columns. Jacobi's rotations keep them near the given ones, and unsorted."""
    moments = np.einsum("a,ai,aj->ij", mass, offset, offset)
    inertia, axes = np.trace(moments) * np.eye(3) - moments, np.eye(3)
    for first, second in ((0, 1), (0, 2), (1, 2)) * 20:
        if abs(inertia[first, second]) <= _NEGLIGIBLE * np.trace(moments):
            continue
        gap = inertia[second, second] - inertia[first, first]
        mixed = 2 * inertia[first, second]
        angle = math.atan(mixed / gap) / 2 if gap else math.pi / 4
        turn = np.eye(3)
        turn[first, first] = turn[second, second] = math.cos(angle)
        turn[first, second], turn[second, first] = math.sin(angle), -math.sin(angle)
        inertia, axes = turn.T @ inertia @ turn, axes @ turn
    return axes
