"""The commands that make a new trajectory from old ones."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from colmol.cli.options import (
    ListCommand,
    frame_options,
    input_argument,
    joined_option,
    json_option,
    key_option,
    overwrite_option,
    select_option,
    structure_option,
    structure_options,
    together,
    worker_options,
)
from colmol.cli.outputs import protect_inputs, report

if TYPE_CHECKING:
    import xarray as xr

_output_options = together(
    click.option("-o", "--output", required=True, metavar="OUT", help="As for `colmol convert`."),
    worker_options,
    overwrite_option,
    json_option,
)
_one_trajectory = together(
    input_argument("trajectory"), key_option, structure_option, frame_options
)


@click.command()
@_one_trajectory
@click.option("--aggregates", metavar="FILE", help="Join these too: a result, or an .agg file.")
@_output_options
def join(trajectory: str, aggregates: str | None, **options: Any) -> None:
    """Make molecules and aggregates whole across the cell's faces.

    \b
    Example:
      colmol join run.vtf --aggregates aggregates.zarr -o joined.vtf
    """
    import colmol

    protect_inputs(options["output"], aggregates)
    frames, chosen = _open(trajectory, options)
    _write(colmol.join(frames, aggregates, **chosen), **options)


@click.command()
@_one_trajectory
@select_option
@click.option("--keep-numbers", is_flag=True, help="Mark the other atoms as absent, as for .vcf.")
@click.option("--every-step", type=int, metavar="N", help="Keep steps that are multiples of N.")
@_output_options
def subset(trajectory: str, select: str | None, keep_numbers: bool, **options: Any) -> None:
    """Copy some atoms and frames of a trajectory.

    In a .vcf file, atoms keep their numbers, so that it goes with the old structure.

    \b
    Example:
      colmol subset run.vtf --select 'not name W' --stride 10 -o dry.vtf
    """
    import colmol

    frames, chosen = _open(trajectory, options)
    renumber = not keep_numbers and Path(options["output"]).suffix.lower() != ".vcf"
    chosen["every_step"] = options.pop("every_step")
    _write(colmol.subset(frames, select, renumber=renumber, **chosen), **options)


@click.command(cls=ListCommand)
@input_argument("trajectories", nargs=-1, required=True)
@structure_options("The atoms of all runs, or of each in turn.", multiple=True, metavar="FILE ...")
@_output_options
def concatenate(trajectories: tuple[str, ...], structure: tuple[str, ...], **options: Any) -> None:
    """Put runs of one system end to end, even if they number their atoms differently.

    \b
    Example:
      colmol concatenate a.vcf b.vcf --structure a.vsf b.vsf -o both.vcf
    """
    import colmol

    if len(structure) not in (0, 1, len(trajectories)):
        raise click.UsageError("give one --structure, or one for each trajectory")
    protect_inputs(options["output"], *trajectories, *structure)
    runs = [
        colmol.open_trajectory(path, structure=structure[i % len(structure)] if structure else None)
        for i, path in enumerate(trajectories)
    ]
    _write(colmol.concatenate(runs), **options)


@click.command()
@_one_trajectory
@click.option("--frames", "length", type=int, required=True, metavar="N", help="In each file.")
@click.option("-o", "--output", required=True, metavar="PATTERN", help="With {} for the number.")
@overwrite_option
@json_option
def split(trajectory: str, length: int, overwrite: bool, as_json: bool, **options: Any) -> None:
    """Cut a trajectory into files of equal length, numbered from 0.

    \b
    Example:
      colmol split run.zarr --frames 100 -o 'part-{:02d}.arc'
    """
    import colmol

    frames, chosen = _open(trajectory, options)
    paths = colmol.split(frames, options["output"], length, overwrite=overwrite, **chosen)
    names = [str(path) for path in paths]
    click.echo(json.dumps({"outputs": names}) if as_json else "Wrote " + ", ".join(names))


@click.command()
@_one_trajectory
@click.option("--reference", metavar="FILE", help="Default: the trajectory itself.")
@click.option("--reference-frame", type=int, metavar="N", help="Default: the first.")
@select_option
@click.option("--mass-weighted", is_flag=True, help="Weight each atom by its mass.")
@joined_option
@_output_options
def superpose(
    trajectory: str, reference: str | None, reference_frame: int | None, **options: Any
) -> None:
    """Move and turn each frame so that the selected atoms fit a reference.

    A .zarr output holds the RMS deviation of each frame too, and a .csv output only that.

    \b
    Example:
      colmol superpose run.zarr --select 'name CA' -o fitted.zarr
    """
    import colmol
    from colmol.io.trajectory import select_frames

    protect_inputs(options["output"], reference)
    frames, chosen = _open(trajectory, options)
    chosen |= {name: options.pop(name) for name in ("select", "mass_weighted", "joined")}
    onto = reference_frame if reference is None else select_frames(reference, reference_frame)
    fitted = colmol.superpose(frames, onto, **chosen)
    if Path(options["output"]).suffix.lower() == ".csv":
        _write_table(fitted["rmsd"].to_dataset(), **options)
    else:
        _write(fitted, **options)


def _write_table(
    table: "xr.Dataset",
    output: str,
    threads: int | None,
    scheduler: str | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    from colmol.io.files.output import scratch_store
    from colmol.io.parallel.scheduling import Workers
    from colmol.io.store import check_result_output, open_store, write_result

    check_result_output(output, overwrite)
    with scratch_store(output) as store:
        write_result(table, store, workers=Workers(threads, scheduler, progress=True))
        write_result(open_store(store), output, overwrite)
    report(output, table.sizes["frame"], as_json)


def _open(trajectory: str, options: dict[str, Any]) -> "tuple[xr.Dataset, dict[str, Any]]":
    """Open a trajectory, and take the options that concern it out of the others."""
    import colmol

    protect_inputs(options["output"], trajectory, options["structure"])
    frames = colmol.open_trajectory(
        trajectory, key=options.pop("key"), structure=options.pop("structure")
    )
    return frames, {name: options.pop(name) for name in ("start", "stop", "stride")}


def _write(
    frames: "xr.Dataset",
    output: str,
    threads: int | None,
    scheduler: str | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    from colmol.io.files.output import scratch_store
    from colmol.io.parallel.scheduling import Workers
    from colmol.io.store import names_store, open_store, write_result
    from colmol.io.writing import check_trajectory_output, write_trajectory

    check_trajectory_output(output, overwrite)
    workers, n_frames = Workers(threads, scheduler, progress=True), frames.sizes["frame"]
    if names_store(output):
        write_result(frames, output, overwrite, workers)
    elif scheduler is None:
        n_frames = write_trajectory(frames, output, overwrite)
    else:
        with scratch_store(output) as store:
            write_result(frames, store, workers=workers)
            computed = open_store(store)
            computed.encoding = frames.encoding
            n_frames = write_trajectory(computed, output, overwrite)
    report(output, n_frames, as_json)


COMMANDS = (join, subset, concatenate, split, superpose)
