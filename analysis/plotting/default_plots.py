"""The default picture of each analysis. Importing this loads matplotlib."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from colmol.engine.base.arrays import Floats
from colmol.io.blocks import laid_out, read_blocks

_SIZE = "molecules in an aggregate"
_MAX_PANELS = 6
MAX_LEGEND = 12
_MAX_TRACKS = 200


class Sheets(Figure):
    """Stands in for a figure, and gives each panel one of its own, so that a page can flow them."""

    def __init__(self) -> None:
        super().__init__()
        self.sheets: list[Figure] = []


def panels(figure: Figure, count: int) -> list[Axes]:
    if isinstance(figure, Sheets):
        figure.sheets += [Figure((4.5, 3.1), layout="constrained") for _ in range(count)]
        return [sheet.add_subplot() for sheet in figure.sheets[-count:]]
    columns = min(count, 3)
    rows = -(-count // columns)
    figure.set_size_inches(6.4 if count == 1 else 4.5 * columns, 3.9 * rows)
    return [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


def label_of(text: str, array: xr.DataArray) -> str:
    units = array.attrs.get("units", "1")
    return text if units == "1" else f"{text} ({units})"


def _words(result: xr.Dataset, name: str) -> list[str]:
    return [str(word) for word in np.atleast_1d(result[name].values)]


def _curves(axes: Axes, result: xr.Dataset, name: str, series: str, along: str) -> None:
    """Draw a curve for each entry of the dimension `series`, in a band of its error."""
    x, lines = result[along].values, []
    rows = (laid_out(result, key, (series, along)).values for key in (name, f"{name}_error"))
    for y, error in zip(*rows, strict=True):
        lines += axes.plot(x, y, linewidth=1.3)
        colour = lines[-1].get_color()
        axes.fill_between(x, y - error, y + error, color=colour, alpha=0.25, linewidth=0)
    if len(lines) <= MAX_LEGEND:
        title = "size" if series == "size" else None
        axes.legend(lines, _words(result, series), title=title)
    axes.set_xlabel(label_of(along, result[along]))
    if f"{along}_low" in result:
        axes.set_xlim(float(result[f"{along}_low"][0]), float(result[f"{along}_high"][-1]))


def _history(axes: Axes, result: xr.Dataset, labels: Sequence[str], rows: Any) -> None:
    clock = result["time" if "time" in result.coords else "frame"]
    x = np.atleast_1d(clock.values)
    lines = [axes.plot(x, y, marker="." if len(x) < 50 else "")[0] for y in rows]
    axes.legend(lines, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, fontsize="small")
    axes.set(xlabel=label_of(str(clock.name), clock), ylim=(0, None))


def _stems(axes: Axes, size: Floats, height: Floats, label: str) -> None:
    axes.vlines(size, 0, height, linewidth=2)
    axes.set(xlabel=_SIZE, ylabel=label, xlim=(0, size.max(initial=0) * 1.03 + 1), ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _commonest(result: xr.Dataset, dimension: str, count: int) -> xr.Dataset:
    """Keep the sizes or the types that have the most samples."""
    if dimension not in result.dims:
        return result.expand_dims(dimension)
    return result.isel({dimension: np.sort(np.argsort(-result["count"].values)[:count])})


def _rdf(result: xr.Dataset, figure: Figure) -> None:
    (axes,) = panels(figure, 1)
    axes.axhline(1, color="0.75", linewidth=0.8)
    _curves(axes, result, "g", "pair", "r")
    axes.set(ylabel="g(r)", ylim=(0, None))


def _aggregates(result: xr.Dataset, figure: Figure) -> None:
    history, distribution = panels(figure, 2)
    rows, count = [], np.zeros(result.sizes["molecule"] + 1)
    frames = result if "frame" in result.dims else result.expand_dims("frame")
    for labels in (
        row for block in read_blocks(frames, ["aggregate"]) for row in block["aggregate"]
    ):
        sizes = np.bincount(labels[labels >= 0])
        sizes = sizes[sizes > 0]
        np.add.at(count, sizes, 1)
        rows.append(
            [sizes.max(), sizes @ sizes / sizes.sum(), sizes.mean()] if len(sizes) else [0] * 3
        )
    _history(history, result, ["largest", "weight average", "number average"], np.transpose(rows))
    history.set_ylabel(_SIZE)
    size = np.flatnonzero(count)
    _stems(
        distribution,
        size.astype(float),
        size * count[size] / (size @ count[size]),
        "fraction of molecules",
    )


def _sizes(result: xr.Dataset, figure: Figure) -> None:
    history, distribution = panels(figure, 2)
    labels = [f"{word} average" for word in _words(result, "weighting")]
    _history(history, result, labels, result["mean_size_by_frame"].values.T)
    history.set_ylabel(_SIZE)
    by_weight, size = result.sel(weighting="weight"), result["size"].values
    height, error = by_weight["fraction"].values, by_weight["fraction_error"].values
    distribution.errorbar(size, height, error, fmt="none", color="0.3", linewidth=0.7, capsize=2)
    _stems(distribution, size, height, "fraction by weight")


def _compositions(result: xr.Dataset, figure: Figure) -> None:
    names = _words(result, "molecule_type")[:_MAX_PANELS]
    area = 5 + 120 * result["fraction"].values
    for kind, axes in enumerate(panels(figure, len(names))):
        axes.scatter(result["size"], result["members"][:, kind], area, alpha=0.6, linewidths=0)
        axes.set(xlabel=_SIZE, ylabel=f"{names[kind]} among them")
    figure.suptitle("A dot's area is the composition's share of its size", fontsize="medium")


def _gyration(result: xr.Dataset, figure: Figure) -> None:
    history, other = panels(figure, 2)
    radius, by_number = (
        label_of("radius of gyration", result["radius"]),
        result.sel(weighting="number"),
    )
    if "radius_by_size" in result:
        labels = [f"{word} average" for word in _words(result, "weighting")]
        _history(history, result, labels, result["radius_by_frame"].values.T)
        y, error = by_number["radius_by_size"], by_number["radius_by_size_error"]
        other.errorbar(result["size"], y, error, fmt="o", markersize=3, linewidth=0.8)
        other.set(xlabel=_SIZE, ylabel=radius, ylim=(0, None))
    else:
        names, dimensions = _words(result, "molecule_type"), ("molecule_type", "frame")
        for axes, name in ((history, "radius_by_frame"), (other, "anisotropy_by_frame")):
            _history(axes, result, names, laid_out(by_number, name, dimensions).values)
        other.set_ylabel("anisotropy")
    history.set_ylabel(radius)


def _densities(result: xr.Dataset, figure: Figure) -> None:
    dimension = "size" if "size" in result.coords else "molecule_type"
    result = _commonest(result, dimension, _MAX_PANELS)
    for number, axes in enumerate(panels(figure, result.sizes[dimension])):
        one = result.isel({dimension: number})
        if "bead" in one.dims:
            one = one.isel(bead=(one["number"].sum("r") > 0).values)
        _curves(axes, one, "density", "bead", "r")
        title = (
            f"{'size ' * (dimension == 'size')}{one[dimension].item()}: {int(one['count'])} samples"
        )
        axes.set(ylabel=label_of("density", one["density"]), ylim=(0, None), title=title)


def _potential(result: xr.Dataset, figure: Figure) -> None:
    (axes,) = panels(figure, 1)
    _curves(axes, _commonest(result, "size", _MAX_PANELS), "relative_potential", "size", "r")
    axes.set_ylabel("potential above that at the last radius (kT/e)")


def _distribution(result: xr.Dataset, figure: Figure) -> None:
    (axes,) = panels(figure, 1)
    _curves(axes, result, "fraction", "series", "r" if "r" in result.dims else "angle")
    axes.set(ylabel="fraction in a bin", ylim=(0, None))


def _tracks(result: xr.Dataset, figure: Figure) -> None:
    lives, events = panels(figure, 2)
    shown = result.isel(track=np.argsort(-result["lifetime"].values, kind="stable")[:_MAX_TRACKS])
    size = shown["mean_size"].values
    lives.hlines(size, shown["first_frame"], shown["last_frame"], linewidth=1.2, alpha=0.7)
    for column, word, marker, frame in (
        ("began", "split", "<", "first"),
        ("ended", "merged", ">", "last"),
    ):
        hit = shown[column].values == word
        lives.plot(shown[f"{frame}_frame"][hit], size[hit], marker, markersize=4, label=word)
    lives.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, fontsize="small")
    lives.set(xlabel="frame", ylabel="mean size of an aggregate", ylim=(0, None))
    names = ["merges", "splits", "entries", "exits", "transfers"]
    _history(events, result, names, [result[name].values.cumsum() for name in names])
    events.set_ylabel("events so far")


def _average(result: xr.Dataset, figure: Figure) -> None:
    (axes,) = panels(figure, 1)
    blocks, error = result["blocks"].values, result["error_by_blocks"].values
    spread = error / np.sqrt(2 * (blocks - 1))
    axes.errorbar(result.attrs["samples"] // blocks, error, spread, fmt="o", markersize=3)
    axes.axhline(float(result["mean_error"]), color="0.6", linewidth=0.8)
    axes.set(xscale="log", xlabel="values in a block", ylim=(0, None))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_ylabel(label_of("error of the mean", result["mean"]))


def _free_energy(result: xr.Dataset, figure: Figure) -> None:
    (axes,) = panels(figure, 1)
    name, along = ("pmf", "r") if "pmf" in result else ("free_energy", "strength")
    axes.errorbar(result[along], result[name], result[f"{name}_error"], fmt=".-", linewidth=1)
    axes.set(xlabel=label_of(along, result[along]), ylabel=label_of("free energy", result[name]))


def _perturbation(result: xr.Dataset, figure: Figure) -> None:
    total, steps, overlap = panels(figure, 3)
    pair = np.arange(result.sizes["pair"])
    total.plot(np.append(0, pair + 1), np.append(0, result["free_energy"].values.cumsum()), ".-")
    value, error = (float(result[f"total_free_energy{end}"]) for end in ("", "_error"))
    total.errorbar(len(pair), value, error, color="C0", capsize=3)
    total.set(xlabel="state", ylabel=label_of("free energy", result["free_energy"]))
    total.set_title(f"{value:.3f} ± {error:.3f}")
    methods = {"free_energy": "BAR", "forward_fep": "forward", "backward_fep": "backward"}
    for (name, label), aside in zip(methods.items(), (0, -0.15, 0.15), strict=True):
        steps.errorbar(pair + aside, result[name], result[f"{name}_error"], fmt=".", label=label)
    steps.legend()
    steps.set(xlabel="pair of states", ylabel=label_of("difference", result["free_energy"]))
    overlap.bar(pair, result["overlap"])
    overlap.set(xlabel="pair of states", ylabel="overlap", ylim=(0, 1))
    for axes in (total, steps, overlap):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


DRAWINGS: dict[str, Callable[[xr.Dataset, Figure], None]] = {
    "rdf": _rdf,
    "aggregates": _aggregates,
    "size_distribution": _sizes,
    "composition_distribution": _compositions,
    "track_aggregates": _tracks,
    "gyration": _gyration,
    "density_profile": _densities,
    "potential_profile": _potential,
    "bond_lengths": _distribution,
    "angles": _distribution,
    "dihedrals": _distribution,
    "average": _average,
    "pmf": _free_energy,
    "integrate_coupling": _free_energy,
    "free_energy": _perturbation,
}
