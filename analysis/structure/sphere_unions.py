"""The exact surface of a union of spheres, and that which a probe traces as it rolls over them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from colmol.analysis.kernels.clipped_spheres import clip_spheres
from colmol.analysis.particles.neighbour_pairs import Pairs, close_pairs
from colmol.engine.base.arrays import Floats

# Atoms move by this much, in Å, so that no probe touches four of them at once.
_NUDGE = 1e-7


class _Cut(NamedTuple):
    """Unit spheres less their caps. `order` leads from the sorted caps to the given ones."""

    area: Floats
    volume: Floats
    turn: Floats
    corners: NDArray[Any]
    order: NDArray[np.intp]


def surface_of(
    position: Floats, radius: Floats, cell: Floats, probe: float, reentrant: bool
) -> tuple[Floats, Floats]:
    """Return each atom's share of the area and of the volume; one that is NaN has none.

    The surface is that of the probe's centre or, if `reentrant`, that of its near side.
    """
    reach, reentrant = radius + probe, reentrant and probe > 0
    if reentrant:
        position = position + _NUDGE * np.random.default_rng(0).standard_normal(position.shape)
    there = np.isfinite(position[:, 0]) & (reach > 0)
    if not there.any():
        return np.zeros(len(radius)), np.zeros(len(radius))
    pairs = _pairs(np.where(there[:, None], position, np.nan), cell, 2 * reach.max())
    own, other, apart = reach[pairs.first], reach[pairs.second], np.maximum(pairs.distance, 1e-100)
    cosine = (apart**2 + (own**2 - other**2)) / (2 * apart * own)
    twins = (apart < 1e-9) & (own == other)
    cosine[twins] = np.where(pairs.first[twins] > pairs.second[twins], -1, 1)
    cut = _cut(len(radius), pairs.first, pairs.separation / apart[:, None], cosine, reentrant)
    area, volume = there * cut.area * reach**2, there * cut.volume * reach**3
    if not reentrant:
        return area, volume
    area = there * cut.area * radius**2
    volume -= there * cut.area * (reach**3 - radius**3) / 3
    pairs = Pairs._make(np.take(column, cut.order, axis=0) for column in pairs)
    rim = cut.turn > 1e-12
    saddles = _saddles(reach[pairs.first[rim]], cosine[cut.order][rim], probe) * cut.turn[rim]
    atoms, hollows = _hollows(position, reach, pairs, cut.corners, cell, probe)
    for atom, (more_area, less_volume) in (
        (pairs.first[rim], saddles),
        *((x, hollows / 3) for x in atoms),
    ):
        area += np.bincount(atom, more_area, len(radius))
        volume -= np.bincount(atom, less_volume, len(radius))
    return area, volume


def _pairs(points: Floats, cell: Floats, reach: float) -> Pairs:
    own = np.arange(len(points))
    batches = close_pairs(points[None], points[None], cell[None], reach, (own, own))
    return Pairs._make(map(np.concatenate, zip(*batches, strict=True)))


def _cut(n: int, sphere: NDArray[Any], axes: Floats, cosine: Floats, cornered: bool) -> _Cut:
    order = np.flatnonzero(cosine < 1)
    order = order[np.lexsort((cosine[order], sphere[order]))]
    first = np.searchsorted(sphere[order], np.arange(n + 1)).astype(np.int64)
    return _Cut(
        *clip_spheres(first, np.ascontiguousarray(axes[order]), cosine[order], cornered), order
    )


def _saddles(reach: Floats, cosine: Floats, probe: float) -> Floats:
    """Per radian of a rim: the torus from its waist to one atom, and the volume that is swept.

    Where the probe is wider than the rim, the part beyond the axis is left out.
    """
    rim, angle = reach * np.sqrt(1 - cosine**2), np.arcsin(cosine)
    cusp = np.arccos(np.minimum(rim / probe, 1))
    lost = np.clip(angle, -cusp, cusp)
    arc, rise = angle - lost, cosine - np.sin(lost)
    swept = rim**3 * np.tan(lost) / 6 + rim * probe**2 * arc / 2 - probe**3 * rise / 3
    return np.array([probe * (rim * arc - probe * rise), swept])


def _hollows(
    position: Floats, reach: Floats, pairs: Pairs, corners: NDArray[Any], cell: Floats, probe: float
) -> tuple[NDArray[Any], Floats]:
    """Return the three atoms of each resting probe, and the area and the volume of its triangle.

    Only other resting probes cut into it (Quan and Stamm, J. Comput. Phys. 322, 760, 2016).
    """
    corners = corners[corners["other"] >= 0]
    one, other = corners["cap"], corners["other"]
    atoms = np.array([pairs.first[one], pairs.second[one], pairs.second[other]])
    once = (atoms[0] < atoms[1]) & (atoms[0] < atoms[2])
    if not (n := int(once.sum())):
        return atoms[:, once], np.zeros((2, 0))
    atoms, one, other = atoms[:, once], one[once], other[once]
    centre = corners["place"][once] * reach[atoms[0], None]
    arms = np.stack([0 * centre, pairs.separation[one], pairs.separation[other]]) - centre
    walls = np.cross(np.roll(arms, 1, axis=0), np.roll(arms, 2, axis=0))
    walls *= -np.copysign(1 / np.linalg.norm(walls, axis=2), (walls * arms).sum(axis=2))[..., None]
    near = _pairs(position[atoms[0]] + centre, cell, 2 * probe)
    apart = np.maximum(near.distance, 1e-100)
    cut = _cut(
        n,
        np.concatenate([np.tile(np.arange(n), 3), near.first]),
        np.concatenate([walls.reshape(-1, 3), near.separation / apart[:, None]]),
        np.concatenate([np.zeros(3 * n), apart / (2 * probe)]),
        cornered=False,
    )
    return atoms, np.array([cut.area * probe**2, cut.volume * probe**3])
