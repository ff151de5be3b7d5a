"""The commands that find aggregates, and that measure them or single molecules."""

from typing import Any

import click

from colmol.cli.analysing import (
    analyse,
    molecule_types_option,
    result_options,
    smooth_option,
    trajectory_options,
)
from colmol.cli.options import ListCommand, joined_option, list_option, number_option, together

_FOUND = "A result of `colmol aggregates`, or an .agg file."
_found_argument = click.argument("aggregates")
_found_option = click.option("--aggregates", metavar="FILE", help=_FOUND)
_bin_option = number_option("--bin-width", 0.25, "In the trajectory's units.")
_choice_options = together(
    list_option("--size-by", "TYPE", "Only molecules of these types count as size."),
    list_option("--sizes", "N", "Take only these sizes.", type=int),
    click.option("--min-size", type=int, metavar="N", help="Take no smaller aggregates."),
    click.option("--max-size", type=int, metavar="N", help="Take no larger aggregates."),
    list_option("--exclude", "TYPE", "Leave out aggregates of nothing but these molecules."),
    list_option("--only", "TYPE", "Take only aggregates of nothing but these molecules."),
)


@click.command(cls=ListCommand)
@click.option("--distance", type=float, required=True, metavar="D", help="The longest contact.")
@number_option("--contacts", 1, "How many link two molecules.")
@list_option("--types", "A", "The beads that make contacts.", required=True)
@click.option("--not-same-beads", is_flag=True, help="Only beads of two types make a contact.")
@list_option("--exclude", "MOLECULE_TYPE", "Leave these out.")
@click.option("--monomers", is_flag=True, help="Also find the free beads near each aggregate.")
@trajectory_options
def aggregates(**options: Any) -> None:
    """Sort molecules into aggregates by their contacts.

    OUT may also be an .agg file.

    \b
    Example:
      colmol aggregates run.vtf --distance 1 --types B -o aggregates.zarr
    """
    analyse(
        "aggregates",
        figures=lambda result: {
            "mean_aggregates": float(result["n_aggregates"].mean()),
            "largest_size": int(result["largest_size"].max()),
            "frames_spanning_cell": int((result["n_spanning"] > 0).sum()),
        },
        **options,
    )


@click.command(cls=ListCommand)
@_found_argument
@_choice_options
@result_options
def size_distribution(**options: Any) -> None:
    """Number, weight and z distributions and averages of aggregates.

    AGGREGATES is a result of `colmol aggregates`, or an .agg file with --structure.

    \b
    Example:
      colmol size-distribution aggregates.zarr --min-size 2 -o sizes.csv --plot sizes.png
    """
    analyse(
        "size_distribution",
        figures=lambda result: {
            f"{word}_average_size": size
            for word, size in zip(
                result["weighting"].values, result["mean_size"].values.tolist(), strict=True
            )
        },
        **options,
    )


@click.command(cls=ListCommand)
@_found_argument
@_choice_options
@result_options
def composition_distribution(**options: Any) -> None:
    """How many molecules of each type make up the aggregates of a size.

    \b
    Example:
      colmol composition-distribution aggregates.zarr --sizes 20 -o compositions.csv
    """
    analyse("composition_distribution", **options)


@click.command()
@_found_argument
@number_option("--min-size", 2, "Smaller aggregates count as dissolved molecules.")
@result_options
def track_aggregates(**options: Any) -> None:
    """Follow aggregates through time: merges, splits, lifetimes and exchange.

    \b
    Example:
      colmol track-aggregates aggregates.zarr --min-size 5 -o tracks.zarr --plot tracks.png
    """
    analyse(
        "track_aggregates",
        figures=lambda result: (
            {"tracks": result.sizes["track"]}
            | {name: int(result[name].sum()) for name in ("merges", "splits", "entries", "exits")}
        ),
        **options,
    )


@click.command(cls=ListCommand)
@_found_option
@molecule_types_option
@click.option("--mass-weighted", is_flag=True, help="Weigh the atoms in the tensor by mass.")
@joined_option
@_choice_options
@trajectory_options
def gyration(**options: Any) -> None:
    """The radius of gyration and the shape of aggregates, or else of molecules.

    \b
    Example:
      colmol gyration run.vtf --aggregates aggregates.zarr --select 'name B' -o cores.zarr
    """
    analyse("gyration", **options)


def _centres(_: object, __: object, words: tuple[str, ...]) -> int | dict[str, int] | None:
    try:
        if len(words) == 1 and ":" not in words[0]:
            return int(words[0])
        return {name: int(place) for name, place in (word.rsplit(":", 1) for word in words)} or None
    except ValueError:
        raise click.BadParameter("give one place, or pairs such as Chain:0") from None


@click.command(cls=ListCommand)
@_found_option
@molecule_types_option
@_bin_option
@click.option("--r-max", type=float, metavar="R", help="Default: half the cell.")
@smooth_option
@list_option("--centre", "[TYPE:]PLACE", "A molecule's central atom, from 0.", callback=_centres)
@click.option("--other-molecules", is_flag=True, help="Also count atoms of other molecules.")
@joined_option
@_choice_options
@trajectory_options
def density_profile(**options: Any) -> None:
    """Radial densities around the centres of aggregates, or else of molecules.

    \b
    Example:
      colmol density-profile run.vtf --aggregates aggregates.zarr --sizes 20 -o density.zarr
    """
    analyse("density_profile", **options)


@click.command(cls=ListCommand)
@click.option("--aggregates", required=True, metavar="FILE", help=_FOUND)
@_bin_option
@click.option("--r-max", type=float, metavar="R", help="Default: a third of the cell.")
@number_option("--bjerrum-length", 1.1, "Where two unit charges have the energy kT.")
@number_option("--cutoff", 3.0, "Beyond this, charges act as points.")
@number_option("--smearing", 0.2, "The decay length of a charge's cloud.")
@number_option("--images", 5, "Periodic images to each side.")
@joined_option
@_choice_options
@trajectory_options
def potential_profile(**options: Any) -> None:
    """The electrostatic potential around the centres of aggregates.

    \b
    Example:
      colmol potential-profile run.vtf --aggregates aggregates.zarr --sizes 20 -o potential.csv
    """
    analyse("potential_profile", **options)
