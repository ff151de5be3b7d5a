"""The measures of single polymers in a block of frames."""

from functools import cached_property

import numpy as np

from colmol.analysis.core.accumulators import ratio
from colmol.analysis.core.scope import Scope
from colmol.analysis.polymers.chains import Indices, Polymers, added_by_column
from colmol.engine.base.arrays import Floats
from colmol.io.blocks import Frames

_PROJECTIONS = {f"gyration_radius{'_' * bool(x)}{x}": x or "xyz" for x in ("", *"xyz", "xy")}
_EXTENTS = ("smallest_extent", "middle_extent", "largest_extent")
CENTRES = ("centre_x", "centre_y", "centre_z")
LENGTHS = ("bond_length", "end_to_end", *_PROJECTIONS, *_EXTENTS)
# The others, with the ranges in which they lie.
RANGES = {
    "angle": (0.0, 180.0),
    "cosine": (-1.0, 1.0),
    "shape_ratio": (0.0, 12.0),
    "anisotropy": (0.0, 1.0),
    "toroidicity": (0.0, 1.0),
    "ionization": (0.0, 1.0),
}
_FEWEST_BEADS = {"end_to_end": 2, "shape_ratio": 2, "angle": 3, "cosine": 3, "toroidicity": 3}


def unmet_requirement(quantity: str, polymers: Polymers, by: str) -> str | None:
    """Say what a quantity needs, if none of these polymers has it."""
    if (fewest := _FEWEST_BEADS.get(quantity)) and (
        by != "chain" or polymers.lengths.max() < fewest
    ):
        return f"by='chain', and chains of at least {fewest} beads"
    if quantity == "bond_length" and not len(polymers.bonds):
        return "bonds"
    if quantity == "ionization" and not len(polymers.sites):
        return "the store of a run in which these polymers titrate"
    return None


def units_of(quantity: str, scope: Scope) -> str:
    if quantity in RANGES:
        return "degree" if quantity == "angle" else "1"
    return scope.units(power=2 if quantity.endswith("_squared") else 1)


class Conformations:
    """Each measure is an array by frame and polymer, with NaN where there is none."""

    def __init__(self, polymers: Polymers, frames: Frames) -> None:
        self._polymers, self._frames = polymers, frames
        self._position = polymers.whole(frames)

    def measure(self, quantity: str) -> Floats:
        if quantity.endswith("_squared"):
            return self.measure(quantity.removesuffix("_squared")) ** 2
        if quantity in _PROJECTIONS:
            axes = ["xyz".index(axis) for axis in _PROJECTIONS[quantity]]
            return np.asarray(np.sqrt(self._gyration_tensor[..., axes, axes].sum(axis=-1)), float)
        if quantity in _EXTENTS:
            return self._extents[..., _EXTENTS.index(quantity)]
        if quantity in CENTRES:
            inside = self._polymers.wrapped(self.centre, self._frames)
            return inside[..., CENTRES.index(quantity)]
        values: Floats = getattr(self, f"_{quantity}")()
        return values

    @cached_property
    def centre(self) -> Floats:
        return self._weighted_mean(self._position)

    @cached_property
    def bonds(self) -> Floats:
        """The vectors, by frame and bond."""
        start, end = self._polymers.bonds.T
        vectors: Floats = self._position[:, end] - self._position[:, start]
        return vectors

    @cached_property
    def _weight(self) -> Floats:
        return np.where(np.isnan(self._position[..., 0]), 0.0, self._polymers.weight)

    def _weighted_mean(self, vectors: Floats) -> Floats:
        starts, weight = self._polymers.first[:-1], self._weight[..., None]
        added = np.add.reduceat(np.where(weight > 0, vectors * weight, 0.0), starts, axis=1)
        return ratio(added, np.add.reduceat(self._weight, starts, axis=1))

    def _mean(self, values: Floats, owner: Indices) -> Floats:
        count = len(self._polymers)
        return ratio(
            added_by_column(values, owner, count), added_by_column(~np.isnan(values), owner, count)
        )

    @cached_property
    def _gyration_tensor(self) -> Floats:
        arms = self._position - self.centre[:, self._polymers.owner]
        rows = [self._weighted_mean(arms * arms[..., axis, None]) for axis in range(3)]
        return np.stack(rows, axis=-1)

    @cached_property
    def _extents(self) -> Floats:
        squares = np.maximum(np.linalg.eigvalsh(np.nan_to_num(self._gyration_tensor)), 0)
        return np.where(np.isnan(self.centre), np.nan, np.sqrt(squares))

    @cached_property
    def _bond_owner(self) -> Indices:
        owner: Indices = self._polymers.owner[self._polymers.bonds[:, 0]]
        return owner

    @cached_property
    def _successive_bonds(self) -> tuple[Floats, Floats, Indices]:
        """The directions of each two successive bonds, and whose they are."""
        before = np.flatnonzero(np.diff(self._bond_owner) == 0)
        directions = ratio(self.bonds, np.linalg.norm(self.bonds, axis=-1))
        return directions[:, before], directions[:, before + 1], self._bond_owner[before]

    @cached_property
    def _cosines(self) -> Floats:
        cosines: Floats = np.clip(
            (self._successive_bonds[0] * self._successive_bonds[1]).sum(axis=-1), -1, 1
        )
        return cosines

    def _bond_length(self) -> Floats:
        return np.sqrt(self._mean((self.bonds**2).sum(axis=-1), self._bond_owner))

    def _end_to_end(self) -> Floats:
        first = self._polymers.first
        span = self._position[:, first[1:] - 1] - self._position[:, first[:-1]]
        return np.where(self._polymers.lengths > 1, np.linalg.norm(span, axis=-1), np.nan)

    def _angle(self) -> Floats:
        return self._mean(np.degrees(np.arccos(-self._cosines)), self._successive_bonds[2])

    def _cosine(self) -> Floats:
        return self._mean(self._cosines, self._successive_bonds[2])

    def _shape_ratio(self) -> Floats:
        return ratio(self._end_to_end(), self.measure("gyration_radius")) ** 2

    def _anisotropy(self) -> Floats:
        squares = (self._gyration_tensor**2).sum(axis=-1).sum(axis=-1)
        return 1.5 * ratio(squares, self.measure("gyration_radius") ** 4) - 0.5

    def _toroidicity(self) -> Floats:
        before, after, owner = self._successive_bonds
        turns = np.cross(before, after)
        net = np.stack([self._mean(turns[..., axis], owner) for axis in range(3)], axis=-1)
        gross = self._mean(np.linalg.norm(turns, axis=-1), owner)
        # What turns a straight chain has are rounding errors.
        return np.where(gross < 1e-6, 0.0, ratio(np.linalg.norm(net, axis=-1), gross))

    def _ionization(self) -> Floats:
        sites, frames = self._polymers.sites, self._frames
        ionized = (frames["charge_state"][:, sites] != 0).astype(float)
        if "present" in frames:
            ionized[~frames["present"][:, sites]] = np.nan
        return self._mean(ionized, self._polymers.site_owner)
