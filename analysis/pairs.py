"""The pairs of items within a distance of each other, in batches of whole frames."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from colmol.analysis.kernels.close_pairs import list_pairs
from colmol.engine.arrays import Floats, Integers

_PAIRS_AT_ONCE = 200_000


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
    the items' `leader`s, or their `molecule`s.
    """
    own, other = (np.ascontiguousarray(x, np.int32) for x in identities)
    first, second, cells = (np.ascontiguousarray(x, float) for x in (first, second, cells))
    done = 0
    while done < len(cells):
        pairs, n_frames = list_pairs(
            first[done:], own, second[done:], other, cells[done:], reach, _PAIRS_AT_ONCE
        )
        yield Pairs(pairs["frame"] + done, pairs["first"], pairs["second"], pairs["separation"])
        done += n_frames
