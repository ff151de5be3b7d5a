"""The commands of pipelines: `sweep` and `training-set`."""

import json
import warnings
from pathlib import Path
from typing import Any

import click

from colmol.cli.options import (
    PATH,
    frame_options,
    input_argument,
    json_option,
    overwrite_option,
    select_option,
    worker_options,
)
from colmol.cli.outputs import protect_inputs, report
from colmol.engine.errors import SimulationError


@click.command()
@click.argument("file", type=PATH)
@click.option("-o", "--output", type=PATH, help="The folder.  [default: FILE without .toml]")
@click.option("--workers", type=int, metavar="N", help="Processes.  [default: one for each core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask cluster.")
@click.option("--overwrite", is_flag=True, help="Remove the folder's runs, and start anew.")
@json_option
def sweep(file: Path, output: Path | None, as_json: bool, **options: Any) -> None:
    """Run a grid of parameters from a TOML file, into one dataset.

    Called again, it skips the runs that are finished and resumes the others. Options are in the
    units of Python's `run`, so dt is in ps.

    \b
    Example:
      colmol sweep scan.toml --workers 4
    \b
    where scan.toml holds:
      input = "water.xyz"
      replicas = 3
      [grid]
      temperature = [280, 300, 320]
      [run]
      steps = 5000
    """
    import colmol
    from colmol.sweeps.files import read_sweep

    arguments = read_sweep(file)
    arguments["folder"] = output or arguments["folder"]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\d+ of \d+ runs failed")
        result = colmol.sweep(**arguments, **options, progress=True)
    path, n_runs = result.encoding["source"], result["status"].size
    failed = result["message"].values[result["status"].values == "failed"]
    if as_json:
        click.echo(json.dumps({"output": path, "runs": n_runs, "failed": len(failed)}))
    else:
        click.echo(f"Wrote {path} from {n_runs} run{'s' * (n_runs > 1)}")
    if len(failed):
        raise SimulationError(f"{len(failed)} of {n_runs} runs failed; the first: {failed[0]}")


@click.command("training-set")
@input_argument("trajectory")
@click.option("-o", "--output", required=True, metavar="OUT", help="A .zarr, .xyz or .extxyz name.")
@click.option("--model", metavar="FILE", help="Take the model of this input, and not the run's.")
@frame_options
@select_option
@worker_options
@overwrite_option
@json_option
def training_set(
    trajectory: str, output: str, model: str | None, as_json: bool, **options: Any
) -> None:
    """Write frames with their energies, forces and dipoles, for machine learning.

    A store is in kcal/mol and Å. Extended xyz is in eV and Å, as ASE expects.

    \b
    Example:
      colmol training-set run.zarr --stride 10 -o train.xyz
    """
    import colmol

    protect_inputs(output, trajectory, model)
    setup = None if model is None else colmol.load(model)
    result = colmol.training_set(trajectory, model=setup, output=output, progress=True, **options)
    report(output, result.sizes["frame"], as_json)


COMMANDS = (sweep, training_set)
