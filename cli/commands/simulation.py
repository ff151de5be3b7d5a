"""The commands that sample: `run`, `resume` and `demo`."""

import json
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import colmol
from colmol.cli.options import (
    PATH,
    PRECISIONS,
    Decorator,
    input_options,
    json_option,
    overwrite_option,
    threads_option,
)

if TYPE_CHECKING:
    from colmol import Run
    from colmol.engine.dynamics.stages import Stage


def _choice(name: str, choices: str) -> Decorator:
    default = choices.partition("|")[0]
    return click.option(name, type=str.lower, metavar=choices, help=f"[default: {default}]")


@click.command()
@input_options
@click.option("-o", "--output", type=PATH, required=True, help="The .zarr store to write.")
@click.option("--dyn", type=PATH, help="Start from the state in this Tinker .dyn file.")
@click.option("--configuration", type=PATH, help="The store that a MOLSIM input restarts from.")
@click.option(
    "--method",
    type=str.lower,
    metavar="md|bd|mc",
    help="Molecular or Brownian dynamics, or Monte Carlo.",
)
@click.option("--steps", type=int, help="Or passes of Monte Carlo.  [default: 1000]")
@click.option("--dt", type=click.FloatRange(0, min_open=True), help="In fs.  [default: 1]")
@click.option("--ensemble", type=str.lower, metavar="nve|nvt|npt|muvt", help="[default: nvt]")
@click.option("--temperature", type=float, help="In K.  [default: 298]")
@click.option("--pressure", type=float, help="In atm.  [default: 1]")
@click.option("--ph", type=float, help="For Monte Carlo with titrating sites.")
@click.option(
    "--macrostep",
    type=int,
    help="Passes between checks of the energy; steps of a diffusion sample.",
)
@_choice("--integrator", "verlet|beeman|baoab|stochastic|respa|gear|gear3|gear4|rigidbody")
@click.option("--inner-steps", type=int, help="Of respa.  [default: one for each 0.5 fs]")
@click.option("--beeman-mixing", type=int, help="[default: 8]")
@_choice("--thermostat", "bussi|langevin|berendsen|andersen|nose-hoover|dpd")
@click.option("--tau-temperature", type=float, help="In ps.  [default: 0.2]")
@click.option("--friction", type=float, help="Of langevin and dpd, in 1/ps.  [default: 0.5]")
@click.option("--collision", type=float, help="Of Andersen's thermostat.  [default: 0.1]")
@_choice("--barostat", "bussi|berendsen|monte-carlo")
@_choice("--pressure-coupling", "isotropic|semi-isotropic|axes|anisotropic")
@click.option("--tau-pressure", type=float, help="In ps.  [default: 2]")
@click.option("--compressibility", type=float, help="In 1/atm.  [default: 4.6e-5]")
@click.option("--volume-move", type=float, help="Of monte-carlo, in Å³.  [default: 100]")
@click.option("--volume-every", type=int, help="Steps between its trials.  [default: 25]")
@_choice("--volume-scale", "molecular|atomic")
@click.option("--constraints", multiple=True, metavar="water|h-bonds|all-bonds|h-angles|all-angles")
@click.option("--hydrogen-mass", type=float, help="In Da, taken from the bonded atoms.")
@click.option("--body", multiple=True, metavar="molecules|groups|ATOMS", help="What is rigid.")
@click.option("--diffusion", multiple=True, metavar="[NAME=]D", help="Of bd, in Å²/ps.")
@click.option("--rotational-diffusion", multiple=True, metavar="[NAME=]D", help="In rad²/ps.")
@click.option("--stage", multiple=True, metavar="NAME:KEY=VALUE,...", help="One of a protocol.")
@click.option("--temperature-limit", type=float, help="No atom gets faster than at this, in K.")
@click.option("--energy-jump", type=float, help="Stop if a step changes so many kcal/mol...")
@click.option("--energy-jump-share", type=float, help="...and this of the kinetic energy.")
@click.option("--remove-inertia-every", type=int, help="0 for never.  [default: 100]")
@click.option("--save-every", type=int, help="Steps between frames.  [default: 100]")
@click.option("--report-every", type=int, help="Steps between thermodynamic samples.")
@click.option("--discard", type=int, help="Steps to leave out of the averages.")
@click.option("--save-velocity", is_flag=True, default=None)
@click.option("--save-force", is_flag=True, default=None)
@click.option("--save-induced", is_flag=True, default=None, help="The induced dipoles.")
@click.option("--seed", type=int)
@click.option("--precision", type=PRECISIONS, default="mixed", show_default=True)
@threads_option
@overwrite_option
@json_option
def run(
    file: Path,
    key: Path | None,
    frame: int | None,
    dyn: Path | None,
    configuration: Path | None,
    output: Path,
    dt: float | None,
    stage: tuple[str, ...],
    constraints: tuple[str, ...],
    body: tuple[str, ...],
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
    options |= {
        "stages": [_stage(text) for text in stage] or None,
        "constraints": constraints or None,
    }
    for name in ("diffusion", "rotational_diffusion"):
        options[name] = _by_name(name.replace("_", "-"), options[name])
    setup = setup_for_run(file, output, options["overwrite"], **reading)
    if len(body) == 1 and body[0].isalpha():
        options["bodies"] = body[0].lower()
    elif body:
        options["bodies"] = [parse_ranges("--body", text, setup.system.n_atoms) for text in body]
    dt = None if dt is None else dt / 1000
    _summarise(colmol.run(setup, output, dt=dt, progress=True, **options), as_json)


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
