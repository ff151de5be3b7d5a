"""The commands that compute: `energy`, `minimize`, `run`, `resume` and `demo`."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import colmol

if TYPE_CHECKING:
    from colmol import Run

Command = Callable[..., None]

_PATH = click.Path(path_type=Path)
_PRECISIONS = click.Choice(["mixed", "double"])
_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
_threads = click.option("--threads", type=int, help="By default, the cores that are of use.")
_overwrite = click.option("--overwrite", is_flag=True, help="Replace an existing output.")


def _input(command: Command) -> Command:
    command = click.option(
        "--frame", type=int, help="Of an .arc or store, from 0; -1 is the last."
    )(command)
    command = click.option("-k", "--key", type=_PATH, help="Tinker key file.")(command)
    return click.argument("file", type=_PATH)(command)


@click.command()
@_input
@click.option("--gradient", is_flag=True, help="Also the gradient and, with a cell, the virial.")
@click.option("--by-atom", is_flag=True, help="Also each atom's share of the energy.")
@click.option("--precision", type=_PRECISIONS, default="double", show_default=True)
@_threads
@_json
def energy(
    file: Path, key: Path | None, frame: int | None, gradient: bool, as_json: bool, **options: Any
) -> None:
    """Print the energy of FILE by term, in kcal/mol.

    Example: colmol energy protein.xyz --gradient --json
    """
    result = colmol.energy(colmol.load(file, key=key, frame=frame), **options)
    report: dict[str, Any] = {"total": result.total, "terms": result.terms, "units": "kcal/mol"}
    if gradient:
        report["gradient"] = result.gradient.tolist()
    if gradient and result.virial is not None:
        report["virial"] = result.virial.tolist()
    if result.by_atom is not None:
        report["by_atom"] = {name: shares.tolist() for name, shares in result.by_atom.items()}
    if as_json:
        click.echo(json.dumps(report))
        return
    for name, value in [*result.terms.items(), ("total", result.total)]:
        click.echo(f"{name:20} {value:20.8f} kcal/mol")
    _table("gradient by atom, kcal/(mol Å)", report.get("gradient"))
    _table("virial, kcal/mol", report.get("virial"))
    if result.by_atom:
        rows = list(zip(*result.by_atom.values(), strict=True))
        _table(f"energy by atom, kcal/mol: {', '.join(result.by_atom)}", rows)


@click.command()
@_input
@click.option("-o", "--output", type=_PATH, required=True, help="A .xyz file or a .zarr store.")
@click.option("--method", default="lbfgs", show_default=True)
@click.option("--rms-gradient", default=0.01, show_default=True, help="In kcal/(mol Å).")
@click.option("--max-iterations", type=int)
@_threads
@_overwrite
@_json
def minimize(
    file: Path,
    key: Path | None,
    frame: int | None,
    output: Path,
    overwrite: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Relax FILE to the nearest minimum of its energy.

    Example: colmol minimize protein.xyz --rms-gradient 0.1 -o relaxed.xyz
    """
    from colmol.files import check_target

    check_target(output, overwrite)
    minimum = colmol.minimize(colmol.load(file, key=key, frame=frame), progress=True, **options)
    colmol.save(minimum.setup, output, overwrite=overwrite)
    if as_json:
        report = {name: value for name, value in vars(minimum).items() if name != "setup"}
        click.echo(json.dumps(report | {"units": "kcal/mol"}))
        return
    click.echo(
        f"{output}: {minimum.energy:.6f} kcal/mol and an RMS gradient of "
        f"{minimum.rms_gradient:.3g} kcal/(mol Å), after {minimum.iterations} iterations"
    )


@click.command()
@_input
@click.option("-o", "--output", type=_PATH, required=True, help="The .zarr store to write.")
@click.option("--dyn", type=_PATH, help="Start from the state in this Tinker .dyn file.")
@click.option("--configuration", type=_PATH, help="The store that a MOLSIM input restarts from.")
@click.option("--method", type=str.lower, metavar="md|mc", help="Dynamics, or Monte Carlo.")
@click.option("--steps", type=int, help="Or passes of Monte Carlo.  [default: 1000]")
@click.option("--dt", type=click.FloatRange(0, min_open=True), help="In fs.  [default: 1]")
@click.option("--ensemble", type=str.lower, metavar="nve|nvt|npt|muvt", help="[default: nvt]")
@click.option("--temperature", type=float, help="In K.  [default: 298]")
@click.option("--pressure", type=float, help="In atm.  [default: 1]")
@click.option("--ph", type=float, help="For Monte Carlo with titrating sites.")
@click.option("--macrostep", type=int, help="Passes between checks of the running energy.")
@click.option("--integrator", type=str.lower, metavar="verlet")
@click.option("--thermostat", type=str.lower, metavar="bussi|langevin", help="[default: bussi]")
@click.option("--barostat", type=str.lower, metavar="bussi", help="Stochastic cell rescaling.")
@click.option("--pressure-coupling", type=str.lower, metavar="isotropic")
@click.option("--tau-temperature", type=float, help="In ps.  [default: 0.2]")
@click.option("--tau-pressure", type=float, help="In ps.  [default: 2]")
@click.option("--friction", type=float, help="Of the Langevin thermostat, in 1/ps.  [default: 0.5]")
@click.option("--save-every", type=int, help="Steps between frames.  [default: 100]")
@click.option("--report-every", type=int, help="Steps between thermodynamic samples.")
@click.option("--discard", type=int, help="Steps to leave out of the averages.")
@click.option("--save-velocity", is_flag=True, default=None)
@click.option("--save-force", is_flag=True, default=None)
@click.option("--save-induced", is_flag=True, default=None, help="The induced dipoles.")
@click.option("--seed", type=int)
@click.option("--precision", type=_PRECISIONS, default="mixed", show_default=True)
@_threads
@_overwrite
@_json
def run(
    file: Path,
    key: Path | None,
    frame: int | None,
    dyn: Path | None,
    configuration: Path | None,
    output: Path,
    dt: float | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Run dynamics or Monte Carlo on FILE. Options override its own settings.

    \b
    Examples:
      colmol run water.xyz -o water.zarr --steps 5000 --dt 2 --ensemble npt
      colmol run salt.in -o salt.zarr --discard 1000
    """
    from colmol.running import setup_for_run

    reading = {"key": key, "frame": frame, "dyn": dyn, "configuration": configuration}
    setup = setup_for_run(file, output, options["overwrite"], **reading)
    dt = None if dt is None else dt / 1000
    _summarise(colmol.run(setup, output, dt=dt, progress=True, **options), as_json)


@click.command()
@click.argument("store", type=_PATH)
@click.option("--steps", type=int, help="The new total; by default, that of the original run.")
@_threads
@_json
def resume(store: Path, as_json: bool, **options: Any) -> None:
    """Go on with a run that was stopped, or make it longer.

    Example: colmol resume water.zarr --steps 20000
    """
    _summarise(colmol.resume(store, progress=True, **options), as_json)


@click.command()
@click.argument("folder", type=_PATH, default="colmol-demo")
@_overwrite
def demo(folder: Path, overwrite: bool) -> None:
    """Simulate AMOEBA water and the growth of micelles; write stores and plots into FOLDER."""
    from colmol.demonstration import demonstrate

    for finished, outputs in demonstrate(folder, overwrite):
        _summarise(finished, as_json=False)
        click.echo("wrote " + ", ".join(map(str, outputs)) + "\n")


def _summarise(finished: "Run", as_json: bool) -> None:
    if as_json:
        names = ("steps", "seconds", "threads", "precision", "isa", "averages")
        report = {name: getattr(finished, name) for name in names}
        click.echo(
            json.dumps(report | ({"acceptance": moves} if (moves := finished.acceptance) else {}))
        )
        return
    click.echo(
        f"{finished.path}: {finished.steps} steps in {finished.seconds:.2f} s "
        f"({finished.precision} precision, {finished.isa}, threads: {finished.threads})"
    )
    click.echo(finished.report(), nl=False)


def _table(title: str, rows: list[Any] | None) -> None:
    if rows is not None:
        lines = (f"{n:8}" + "".join(f"{x:18.8f}" for x in row) for n, row in enumerate(rows, 1))
        click.echo("\n".join(["", title, *lines]))
