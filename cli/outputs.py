"""What commands write, and what they print of it."""

import json
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import click

import colmol
from colmol.engine.errors import InputError
from colmol.io.files.locations import same_place

if TYPE_CHECKING:
    import xarray as xr

_UNITS = {
    "mass": "Da",
    "charge": "e",
    "density": "g/cm³",
    "first_time": "ps",
    "last_time": "ps",
    "lengths": "Å",
    "angles": "degrees",
    "volume": "Å³",
}
_MAX_COUNTS_SHOWN = 12
_MAX_VARIABLES_SHOWN = 3


def protect_inputs(output: str, *inputs: str | None) -> None:
    """Not even --overwrite replaces a file that the command reads."""
    if any(same_place(each, output) for each in inputs):
        raise InputError("the source and the target are the same", output)


def check_outputs(
    output: str | None, plot: str | None, overwrite: bool, *inputs: str | None
) -> None:
    """Refuse, before the work is done, what `save_outputs` would refuse."""
    from colmol.analysis.plotting.plots import check_plot_output
    from colmol.io.store import check_result_output

    if output is not None:
        protect_inputs(output, *inputs)
        check_result_output(output, overwrite)
    if plot is not None:
        check_plot_output(plot, overwrite)


def save_outputs(
    result: "xr.Dataset", output: str | None, plot: str | None, overwrite: bool
) -> None:
    if output is not None:
        colmol.save(result, output, overwrite=overwrite)
    if plot is not None:
        colmol.plot(result, plot, overwrite=overwrite)


def report(
    output: str,
    n_frames: int,
    as_json: bool,
    tables: Mapping[str, list[str]] | None = None,
    /,
    **figures: float,
) -> None:
    """Say what a command wrote. `tables` are those beside the output, with their variables."""
    if as_json:
        further = {"further_tables": list(tables)} if tables else {}
        click.echo(json.dumps({"output": output, **further, "frames": n_frames, **figures}))
        return
    click.echo(f"Wrote {output} from {n_frames} frame{'' if n_frames == 1 else 's'}")
    for table, names in (tables or {}).items():
        click.echo(f"Also wrote {table}, with {_first_of(names, _MAX_VARIABLES_SHOWN)}")
    for label, text in _rows(figures):
        click.echo(f"{label}: {text}")


def print_summary(summary: Mapping[str, Any]) -> None:
    units = {"angles": "degrees"} if summary.get("units") == "reduced" else _UNITS
    for label, text in _rows(summary, units):
        click.echo(f"{label:<23} {text}".rstrip())


def _rows(
    summary: Mapping[str, Any], unit_of: Mapping[str, str] = _UNITS, indent: str = ""
) -> Iterator[tuple[str, str]]:
    for name, value in summary.items():
        label = indent + (name if indent else name.replace("_", " "))
        if name in ("names", "molecule_types"):
            counts = [f"{word} ({count})" for word, count in value.items()]
            yield label, _first_of(counts, _MAX_COUNTS_SHOWN)
        elif name == "variables":
            yield label, ""
            for variable, layout in value.items():
                sizes = ", ".join(f"{d}: {length}" for d, length in layout["dimensions"].items())
                units = "" if layout["units"] in ("1", None) else layout["units"]
                yield f"  {variable}", f"({sizes}) {units}"
        elif isinstance(value, Mapping):
            yield label, ""
            yield from _rows(value, unit_of, indent + "  ")
        else:
            yield label, f"{_text(value)} {unit_of.get(name, '')}".rstrip()


def _first_of(words: list[str], most: int) -> str:
    return ", ".join(words[:most]) + f" and {len(words) - most} more" * (len(words) > most)


def _text(value: object) -> str:
    if isinstance(value, list):
        return " ".join(map(_text, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.7g}" if isinstance(value, float) else "none" if value is None else str(value)
