"""The mean of a series in time, with its error and its correlation time."""

from importlib.metadata import version
from os import PathLike

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from colmol.analysis.statistics import block_average
from colmol.engine.arrays import Floats
from colmol.engine.errors import InputError
from colmol.io.locations import AnyPath
from colmol.io.series_files import read_series

_BLOCKINGS_SHOWN = 30


def average(
    series: ArrayLike | AnyPath,
    column: int | str | None = None,
    *,
    discard: int = 0,
    blocks: int | None = None,
) -> xr.Dataset:
    """Return the `mean` of a series, its `mean_error`, and its `correlation_time` in samples.

    The series is an array, a variable of a store, or a column of a text file: its name, or its
    number from 1. The first `discard` values are dropped. With `blocks`, so are the next few, until
    the rest fills that many equal blocks; otherwise blocks grow until the error levels off. With N
    values of variance S, correlation_time = N error² / (2 S), which is 0.5 without correlation.
    `error_by_blocks` shows how the error depends on the number of blocks.
    """
    source, units = "", getattr(series, "attrs", {}).get("units", "1")
    if isinstance(series, str | PathLike):
        source = str(series)
        values, units = read_series(source, column)
    elif column is not None:
        raise InputError("column chooses within a file, but an array is given")
    else:
        values = np.asarray(series, float)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError("a series of finite numbers is needed", source or None)
    if discard not in range(len(values) - 1):
        raise InputError(f"discard={discard} must leave at least 2 of the {len(values)} values")
    values = values[discard:]
    if blocks is None:
        mean, error = block_average(values)
    elif blocks not in range(2, len(values) + 1):
        raise InputError(f"blocks={blocks} must be from 2 to the {len(values)} values")
    else:
        values = values[len(values) % blocks :]
        mean, error = float(values.mean()), _error(values, blocks)
    variance = values.var()
    lengths = np.geomspace(1, len(values) // 2, _BLOCKINGS_SHOWN).round().astype(int)
    counts = np.unique(len(values) // lengths)
    own, pure = {"units": units}, {"units": "1"}
    return xr.Dataset(
        {
            "mean": ((), mean, own),
            "mean_error": ((), error, own),
            "correlation_time": ((), len(values) * error**2 / (2 * variance or np.nan), pure),
            "error_by_blocks": ("blocks", [_error(values, count) for count in counts], own),
        },
        {"blocks": ("blocks", counts, pure)},
        {
            "analysis": "average",
            "version": version("colmol"),
            "source": source,
            "samples": len(values),
            "settings": {"column": column, "discard": discard, "blocks": blocks},
        },
    )


def _error(values: Floats, n_blocks: int) -> float:
    means = values[len(values) % n_blocks :].reshape(n_blocks, -1).mean(axis=1)
    return float(np.sqrt(means.var(ddof=1) / n_blocks))
