"""The results of analyses, as parts of a report."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from colmol.analysis.plotting.default_plots import DRAWINGS, Sheets
from colmol.analysis.plotting.generic_plot import scales_of
from colmol.analysis.plotting.plots import draw
from colmol.engine.errors import InputError
from colmol.reports.markup import Markup, figure_image, folded, note, table, tag, with_error

_OPEN_ROWS = 14
_MOST_ROWS = 500
_LONGEST_VALUE = 300
_COMPONENTS = {"xyz", "quaternion", "atom"}


def article(label: str, result: xr.Dataset, anchor: str) -> Markup:
    settings = result.attrs.get("settings", {})
    facts = [name] if (name := result.attrs.get("analysis", label)) != label else []
    facts += [f"{result.attrs['frames']:,} frames"] if "frames" in result.attrs else []
    pictures, rows = list(_pictures(label, result)), list(_single_numbers(result))
    parts = [tag("div", *pictures, kind="grid")] if pictures else []
    titles = ("Quantity", "Value", "", "Unit")
    if rows:
        shown = len(rows) <= _OPEN_ROWS * (1 if pictures else 3)
        numbers = [table(titles, rows[:_MOST_ROWS], "tnss")]
        if len(rows) > _MOST_ROWS:
            numbers.append(note(f"These are the first {_MOST_ROWS}; the store has the rest."))
        parts += numbers if shown else [folded(f"{len(rows)} numbers", *numbers)]
    if given := settings_rows(settings):
        parts.append(folded("Settings", table((), given, "tt")))
    head = tag("h3", label), note(", ".join(facts))
    return tag("article", *head, *parts, id=anchor, kind="wide" * (len(pictures) > 1))


def settings_rows(settings: Mapping[str, Any]) -> list[tuple[str, str]]:
    texts = {name: _words(x) for name, x in settings.items() if x is not None}
    return [
        (name, text[:_LONGEST_VALUE] + "…" * (len(text) > _LONGEST_VALUE))
        for name, text in texts.items()
        if text
    ]


def _words(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name}: {_words(x)}" for name, x in value.items() if x is not None)
    if isinstance(value, list | tuple):
        return ("; " if any(isinstance(x, Mapping) for x in value) else ", ").join(
            map(_words, value)
        )
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _pictures(label: str, result: xr.Dataset) -> Iterator[Markup]:
    if result.attrs.get("analysis") not in DRAWINGS:
        numbers = [str(name) for name, x in result.data_vars.items() if x.dtype.kind in "fiu"]
        if "analysis" in result.attrs:
            with_errors = [name for name in numbers if f"{name}_error" in result]
            names = result.attrs.get("shown") or with_errors or numbers
        else:
            names = [x for x in numbers if not _COMPONENTS & set(result[x].dims)]
            names = [x for x in names if not x.endswith("_error")]
            result = _by_distance(result)
        # A lone bar says less than its number.
        if not (names := [name for name in names if result[name].size > 1]):
            return
        result = result.assign_attrs(shown=names)
    figure = Sheets()
    try:
        draw(result, figure)
    except InputError as cause:
        yield note(f"There is no plot: {cause}.")
        return
    for sheet in figure.sheets:
        axes = sheet.axes[0]
        yield figure_image(sheet, f"{label}: {axes.get_ylabel()} by {axes.get_xlabel() or 'group'}")
    if caption := figure.get_suptitle():
        yield note(caption)


def _by_distance(result: xr.Dataset) -> xr.Dataset:
    """Lay a curve of two particles out by their distance, if that tells its points apart."""
    for step in (str(x) for x in result.dims if str(x).endswith("_step")):
        prefix = step.removesuffix("step")
        if (separation := result.get(f"{prefix}separation")) is not None:
            distance = np.linalg.norm(separation.values, axis=-1)
            if (np.diff(distance) > 1e-9).all() or (np.diff(distance) < -1e-9).all():
                result = result.assign_coords({step: (step, distance, separation.attrs)})
                result = result.rename({step: f"{prefix}distance"})
    return result


def _single_numbers(result: xr.Dataset) -> Iterator[tuple[str, str, str, str]]:
    for name, values in result.data_vars.items():
        is_error = str(name).endswith("_error") and str(name).removesuffix("_error") in result
        if is_error or values.dtype.kind not in "fiub" or scales_of(values):
            continue
        means = values.values
        errors = result.get(f"{name}_error", xr.zeros_like(values, float)).values
        labels = [values[x].values for x in values.dims if values.sizes[x] > 1]
        unit = values.attrs.get("units", "1")
        means, errors = means.squeeze(), np.broadcast_to(errors, means.shape).squeeze()
        for index in np.ndindex(means.shape):
            of = ", ".join(str(label[k]) for label, k in zip(labels, index, strict=True))
            title = str(name).replace("_", " ") + (f" ({of})" if of else "")
            yield title, *with_error(float(means[index]), float(errors[index])), shown_unit(unit)


def shown_unit(unit: str) -> str:
    return "" if unit == "1" else re.sub(r"\bA\b", "Å", unit).replace("^2", "²").replace("^3", "³")
