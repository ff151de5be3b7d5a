"""The command `prepare`."""

import json
import sys
from pathlib import Path
from typing import Any

import click

import colmol
from colmol.cli.options import PATH, input_argument, json_option, overwrite_option
from colmol.engine.errors import InputError


@click.command()
@input_argument("file", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The .zarr store to write.")
@click.option(
    "--forcefield",
    multiple=True,
    default=["amber14"],
    metavar="NAME",
    help="amber14 (the default), charmm36, amoeba2018, amoeba2013, or an XML file. Repeatable.",
)
@click.option("--solvate", type=float, metavar="Å", help="Add water: so much between images.")
@click.option("--salt", default=0.0, metavar="MOL/L", help="NaCl, beyond the ions that neutralise.")
@click.option("--ph", default=7.0, show_default=True, help="Decides which hydrogens are added.")
@click.option("--cutoff", type=float, metavar="Å", help="By default 9, or 12 for CHARMM.")
@click.option("--relax/--no-relax", default=True, help="Minimise enough for dynamics to start.")
@click.option("--seed", default=0, help="For the places of hydrogens and ions.")
@overwrite_option
@json_option
def prepare(file: Path, output: Path, overwrite: bool, as_json: bool, **options: Any) -> None:
    """Make a .pdb or .cif file ready to run. This needs OpenMM; the run does not.

    \b
    Example:
      colmol prepare protein.pdb --forcefield amoeba2018 --solvate 10 --salt 0.15 -o system.zarr
    """
    from colmol.files import check_target
    from colmol.io.store import names_store

    if not names_store(output):
        raise InputError("only a .zarr store can hold the force field", output)
    check_target(output, overwrite)
    setup = colmol.prepare(file, progress=sys.stderr.isatty(), **options)
    colmol.save(setup, output, overwrite=overwrite)
    system = setup.system
    if as_json:
        report = {
            "atoms": system.n_atoms,
            "molecules": system.topology.n_molecules,
            "cell": system.cell.vectors.tolist() if system.cell.periodic else None,
            "settings": dict(setup.settings),
        }
        click.echo(json.dumps(report))
    else:
        box = " × ".join(f"{edge:.1f}" for edge in system.cell.lengths)
        where = f"a box of {box} Å" if system.cell.periodic else "no box"
        click.echo(f"{output}: {system.n_atoms} atoms in {where}")


COMMANDS = (prepare,)
