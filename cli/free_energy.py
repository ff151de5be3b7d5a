"""The commands that turn Monte Carlo runs into free energies."""

from typing import Any

import click

from colmol.cli.analysing import plot_option, together
from colmol.cli.files import overwrite_option

_options = together(
    click.argument("stores", nargs=-1, required=True),
    click.option("-o", "--output", required=True, metavar="OUT", help="A .zarr or .csv name."),
    plot_option,
    overwrite_option,
)


@click.command()
@_options
def pmf(**options: Any) -> None:
    """The potential of mean force from one run with an umbrella, or from several.

    \b
    Example:
      colmol pmf umbrella.zarr -o pmf.csv --plot pmf.png
    """
    _write("pmf", **options)


@click.command()
@_options
def integrate_coupling(**options: Any) -> None:
    """The free energy along a coupling, from runs at several strengths.

    \b
    Example:
      colmol integrate-coupling weak.zarr half.zarr full.zarr -o free_energy.csv
    """
    _write("integrate_coupling", **options)


def _write(
    name: str, stores: tuple[str, ...], output: str, plot: str | None, overwrite: bool
) -> None:
    import colmol
    from colmol.analysis.plots import check_plot_output

    if plot is not None:
        check_plot_output(plot, overwrite)
    result = getattr(colmol, name)(stores)
    colmol.save(result, output, overwrite=overwrite)
    if plot is not None:
        colmol.plot(result, plot, overwrite=overwrite)
    click.echo(f"Wrote {output} from {len(stores)} run{'s' * (len(stores) > 1)}")


COMMANDS = (pmf, integrate_coupling)
