"""A default picture for the result of each analysis."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from colmol.engine.errors import InputError
from colmol.io.files.locations import AnyPath
from colmol.io.files.output import check_file_output, new_file
from colmol.io.store import open_store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".pdf", ".svg")
STYLE: dict[Any, Any] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    # Names come from users' files, and are not formulas.
    "text.parse_math": False,
}


def plot(
    result: xr.Dataset | AnyPath, path: AnyPath | None = None, *, overwrite: bool = False
) -> "Figure":
    """Draw the result of an analysis.

    Parameters
    ----------
    result : xarray.Dataset or path
        The result, or its store.
    path : path, optional
        Also save the picture here, as .png, .pdf or .svg.
    overwrite : bool, default False
        Replace an existing file.

    Returns
    -------
    matplotlib.figure.Figure
        The default picture for this analysis.
    """
    import matplotlib
    from matplotlib.figure import Figure

    if not isinstance(result, xr.Dataset | str | PathLike):
        raise InputError("only the results of analyses can be plotted, as whole Datasets")
    dataset = result if isinstance(result, xr.Dataset) else open_store(result)
    if "analysis" not in dataset.attrs:
        raise InputError("only the results of analyses can be plotted")
    with matplotlib.rc_context(STYLE):
        figure = Figure(layout="constrained", dpi=150)
        draw(dataset, figure)
        if path is not None:
            with new_file(path, overwrite, check_plot_output) as draft:
                figure.savefig(draft, format=Path(path).suffix.lower()[1:])
    return figure


def draw(result: xr.Dataset, figure: "Figure") -> None:
    """`STYLE` must be in force, until the figure is saved."""
    from colmol.analysis.plotting.default_plots import DRAWINGS
    from colmol.analysis.plotting.generic_plot import any_result

    try:
        DRAWINGS.get(result.attrs.get("analysis", ""), any_result)(result, figure)
    except InputError:
        raise
    except (LookupError, ValueError, ZeroDivisionError) as cause:
        raise InputError(
            "this result lacks a variable or a dimension that its picture needs; plot all of it, "
            "or the part with xarray's own `plot`"
        ) from cause


def check_plot_output(path: AnyPath, overwrite: bool = False) -> None:
    """Refuse, before the work is done, a path that `plot` would refuse."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"the name of a plot must end in one of {', '.join(_SUFFIXES)}", path)
    check_file_output(path, overwrite)
