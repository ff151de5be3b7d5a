"""What the writers of text trajectories share: frames one by one, and their rows as text."""

from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.engine.base.arrays import Flags, Floats, Strings
from colmol.engine.errors import InputError
from colmol.io.blocks import read_blocks
from colmol.io.kernels.printer import LARGEST, MOST_DECIMALS, exact_decimals, format_rows

_ROWS_AT_ONCE = 1 << 15
_FEWEST_DECIMALS = 3
_MOST_DECIMALS = 12
_MOST_DECIMALS_OF_SINGLES = 7


class Frame(NamedTuple):
    """`position` holds only the atoms that are `present`; that is None if all are."""

    position: NDArray[Any]
    present: Flags | None
    vectors: Floats
    step: int | None


def each_frame(trajectory: xr.Dataset) -> Iterator[Frame]:
    names = ["position", "cell", *(name for name in ("step", "present") if name in trajectory)]
    number = 0
    for block in read_blocks(trajectory, names):
        for i, position in enumerate(block["position"]):
            present = block["present"][i].astype(bool) if "present" in block else None
            present = None if present is None or present.all() else present
            kept = position if present is None else position[present]
            if not np.abs(kept).max(initial=0) < LARGEST:
                raise InputError(f"frame {number} has coordinates that are huge or not numbers")
            step = int(block["step"][i]) if "step" in block else None
            yield Frame(kept, present, block["cell"][i], step)
            number += 1


def write_rows(
    stream: BinaryIO, labels: NDArray[np.bytes_] | None, values: NDArray[Any], decimals: int | None
) -> None:
    """Write lines of a label and some values; by default with as many decimals as those have."""
    most = _MOST_DECIMALS_OF_SINGLES if values.dtype == np.float32 else _MOST_DECIMALS
    values = np.ascontiguousarray(values, np.float64)
    if decimals is None:
        decimals = exact_decimals(values, _FEWEST_DECIMALS, most)
    elif not 0 <= decimals <= MOST_DECIMALS:
        raise InputError(f"decimals={decimals} must be from 0 to {MOST_DECIMALS}")
    words = np.zeros(len(values), "S1") if labels is None else np.ascontiguousarray(labels)
    letters = words.view(np.uint8).reshape(len(values), words.itemsize)
    for start in range(0, len(values), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        stream.write(format_rows(letters[rows], values[rows], decimals))


def as_words(names: Strings) -> NDArray[np.bytes_]:
    """Return names in UTF-8, each as one word that cannot begin a comment or continue a line."""
    distinct, index = np.unique(names, return_inverse=True)
    words = ("_".join(name.split()).lstrip("#").rstrip("\\") or "X" for name in distinct.tolist())
    return np.array([word.encode() for word in words], np.bytes_)[index]
