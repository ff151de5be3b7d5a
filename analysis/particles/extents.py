"""The size of the cell, and places within it, for analyses that give densities."""

from dataclasses import dataclass

import numpy as np

from colmol.analysis.core.arguments import Range
from colmol.analysis.core.histograms import Axis
from colmol.analysis.core.scope import Scope
from colmol.analysis.particles.geometry import (
    first_box,
    first_cell,
    first_middle,
    half_width,
    require_within_half,
    volumes,
    wrapped_about_origin,
)
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError, require_choice
from colmol.io.blocks import Frames

_AXES = ("x", "y", "z")


def widest_range(scope: Scope) -> float:
    """Half a periodic cell, or the distance across a closed one."""
    if (lattice := first_cell(scope.frames)).any():
        return min(half_width(lattice), float(np.abs(first_box(scope.frames)).max()))
    if not (box := first_box(scope.frames)).any():
        raise InputError("there is no cell to take the range from; give limits")
    return float(np.linalg.norm(box.diagonal()) if scope.cell_shape == "cylinder" else box.max())


@dataclass(frozen=True)
class Layers:
    """Slices across x, y or z, shells about the origin ("r"), or rings about the z axis ("rho")."""

    axis: Axis
    shape: str

    @classmethod
    def of(cls, scope: Scope, along: str, limits: Range | None, bins: int) -> "Layers":
        require_choice("`along`", along, (*_AXES, "r", "rho"))
        box, lattice = first_box(scope.frames), first_cell(scope.frames)
        if not box.any() and (along in _AXES or limits is None):
            raise InputError("there is no cell; take along='r' or 'rho', and give limits")
        if along in _AXES:
            half = 0.5 / float(np.linalg.norm(np.linalg.inv(box)[:, _AXES.index(along)]))
            middle = (
                2 * half * np.linalg.solve(box.T, first_middle(scope.frames))[_AXES.index(along)]
            )
            limits = (float(middle - half), float(middle + half)) if limits is None else limits
            return cls(Axis.of(along, limits, bins, scope.units()), scope.cell_shape)
        if along == "rho" and lattice.any():
            if lattice[2, :2].any() or lattice[:2, 2].any():
                raise InputError("along='rho' needs a cell whose third edge is along z")
            lattice[2, 2] = np.abs(lattice).sum()
        across = np.linalg.norm(box, axis=1)[: 3 if along == "r" else 2].max()
        if limits is None:
            limits = 0.0, min(half_width(lattice), float(across) / 2)
        axis = Axis.of(along, limits, bins, scope.units())
        if axis.low < 0:
            raise InputError(f"the limits of {along} cannot be negative")
        require_within_half("limits", axis.high, lattice)
        return cls(axis, scope.cell_shape)

    @property
    def flat(self) -> bool:
        return self.axis.name in _AXES

    def places(self, points: Floats, frames: Frames) -> Floats:
        """Of a periodic point's images, the one nearest to the middle of the slices counts."""
        cells = frames["cell"]
        if not self.flat:
            near = wrapped_about_origin(points, cells)[..., : 3 if self.axis.name == "r" else 2]
            return np.asarray(np.sqrt(np.einsum("fpk,fpk->fp", near, near)))
        k = _AXES.index(self.axis.name)
        if not cells.any():
            return points[..., k]
        normal = np.linalg.inv(cells)[:, :, k, None]
        period = 1 / np.linalg.norm(normal, axis=1)
        fraction = (points @ normal)[..., 0]
        middle = (self.axis.low + self.axis.high) / 2
        return np.asarray((fraction - np.rint(fraction - middle / period)) * period)

    def directions(self, points: Floats, frames: Frames) -> Floats:
        """Unit vectors across the layers at some points; 0 at the centre."""
        if self.flat:
            normals = np.linalg.inv(frames.get("box", frames["cell"]))
            across = np.broadcast_to(normals[:, None, :, _AXES.index(self.axis.name)], points.shape)
        else:
            across = wrapped_about_origin(points, frames["cell"]) * [1, 1, self.axis.name == "r"]
        return np.asarray(across / np.maximum(np.linalg.norm(across, axis=-1), 1e-300)[..., None])

    def cross_sections(self, frames: Frames) -> Floats:
        """By frame, the cell's mean cross-section for slices, and else 1."""
        if not self.flat:
            return np.ones(len(frames["cell"]))
        filled = volumes(frames, self.shape)
        normal = np.linalg.inv(frames.get("box", frames["cell"]))[..., _AXES.index(self.axis.name)]
        return np.asarray(filled * np.linalg.norm(normal, axis=1))

    def sizes(self, box: Floats) -> Floats:
        """Each layer's volume over the cross-section, or a ring's area."""
        if not self.flat:
            return self.axis.shells(3 if self.axis.name == "r" else 2)
        k = _AXES.index(self.axis.name)
        ball = self.shape in ("sphere", "ellipsoid")
        if not ball and (self.shape != "cylinder" or k == 2):
            return np.diff(self.axis.edges)
        u = np.clip(self.axis.edges / (box[k, k] / 2), -1, 1)
        below = (3 * u - u**3) / 4 if ball else (u * np.sqrt(1 - u**2) + np.arcsin(u)) / np.pi
        return np.asarray(np.diff(below) * box[k, k])
