"""Chains, molecules and assemblies of a trajectory, each made whole along its own bonds."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.datasets import bonds_of, by_atom, warn_of_assumed_masses
from colmol.analysis.core.results import PURE
from colmol.analysis.core.scope import Scope
from colmol.analysis.particles.columns import with_columns
from colmol.analysis.particles.geometry import cells_of, middles_of
from colmol.analysis.particles.items import Groups, Items
from colmol.analysis.particles.molecules import Molecules
from colmol.engine.base.arrays import Floats, Strings
from colmol.engine.errors import InputError, require_choice
from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import fragments
from colmol.io.blocks import Frames

Indices = NDArray[np.intp]
_LEVELS = ("chain", "molecule", "assembly", "group")


@dataclass(frozen=True)
class Polymers:
    """Polymer k has the beads `members[first[k]:first[k + 1]]`, and adds to the result's `row[k]`.

    A bead of a chain or an assembly is an atom, or the first atom of a rigid body.
    """

    READS = ("position", "cell", "middle", "present", "charge_state")

    members: Indices
    first: Indices
    row: Indices
    labels: Strings  # by row
    weight: Floats  # by member
    bonds: Indices  # pairs of members; those of chains are in order
    pieces: Molecules  # what the bonds hold together
    sites: Indices  # the atoms that titrate
    site_owner: Indices
    cell_shape: str
    unwrapped: bool  # the file says that each is whole, and it has no bonds to go by

    @classmethod
    def of(
        cls,
        scope: Scope,
        groups: Groups = None,
        by: str = "chain",
        each: bool = False,
        mass_weighted: bool = False,
    ) -> "Polymers":
        """With by="group", all the atoms of a group are one polymer."""
        require_choice("`by`", by, _LEVELS)
        frames = with_columns(scope.frames)
        members, owner, row, labels = _chosen(scope.with_frames(frames), groups, by)
        if each and by != "group":
            order = np.argsort(row, kind="stable")
            rank = np.arange(len(row)) - np.searchsorted(row[order], row[order])
            labels = np.array(
                [f"{x} {k + 1}" for x, k in zip(labels[row[order]], rank, strict=True)]
            )
            row = np.argsort(order)
        place = np.full(frames.sizes["atom"], -1)
        place[members] = np.arange(len(members))
        if by == "chain":
            bonds = np.arange(len(members) - 1)[:, None] + np.arange(2)
        else:
            bonds = place[bonds_of(frames)]
        bonds = bonds[(bonds >= 0).all(axis=1) & (owner[bonds[:, 0]] == owner[bonds[:, 1]])]
        if by in ("chain", "assembly"):
            body = by_atom(frames, "body")
            bead_of_body = np.full(body.max() + 1, -1)
            bead_of_body[body[members]] = np.arange(len(members))
            place = np.where(place >= 0, place, bead_of_body[body])
        weight = np.ones(len(members))
        if mass_weighted and "mass" in frames:
            warn_of_assumed_masses(frames, np.where(place >= 0, owner[place], -1))
            mass = np.bincount(place[place >= 0], by_atom(frames, "mass")[place >= 0])
            weight = np.where(np.bincount(owner, mass)[owner] > 0, mass, 1.0)
        sites = np.flatnonzero(by_atom(frames, "titrates") & (place >= 0))
        return cls(
            members=members,
            first=np.append(0, np.bincount(owner).cumsum()),
            row=row,
            labels=labels,
            weight=weight,
            bonds=bonds,
            pieces=_pieces(len(members), bonds),
            sites=sites,
            site_owner=owner[place[sites]],
            cell_shape=scope.cell_shape,
            unwrapped=bool(frames.attrs.get("unwrapped")) and by != "group" and not len(bonds),
        )

    def __len__(self) -> int:
        return len(self.row)

    @cached_property
    def lengths(self) -> Indices:
        return np.diff(self.first)

    @cached_property
    def owner(self) -> Indices:
        """By member."""
        return np.repeat(np.arange(len(self)), self.lengths)

    @cached_property
    def place(self) -> Indices:
        """By member, from 0 in each polymer."""
        return np.arange(len(self.members)) - self.first[self.owner]

    def coordinate(self, name: str = "group") -> dict[str, Any]:
        return {name: (name, self.labels, PURE)}

    def whole(self, frames: Frames) -> Floats:
        """By frame and member; NaN where absent."""
        own: Frames = {
            x: np.take(frames[x], self.members, 1) for x in ("position", "present") if x in frames
        }
        whole = self.pieces.whole({**own, "cell": frames["cell"]})
        if whole.endless.any():
            raise InputError("a polymer is bonded to its own image, so it has no size or centre")
        position = np.empty_like(whole.position)
        position[:, self.pieces.members] = whole.position
        loose = len(self.pieces) > len(self) and not self.unwrapped
        if loose and (periodic := whole.cells.any(axis=(1, 2))).any():
            position[periodic] = self._together(position[periodic], whole.cells[periodic])
        return position

    def wrapped(self, points: Floats, frames: Frames) -> Floats:
        """Return the images, of points by frame, that lie in the cell."""
        cells = cells_of(frames)
        inside, periodic = points.copy(), np.flatnonzero(cells.any(axis=(1, 2)))
        if self.cell_shape in ("octahedron", "dodecahedron"):
            for k in periodic:
                known = np.isfinite(points[k, :, 0])
                inside[k, known] = Cell.from_vectors(cells[k]).minimum_image(points[k, known])
            return inside
        fractions = (points - middles_of(frames)[:, None])[periodic] @ np.linalg.inv(
            cells[periodic]
        )
        inside[periodic] -= np.floor(fractions + 0.5) @ cells[periodic]
        return inside

    def _together(self, position: Floats, cells: Floats) -> Floats:
        """Move pieces that no bond joins to their images around the polymer's circular mean."""
        fractions = position @ np.linalg.inv(cells)
        phases = np.add.reduceat(np.nan_to_num(np.exp(2j * np.pi * fractions)), self.first[:-1], 1)
        offset = fractions - (np.angle(phases) / (2 * np.pi))[:, self.owner]
        order, sizes = self.pieces.members, self.pieces.lengths
        starts, known = sizes.cumsum() - sizes, np.isfinite(offset[:, order])
        added = np.add.reduceat(np.nan_to_num(offset[:, order]), starts, axis=1)
        shifts = np.rint(added / np.maximum(np.add.reduceat(known * 1, starts, axis=1), 1))
        position[:, order] -= (shifts @ cells)[:, self.pieces.molecule]
        return position


def added_by_column(values: NDArray[Any], index: Indices, count: int) -> Floats:
    """Add up the columns of an array by frame that have one index; NaN counts as nothing."""
    cell = np.arange(len(values))[:, None] * count + index
    known = np.where(np.isnan(values), 0.0, values)
    sums = np.bincount(cell.ravel(), known.ravel(), len(values) * count)
    return sums.astype(float).reshape(len(values), count)


def _chosen(scope: Scope, groups: Groups, by: str) -> tuple[Indices, Indices, Indices, Strings]:
    """Return the members, the polymer of each, and each polymer's row among some labels."""
    if by != "group":
        if by != "molecule" and by_atom(scope.frames, by).max() < 0:
            raise InputError(f"the trajectory has no {by}; try by='molecule' or by='group'")
        items = Items.of(scope, groups, by, weighed=False)
        return items.members, items.item, items.kind.astype(np.intp), items.labels
    items = Items.of(scope, groups)
    order = np.argsort(items.kind, kind="stable")
    owner = items.kind[order].astype(np.intp)
    return items.members[order], owner, np.arange(len(items.labels)), items.labels


def _pieces(n: int, bonds: Indices) -> Molecules:
    pairs = bonds.astype(np.int32)
    columns = {"molecule": fragments(n, pairs), "molecule_type": np.full(n, "piece")}
    variables: dict[str, Any] = {name: ("atom", values) for name, values in columns.items()}
    return Molecules.of(xr.Dataset(variables | {"bond": (("bond", "end"), pairs)}))
