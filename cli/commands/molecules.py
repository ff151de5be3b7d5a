"""The commands that edit a system together with its model."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from colmol.cli.options import (
    PATH,
    input_argument,
    input_options,
    json_option,
    overwrite_option,
    together,
)
from colmol.cli.outputs import protect_inputs

if TYPE_CHECKING:
    from colmol import Cell

_output_options = together(
    click.option("-o", "--output", type=PATH, required=True, help="A .zarr name keeps the model."),
    overwrite_option,
    json_option,
)
_one_system = together(input_options, _output_options)
_box_option = click.option("--box", type=float, nargs=3, metavar="A B C", help="A new cell, in Å.")
_mixing_option = click.option(
    "--mixing", nargs=2, metavar="RADII DEPTHS", help="Rules, such as: arithmetic geometric."
)
_seed_option = click.option("--seed", type=int, default=0)


@click.group()
def edit() -> None:
    """Replicate, merge, delete, centre, wrap, solvate, or add ions.

    \b
    Example:
      colmol edit solvate peptide.xyz --padding 10 -o wet.zarr
    """


@edit.command()
@_one_system
@click.argument("counts", nargs=-1, type=int, required=True)
def replicate(counts: tuple[int, ...], **options: Any) -> None:
    """Repeat the cell along its three vectors.

    Example: colmol edit replicate water.xyz 2 2 1 -o larger.zarr
    """
    _apply("replicate", counts=counts[0] if len(counts) == 1 else counts, **options)


@edit.command()
@input_argument("files", nargs=-1, type=PATH, required=True)
@_box_option
@_mixing_option
@_output_options
def merge(
    files: tuple[Path, ...],
    box: tuple[float, float, float] | None,
    mixing: tuple[str, str] | None,
    output: Path,
    overwrite: bool,
    as_json: bool,
) -> None:
    """Join systems where they stand, so that they interact.

    Example: colmol edit merge host.xyz guest.zarr -o complex.zarr
    """
    import colmol

    _check(output, overwrite, *files)
    _save(colmol.edit.merge(*files, cell=_cell(box), mixing=mixing), output, overwrite, as_json)


@edit.command()
@_one_system
@click.option("--select", required=True, metavar="ATOMS", help="Such as 'molecule 0 to 9'.")
@click.option("--whole", is_flag=True, help="Take each molecule that has a selected atom.")
def delete(**options: Any) -> None:
    """Remove molecules.

    Example: colmol edit delete wet.zarr --select 'molecule_type H2O' -o dry.zarr
    """
    _apply("delete", **options)


@edit.command()
@_one_system
@click.option("--by", "shift", type=float, nargs=3, required=True, metavar="X Y Z", help="In Å.")
def translate(**options: Any) -> None:
    """Move all atoms.

    Example: colmol edit translate guest.xyz --by 0 0 12 -o guest.zarr
    """
    _apply("translate", **options)


@edit.command()
@_one_system
@click.option("--select", default="all", metavar="ATOMS", help="[default: all]")
def centre(**options: Any) -> None:
    """Move a centre of mass to the middle of the cell.

    Example: colmol edit centre run.zarr --select 'molecule 0' -o centred.zarr
    """
    _apply("centre", **options)


@edit.command()
@_one_system
def wrap(**options: Any) -> None:
    """Move each molecule, whole, into the cell.

    Example: colmol edit wrap centred.zarr -o wrapped.zarr
    """
    _apply("wrap", **options)


@edit.command("make-whole")
@_one_system
def make_whole(**options: Any) -> None:
    """Join the molecules that the faces of the cell cut.

    Example: colmol edit make-whole crystal.xyz -o whole.xyz
    """
    _apply("make_whole", **options)


@edit.command()
@_one_system
@click.option("--water", metavar="tip3p|spce|tip4p2005|amoeba", help="[default: amoeba or tip3p]")
@click.option("--padding", type=float, help="A cube with so many Å on each side.  [default: 10]")
@_box_option
@_mixing_option
@_seed_option
def solvate(box: tuple[float, float, float] | None, **options: Any) -> None:
    """Fill the system's cell, or a new one, with water.

    Example: colmol edit solvate peptide.xyz --padding 10 -o wet.zarr
    """
    _apply("solvate", cell=_cell(box), **options)


@edit.command("add-ions")
@_one_system
@click.option("--salt", type=float, default=0.0, help="In mol/L.")
@click.option("--cation", default="Na+", show_default=True)
@click.option("--anion", default="Cl-", show_default=True)
@click.option("--ion", "ions", type=(str, int), multiple=True, metavar="NAME N", help="Add these.")
@click.option("--neutralize/--no-neutralize", default=True, show_default=True)
@click.option("--water", metavar="NAME", help="Whose ions to use.  [default: the system's]")
@_mixing_option
@_seed_option
def add_ions(ions: tuple[tuple[str, int], ...], **options: Any) -> None:
    """Put ions in the place of water molecules.

    Example: colmol edit add-ions wet.zarr --salt 0.15 -o salty.zarr
    """
    counts = {name: sum(n for other, n in ions if other == name) for name, _ in ions}
    _apply("add_ions", ions=counts, **options)


def _apply(
    name: str,
    file: Path,
    key: Path | None,
    frame: int | None,
    output: Path,
    overwrite: bool,
    as_json: bool,
    **options: Any,
) -> None:
    import colmol

    _check(output, overwrite, file)
    function = getattr(colmol.edit, name)
    _save(function(colmol.load(file, key=key, frame=frame), **options), output, overwrite, as_json)


def _cell(box: tuple[float, float, float] | None) -> "Cell | None":
    import colmol

    return None if box is None else colmol.Cell.orthorhombic(*box)


def _check(output: Path, overwrite: bool, *inputs: Path) -> None:
    from colmol.files import check_target

    protect_inputs(str(output), *map(str, inputs))
    check_target(output, overwrite)


def _save(setup: Any, output: Path, overwrite: bool, as_json: bool) -> None:
    import colmol

    colmol.save(setup, output, overwrite=overwrite)
    system = setup.system
    counts = {"atoms": system.n_atoms, "molecules": system.topology.n_molecules}
    click.echo(
        json.dumps({"output": str(output), **counts}) if as_json else f"Wrote {output}: {system}"
    )


COMMANDS = (edit,)
