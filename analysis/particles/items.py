"""The things that an analysis counts: atoms, or the centres of bodies, molecules or chains."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.arguments import listed
from colmol.analysis.core.datasets import by_atom, warn_of_assumed_masses
from colmol.analysis.core.results import PURE
from colmol.analysis.core.scope import Scope
from colmol.analysis.particles.columns import with_columns
from colmol.analysis.particles.geometry import first_cell, gathered
from colmol.analysis.particles.molecules import Molecules, in_order_of
from colmol.analysis.particles.selection import atoms_meant
from colmol.analysis.particles.vectors import unit
from colmol.engine.base.arrays import Flags, Floats, Integers, Strings
from colmol.engine.base.quaternions import axes_of, to_laboratory
from colmol.engine.errors import InputError, require_choice
from colmol.io.blocks import Frames, laid_out
from colmol.io.placement import is_centred

# Selections or plain names, perhaps with labels; None is one group for each type of item.
Groups = str | Sequence[str] | Mapping[str, str] | None
LEVELS = ("atom", "body", "molecule", "chain", "assembly")


@dataclass(frozen=True)
class Items:
    """Item k has the atoms `members[first[k]:first[k + 1]]`, and is of the group `kind[k]`.

    A method that takes frames gives an array by frame and item, with NaN for an item that is
    absent. The frames must have the variables of `READS` that the trajectory has.
    """

    READS = ("position", "cell", "present", "orientation", "charge_state", "induced_dipole")

    members: NDArray[np.intp]
    first: NDArray[np.intp]
    kind: Integers
    labels: Strings
    weight: Floats  # by member: its share of the item's mass
    charge: Floats  # by member
    dipole: Floats  # by member, along its own axes
    molecule: NDArray[Any]  # by item
    unwrapper: Molecules | None  # makes molecules whole, where the frames may have them broken

    @classmethod
    def of(
        cls, scope: Scope, groups: Groups = None, by: str = "atom", weighed: bool = True
    ) -> "Items":
        """An item belongs to the first group that holds one of its atoms within the scope's.

        Without `weighed`, the caller has no use for the centres of mass.
        """
        require_choice("`by`", by, LEVELS)
        plain = by == "atom" and "orientation" not in scope.frames
        frames = scope.frames if plain else with_columns(scope.frames)
        number = by_atom(frames, "index" if by == "atom" else by)
        if by == "molecule":
            number = np.where(by_atom(frames, "molecule_type") == "", -1, number)
        atoms = np.flatnonzero(number >= 0)
        if not len(atoms):
            raise InputError(f"the trajectory has no {by}; count the atoms instead (by='atom')")
        places = by_atom(frames, "chain_place")[atoms] if by == "chain" else atoms
        atoms = atoms[np.lexsort((places, number[atoms]))]
        _, starts, item = np.unique(number[atoms], return_index=True, return_inverse=True)

        def holding(flags: Flags) -> Flags:
            return np.bincount(item, (flags & scope.atoms)[atoms]) > 0

        if groups is None:
            kept = holding(scope.atoms)
            kind, leaders = np.full(len(starts), -1), atoms[starts[kept]]
            labels, kind[kept] = in_order_of(_type_names(frames, by)[leaders], leaders)
        else:
            named = _named(groups)
            held = np.array([holding(atoms_meant(frames, x)) for x in named.values()])
            labels, kind = (
                np.array(list(named)),
                np.where(held.any(axis=0), held.argmax(axis=0), -1),
            )
        for label in labels[np.bincount(kind[kind >= 0], minlength=len(labels)) == 0]:
            raise InputError(
                f"the group '{label}' holds no {by} that an earlier one or `select` leaves"
            )
        if not len(labels):
            raise InputError(f"the selection holds no {by}; choose other atoms, or by='atom'")
        members, item = (
            atoms[kind[item] >= 0],
            np.unique(item[kind[item] >= 0], return_inverse=True)[1],
        )
        mass = _column(frames, "mass", 1.0)[members]
        mass = np.where(np.bincount(item, mass)[item] > 0, mass, 1.0)
        first = np.append(0, np.bincount(item).cumsum())
        if weighed and len(members) >= len(first):
            owner = np.full(frames.sizes["atom"], -1)
            owner[members] = item
            warn_of_assumed_masses(frames, owner)
        # A run wraps whole molecules, but LAMMPS wraps each atom by itself.
        whole = "image" in frames and is_centred(frames)
        broken = len(members) >= len(first) and not whole and first_cell(frames).any()
        return cls(
            members=members,
            first=first,
            kind=kind[kind >= 0].astype(np.int32),
            labels=labels,
            weight=mass / np.bincount(item, mass)[item],
            charge=_column(frames, "charge", 0.0)[members],
            dipole=_dipoles(frames)[members],
            molecule=by_atom(frames, "molecule" if "molecule" in frames else "index")[
                members[first[:-1]]
            ],
            unwrapper=Molecules.of(frames) if broken else None,
        )

    def __len__(self) -> int:
        return len(self.kind)

    @property
    def leader(self) -> NDArray[np.intp]:
        """Each item's first atom, which tells it from those of another `Items` of its level."""
        return self.members[self.first[:-1]]

    @cached_property
    def item(self) -> NDArray[np.intp]:
        """By member."""
        return np.repeat(np.arange(len(self)), np.diff(self.first))

    def coordinate(self, name: str) -> dict[str, Any]:
        return {name: (name, self.labels, PURE)}

    def census(self, frames: Frames) -> NDArray[np.int64]:
        """By frame and group, how many items are present."""
        if "present" not in frames:
            return np.tile(np.bincount(self.kind), (len(frames["cell"]), 1))
        return (
            frames["present"][:, self.leader] @ np.eye(len(self.labels), dtype=np.int64)[self.kind]
        )

    def added(self, by_member: NDArray[Any]) -> Floats:
        """Add up an array by frame and member."""
        if len(self.members) == len(self):
            return by_member
        sums: Floats = np.add.reduceat(by_member, self.first[:-1], axis=1)
        return sums

    def mean(self, by_member: Floats) -> Floats:
        """Average vectors by frame and member, with the masses."""
        alone = len(self.members) == len(self)
        return by_member if alone else self.added(by_member * self.weight[:, None])

    def positions(self, frames: Frames) -> Floats:
        """By frame and member, with each item whole."""
        if self.unwrapper is not None:
            whole = np.array(frames["position"], float)
            whole[:, self.unwrapper.members] = self.unwrapper.whole(frames).position
            frames = {**frames, "position": whole}
        return gathered(frames, self.members)

    def centres(self, frames: Frames) -> Floats:
        return np.ascontiguousarray(self.mean(self.positions(frames)))

    def charges(self, frames: Frames) -> Floats:
        """By frame and member."""
        if "charge_state" in frames:
            return np.asarray(frames["charge_state"][:, self.members], float)
        return np.broadcast_to(self.charge, (len(frames["cell"]), len(self.charge)))

    def point_dipoles(self, frames: Frames) -> Floats:
        """By frame and member: the permanent ones of rigid bodies, and the induced ones."""
        dipoles = np.zeros((len(frames["cell"]), *self.dipole.shape))
        if self.dipole.any():
            dipoles += to_laboratory(frames["orientation"][:, self.members], self.dipole)
        if "induced_dipole" in frames:
            dipoles += frames["induced_dipole"][:, self.members]
        return dipoles

    def dipoles(self, frames: Frames) -> Floats:
        """About each item's centre of mass, in e Å."""
        position = self.positions(frames)
        arms = position - self.mean(position)[:, self.item]
        return self.added(self.charges(frames)[..., None] * arms + self.point_dipoles(frames))

    def axes(self, frames: Frames) -> Floats:
        """Each item's own x, y and z axes, as rows: those of its rigid body, if frames have them.

        Else z halves the angle at the first atom, from which x leads towards the second, as in
        water; for two atoms, or three in line, z leads from the first to the second.
        """
        if "orientation" in frames:
            return axes_of(frames["orientation"][:, self.leader])
        if (sizes := np.diff(self.first)).min() < 2:
            raise InputError("single atoms have no axes here; take by='molecule'")
        position, start = self.positions(frames), self.first[:-1]
        one, other = (
            unit(position[:, start + k] - position[:, start]) for k in (1, 1 + (sizes > 2))
        )
        straight = np.linalg.norm(np.cross(one, other), axis=-1, keepdims=True) < 1e-6
        z = unit(np.where(straight, one, one + other))
        x = unit(np.where(straight, np.cross(z, np.eye(3)[np.abs(z).argmin(axis=-1)]), one - other))
        return np.stack([x, np.cross(z, x), z], axis=-2)


def identities_of(frames: xr.Dataset, level: str) -> Integers:
    """Number the items of a level, by atom. An atom that is in none has a number of its own."""
    number = np.arange(frames.sizes["atom"], dtype=np.int32)
    if level == "atom":
        return number
    column = by_atom(frames if level in frames else with_columns(frames), level)
    apart = np.where(column < 0, -1 - number, column)
    return np.unique(apart, return_inverse=True)[1].astype(np.int32)


def _dipoles(frames: xr.Dataset) -> Floats:
    """A training set has a `dipole` too, but that of whole frames."""
    if "dipole" not in frames or {*frames["dipole"].dims} != {"atom", "xyz"}:
        return np.zeros((frames.sizes["atom"], 3))
    return laid_out(frames, "dipole", ("atom", "xyz")).values


def _column(frames: xr.Dataset, name: str, default: float) -> Floats:
    if name not in frames:
        return np.full(frames.sizes["atom"], default)
    return np.asarray(by_atom(frames, name), float)


def _named(groups: str | Sequence[str] | Mapping[str, str]) -> Mapping[str, str]:
    given = groups if isinstance(groups, Mapping) else {x: x for x in listed(groups)}
    named = {str(label): str(words) for label, words in given.items()}
    if not named:
        raise InputError("at least one group is needed, such as 'name O'")
    return named


def _type_names(frames: xr.Dataset, by: str) -> NDArray[Any]:
    if by in ("molecule", "chain", "assembly"):
        return by_atom(frames, f"{by}_type")
    if by == "atom":
        return by_atom(frames, "name")
    body, molecule = (
        by_atom(frames, "body"),
        np.unique(by_atom(frames, "molecule"), return_inverse=True)[1],
    )
    size = np.bincount(body)[body]
    whole = (size > 1) & (size == np.bincount(molecule)[molecule])
    return np.where(whole, by_atom(frames, "molecule_type"), by_atom(frames, "name"))
