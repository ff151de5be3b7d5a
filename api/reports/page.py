"""A store as one HTML page."""

import io
import shlex
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import matplotlib
import xarray as xr
from matplotlib.image import imsave

from colmol.analysis.plotting.plots import STYLE
from colmol.analysis.plotting.snapshot import snapshot
from colmol.analysis.time_series.run_averages import averages_of, trends_of
from colmol.engine.errors import InputError
from colmol.exchange.inspection import info
from colmol.io import store as stores
from colmol.io.files.locations import AnyPath, Location, locate
from colmol.io.files.output import check_file_output, new_file
from colmol.io.trajectory import open_trajectory
from colmol.reports.markup import Markup, image, note, page, table, tag
from colmol.reports.results import article, settings_rows
from colmol.reports.run import Traces, acceptance, averages, energy_drift

# Text stays text, so the browser finds the glyphs that matplotlib's font lacks.
_FOR_BROWSERS: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "colmol",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
}
_METHODS = {"md": "Molecular dynamics", "mc": "Monte Carlo", "bd": "Brownian dynamics"}
_MOST_TYPES = 12


def report(store: AnyPath, path: AnyPath | None = None, *, overwrite: bool = False) -> Location:
    """Write a run, a store of frames or a result as one HTML page.

    The page has no script and needs no other file.

    Parameters
    ----------
    store : str or path-like
        The .zarr store to describe.
    path : str or path-like, optional
        The page, whose name ends in .html. By default it lies beside the store, under its name.
    overwrite : bool, default False
        Whether to replace an existing page.

    Returns
    -------
    path-like
        Where the page is.
    """
    attributes = stores.read_attributes(store)
    target = locate(store).resolve().with_suffix(".html") if path is None else path
    _check(target, overwrite)
    with matplotlib.rc_context(STYLE | _FOR_BROWSERS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        name = locate(store).resolve().name
        text = page(name, tag("h1", name), *_content(store, attributes))
    with new_file(target, overwrite, _check) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")
    return locate(target)


def _check(path: AnyPath, overwrite: bool) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError("the name of a report must end in .html", path)
    check_file_output(path, overwrite)


def _content(store: AnyPath, attributes: Mapping[str, Any]) -> Iterator[Markup]:
    summary, traces, results = info(store), None, stores.open_analyses(store)
    if summary.get("samples"):
        traces = Traces(stores.read_samples(store), attributes.get("settings", {}))
        if attributes.get("trends") is None:
            run = traces.samples, {"discard": 0, **traces.settings}
            attributes = {**attributes, "averages": averages_of(*run), "trends": trends_of(*run)}
    own_result = summary["kind"] == "result" and summary["variables"]
    if own_result:
        results = {attributes.get("analysis", "results"): stores.open_store(store), **results}
    frames = open_trajectory(store) if summary.get("frames") else None
    side = [*_titled("Moves", acceptance(attributes))]
    side += _titled("Energy drift", energy_drift(attributes))
    sections = {
        "System": _halves(_system(summary), () if frames is None else _picture(frames)),
        "Averages": _halves(averages(attributes), side),
        "Traces": traces.figures() if traces else (),
        "Analyses": _analyses(results),
        "Settings": _halves(() if own_result else _settings(attributes), _origin(attributes)),
    }
    filled = {title: parts for title, content in sections.items() if (parts := list(content))}
    yield note(_kind(summary, attributes))
    yield tag("nav", *(tag("a", title, href=f"#{title.lower()}") for title in filled))
    yield from (tag("p", text, kind="warning") for text in (traces.warnings() if traces else ()))
    for title, parts in filled.items():
        yield tag("section", tag("h2", title), *parts, id=title.lower())


def _halves(*halves: Iterable[Markup]) -> list[Markup]:
    filled = [tag("div", *parts) for half in halves if (parts := list(half))]
    return [tag("div", *filled, kind="halves")] if filled else []


def _titled(title: str, content: Iterable[Markup]) -> list[Markup]:
    return [tag("h3", title), *parts] if (parts := list(content)) else []


def _kind(summary: Mapping[str, Any], attributes: Mapping[str, Any]) -> str:
    if summary["kind"] == "result":
        return f"Results from {source}" if (source := attributes.get("source")) else "Results"
    if not summary["samples"]:
        return "A store of frames"
    settings = attributes.get("settings", {})
    words = [_METHODS.get(settings.get("method", "md"), "A run")]
    words += [str(settings["ensemble"]).upper()] if settings.get("ensemble") else []
    words += [f"{settings['steps']:,} steps"] if "steps" in settings else []
    words += [f"the first {settings['discard']:,} discarded"] if settings.get("discard") else []
    return ", ".join(words)


def _system(summary: Mapping[str, Any]) -> Iterator[Markup]:
    if "atoms" not in summary:
        return
    reduced = summary.get("units") == "reduced"

    def measured(text: str, unit: str) -> str:
        return text if reduced else f"{text} {unit}"

    counts = ("atoms", "atoms_in_last_frame", "free_beads", "bonds", "frames", "samples")
    rows = [(x.replace("_", " "), f"{summary[x]:,}") for x in counts if summary.get(x)]
    if types := [f"{n:,} × {name}" for name, n in summary["molecule_types"].items()]:
        more = f", and {len(types) - _MOST_TYPES} more types" * (len(types) > _MOST_TYPES)
        rows.insert(1, ("molecules", ", ".join(types[:_MOST_TYPES]) + more))
    if "last_step" in summary:
        rows.append(("step of the last frame", f"{summary['last_step']:,}"))
    if "last_time" in summary:
        rows.append(("its time", measured(f"{summary['last_time']:.8g}", "ps")))
    if cell := summary.get("cell"):
        edges = measured(" × ".join(f"{x:.5g}" for x in cell["lengths"]), "Å")
        angles = "".join(f", {x:.4g}°" for x in cell["angles"]) * (cell["shape"] == "triclinic")
        rows.append(("cell", f"{cell['shape']}, {edges}{angles}"))
        rows.append(("density", measured(f"{summary['density']:.5g}", "g/cm³")))
    yield table((), rows, "tt")


def _picture(frames: xr.Dataset) -> Iterator[Markup]:
    if (picture := snapshot(frames)) is None:
        return
    data = io.BytesIO()
    imsave(data, picture.pixels, format="jpeg", pil_kwargs={"quality": 80})
    yield image(data.getvalue(), "jpeg", "the last frame, with z upwards", kind="picture")
    entries = (
        tag("span", tag("span", kind="dot", style=f"background: {colour}"), f"{name} ({count:,})")
        for name, count, colour in picture.key
    )
    yield tag("p", tag("span", "The last frame:"), *entries, kind="note key")


def _analyses(results: Mapping[str, xr.Dataset]) -> Iterator[Markup]:
    anchors = {label: f"analysis-{k}" for k, label in enumerate(results)}
    if len(results) > 3:
        yield tag("nav", *(tag("a", x, href=f"#{anchors[x]}") for x in results), kind="note")
    if results:
        yield tag("div", *(article(x, results[x], anchors[x]) for x in results), kind="grid")


def _settings(attributes: Mapping[str, Any]) -> Iterator[Markup]:
    if rows := settings_rows(attributes.get("settings", {})):
        yield table((), rows, "tt")


def _origin(attributes: Mapping[str, Any]) -> Iterator[Markup]:
    facts = {name: attributes.get(name) for name in ("source", "version", "seed", "tempering")}
    if isinstance(command := attributes.get("command"), list):
        facts["command"] = shlex.join(map(str, command))
    if rows := settings_rows(facts):
        yield table((), rows, "tt")
    if inputs := attributes.get("inputs"):
        yield tag("h3", "Inputs")
        yield table(("File", "SHA-256"), inputs.items(), "tt")
