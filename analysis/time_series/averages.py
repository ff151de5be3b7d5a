"""The mean of a series in time, with its error and its correlation time."""

from numbers import Integral
from os import PathLike

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from colmol.analysis.core.results import PURE, described
from colmol.analysis.core.statistics import block_average, standard_error
from colmol.engine.base.arrays import Floats
from colmol.engine.base.limits import LARGEST_NUMBER
from colmol.engine.errors import InputError, require_kind
from colmol.io.files.locations import AnyPath
from colmol.io.text.series_files import read_series

_BLOCKINGS_SHOWN = 30


def average(
    series: ArrayLike | AnyPath,
    column: int | str | None = None,
    *,
    discard: int = 0,
    blocks: int | None = None,
) -> xr.Dataset:
    """Return the mean of a time series, with its standard error and its correlation time.

    Parameters
    ----------
    series : array_like or path
        The values, in any units, or a store or text file that holds them.
    column : int or str, optional
        The name of a variable of the store, or a column of the text file: its name, or its number
        from 1.
    discard : int, default 0
        Drop so many values at the start.
    blocks : int, optional
        Take the error from so many equal blocks; more values are dropped at the start until the
        rest fills them. By default blocks grow until the error levels off.

    Returns
    -------
    xarray.Dataset
        `mean`, `mean_error` and `error_by_blocks(blocks)`, which shows how the error depends on the
        number of blocks, all in the units of the series; and the `correlation_time` in samples.

    Notes
    -----
    With N values of variance S, correlation_time = N error² / (2 S), which is 0.5 without
    correlation.

    References
    ----------
    .. [1] H. Flyvbjerg and H. G. Petersen, J. Chem. Phys. 91, 461 (1989).
    """
    source, units = "", getattr(series, "attrs", {}).get("units", "1")
    if isinstance(series, str | PathLike):
        source = str(series)
        require_kind("column", column, Integral | str | None, "a name, or a number from 1")
        values, units = read_series(source, column)
    elif isinstance(series, xr.Dataset):
        raise InputError("a series is one variable of a Dataset, such as thermo['temperature']")
    elif column is not None:
        raise InputError("column chooses within a file, but an array is given")
    else:
        if (values := np.asarray(series)).dtype.kind not in "fiub":
            raise InputError("a series of finite numbers is needed")
        values = values.astype(float)
    if values.ndim != 1 or not (np.abs(values) <= LARGEST_NUMBER).all():
        raise InputError("a series of finite numbers is needed", source or None)
    if discard not in range(len(values) - 1):
        raise InputError(f"discard={discard} must leave at least 2 of the {len(values)} values")
    values = values[int(discard) :]
    if blocks is None:
        mean, error = block_average(values)
    elif blocks not in range(2, len(values) + 1):
        raise InputError(f"blocks={blocks} must be from 2 to the {len(values)} values")
    else:
        values = values[len(values) % int(blocks) :]
        mean, error = float(values.mean()), _error(values, int(blocks))
    variance = values.var()
    lengths = np.geomspace(1, len(values) // 2, _BLOCKINGS_SHOWN).round().astype(int)
    counts = np.unique(len(values) // lengths)
    own = {"units": units}
    result = xr.Dataset(
        {
            "mean": ((), mean, own),
            "mean_error": ((), error, own),
            "correlation_time": ((), len(values) * error**2 / (2 * variance or np.nan), PURE),
            "error_by_blocks": ("blocks", [_error(values, count) for count in counts], own),
        },
        {"blocks": ("blocks", counts, PURE)},
    )
    settings = {"column": column, "discard": discard, "blocks": blocks}
    return described(result, "average", source=source, samples=len(values), settings=settings)


def _error(values: Floats, n_blocks: int) -> float:
    return standard_error(values[len(values) % n_blocks :].reshape(n_blocks, -1).mean(axis=1))
