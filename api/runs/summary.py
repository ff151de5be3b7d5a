"""The averages, trends and acceptance rates of a run, as text."""

from collections.abc import Mapping
from typing import Any


def as_text(attributes: Mapping[str, Any]) -> str:
    averages, trends = attributes["averages"], attributes["trends"]
    width, spread = max([26, *map(len, averages)]), trends.get("fluctuations", {})
    lines = []
    for name, average in averages.items():
        error = "" if average["stderr"] is None else f"± {average['stderr']:.2g}"
        mean, unit = average["mean"], average["unit"]
        number = f"{mean:16.4f}" if not 0 < abs(mean) < 0.01 else f"{mean:16.4e}"
        rms = f"rms {spread[name]:.4g}" if spread.get(name) else ""
        lines.append(f"{name:{width}} {number} {error:10} {unit:9} {rms}".rstrip())
    if drift := trends.get("drift"):
        lines.append(
            f"The total energy drifts by {drift['slope']:.3g} kcal/(mol ps), with a correlation of "
            f"{drift['correlation']:.2f}; it fluctuates {drift['ratio']:.2g} times as much as the "
            "kinetic energy."
        )
    if trends.get("stages"):
        titles = ("from step", "K", "rms", "total kcal/mol", "rms", "drift a ps")
        lines += ["", f"{'stage':12}" + "".join(f"{title:>15}" for title in titles)]
    for stage in trends.get("stages", ()):
        numbers = [
            stage[kind][name]
            for name in ("temperature", "total_energy")
            for kind in ("means", "fluctuations")
            if kind in stage
        ]
        numbers += [stage["drift"]["slope"]] if stage.get("drift") else []
        row = "".join(f"{number:15.4f}" for number in numbers)
        lines.append(f"{stage['stage']:12}{stage['first_step']:15}{row}")
    if "bias_energy" in averages:
        lines.append("These are averages under the umbrella's bias; `colmol pmf` removes it.")
    if moves := attributes.get("acceptance"):
        lines += ["", f"{'move':{width}} {'attempts':>16} {'accepted':>10} {'size':>10}"]
        for move in moves:
            rate = "" if move["rate"] is None else f"{move['rate']:.1%}"
            size = "" if move["size"] is None else f"{move['size']:.4g}"
            lines.append(
                f"{move['move']:{width}} {move['attempts']:16} {rate:>10} {size:>10}".rstrip()
            )
        if tuned := attributes["settings"].get("tuned_steps"):
            lines.append(f"Sizes were tuned in the first {tuned} passes, which are left out.")
        if (drift := attributes.get("energy_drift")) is not None:
            lines.append(f"The running energy was right to {drift:.0e} of its scale.")
    return "".join(f"{line}\n" for line in lines)
