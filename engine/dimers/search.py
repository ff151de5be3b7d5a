"""Minima of a dimer, by a pattern search: it needs no gradient, so hard cores do no harm."""

import numpy as np

from colmol.engine.base import quaternions
from colmol.engine.base.arrays import Floats
from colmol.engine.dimers.energies import DimerEnergy
from colmol.engine.dimers.sampling import Placements, Shell, random_placements

_LONGEST_STEP = 0.2  # Å and radians; a longer one could leap into the hole of a fitted potential
_SHORTEST_STEP = 1e-5
_MOST_ROUNDS = 3000
_STARTS_AT_POINT = 12


def best_orientations(
    energy_of: DimerEnergy, separation: Floats, generator: np.random.Generator
) -> Placements:
    """Minimise over the orientation at each separation, from the given one and random ones."""
    starts, n = quaternions.at_random(_STARTS_AT_POINT, generator), len(separation)
    starts[0] = energy_of.orientation
    energy, orientation = np.full(n, np.inf), np.tile(starts[0], (n, 1))
    for start in starts:
        found = pattern_search(energy_of, separation, np.tile(start, (n, 1)), shifts=False)
        lower = found.energy < energy
        energy[lower], orientation[lower] = found.energy[lower], found.orientation[lower]
    return Placements(energy, separation, orientation)


def lowest_minimum(
    energy_of: DimerEnergy, starts: int, generator: np.random.Generator
) -> Placements:
    """Search from the given placement and from random ones at its distance, one batch at most."""
    distance = float(np.linalg.norm(energy_of.separation))
    shell = Shell((distance, distance))
    ((_, separation, orientation),) = random_placements(energy_of, shell, starts, generator)
    separation[0], orientation[0] = energy_of.separation, energy_of.orientation
    found = pattern_search(energy_of, separation, orientation, shifts=True)
    return Placements(*(column[found.energy.argmin()] for column in found))


def pattern_search(
    energy_of: DimerEnergy, separation: Floats, orientation: Floats, *, shifts: bool
) -> Placements:
    """Return the local minima below some placements. Without `shifts`, they only rotate."""
    position, rotation = separation.copy(), orientation.copy()
    energy, step_size = energy_of(position, rotation), np.full(len(position), _LONGEST_STEP)
    axes = np.eye(6)[0 if shifts else 3 :]
    pattern = np.zeros((len(position), 6))
    for _ in range(_MOST_ROUNDS):
        if not len(active := np.flatnonzero(step_size > _SHORTEST_STEP)):
            break
        # Repeating the recent steps together leads along narrow valleys.
        steps = np.concatenate(
            [step_size[active, None, None] * np.vstack([axes, -axes]), pattern[active, None]],
            axis=1,
        )
        positions = position[active, None] + steps[..., :3]
        rotations = quaternions.turned(rotation[active, None], steps[..., 3:])
        tried = energy_of(positions.reshape(-1, 3), rotations.reshape(-1, 4)).reshape(
            len(active), -1
        )
        best = np.arange(len(active)), tried.argmin(axis=1)
        lower = tried[best] < energy[active] - 1e-13
        for kept, found in ((energy, tried), (position, positions), (rotation, rotations)):
            kept[active[lower]] = found[best][lower]
        longer = 0.9 * pattern[active] + steps[best] * lower[:, None]
        pattern[active] = np.clip(longer, -_LONGEST_STEP, _LONGEST_STEP) * lower[:, None]
        step_size[active] = np.minimum(step_size[active] * np.where(lower, 1.1, 0.5), _LONGEST_STEP)
    return Placements(energy, position, rotation)
