"""Lower many placements at once, by a search along the axes that hard cores do not disturb."""

import numpy as np

from colmol.engine.base import quaternions
from colmol.engine.base.arrays import Floats
from colmol.engine.dimers.energies import PairEnergy

_LONGEST_STEP = 0.2  # Å and radians; a longer one could leap into the hole of a fitted potential
_SHORTEST_STEP = 1e-5
_MOST_ROUNDS = 3000


def descend(
    energy_of: PairEnergy, separation: Floats, orientation: Floats, *, shifts: bool
) -> tuple[Floats, Floats, Floats]:
    """Return the energies, separations and orientations of the minima below some placements."""
    place, turn = separation.copy(), orientation.copy()
    energy, size = energy_of(place, turn), np.full(len(place), _LONGEST_STEP)
    axes = np.eye(6)[0 if shifts else 3 :]
    stride = np.zeros((len(place), 6))
    for _ in range(_MOST_ROUNDS):
        if not len(active := np.flatnonzero(size > _SHORTEST_STEP)):
            break
        # Repeating the recent steps together leads along narrow valleys.
        steps = np.concatenate(
            [size[active, None, None] * np.vstack([axes, -axes]), stride[active, None]], axis=1
        )
        places = place[active, None] + steps[..., :3]
        turns = quaternions.turned(turn[active, None], steps[..., 3:])
        tried = energy_of(places.reshape(-1, 3), turns.reshape(-1, 4)).reshape(len(active), -1)
        best = np.arange(len(active)), tried.argmin(axis=1)
        lower = tried[best] < energy[active] - 1e-13
        for kept, found in ((energy, tried), (place, places), (turn, turns)):
            kept[active[lower]] = found[best][lower]
        longer = 0.9 * stride[active] + steps[best] * lower[:, None]
        stride[active] = np.clip(longer, -_LONGEST_STEP, _LONGEST_STEP) * lower[:, None]
        size[active] = np.minimum(size[active] * np.where(lower, 1.1, 0.5), _LONGEST_STEP)
    return energy, place, turn
