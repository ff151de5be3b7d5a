"""A picture of a frame as shaded spheres, whose cost and size hardly grow with the atoms."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import to_hex, to_rgb
from numpy.typing import NDArray

from colmol.analysis.core.datasets import by_atom
from colmol.analysis.particles.columns import model_of
from colmol.engine.base.arrays import Floats
from colmol.engine.system.cell import Cell
from colmol.engine.terms import HardSpheres
from colmol.io.frames import is_reduced
from colmol.io.placement import middles
from colmol.io.store.schema import cell_from

_PIXELS = 900
_MOST_PAINTED = 30_000_000
_PAINTED_AT_ONCE = 1_000_000
_MOST_BONDS = 30_000
_MOST_COLOURS = 20
_DOTS_IN_BOND = 12
_ELEMENTS = {1: "#f2f2f2", 6: "#707070", 7: "#3c5fe0", 8: "#e03c31", 15: "#f08c1e", 16: "#e6c832"}
_TURN, _TILT = math.radians(-22), math.radians(16)
# Rows: to the right, upwards, and towards the eye. The z axis stands upright.
_VIEW = np.array(
    [
        [math.cos(_TURN), math.sin(_TURN), 0],
        [-math.sin(_TURN) * math.sin(_TILT), math.cos(_TURN) * math.sin(_TILT), math.cos(_TILT)],
        [math.sin(_TURN) * math.cos(_TILT), -math.cos(_TURN) * math.cos(_TILT), math.sin(_TILT)],
    ]
)


class Snapshot(NamedTuple):
    """`key` has the name, the number and the colour of each kind of atom."""

    pixels: NDArray[np.uint8]
    key: list[tuple[str, int, str]]


class _Spheres(NamedTuple):
    centre: Floats
    radius: Floats
    colour: NDArray[np.intp]


def snapshot(frames: xr.Dataset) -> Snapshot | None:
    """Draw the last frame, unless it has no atom."""
    position = np.asarray(frames["position"][-1].values, float)
    if not (seen := np.isfinite(position).all(axis=1)).any():
        return None
    cell = cell_from(frames["cell"][-1].values, frames.attrs.get("cell_shape", "none"))
    position = position - middles(frames.isel(frame=[-1])).values
    names, first, kind = np.unique(by_atom(frames, "name"), return_index=True, return_inverse=True)
    atomic = "element" in frames and not is_reduced(frames)
    element = by_atom(frames, "element") if atomic else np.zeros(len(kind), np.int32)
    counts, others = np.bincount(kind[seen], minlength=len(names)), itertools.cycle(_palette())
    colours = [""] * len(names)
    for k in np.argsort(first):
        colours[k] = _ELEMENTS.get(int(element[first[k]])) or next(others)
    radius = _radii(frames, position, cell, element)
    outline = _outline(cell)
    parts = [
        _Spheres(position[seen], radius[seen], kind[seen]),
        _bonds(frames, _Spheres(position, radius, kind), cell),
        _Spheres(outline, np.zeros(len(outline)), np.full(len(outline), len(names))),
    ]
    spheres = _Spheres(*map(np.concatenate, zip(*parts, strict=True)))
    pixels = _painted(spheres, np.array([to_rgb(x) for x in (*colours, "#808080")]))
    commonest = np.argsort(-counts, kind="stable")[:_MOST_COLOURS]
    return Snapshot(
        pixels, [(str(names[k]), int(counts[k]), colours[k]) for k in commonest if counts[k]]
    )


def _palette() -> list[str]:
    return [to_hex(colormaps["tab10"](k)) for k in (0, 1, 2, 4, 9, 6, 8, 5, 3)]


def _radii(frames: xr.Dataset, position: Floats, cell: Cell, element: NDArray[np.int32]) -> Floats:
    """Take those of hard spheres or of elements, or else a share of the usual spacing."""
    points = position[np.isfinite(position).all(axis=1)]
    volume = cell.volume or float(np.ptp(points, axis=0).max() or 1) ** 3
    usual = 0.3 * math.cbrt(volume / len(points))
    if "bond" in frames:
        ends = position[frames["bond"].values[:_MOST_BONDS]]
        lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        if (lengths > 0).any():
            usual = min(usual, 0.45 * float(np.median(lengths[lengths > 0])))
    radius = np.select([element == 1, element > 1], [0.55, 0.85], usual)
    model = model_of(frames)
    for hard in model.parts_of(HardSpheres)[:1] if model else ():
        own = hard.contact.diagonal()[hard.kind] / 2
        radius = np.where((own > 0) & (element == 0), own, radius)
    return radius


def _bonds(frames: xr.Dataset, atoms: _Spheres, cell: Cell) -> _Spheres:
    """A bond is a row of small spheres. One that crosses the cell is left out."""
    few = 0 < frames.sizes.get("bond", 0) <= _MOST_BONDS
    bonds = frames["bond"].values if few else np.zeros((0, 2), int)
    along = atoms.centre[bonds[:, 1]] - atoms.centre[bonds[:, 0]]
    short = np.linalg.norm(along, axis=1) < cell.half_width
    bonds, shares = bonds[short], (np.arange(_DOTS_IN_BOND) + 0.5) / _DOTS_IN_BOND
    centres = atoms.centre[bonds[:, 0], None] + shares[:, None] * along[short, None]
    radius = np.repeat(0.45 * atoms.radius[bonds].min(axis=1), _DOTS_IN_BOND)
    colour = atoms.colour[bonds[:, np.rint(shares).astype(int)]]
    return _Spheres(centres.reshape(-1, 3), radius, colour.ravel())


def _outline(cell: Cell) -> Floats:
    """Return points along the edges of the cell, or along circles on its curved walls."""
    if not cell.volume:
        return np.zeros((0, 3))
    turn = np.linspace(0, 2 * np.pi, 4 * _PIXELS)
    circle = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn]) / 2
    if cell.shape in ("sphere", "ellipsoid"):
        lines = [circle, circle @ _VIEW]
    elif cell.shape == "cylinder":
        height = np.linspace(-0.5, 0.5, _PIXELS)[:, None] * [0, 0, 1]
        lines = [x for s in (-0.5, 0.5) for x in (np.add(circle, [0, 0, s]), height + s * _VIEW[0])]
    else:
        run = np.linspace(-0.5, 0.5, _PIXELS)
        lines = [
            np.roll(np.column_stack([run, a + 0 * run, b + 0 * run]), axis, axis=1)
            for axis, a, b in itertools.product(range(3), (-0.5, 0.5), (-0.5, 0.5))
        ]
    points: Floats = np.concatenate(lines) @ cell.box
    return points


def _painted(spheres: _Spheres, colours: Floats) -> NDArray[np.uint8]:
    """Each pixel keeps the greatest code, in which depth comes before shade and colour."""
    centre = np.einsum("nx,kx->nk", spheres.centre, _VIEW)
    low, high = ((centre + x * spheres.radius[:, None]) for x in (-1, 1))
    low, size = low.min(axis=0), high.max(axis=0) - low.min(axis=0)
    scale = _PIXELS / size[:2].max()
    radius = spheres.radius * scale
    radius *= min(1, math.sqrt(_MOST_PAINTED / (np.pi * (radius**2).sum())))
    # In half pixels. An atom stays visible in a vast cell, and a line is thinner.
    radius = np.where(radius > 0, np.maximum(np.rint(2 * radius), 4), 3).astype(int)
    margin = 6
    width, height = np.ceil(size[:2] * scale).astype(int) + 2 * margin
    x, y, depth = ((centre - low) * scale).T
    pixel = (height - margin - y.astype(int)) * width + margin + x.astype(int)
    code = ((16 * depth).astype(np.int64) + 1 << 32) + spheres.colour
    nearest = np.zeros(width * height, np.int64)
    for size_class in np.unique(radius):
        offsets, codes = _disc(size_class / 2, width)
        own = np.flatnonzero(radius == size_class)
        for some in np.array_split(own, 1 + len(own) * len(codes) // _PAINTED_AT_ONCE):
            where, what = pixel[some, None] + offsets, code[some, None] + codes
            np.maximum.at(nearest, where.ravel(), what.ravel())
    depth, light = (nearest >> 32) / (nearest.max() >> 32), (nearest >> 24 & 255)[:, None] / 255
    shaded = colours[nearest & (1 << 24) - 1] * (0.35 + 0.7 * light) + 0.3 * light**24
    haze = np.where(nearest > 0, 0.45 * (1 - depth), 1)[:, None]
    values = np.clip(shaded, 0, 1) * (1 - haze) + haze
    return np.asarray(np.rint(255 * values), np.uint8).reshape(height, width, 3)


def _disc(radius: float, width: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the pixels of a sphere about pixel 0, and what its surface adds to their codes."""
    y, x = np.mgrid[-int(radius) : int(radius) + 1, -int(radius) : int(radius) + 1]
    inside = x**2 + y**2 < radius**2
    x, y = x[inside], y[inside]
    z = np.sqrt(radius**2 - x**2 - y**2)
    light = np.clip((-0.35 * x - 0.45 * y + 0.82 * z) / radius, 0, 1)
    return y * width + x, ((16 * z).astype(np.int64) << 32) + ((255 * light).astype(np.int64) << 24)
