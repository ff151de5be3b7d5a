"""The commands that sample: `run`, `resume` and `demo`."""

import json
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import colmol
from colmol.cli.options import (
    PATH,
    Decorator,
    input_options,
    json_option,
    overwrite_option,
    threads_option,
    together,
)
from colmol.engine.base.options import Declaration, Flag, Positive
from colmol.runs.option_help import choices_of, flag_help
from colmol.runs.options import OPTIONS

if TYPE_CHECKING:
    from colmol import Run
    from colmol.engine.dynamics.stages import Stage


_PLAIN_TYPES: dict[str, Any] = {"int": int, "float": float, "str": str.lower}


def _flag(option: Declaration, flag: Flag) -> Decorator:
    """A flag that is left out gives None or nothing, so that the input's setting holds."""
    kind = option.annotation.removesuffix(" | None")
    details: dict[str, Any]
    if flag.repeated:
        details = {"multiple": True}
    elif kind == "bool":
        details = {"is_flag": True, "default": None}
    elif flag.unit and isinstance(option.valid, Positive):
        # Checked here, so that the message has the number as it was typed.
        details = {"type": click.FloatRange(0, min_open=True)}
    else:
        details = {"type": _PLAIN_TYPES[kind]}
    metavar = (flag.metavar or "{choices}").format(choices="|".join(choices_of(option)))
    name = (flag.name or option.name).replace("_", "-")
    return click.option(
        f"--{name}", option.name, metavar=metavar or None, help=flag_help(option), **details
    )


@click.command()
@input_options
@click.option("-o", "--output", type=PATH, required=True, help="The .zarr store to write.")
@click.option("--dyn", type=PATH, help="Start from the state in this Tinker .dyn file.")
@click.option("--configuration", type=PATH, help="The store that a MOLSIM input restarts from.")
@together(*(_flag(each, each.flag) for each in OPTIONS.values() if each.flag))
@json_option
def run(
    file: Path,
    key: Path | None,
    frame: int | None,
    dyn: Path | None,
    configuration: Path | None,
    output: Path,
    as_json: bool,
    **options: Any,
) -> None:
    """Run dynamics or Monte Carlo on FILE. Options override its own settings.

    \b
    Examples:
      colmol run water.xyz -o water.zarr --steps 5000 --dt 2 --ensemble npt
      colmol run protein.xyz -o run.zarr --stage heat:steps=5000 --stage hold:steps=20000
      colmol run beads.zarr -o bd.zarr --method bd --diffusion 0.1 --dt 50
      colmol run salt.in -o salt.zarr --discard 1000
    """
    from colmol.io.text.atom_ranges import parse_ranges
    from colmol.runs.running import setup_for_run

    reading = {"key": key, "frame": frame, "dyn": dyn, "configuration": configuration}
    options = {name: value for name, value in options.items() if value not in (None, ())}
    for name in options:
        if (flag := OPTIONS[name].flag) and flag.unit:
            options[name] /= flag.per_unit
    if "stages" in options:
        options["stages"] = [_stage(text) for text in options["stages"]]
    for name in sorted(options.keys() & {"diffusion", "rotational_diffusion"}):
        options[name] = _by_name(name.replace("_", "-"), options[name])
    setup = setup_for_run(file, output, options.get("overwrite", False), **reading)
    if len(body := options.get("bodies", ())) == 1 and body[0].isalpha():
        options["bodies"] = body[0].lower()
    elif body:
        options["bodies"] = [parse_ranges("--body", text, setup.system.n_atoms) for text in body]
    _summarise(colmol.run(setup, output, progress=True, **options), as_json)


@click.command()
@click.argument("store", type=PATH)
@click.option("--steps", type=int, help="The new total; by default, that of the original run.")
@threads_option
@json_option
def resume(store: Path, as_json: bool, **options: Any) -> None:
    """Go on with a run that was stopped, or make it longer.

    Example: colmol resume water.zarr --steps 20000
    """
    _summarise(colmol.resume(store, progress=True, **options), as_json)


@click.command()
@click.argument("folder", type=PATH, default="colmol-demo")
@overwrite_option
def demo(folder: Path, overwrite: bool) -> None:
    """Simulate AMOEBA water and the growth of micelles; write stores and plots into FOLDER.

    Example: colmol demo first-steps
    """
    from colmol.reports.demonstration import demonstrate

    for finished, outputs in demonstrate(folder, overwrite):
        _summarise(finished, as_json=False)
        click.echo("wrote " + ", ".join(map(str, outputs)) + "\n")


def _by_name(option: str, words: tuple[str, ...]) -> float | dict[str, float] | None:
    try:
        values = {name: float(x) for name, _, x in (word.rpartition("=") for word in words)}
    except ValueError:
        raise colmol.InputError(f"--{option} takes a number, or NAME=NUMBER") from None
    if len(values) < len(words) or ("" in values and len(values) > 1):
        raise colmol.InputError(f"--{option} takes one number, or one for each name")
    return values.get("", values or None)


def _stage(text: str) -> "Stage":
    from colmol.engine.dynamics.stages import stage_from

    name, _, settings = text.lower().partition(":")
    values: dict[str, Any] = {}
    for key, equals, word in (item.partition("=") for item in settings.split(",") if item):
        if not equals:
            raise colmol.InputError(f"--stage {text}: expected KEY=VALUE, not '{key}'")
        values[key := key.strip().replace("-", "_")] = word.strip()
        with suppress(ValueError):
            values[key] = int(word) if word.strip().isdecimal() else float(word)
    return stage_from(values | {"stage": name.strip()})


def _summarise(finished: "Run", as_json: bool) -> None:
    if as_json:
        names = ("steps", "seconds", "threads", "precision", "isa", "averages")
        report = {name: getattr(finished, name) for name in names}
        more = {name: getattr(finished, name) for name in ("fluctuations", "drift", "acceptance")}
        click.echo(json.dumps(report | {name: value for name, value in more.items() if value}))
        return
    click.echo(
        f"{finished.path}: {finished.steps} steps in {finished.seconds:.2f} s "
        f"({finished.precision} precision, {finished.isa}, threads: {finished.threads})"
    )
    click.echo(finished.report(), nl=False)
