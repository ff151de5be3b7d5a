"""The pairs of items within a distance of each other, in batches of bounded size."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from colmol.analysis.kernels.close_pairs import list_pairs
from colmol.engine.base.arrays import Floats, Integers

_PAIRS_AT_ONCE = 200_000
# A frame with more pairs is cut up. Each piece sorts the second points again, so not too finely.
_PAIRS_OF_FRAME, _PAIRS_FOR_POINT = 500_000, 8
_SAMPLED_POINTS = 256


class Pairs(NamedTuple):
    """`frame` is the row of the block, and `separation` leads from the first to the second."""

    frame: Integers
    first: Integers
    second: Integers
    separation: Floats

    @property
    def distance(self) -> Floats:
        length: Floats = np.sqrt(np.einsum("pk,pk->p", self.separation, self.separation))
        return length


def close_pairs(
    first: Floats,
    second: Floats,
    cells: Floats,
    reach: float,
    identities: tuple[NDArray[Any], NDArray[Any]],
) -> Iterator[Pairs]:
    """Take points by frame, NaN where absent, and give each ordered pair as its nearest image.

    The reach may go beyond half the cell, or be infinite. Points of one identity form no pair: give
    the items' `leader`s, or their `molecule`s. A batch holds all the pairs that its first points
    have in its frames, and how a frame is cut depends on that frame alone.
    """
    own, other = (np.ascontiguousarray(x, np.int32) for x in identities)
    first, second, cells = (np.ascontiguousarray(x, float) for x in (first, second, cells))
    steps = _centres_at_once(len(own), second, cells, reach)
    bounds = [0, *(np.flatnonzero(np.diff(steps)) + 1).tolist(), len(cells)]
    for begin, end in itertools.pairwise(bounds):
        for start in range(0, len(own), steps[begin]):
            some = slice(start, start + steps[begin])
            centres, done = np.ascontiguousarray(first[begin:end, some]), begin
            while done < end:
                others = second[done:end], other, cells[done:end]
                pairs, n_frames = list_pairs(
                    centres[done - begin :], own[some], *others, reach, _PAIRS_AT_ONCE
                )
                places = pairs["frame"] + done, pairs["first"] + start, pairs["second"]
                yield Pairs(*places, pairs["separation"])
                done += n_frames


def _centres_at_once(n_first: int, second: Floats, cells: Floats, reach: float) -> list[int]:
    """By frame, from the density of the second points: in the cell, or in the box around them."""
    n_second = second.shape[1]
    budget = max(_PAIRS_OF_FRAME, _PAIRS_FOR_POINT * n_second)
    if n_first * n_second <= budget:
        return [n_first] * len(cells)
    sample = second[:, :: max(1, n_second // _SAMPLED_POINTS)]
    extents = np.nan_to_num(np.fmax.reduce(sample, axis=1) - np.fmin.reduce(sample, axis=1))
    reach = min(max(reach, 1e-30), 1e30)
    volume, around = np.abs(np.linalg.det(cells)), np.maximum(extents, reach).prod(axis=1)
    volume = np.where(volume > 0, np.minimum(volume, around), around)
    each = n_second * np.minimum(1, 4 / 3 * np.pi * reach**3 / volume)
    # Powers of two, so that most frames are cut alike.
    steps = 2 ** np.floor(np.log2(np.clip(budget / each, 1, 2 * n_first)))
    return [min(int(step), n_first) for step in steps]
