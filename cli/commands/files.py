"""The commands `info` and `convert`."""

import json
from typing import Any

import click

import colmol
from colmol.cli.options import (
    frame_options,
    input_argument,
    json_option,
    key_option,
    overwrite_option,
    structure_option,
)
from colmol.cli.outputs import print_summary, report


@click.command()
@input_argument("file")
@key_option
@structure_option
@json_option
def info(file: str, key: str | None, structure: str | None, as_json: bool) -> None:
    """Describe a store, a trajectory or a structure.

    \b
    Example:
      colmol info run.zarr
    """
    summary = colmol.info(file, key, structure=structure)
    if as_json:
        click.echo(json.dumps(summary))
    else:
        print_summary(summary)


@click.command()
@input_argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@key_option
@structure_option
@click.option("--format", metavar="NAME", help="The format of OUT, such as xyz, tinker or vcf.")
@frame_options
@overwrite_option
@json_option
def convert(source: str, target: str, as_json: bool, **options: Any) -> None:
    """Copy a trajectory to a .zarr, .arc, .xyz, .vtf, .vcf, .vsf, .int, .frac or CONFIG file.

    Other programs' .pdb, .cif, .mol2, .sdf, .gro, .dcd, .xtc, .trr and .nc are written too.

    From a Tinker file or a store in Å, an .xyz is Tinker's and takes the last of the selected
    frames; from other sources it is plain xyz with all of them.

    \b
    Example:
      colmol convert run.zarr run.arc --stride 10
      colmol convert run.xtc run.zarr --structure top.pdb
    """
    report(target, colmol.convert(source, target, **options), as_json)
