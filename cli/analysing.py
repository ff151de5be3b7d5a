"""What the commands that analyse have in common."""

import shlex
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from colmol.cli.files import (
    Command,
    frame_options,
    json_option,
    key_option,
    overwrite_option,
    protect_inputs,
    report,
    structure_option,
)

if TYPE_CHECKING:
    import xarray as xr

Decorator = Callable[[Any], Any]


class ListCommand(click.Command):
    """A command whose repeatable options also take several values after one flag."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        repeatable = {name for option in self.params if option.multiple for name in option.opts}
        spelled_out: list[str] = []
        flag = None
        for word in args:
            if word.startswith("-") and not (flag in repeatable and word[1:2].isdigit()):
                flag = word.partition("=")[0]
            elif flag in repeatable and spelled_out[-1] != flag:
                spelled_out.append(flag)
            spelled_out.append(word)
        return super().parse_args(ctx, spelled_out)


def together(*options: Decorator) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def list_option(flag: str, metavar: str, help: str, **details: Any) -> Decorator:
    return click.option(flag, multiple=True, metavar=f"{metavar} ...", help=help, **details)


def number_option(flag: str, default: float, help: str) -> Decorator:
    return click.option(flag, default=default, show_default=True, help=help)


plot_option = click.option(
    "--plot", metavar="FILE", help="Also draw the result: .png, .pdf or .svg."
)
select_option = click.option(
    "--select", metavar="ATOMS", help="Such as 'name O and molecule 0 to 99'."
)
joined_option = click.option("--joined", is_flag=True, help="Take the coordinates as they are.")
molecule_types_option = list_option("--molecule-types", "TYPE", "Default: all of them.")
smooth_option = number_option("--smooth", 1, "A running mean over so many bins.")
worker_options = together(
    click.option("--threads", type=int, metavar="T", help="Default: one for each core."),
    click.option("--scheduler", metavar="ADDRESS", help="Compute on this dask cluster."),
)
result_options = together(
    click.option("-o", "--output", required=True, metavar="OUT", help="A .zarr or .csv name."),
    plot_option,
    structure_option,
    frame_options,
    worker_options,
    overwrite_option,
    json_option,
)
trajectory_options = together(
    click.argument("trajectory"), result_options, key_option, select_option
)


def analyse(
    name: str,
    /,
    output: str,
    plot: str | None,
    overwrite: bool,
    as_json: bool,
    figures: "Callable[[xr.Dataset], dict[str, Any]]" = lambda _: {},
    **options: Any,
) -> None:
    """Call the public function of this name, save and draw its result, and report some figures."""
    import colmol
    from colmol.analysis.plots import check_plot_output
    from colmol.engine.errors import InputError
    from colmol.io.output import scratch_store
    from colmol.io.store import check_result_output, write_result
    from colmol.io.tables import further_tables

    protect_inputs(output, options.get("aggregates"))
    check_result_output(output, overwrite)
    suffix = Path(output).suffix.lower()
    if suffix == ".agg" and name != "aggregates":
        raise InputError("the name of this result must end in .zarr or .csv", output)
    if plot is not None:
        check_plot_output(plot, overwrite)
    structure = options.pop("structure")
    if "trajectory" in options:
        path, key = options.pop("trajectory"), options.pop("key")
        source = colmol.open_trajectory(path, key=key, structure=structure)
    else:
        source = colmol.open_aggregates(options.pop("aggregates"), structure=structure)
    command = {"command": shlex.join(["colmol", *sys.argv[1:]])}
    with ExitStack() as stack:
        # Other formats go through a store, so that a long result is never whole in memory.
        store = output if suffix == ".zarr" else stack.enter_context(scratch_store(output))
        result = getattr(colmol, name)(
            source, progress=True, output=store, overwrite=overwrite, attributes=command, **options
        )
        if store != output:
            write_result(result, output, overwrite)
        if plot is not None:
            colmol.plot(result, plot, overwrite=overwrite)
    tables = further_tables(result, output) if suffix == ".csv" else None
    report(output, result.attrs["frames"], as_json, tables, **figures(result))
