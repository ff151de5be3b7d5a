"""Placements of the moved molecule: along a rigid scan, or at random in a spherical shell."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from colmol.engine.base import quaternions
from colmol.engine.base.arrays import Floats
from colmol.engine.dimers.energies import DimerEnergy

Range = tuple[float, float]

BATCH_SIZE = 50_000


class Placements(NamedTuple):
    energy: Floats  # kcal/mol
    separation: Floats  # Å
    orientation: Floats


class Shell(NamedTuple):
    """A sector of a spherical shell, in Å and degrees. Distances have the density r ** `power`."""

    r: Range
    polar: Range = (0, 180)
    azimuth: Range = (0, 360)
    power: int = 0


def rigid_scan(
    energy_of: DimerEnergy, steps: int, shift: Floats, rotation_vector: Floats, highest: float
) -> Placements:
    """Repeat a shift and a rotation (radians), and stop before the energy exceeds `highest`."""
    count = np.arange(steps + 1, dtype=np.float64)[:, None]
    separation = energy_of.separation + count * shift
    orientation = quaternions.turned(energy_of.orientation, count * rotation_vector)
    energy = energy_of(separation, orientation)
    end = np.append(energy[1:] > highest, True).argmax() + 1
    return Placements(energy[:end], separation[:end], orientation[:end])


def random_placements(
    energy_of: DimerEnergy, shell: Shell, count: int, generator: np.random.Generator
) -> Iterator[Placements]:
    """Yield batches of placements that are uniform in solid angle and in orientation."""
    r, polar, azimuth, power = shell
    # Inverse transform sampling: each of these three is uniform between its limits.
    limits = np.array([np.power(r, power + 1.0), np.cos(np.radians(polar)), np.radians(azimuth)])
    for first in range(0, count, BATCH_SIZE):
        uniform = generator.random((3, min(BATCH_SIZE, count - first)))
        radial, cosine, angle = limits[:, :1] + np.diff(limits) * uniform
        distance, sine = radial ** (1 / (power + 1)), np.sqrt(1 - cosine**2)
        direction = np.column_stack([sine * np.cos(angle), sine * np.sin(angle), cosine])
        separation = distance[:, None] * direction
        orientation = quaternions.at_random(len(distance), generator)
        yield Placements(energy_of(separation, orientation), separation, orientation)


def rejection_sample(
    energy_of: DimerEnergy,
    shell: Shell,
    count: int,
    energy_range: Range,
    attempts: int,
    generator: np.random.Generator,
) -> Placements:
    """Return `count` placements within a range of energies, or fewer if the attempts run out."""
    (lowest, highest), kept, n_kept = energy_range, [], 0
    for batch in random_placements(energy_of, shell, attempts, generator):
        accepted = (lowest <= batch.energy) & (batch.energy <= highest)
        kept.append([column[accepted] for column in batch])
        if (n_kept := n_kept + int(accepted.sum())) >= count:
            break
    return Placements(*(np.concatenate(x)[:count] for x in zip(*kept, strict=True)))
