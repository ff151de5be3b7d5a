"""The molecules of a trajectory, and how to make them whole."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.arguments import Names, listed
from colmol.analysis.core.datasets import bonds_of, by_atom
from colmol.analysis.core.results import PURE
from colmol.analysis.kernels.bodies import make_whole
from colmol.analysis.particles.geometry import cells_of, first_cell, gathered
from colmol.analysis.particles.selection import with_labels
from colmol.engine.base.arrays import Flags, Floats, Integers, Strings
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.system.topology import fragments
from colmol.io.blocks import Frames


class Whole(NamedTuple):
    """Positions by frame and member atom; by frame and molecule, what `make_whole` says."""

    position: Floats
    cells: Floats
    present: Flags
    endless: Flags


@dataclass(frozen=True)
class Molecules:
    """Molecules in the order of their numbers. Their atoms, in that order, are the `members`."""

    members: NDArray[np.intp]
    molecule: Integers  # by member
    bonds: Integers  # between members of one molecule
    order: Integers  # each member comes after its parent
    parent: Integers
    closures: Integers
    numbers: NDArray[Any]
    ids: Integers
    kind: Integers
    type_names: Strings  # in the order of their first atoms
    unwrapped: bool  # they have no bonds, and the file says that they are whole

    @classmethod
    def of(cls, frames: xr.Dataset, types: Names | None = None) -> "Molecules":
        by_type, numbers = by_atom(frames, "molecule_type"), by_atom(frames, "molecule")
        chosen = (
            by_type != "" if types is None else with_labels(frames, "molecule_type", listed(types))
        )
        if not len(members := np.flatnonzero(chosen)):
            raise InputError("there are no molecules: no bead has a bond or a molecule id")
        members = members[np.argsort(numbers[members], kind="stable")]
        known, starts, molecule = np.unique(
            numbers[members], return_index=True, return_inverse=True
        )
        first = members[starts]
        names, kind = in_order_of(by_type[first], first)
        place = np.full(len(numbers), -1, np.int32)
        place[members] = np.arange(len(members))
        bonds = place[bonds_of(frames)]
        bonds = bonds[(bonds >= 0).all(axis=1)]
        bonds = bonds[molecule[bonds[:, 0]] == molecule[bonds[:, 1]]]
        order, parent = _tree(bonds, starts, len(members))
        in_tree = (parent[bonds] == bonds[:, ::-1]).any(axis=1)
        ids = by_atom(frames, "molecule_id")[first] if "molecule_id" in frames else known + 1
        return cls(
            members=members,
            molecule=molecule.astype(np.int32),
            bonds=bonds,
            order=order,
            parent=parent,
            closures=bonds[~in_tree],
            numbers=known,
            ids=ids.astype(np.int32),
            kind=kind,
            type_names=names,
            unwrapped=bool(frames.attrs.get("unwrapped")) and not len(bonds),
        )

    def __len__(self) -> int:
        return len(self.numbers)

    @cached_property
    def lengths(self) -> NDArray[np.intp]:
        return np.bincount(self.molecule)

    def at_place(self, place: int | NDArray[np.intp]) -> NDArray[np.intp]:
        """Return each molecule's member at a place, from 0, or from the end if negative."""
        places = np.broadcast_to(place, len(self))
        if (beyond := (places >= self.lengths) | (places < -self.lengths)).any():
            culprit = int(beyond.argmax())
            raise InputError(
                f"{self.type_names[self.kind[culprit]]} has no atom {places[culprit]}: "
                f"its {self.lengths[culprit]} atoms are counted from 0"
            )
        return np.asarray(np.cumsum(self.lengths) - self.lengths + places % self.lengths, np.intp)

    def as_given(self, frames: Frames) -> Floats:
        return gathered(frames, self.members)

    def whole(self, frames: Frames) -> Whole:
        """Undo the periodic boundaries along the bonds. A molecule's first atom stays."""
        position, cells = self.as_given(frames), cells_of(frames)
        tree = self.order, self.parent, self.molecule, self.closures
        lattice = 0 * cells if self.unwrapped else cells
        return Whole(position, cells, *make_whole(position, lattice, *tree, len(self)))

    def warn_without_bonds(self, frames: xr.Dataset) -> None:
        """Making them whole is then a guess, which fails for a long branch or side chain."""
        guessed = not (len(self.bonds) or self.unwrapped)
        if guessed and self.lengths.max() > 1 and first_cell(frames).any():
            cause = (
                "the molecules have no bonds, so each atom is taken at its image nearest to the "
                "atom before it; give a structure with bonds, or unwrapped coordinates as joined"
            )
            warnings.warn(cause, InputWarning, stacklevel=4)

    def coordinates(self) -> dict[str, Any]:
        columns = {
            "molecule": self.numbers,
            "molecule_id": self.ids,
            "molecule_type": self.type_names[self.kind],
        }
        return {name: ("molecule", values, PURE) for name, values in columns.items()}


def in_order_of(labels: Strings, rank: NDArray[Any]) -> tuple[Strings, Integers]:
    """Return the distinct labels in the order of their lowest rank, and each one's index there."""
    order = np.argsort(rank, kind="stable")
    distinct, first, inverse = np.unique(labels[order], return_index=True, return_inverse=True)
    index = np.empty(len(labels), np.int32)
    index[order] = np.argsort(np.argsort(first))[inverse]
    return distinct[np.argsort(first)], index


def bead_types(frames: xr.Dataset) -> tuple[Strings, Integers]:
    """Return the atoms' names in the order of their type numbers, and each atom's index there."""
    return in_order_of(
        by_atom(frames, "name"), by_atom(frames, "type" if "type" in frames else "index")
    )


def _tree(bonds: Integers, starts: NDArray[np.intp], n: int) -> tuple[Integers, Integers]:
    """Span each molecule from its first member. A part without a bond hangs on the atom before."""
    loose = np.setdiff1d(np.unique(fragments(n, bonds), return_index=True)[1], starts)
    edges = np.concatenate(
        [
            bonds,
            np.column_stack([loose - 1, loose]),
            np.column_stack([np.full_like(starts, n), starts]),
        ]
    )
    from scipy.sparse import coo_array  # slow to import
    from scipy.sparse.csgraph import breadth_first_order

    graph = coo_array((np.ones(len(edges), bool), tuple(edges.T)), shape=(n + 1, n + 1))
    order, parent = breadth_first_order(graph.tocsr(), n, directed=False)
    return order[1:].astype(np.int32), np.where(parent[:n] == n, -1, parent[:n]).astype(np.int32)
