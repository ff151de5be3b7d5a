"""The commands for pair distributions, lengths and angles, and averages."""

import json
import math
from typing import Any

import click

from colmol.cli.analysing import analyse, molecule_types_option, smooth_option, trajectory_options
from colmol.cli.options import (
    Decorator,
    ListCommand,
    joined_option,
    json_option,
    list_option,
    number_option,
    overwrite_option,
    plot_option,
)
from colmol.cli.outputs import check_outputs, save_outputs


def _atoms_option(metavar: str, help: str, *default: str) -> Decorator:
    def parse(_: object, __: object, words: tuple[str, ...]) -> list[list[int]] | None:
        try:
            return [[int(place) for place in word.split(",")] for word in words] or None
        except ValueError:
            raise click.BadParameter(f"write each as whole numbers, such as {metavar}") from None

    help += " Places in a molecule count from 0, or from the end if negative."
    return list_option("--atoms", metavar, help, callback=parse, default=default)


@click.command(cls=ListCommand)
@list_option("--pairs", "A:B", "Atom names or type numbers.", required=True)
@click.option("--r-max", type=float, metavar="R", help="Default: up to half the cell.")
@number_option("--bin-width", 0.05, "In the trajectory's units.")
@click.option(
    "--exclude-same", metavar="WHAT", help="Leave out pairs in a molecule, body or chain."
)
@smooth_option
@trajectory_options
@click.option("--dimensions", type=int, metavar="N", help="2 or 3. Default: as the frames look.")
def rdf(**options: Any) -> None:
    """Radial distribution functions and coordination numbers.

    \b
    Example:
      colmol rdf run.zarr --pairs O:O O:H -o rdf.zarr --plot rdf.png
    """
    analyse("rdf", **options)


@click.command(cls=ListCommand)
@molecule_types_option
@_atoms_option("0,-1", "Distances between these, instead of bonds.")
@number_option("--bin-width", 0.05, "In the trajectory's units.")
@joined_option
@trajectory_options
def bond_lengths(**options: Any) -> None:
    """Distributions of bond lengths, or of other distances in molecules.

    \b
    Example:
      colmol bond-lengths run.vtf --molecule-types Chain --atoms 0,-1 -o ends.csv
    """
    analyse("bond_lengths", **options)


@click.command(cls=ListCommand)
@molecule_types_option
@_atoms_option("0,1,2", "The middle one is the vertex.", "0,1,2")
@number_option("--bin-width", 2.0, "In degrees.")
@joined_option
@trajectory_options
def angles(**options: Any) -> None:
    """Angles in each molecule, and their distributions.

    \b
    Example:
      colmol angles run.vtf --molecule-types Chain --atoms 0,1,2 0,4,-1 -o angles.zarr
    """
    analyse("angles", **options)


@click.command(cls=ListCommand)
@molecule_types_option
@_atoms_option("0,1,2,3", "Four for a torsion, or six for two planes.", "0,1,2,3")
@number_option("--bin-width", 5.0, "In degrees.")
@joined_option
@trajectory_options
def dihedrals(**options: Any) -> None:
    """Dihedral angles in each molecule, and their distributions.

    \b
    Example:
      colmol dihedrals run.vtf --molecule-types Chain --atoms 1,2,3,4 -o torsions.zarr
    """
    analyse("dihedrals", **options)


@click.command()
@click.argument("file")
@click.option("--column", metavar="C", help="A name, or a number from 1 in a text file.")
@number_option("--discard", 0, "Drop so many values at the start.")
@click.option("--blocks", type=int, metavar="N", help="Default: as long as the error needs.")
@click.option("-o", "--output", metavar="OUT", help="Also save the result: .zarr or .csv.")
@plot_option
@overwrite_option
@json_option
def average(
    file: str,
    column: str | None,
    output: str | None,
    plot: str | None,
    overwrite: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """The mean of a series in a table or a store, with its error.

    \b
    Example:
      colmol average run.zarr --column density --discard 100
    """
    import colmol

    check_outputs(output, plot, overwrite, file)
    result = colmol.average(
        file, int(column) if column and column.isdecimal() else column, **options
    )
    save_outputs(result, output, plot, overwrite)
    mean, error, time = (float(result[name]) for name in ("mean", "mean_error", "correlation_time"))
    unit = result["mean"].attrs["units"]
    if as_json:
        known = time if math.isfinite(time) else None
        click.echo(
            json.dumps({"mean": mean, "stderr": error, "unit": unit, "correlation_time": known})
        )
    else:
        click.echo(f"mean: {mean:.8g} ± {error:.3g} {'' if unit == '1' else unit}".rstrip())
        click.echo(f"correlation time: {time:.3g} of {result.attrs['samples']} samples")
