"""A system and its model, repeated along the vectors of the cell."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colmol.engine import terms
from colmol.engine.base.arrays import Integers
from colmol.engine.base.table import Table
from colmol.engine.editing.arranging import (
    for_cell,
    made_whole,
    shifted,
    with_near_targets,
    wrapped,
)
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model
from colmol.engine.system.subsets import SomeTable
from colmol.engine.system.system import System
from colmol.engine.system.topology import Topology, fragments

# The dimensions that grow with the system, and the columns whose numbers each name one group.
GROWING = ("atom", "bond", "row", "member", "chain", "assembly")
NUMBERED = ("molecule", "molecule_id", "residue", "body")
_LONGEST_PATH = 4  # bonds, between the atoms of a row or a scaled pair


def replicated(system: System, model: Model, counts: Integers) -> tuple[System, Model]:
    """Copies follow one another, each with the atoms in their old order."""
    old = system.cell
    if (closed := (counts > 1) & ~old.periodic_axes).any():
        raise InputError(f"{old} is not periodic along {'abc'[closed.argmax()]}")
    for part in model.parts:
        part.before_enlarging("replicate")
    system = made_whole(system, model)
    if endless := system.bonds_cross_cell:
        _check_endless(system, model)
    vectors = old.vectors * counts[:, None]
    alike = not old.body_centred or len(set(counts.tolist())) == 1
    cell = old.replace(vectors=vectors) if alike else Cell.from_vectors(vectors)
    copies = _Copies(system, counts, np.indices(counts.tolist()).reshape(3, -1).T, endless)
    parts = (for_cell(copies.of(x), old, cell) for x in with_near_targets(system, model).parts)
    model, system = Model(parts=tuple(parts)), copies.of(system).replace(cell=cell)
    # The surface term needs the cell's dipole, which only copies that tile it keep for ions.
    if any(getattr(getattr(x, "ewald", None), "vacuum_boundary", False) for x in model.parts):
        return shifted(system, model, (1 - counts) / 2 @ old.vectors)
    return wrapped(system, model), model


def _check_endless(system: System, model: Model) -> None:
    if any(isinstance(part, terms.Chains | terms.Assemblies) for part in model.parts):
        raise InputError("not implemented: replicating chains that are linked across the cell")
    first, second = system.position[system.topology.bonds.T]
    longest = np.linalg.norm(system.cell.minimum_image(first - second), axis=1).max()
    if _LONGEST_PATH * longest >= system.cell.half_width:
        raise InputError(
            "a molecule is bonded to its own image, and the cell is too small to tell which "
            f"images its terms join: it must be {2 * _LONGEST_PATH * longest:.3g} Å wide"
        )


@dataclass(frozen=True)
class _Copies:
    system: System
    counts: Integers
    places: NDArray[Any]
    endless: bool

    def of(self, table: SomeTable) -> SomeTable:
        changes: dict[str, Any] = {}
        for item in dataclasses.fields(table):
            value, layout = getattr(table, item.name), item.metadata.get("column")
            if isinstance(value, Table):
                changes[item.name] = self.of(value)
            elif layout is None or value is None:
                continue
            elif layout.points_into == "atom":
                changes[item.name] = self._indices(table, value, layout.dimensions[0])
            elif layout.dimensions[0] in GROWING:
                changes[item.name] = np.concatenate(self._column(item.name, value))
        if isinstance(table, Topology) and self.endless:
            _, first, which = np.unique(changes["molecule"], True, True)
            # Copies that are now bonded to each other are one molecule.
            molecules = fragments(len(first), which[changes["bonds"]].astype(np.int32))
            changes |= {"molecule": molecules[which], "molecule_id": None}
        return table.replace(**changes) if changes else table

    def _column(self, name: str, value: NDArray[Any]) -> list[NDArray[Any]]:
        if name in ("position", "target"):
            # Whole lattice vectors leave each atom where it was on the Ewald grid.
            return [value + place @ self.system.cell.vectors for place in self.places]
        if name in NUMBERED:
            step = (value.max() + 1) * (value >= 0)
            return [value + copy * step for copy in range(len(self.places))]
        return [value] * len(self.places)

    def _indices(self, table: Table, atoms: Integers, along: str | int) -> Integers:
        """Where the model takes nearest images, a row reaches into the neighbouring copy."""
        images = np.zeros((*atoms.shape, 3), int)
        nearest = self.endless | np.asarray(getattr(table, "nearest_image", False))
        if nearest.any() and atoms.size:
            position = self.system.position
            leading = next(x for x in table.layout() if table.layout()[x].points_into == "atom")
            first = getattr(table, leading).reshape(len(atoms), -1)[:, 0]
            own = position if along == "atom" else position[first]
            apart = own[:, None] - position[atoms.reshape(len(atoms), -1)]
            images = self.system.cell.nearest_images(apart.reshape(-1, 3)).reshape(images.shape)
            images = (images.T * nearest).T
        found = []
        for place in self.places:
            copy = np.ravel_multi_index(
                tuple(np.moveaxis(place + images, -1, 0)), tuple(self.counts), mode="wrap"
            )
            found.append(np.where(atoms < 0, atoms, atoms + copy * self.system.n_atoms))
        return np.concatenate(found).astype(np.int32)
