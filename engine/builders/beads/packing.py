"""Spheres that are put into a cell one after another, without overlap."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.base.validation import require_not_negative
from colmol.engine.builders.beads.lattices import Region, spanned
from colmol.engine.errors import InputError
from colmol.engine.kernels.monte_carlo.placement import Placer
from colmol.engine.system.cell import Cell

# Touching spheres must not come to overlap by rounding.
JUST_APART = 1 + 1e-9
# Takes spheres and a place for each, and flags those that may not be there.
Forbids = Callable[[Integers, Floats], Flags]


class Packing:
    """Takes the `radius` of every sphere that is to come; the methods name them by index.

    Walls hold the centres. `position` is NaN until a sphere is placed. A method that fails raises
    an `InputError`, and the same calls with the same `seed` give the same places. Random places
    keep out of what `forbids` flags, which must treat the spheres of one `kind` alike.
    """

    def __init__(
        self,
        cell: Cell,
        radius: ArrayLike,
        seed: int = 0,
        forbids: Forbids | None = None,
        kind: ArrayLike = 0,
    ) -> None:
        self.cell, self.radius = cell, np.array(radius, float)
        if not ((self.radius >= 0) & np.isfinite(self.radius)).all():
            raise InputError("a radius must be a number from 0 up")
        self.position: Floats = np.full((len(self.radius), 3), np.nan)
        self.generator, self._forbids = np.random.default_rng(seed), forbids
        key, kinds = int(self.generator.integers(2**63)), np.full(len(self.radius), kind, np.int32)
        self._placer = Placer(cell, self.radius, self.position, key, forbids, kinds)

    @property
    def placed(self) -> Flags:
        placed: Flags = ~np.isnan(self.position[:, 0])
        return placed

    def put(self, atoms: ArrayLike, places: ArrayLike) -> None:
        """Put spheres at given places."""
        indices = self._unplaced(atoms)
        points = np.array(places, float).reshape(len(indices), 3)
        if not np.isfinite(points).all():
            raise InputError("a position is not a finite number")
        if not (inside := self.cell.holds(points)).all():
            k = int(inside.argmin())
            raise InputError(f"{_describe(indices[k], points[k])} lies outside {self.cell}")
        k, other = self._placer.put(indices, points)
        if other >= 0:
            apart = np.linalg.norm(self.cell.minimum_image(points[[k]] - self.position[other]))
            raise InputError(
                f"{_describe(indices[k], points[k])} overlaps "
                f"{_describe(other, self.position[other])}: they are {apart:.6g} Å apart, "
                f"and their radii add up to {self.radius[[indices[k], other]].sum():.6g} Å"
            )

    def fit(self, atoms: ArrayLike, places: Floats) -> bool:
        """Put all the spheres at these places if they may be there, or else none."""
        indices, points = np.array(atoms, np.int32).ravel(), np.array(places).reshape(-1, 3)
        if not self.cell.holds(points).all():
            return False
        if self._forbids is not None and self._forbids(indices, points).any():
            return False
        n_put, other = self._placer.put(indices, np.ascontiguousarray(points))
        if other >= 0:
            self._placer.take_back(indices[:n_put])
        return other < 0

    def take_back(self, atoms: ArrayLike) -> None:
        """Remove those of the spheres that are placed."""
        indices = np.array(atoms, np.int32).ravel()
        self._placer.take_back(indices[self.has_place(indices)])

    def has_place(self, atoms: Integers) -> Flags:
        placed: Flags = ~np.isnan(self.position[atoms, 0])
        return placed

    def scatter(
        self,
        atoms: ArrayLike,
        region: Region | None = None,
        shell: tuple[float, float] | None = None,
    ) -> None:
        """Put spheres at random in the cell, or in a region or between two radii around 0."""
        indices = self._unplaced(atoms)
        if shell is None:
            self._placer.draw_in_box(*spanned(self.cell, region))
        else:
            inner, outer = shell
            if not 0 <= inner <= outer < math.inf:
                raise InputError(f"there is no shell from {inner:g} to {outer:g} Å")
            self._placer.draw_in_shell(inner, outer)
        # The large ones go first, since they would find no room among the small.
        size = np.floor(10 * np.log(np.maximum(self.radius[indices], 1e-9)))
        for like in np.unique(size)[::-1]:
            group = indices[size == like]
            if self._placer.scatter(group) < len(group):
                raise self._too_full(indices, self.placed[indices], "particles")

    def grow(
        self,
        chains: ArrayLike,
        bond_length: float,
        least_angle: float = 0.0,
        region: Region | None = None,
        anchors: ArrayLike | None = None,
        anchor_length: float | None = None,
        *,
        rooted: bool = False,
        hasty: bool = False,
    ) -> None:
        """Grow the `chains`, a row of spheres each, as random walks that come out unwrapped.

        Bond angles are at least `least_angle` degrees, where 180 is straight. A bond that is
        shorter than the contact of its spheres is stretched to that. A chain starts at random in
        the `region`, or else `anchor_length` (by default a bond) from its one of the `anchors`,
        which must be placed by then. If it is `rooted`, its first sphere has its place already.
        A `hasty` call gives up sooner.
        """
        rows = np.atleast_2d(np.asarray(chains, np.int32))
        indices = self._unplaced(rows[:, int(rooted) :])
        if not len(indices):
            return
        require_not_negative("bond_length", bond_length)
        if not 0 <= least_angle <= 180:
            raise InputError(f"the least bond angle must lie from 0 to 180°, not {least_angle:g}")
        length = np.full(rows.shape, float(bond_length))
        if anchors is None:
            before = np.full(len(rows), -1, np.int32)
            if not rooted:
                self._placer.draw_in_box(*spanned(self.cell, region))
        else:
            before = np.array(anchors, np.int32).reshape(len(rows))
            if (before < 0).any() or not self.has_place(before).all():
                raise InputError("a chain is anchored to a particle that has no place yet")
            length[:, 0] = bond_length if anchor_length is None else anchor_length
        contact = self.radius[rows] + self.radius[np.column_stack([before, rows[:, :-1]])]
        length = np.maximum(length, contact * JUST_APART)
        least_cosine = -math.cos(math.radians(least_angle))
        done = self._placer.grow(
            np.ascontiguousarray(rows), length, before, least_cosine, rooted, hasty
        )
        if done < len(rows):
            raise self._too_full(indices, self.has_place(rows[:, -1]), "chains")

    def _unplaced(self, atoms: ArrayLike) -> Integers:
        indices = np.array(atoms, np.int32).ravel()
        if ((indices < 0) | (indices >= len(self.radius))).any():
            raise InputError(f"there are only {len(self.radius)} particles to place")
        if self.has_place(indices).any() or not np.diff(np.sort(indices)).all():
            raise InputError("a particle is placed twice")
        return indices

    def _too_full(self, atoms: Integers, done: Flags, what: str) -> InputError:
        cause = f"only {done.sum()} of {len(done)} {what} could be placed at random"
        if self.cell.volume:
            share = 4 * math.pi / 3 * self.radius**3 / self.cell.volume
            reached = share[self.placed].sum()
            asked = reached + share[atoms[~self.placed[atoms]]].sum()
            cause += f", at a volume fraction of {reached:.3g} where all would make {asked:.3g}"
        space = "the space" if self._forbids is None else "the space that is not forbidden"
        return InputError(f"{cause}: {space} is too full; enlarge it, or start from a lattice")


def _describe(atom: int, place: Floats) -> str:
    return f"particle {atom + 1} at ({', '.join(f'{round(x, 6) + 0:g}' for x in place)})"
