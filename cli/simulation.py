"""The commands that sample: `run`, `resume` and `demo`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import colmol
from colmol.cli.files import overwrite_option
from colmol.cli.options import PATH, PRECISIONS, input_options, json_option, threads_option

if TYPE_CHECKING:
    from colmol import Run


@click.command()
@input_options
@click.option("-o", "--output", type=PATH, required=True, help="The .zarr store to write.")
@click.option("--dyn", type=PATH, help="Start from the state in this Tinker .dyn file.")
@click.option("--configuration", type=PATH, help="The store that a MOLSIM input restarts from.")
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
