"""A picture of any result, from its variables' dimensions. Importing this loads matplotlib."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from colmol.analysis.plotting.default_plots import MAX_LEGEND, label_of, panels
from colmol.engine.errors import InputError

_MOST_PANELS = 6
_MOST_CURVES = 40
_MOST_BARS = 30
_FEWEST_IN_MAP = 5  # a shorter scale gives a curve for each of its points


def any_result(result: xr.Dataset, figure: Figure) -> None:
    """The attribute `shown` names the variables to draw; else they are the first with errors."""
    numbers = [
        str(name) for name, x in result.data_vars.items() if x.dtype.kind in "fiu" and x.size
    ]
    names = [name for name in result.attrs.get("shown", ()) if name in result]
    names = names or [name for name in numbers if f"{name}_error" in result]
    if not (names := names or numbers):
        raise InputError("this result holds no numbers to plot")
    names = sorted(names, key=lambda name: not scales_of(result[name]))[:_MOST_PANELS]
    for axes, name in zip(panels(figure, len(names)), names, strict=True):
        values = result[name]
        error = result.get(f"{name}_error", xr.zeros_like(values))
        along = scales_of(values)
        if len(long := [x for x in along if values.sizes[x] >= _FEWEST_IN_MAP]) > 1:
            _map(axes, values, long[-2:])
            continue
        if along:
            _curves(axes, values, error, (long or along)[-1])
        else:
            _bars(axes, values, error)
        axes.set_ylabel(label_of(name.replace("_", " "), values))


def scales_of(values: xr.DataArray) -> list[Hashable]:
    """Return the dimensions that are scales, and no lists of names."""
    return [x for x in values.dims if values[x].dtype.kind in "fiu" and values.sizes[x] > 1]


def _names(values: xr.DataArray, index: tuple[int, ...]) -> str:
    """A name that all curves or bars share is left out, unless there is no other."""
    places = list(zip(values.dims, index, strict=False))
    telling = [(x, k) for x, k in places if values.sizes[x] > 1] or places
    return ", ".join(_point(values, x, k) for x, k in telling)


def _point(values: xr.DataArray, dimension: Hashable, k: int) -> str:
    at = values[dimension].values[k]
    return f"{dimension} = {at:g}" if isinstance(at, np.number) else str(at)


def _curves(axes: Axes, values: xr.DataArray, error: xr.DataArray, along: Hashable) -> None:
    values, error = values.transpose(..., along), error.transpose(..., along)
    x, indices = values[along].values, list(np.ndindex(values.shape[:-1]))[:_MOST_CURVES]
    lines = []
    for index in indices:
        y, spread = values[index].values, error[index].values
        lines += axes.plot(x, y, linewidth=1.3, marker="." if len(x) < _MOST_BARS else "")
        axes.fill_between(x, y - spread, y + spread, color=lines[-1].get_color(), alpha=0.25, lw=0)
    if values.ndim > 1 and len(indices) <= MAX_LEGEND:
        axes.legend(lines, [_names(values, index) for index in indices], fontsize="small")
    _say_if_cut(axes, len(indices), values.size // len(x))
    if x.dtype.kind in "iu":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlabel(label_of(str(along).replace("_", " "), values[along]))


def _bars(axes: Axes, values: xr.DataArray, error: xr.DataArray) -> None:
    indices = list(np.ndindex(values.shape))[:_MOST_BARS]
    heights, spreads = (np.array([x.values[index] for index in indices]) for x in (values, error))
    axes.bar(range(len(indices)), heights, yerr=np.nan_to_num(spreads), width=0.6)
    axes.set_xticks(range(len(indices)), [_names(values, index) for index in indices])
    axes.tick_params(axis="x", labelrotation=90 * (len(indices) > 4))
    _say_if_cut(axes, len(indices), values.size)


def _say_if_cut(axes: Axes, shown: int, count: int) -> None:
    if shown < count:
        axes.set_title(f"the first {shown} of {count}", fontsize="medium")


def _map(axes: Axes, values: xr.DataArray, along: list[Hashable]) -> None:
    first = values.isel({x: 0 for x in values.dims if x not in along}).transpose(*along[::-1])
    x, y = (first[name] for name in along)
    mesh = axes.pcolormesh(x, y, first.values, shading="nearest", rasterized=True)
    axes.figure.colorbar(mesh, label=label_of(str(values.name).replace("_", " "), values))
    words = (_point(values, name, 0) for name in values.dims if name not in along)
    axes.set_title(", ".join(words), fontsize="medium")
    axes.set_xlabel(label_of(str(along[0]), values[along[0]]))
    axes.set_ylabel(label_of(str(along[1]), values[along[1]]))
