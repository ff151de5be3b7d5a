"""The commands on one structure: `energy` and `minimize`."""

import json
from pathlib import Path
from typing import Any

import click

import colmol
from colmol.cli.files import overwrite_option
from colmol.cli.options import PATH, PRECISIONS, input_options, json_option, threads_option


@click.command()
@input_options
@click.option("--gradient", is_flag=True, help="Also the gradient and, with a cell, the virial.")
@click.option("--by-atom", is_flag=True, help="Also each atom's share of the energy.")
@click.option("--precision", type=PRECISIONS, default="double", show_default=True)
@threads_option
@json_option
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
@input_options
@click.option("-o", "--output", type=PATH, required=True, help="A .xyz file or a .zarr store.")
@click.option("--method", default="lbfgs", show_default=True)
@click.option("--rms-gradient", default=0.01, show_default=True, help="In kcal/(mol Å).")
@click.option("--max-iterations", type=int)
@threads_option
@overwrite_option
@json_option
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


def _table(title: str, rows: list[Any] | None) -> None:
    if rows is not None:
        lines = (f"{n:8}" + "".join(f"{x:18.8f}" for x in row) for n, row in enumerate(rows, 1))
        click.echo("\n".join(["", title, *lines]))


COMMANDS = (energy, minimize)
