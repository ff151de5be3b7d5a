"""The commands `moments`, `polarizability` and `potential`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

import colmol
from colmol.cli.options import input_options, json_option

_UNITS = {
    "charge": "e",
    "dipole": "D",
    "dipole_magnitude": "D",
    "quadrupole": "B",
    "quadrupole_principal": "B",
    "origin": "Å",
    "centre_of_mass": "Å",
    "radius_of_gyration": "Å",
    "moments_of_inertia": "Da Å²",
    **dict.fromkeys(("tensor", "eigenvalues", "interactive", "additive"), "Å³"),
    "potential": "kcal/(mol e)",
}


@click.command()
@input_options
@json_option
def moments(file: Path, as_json: bool, **options: Any) -> None:
    """Print the charge, dipole, quadrupole and shape of FILE.

    Example: colmol moments ligand.xyz --json
    """
    _report(vars(colmol.moments(file, **options)), as_json)


@click.command()
@input_options
@json_option
def polarizability(file: Path, as_json: bool, **options: Any) -> None:
    """Print the polarizability tensor of FILE.

    Example: colmol polarizability ligand.xyz
    """
    _report(vars(colmol.polarizability(file, **options)), as_json)


@click.command()
@input_options
@click.argument("points")
@json_option
def potential(file: Path, points: str, as_json: bool, **options: Any) -> None:
    """Print the electrostatic potential of FILE at POINTS.

    POINTS has a line `x y z` for each point, or is one of Tinker's .grid or .pot files.

    Example: colmol potential ligand.xyz points.txt
    """
    from colmol.io.tinker.files.points import read_points

    where = read_points(points)
    values = colmol.potential(file, where, **options)
    if as_json:
        _report({"potential": values}, as_json)
        return
    click.echo(f"# x, y, z in Å, and the potential in {_UNITS['potential']}")
    for point, value in zip(where, values, strict=True):
        click.echo(_numbers([*point, value]))


def _report(results: Mapping[str, Any], as_json: bool) -> None:
    import numpy as np

    if as_json:
        plain = {name: np.asarray(value).tolist() for name, value in results.items()}
        click.echo(json.dumps({**plain, "units": {name: _UNITS[name] for name in results}}))
        return
    for name, value in results.items():
        label = f"{name.replace('_', ' ')}, {_UNITS[name]}"
        for row in np.atleast_2d(value).tolist():
            click.echo(f"{label:26}{_numbers(row)}")
            label = ""


def _numbers(values: list[float]) -> str:
    return "".join(f" {round(value, 6) + 0.0:14.6f}" for value in values)
