"""The averages, traces and moves of a run, as parts of a report."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from colmol.analysis.plotting.default_plots import Sheets, panels
from colmol.analysis.plotting.traces import draw_trace, shift_of
from colmol.analysis.time_series.run_averages import Samples, in_own_units
from colmol.engine.base.arrays import Flags, Floats
from colmol.reports.markup import Markup, figure_image, folded, note, table, tag, with_error
from colmol.reports.results import shown_unit

_FIRST = (
    "temperature",
    "potential_energy",
    "total_energy",
    "kinetic_energy",
    "pressure",
    "density",
)
_OPEN_TRACES = 9
_ROUNDING = 1e-9
# A total energy that moves by less than this share of the kinetic energy's rms is conserved.
_CONSERVED = 0.1


@dataclass(frozen=True)
class Traces:
    samples: Samples
    settings: Mapping[str, Any]

    @cached_property
    def series(self) -> dict[str, tuple[Floats, str]]:
        """Those that vary, in the units of the input, with the usual ones first."""
        found = {}
        for name in dict.fromkeys([*(x for x in _FIRST if x in self.samples), *self.samples]):
            values, unit = self.samples[name]
            known = values[np.isfinite(values)]
            if name in ("step", "time") or len(known) < 2:
                continue
            if np.ptp(known) > max(_ROUNDING * np.abs(known).max(), 1e-18):
                own = in_own_units(1.0, None, unit, self.settings)
                found[name] = values * own["mean"], shown_unit(own["unit"])
        return found

    @cached_property
    def kept(self) -> Flags:
        kept: Flags = self.samples["step"][0] > self.settings.get("discard", 0)
        return kept

    @cached_property
    def drifts(self) -> dict[str, float]:
        """How far each series that has not settled moves."""
        kept = {name: x[self.kept & np.isfinite(x)] for name, (x, _) in self.series.items()}
        found = {name: shift for name, x in kept.items() if (shift := shift_of(x)) is not None}
        known = "total_energy" in found and "kinetic_energy" in kept
        if known and abs(found["total_energy"]) < _CONSERVED * kept["kinetic_energy"].std():
            del found["total_energy"]
        return found

    def warnings(self) -> Iterator[str]:
        step, planned = self.samples["step"][0], self.settings.get("steps", 0)
        if len(step) and step[-1] + self.settings.get("report_every", 1) <= planned:
            yield (
                f"The run was stopped, or is still going: its samples reach step {step[-1]:,} of "
                f"{planned:,}. `colmol resume` goes on with a stopped run."
            )
        if not self.kept.any():
            yield "No sample lies after the discarded steps, so there are no averages."
        if self.drifts:
            yield (
                f"Still drifting after the discarded steps: {', '.join(map(_title, self.drifts))}. "
                "These averages and their errors do not describe an equilibrium; discard more, or "
                "run for longer."
            )

    def figures(self) -> Iterator[Markup]:
        if not (cards := [self._card(name) for name in self.series]):
            return
        yield note(
            "Grey: discarded. Orange: the mean of the rest, with its standard error. Black: the "
            "means of ten blocks, with theirs, if there are 40 samples. Constant series are left "
            "out. A drift can go unnoticed in a series of few samples."
        )
        yield tag("div", *cards[:_OPEN_TRACES], kind="grid")
        if rest := cards[_OPEN_TRACES:]:
            yield folded(f"{len(rest)} more", tag("div", *rest, kind="grid"))

    def _card(self, name: str) -> Markup:
        (values, unit), step = self.series[name], self.samples["step"][0]
        clock = self.samples["time"][0] if "time" in self.samples else step
        known, figure = np.isfinite(values), Sheets()
        (axes,) = panels(figure, 1)
        figure.sheets[0].set_figheight(2.6)
        start = float(np.interp(self.settings.get("discard", 0), step, clock))
        draw_trace(axes, clock[known], values[known], self.kept[known], start)
        axes.set(xlabel="time (ps)" if "time" in self.samples else "step", ylabel=unit)
        parts = [
            tag("h3", _title(name)),
            figure_image(figure.sheets[0], f"trace of {_title(name)}"),
        ]
        if shift := self.drifts.get(name):
            moved = f"{float(f'{shift:.3g}'):+g} {unit}".strip()
            text = f"Drifts by {moved} from the first quarter to the last half."
            parts.append(tag("p", text, kind="warning note"))
        return tag("article", *parts)


def averages(attributes: Mapping[str, Any]) -> Iterator[Markup]:
    found = attributes.get("averages") or {}
    rows = [
        (_title(name), *with_error(x["mean"], x["stderr"]), shown_unit(x["unit"]))
        for name in dict.fromkeys([*(x for x in _FIRST if x in found), *found])
        for x in [found[name]]
    ]
    if rows:
        yield table(("Quantity", "Mean", "Error", "Unit"), rows, "tnss")
    if "bias_energy" in found:
        yield note("These are averages under the umbrella's bias; `colmol pmf` removes it.")


def acceptance(attributes: Mapping[str, Any]) -> Iterator[Markup]:
    rows = [
        (
            move["move"],
            f"{move['attempts']:,}",
            "" if move["rate"] is None else f"{move['rate']:.1%}",
            "" if move["size"] is None else f"{move['size']:.4g}",
        )
        for move in attributes.get("acceptance") or ()
    ]
    if rows:
        yield table(("Move", "Attempts", "Accepted", "Size"), rows, "tnnn")
        if tuned := attributes["settings"].get("tuned_steps"):
            yield note(f"Sizes were tuned in the first {tuned:,} passes, which are left out.")


def energy_drift(attributes: Mapping[str, Any]) -> Iterator[Markup]:
    trends = attributes.get("trends") or {}
    if drift := trends.get("drift"):
        rows = [
            ("slope of the total energy", f"{drift['slope']:.3g}", "kcal/(mol ps)"),
            ("its correlation with time", f"{drift['correlation']:.2f}", ""),
            ("its rms over that of the kinetic energy", f"{drift['ratio']:.2g}", ""),
        ]
        yield table((), rows, "tns")
        if attributes["settings"].get("ensemble") != "nve":
            yield note("Only in the NVE ensemble is the total energy meant to be constant.")
    if stages := [x for x in trends.get("stages", ()) if "means" in x]:
        lines = [
            (
                x["stage"],
                f"{x['first_step']:,}",
                *(f"{x['means'][name]:.6g}" for name in ("temperature", "total_energy")),
                f"{x['drift']['slope']:.3g}" if x.get("drift") else "",
            )
            for x in stages
        ]
        yield table(("Stage", "From step", "K", "kcal/mol", "Slope"), lines, "tnnnn")
    if (error := attributes.get("energy_drift")) is not None:
        yield tag("p", f"The running energy of the moves was right to {error:.0e} of its scale.")


def _title(name: str) -> str:
    return name.replace("_", " ")
