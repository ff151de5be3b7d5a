"""The commands `info` and `convert`."""

import json
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import click

from colmol.engine.errors import InputError
from colmol.io.locations import same_place

Command = TypeVar("Command", bound=Callable[..., Any])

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

key_option = click.option("-k", "--key", metavar="KEY", help="The Tinker key file.")
structure_option = click.option(
    "--structure", metavar="FILE", help="Take the atoms, bonds and molecules from this file."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace existing output.")


def frame_options(command: Command) -> Command:
    start = "The first frame, counted from 0; a negative one counts from the end."
    for option in (
        click.option("--stride", type=int, default=1, metavar="N", help="Take every Nth frame."),
        click.option("--stop", type=int, metavar="FRAME", help="Stop before this frame."),
        click.option("--start", type=int, metavar="FRAME", help=start),
    ):
        command = option(command)
    return command


@click.command()
@click.argument("file")
@key_option
@structure_option
@json_option
def info(file: str, key: str | None, structure: str | None, as_json: bool) -> None:
    """Describe a store, a trajectory or a structure.

    \b
    Example:
      colmol info run.zarr
    """
    from colmol.inspection import info as describe

    summary = describe(file, key, structure=structure)
    if as_json:
        click.echo(json.dumps(summary))
    else:
        units = {"angles": "degrees"} if summary.get("units") == "reduced" else _UNITS
        for label, text in _rows(summary, units):
            click.echo(f"{label:<23} {text}".rstrip())


@click.command()
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@key_option
@structure_option
@click.option("--format", metavar="NAME", help="The format of OUT, such as xyz, tinker or vcf.")
@frame_options
@overwrite_option
@json_option
def convert(source: str, target: str, as_json: bool, **options: Any) -> None:
    """Copy a trajectory to a .zarr, .arc, .xyz, .vtf, .vcf, .vsf, .int, .frac or CONFIG file.

    Other programs' .pdb, .cif, .mol2, .sdf, .gro, .dcd, .xtc, .trr and .nc are written too.

    From a Tinker file or a store in Å, an .xyz is Tinker's and takes the last of the selected
    frames; from other sources it is plain xyz with all of them.

    \b
    Example:
      colmol convert run.zarr run.arc --stride 10
      colmol convert run.xtc run.zarr --structure top.pdb
    """
    from colmol.conversion import convert as copy_frames

    report(target, copy_frames(source, target, **options), as_json)


def protect_inputs(output: str, *inputs: str | None) -> None:
    """Not even --overwrite replaces a file that the command reads."""
    if any(same_place(each, output) for each in inputs):
        raise InputError("the source and the target are the same", output)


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
