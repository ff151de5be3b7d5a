"""A default picture for the result of each analysis."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from colmol.analysis.aggregates import aggregate_sizes
from colmol.engine.errors import InputError
from colmol.io.blocks import laid_out
from colmol.io.output import check_file_output, new_file
from colmol.io.store import open_store
from colmol.io.text import AnyPath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".pdf", ".svg")
_STYLE: dict[Any, Any] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    # Names come from users' files, and are not formulas.
    "text.parse_math": False,
}


def plot(
    result: xr.Dataset | AnyPath, path: AnyPath | None = None, *, overwrite: bool = False
) -> "Figure":
    """Draw the result of an analysis, or a store of one; save it if a path is given."""
    import matplotlib
    from matplotlib.figure import Figure

    dataset = result if isinstance(result, xr.Dataset) else open_store(result)
    drawers = {"rdf": _draw_rdf, "aggregates": _draw_aggregates}
    if (draw := drawers.get(dataset.attrs.get("analysis", ""))) is None:
        raise InputError(f"only the results of {' and '.join(drawers)} can be plotted")
    with matplotlib.rc_context(_STYLE):
        figure = Figure(layout="constrained", dpi=150)
        draw(dataset, figure)
        if path is not None:
            with new_file(path, overwrite, check_plot_output) as draft:
                figure.savefig(draft, format=Path(path).suffix.lower()[1:])
    return figure


def check_plot_output(path: AnyPath, overwrite: bool = False) -> None:
    """Refuse, before the work is done, a path that `plot` would refuse."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"the name of a plot must end in one of {', '.join(_SUFFIXES)}", path)
    check_file_output(path, overwrite)


def _draw_rdf(result: xr.Dataset, figure: "Figure") -> None:
    figure.set_size_inches(6.4, 4)
    axes, r = figure.subplots(), result["r"].values
    axes.axhline(1, color="0.75", linewidth=0.8)
    lines = []
    curves = (laid_out(result, name, ("pair", "r")).values for name in ("g", "g_error"))
    for g, error in zip(*curves, strict=True):
        lines += axes.plot(r, g, linewidth=1.3)
        colour = lines[-1].get_color()
        axes.fill_between(r, g - error, g + error, color=colour, alpha=0.25, linewidth=0)
    axes.legend(lines, np.atleast_1d(result["pair"].values).tolist())
    axes.set(xlabel="r (Å)", ylabel="g(r)", ylim=(0, None))
    axes.set_xlim(float(result["r_low"][0]), float(result["r_high"][-1]))


def _draw_aggregates(result: xr.Dataset, figure: "Figure") -> None:
    from matplotlib.ticker import MaxNLocator

    figure.set_size_inches(9, 3.8)
    history, distribution = figure.subplots(1, 2)
    sizes = aggregate_sizes(result)
    clock = np.atleast_1d(result["time" if "time" in result.coords else "frame"].values)
    for label, values in {
        "largest": [frame.max() for frame in sizes],
        "weight average": [(frame**2).sum() / frame.sum() for frame in sizes],
        "number average": [frame.mean() for frame in sizes],
    }.items():
        history.plot(clock, values, marker="." if len(sizes) < 50 else "", label=label)
    history.set(xlabel="time (ps)" if "time" in result.coords else "frame")
    history.set(ylabel="molecules in an aggregate", ylim=(0, None))
    history.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, fontsize="small")
    size, count = np.unique(np.concatenate(sizes), return_counts=True)
    distribution.vlines(size, 0, size * count / (size @ count), linewidth=2)
    distribution.set(xlabel="molecules in an aggregate", ylabel="fraction of molecules")
    distribution.set(xlim=(0, size.max() * 1.03 + 1), ylim=(0, None))
    distribution.xaxis.set_major_locator(MaxNLocator(integer=True))
