"""Lower many placements at once, by a search along the axes that hard cores do not disturb."""

import numpy as np

from colmol.engine.base import quaternions
from colmol.engine.base.arrays import Floats
from colmol.engine.dimers.energies import DimerEnergy

_LONGEST_STEP = 0.2  # Å and radians; a longer one could leap into the hole of a fitted potential
_SHORTEST_STEP = 1e-5
_MOST_ROUNDS = 3000


def pattern_search(
    energy_of: DimerEnergy, separation: Floats, orientation: Floats, *, shifts: bool
) -> tuple[Floats, Floats, Floats]:
    """Return the energies, separations and orientations of the minima below some placements."""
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
    return energy, position, rotation
