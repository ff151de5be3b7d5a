"""The commands that analyse a trajectory."""

import shlex
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from colmol.cli.files import (
    Command,
    frame_options,
    json_option,
    key_option,
    overwrite_option,
    report,
)

if TYPE_CHECKING:
    import xarray as xr


class ListCommand(click.Command):
    """A command whose repeatable options also take several values after one flag."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        repeatable = {name for option in self.params if option.multiple for name in option.opts}
        spelled_out: list[str] = []
        flag = None
        for word in args:
            if word.startswith("-"):
                flag = word.partition("=")[0]
            elif flag in repeatable and spelled_out[-1] != flag:
                spelled_out.append(flag)
            spelled_out.append(word)
        return super().parse_args(ctx, spelled_out)


def _shared_options(command: Command) -> Command:
    options = (
        click.argument("trajectory"),
        click.option("-o", "--output", required=True, metavar="OUT", help="A .zarr or .csv name."),
        click.option("--plot", metavar="FILE", help="Also draw the result: .png, .pdf or .svg."),
        key_option,
        click.option("--structure", metavar="FILE", help="Take atoms and bonds from this file."),
        frame_options,
        click.option("--select", metavar="ATOMS", help="Such as 'name O and molecule 0 to 99'."),
        click.option("--threads", type=int, metavar="T", help="Default: one for each core."),
        click.option("--scheduler", metavar="ADDRESS", help="Compute on this dask cluster."),
        overwrite_option,
        json_option,
    )
    for option in reversed(options):
        command = option(command)
    return command


@click.command(cls=ListCommand)
@click.option(
    "--pairs", multiple=True, required=True, metavar="A:B ...", help="Atom names or type numbers."
)
@click.option("--r-max", type=float, metavar="R", help="In Å. Default: up to half the cell.")
@click.option("--bin-width", type=float, default=0.05, show_default=True, metavar="W", help="In Å.")
@click.option("--exclude-same-molecule", is_flag=True, help="Leave out pairs within a molecule.")
@_shared_options
def rdf(as_json: bool, **options: Any) -> None:
    """Radial distribution functions and coordination numbers.

    \b
    Example:
      colmol rdf run.zarr --pairs O:O O:H -o rdf.zarr --plot rdf.png
    """
    from colmol.analysis.rdf import rdf as analysis

    result = _analyse(analysis, **options)
    report(options["output"], result.attrs["frames"], as_json)


@click.command(cls=ListCommand)
@click.option(
    "--distance", type=float, required=True, metavar="D", help="The longest contact, in Å."
)
@click.option(
    "--contacts", default=1, show_default=True, metavar="N", help="How many link two molecules."
)
@click.option(
    "--types", multiple=True, required=True, metavar="A ...", help="The beads that make contacts."
)
@click.option("--not-same-beads", is_flag=True, help="Only beads of two types make a contact.")
@click.option("--exclude", multiple=True, metavar="MOLECULE_TYPE ...", help="Leave these out.")
@_shared_options
def aggregates(as_json: bool, **options: Any) -> None:
    """Sort molecules into aggregates by their contacts.

    \b
    Example:
      colmol aggregates run.zarr --distance 3.2 --types O -o aggregates.zarr
    """
    from colmol.analysis.aggregates import aggregate_sizes
    from colmol.analysis.aggregates import aggregates as analysis

    sizes = aggregate_sizes(_analyse(analysis, **options))
    report(
        options["output"],
        len(sizes),
        as_json,
        mean_aggregates=sum(map(len, sizes)) / len(sizes),
        largest_size=max(int(frame.max()) for frame in sizes),
    )


def _analyse(
    analysis: "Callable[..., xr.Dataset]",
    trajectory: str,
    output: str,
    plot: str | None,
    key: str | None,
    structure: str | None,
    overwrite: bool,
    **options: Any,
) -> "xr.Dataset":
    from colmol.analysis import plots
    from colmol.io.store import check_result_output, write_result
    from colmol.io.trajectory import open_trajectory

    check_result_output(output, overwrite)
    if plot is not None:
        plots.check_plot_output(plot, overwrite)
    frames = open_trajectory(trajectory, key=key, structure=structure)
    result = analysis(frames, progress=True, **options)
    result.attrs["command"] = shlex.join(["colmol", *sys.argv[1:]])
    write_result(result, output, overwrite)
    if plot is not None:
        plots.plot(result, plot, overwrite=overwrite)
    return result
