"""What the commands that analyse have in common."""

import shlex
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from colmol.cli.options import (
    frame_options,
    input_argument,
    json_option,
    key_option,
    list_option,
    number_option,
    overwrite_option,
    plot_option,
    select_option,
    structure_option,
    together,
    worker_options,
)
from colmol.cli.outputs import check_outputs, report

if TYPE_CHECKING:
    import xarray as xr


molecule_types_option = list_option("--molecule-types", "TYPE", "Default: all of them.")
smooth_option = number_option("--smooth", 1, "A running mean over so many bins.")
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
    input_argument("trajectory"), result_options, key_option, select_option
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
    from colmol.engine.errors import InputError
    from colmol.io.files.output import scratch_store
    from colmol.io.store import write_result
    from colmol.io.text.csv_tables import further_tables

    inputs = (options.get(name) for name in ("trajectory", "structure", "aggregates"))
    check_outputs(output, plot, overwrite, *inputs)
    suffix = Path(output).suffix.lower()
    if suffix == ".agg" and name != "aggregates":
        raise InputError("the name of this result must end in .zarr or .csv", output)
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
