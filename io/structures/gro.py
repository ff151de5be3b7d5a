"""The .gro files of GROMACS: a title, a count, atoms in fixed columns, and the box."""

import re

import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.io.files.locations import AnyPath
from colmol.io.structures.atoms import bonds_by_distance, labelled_atoms, runs, with_bonds
from colmol.io.structures.sections import Section, whole_file
from colmol.io.structures.standard_cells import with_cells
from colmol.io.text.scanning import warn, warn_of_cut_number

_NM = 10.0
_FIRST_NUMBER = 20
# The box line has the diagonal first.
_BOX_ORDER = (0, 4, 8, 1, 2, 3, 5, 6, 7)
# Wide numbers run together, but have five decimals.
_FIVE_DECIMALS = re.compile(r"(?<=\.[0-9]{5})(?=[-0-9])")


def open_gro(path: AnyPath) -> xr.Dataset:
    file = whole_file(path)
    if len(file.lines) < 2:
        raise InputError("it ends before its number of atoms", path)
    n_atoms = file.n_atoms(1, file.lines[1])
    if len(file.lines) < n_atoms + 3:
        raise file.error(1, f"{n_atoms} atoms and a box need more lines than follow")
    rows = range(2, n_atoms + 2)
    by_frame = {name: _NM * values[None] for name, values in _vectors(file, rows).items()}
    by_frame["cell"] = _box(file, rows.stop)[None]
    if len(file.lines) > rows.stop + 1:
        raise file.error(rows.stop + 1, "a .gro file with more than one frame is not read")
    warn_of_cut_number(path, 1)
    lines = file.lines[rows.start : rows.stop]
    names = [line[10:15].strip() for line in lines]
    if "" in names:
        raise file.error(rows[names.index("")], "this atom has no name in columns 11 to 15")
    atoms = labelled_atoms(
        path,
        names,
        [""] * n_atoms,
        residue=runs([line[:10] for line in lines]),
        residue_name=[line[5:10].strip() for line in lines],
        residue_id=[file.integer(row, file.lines[row][:5], "a residue's number") for row in rows],
        chain_id=[""] * n_atoms,
    )
    position = by_frame["position"][0]
    bonds = bonds_by_distance(path, atoms, position, by_frame["cell"][0])
    return with_cells(with_bonds(atoms, bonds), by_frame, position)


def _vectors(file: Section, rows: range) -> dict[str, Floats]:
    """The first atom shows how wide the numbers are."""
    file.refuse_tabs(rows)
    first = file.lines[rows[0]][_FIRST_NUMBER:].rstrip()
    pieces = first.split(".")
    width = len(pieces[1]) + 1 if len(pieces) > 3 else 8
    moving = [len(file.lines[row].rstrip()) > _FIRST_NUMBER + 3 * width for row in rows]
    if any(moving) and not all(moving):
        line = rows[moving.index(False)] + 1
        warn("this atom has no velocity, so those of the others are not read", file.path, line)
    names = ("position", "velocity")[: 1 + all(moving)]
    values = file.fixed_reals(rows, _FIRST_NUMBER, width, 3 * len(names))
    return dict(zip(names, np.hsplit(values, len(names)), strict=True))


def _box(file: Section, row: int) -> Floats:
    line = file.lines[row].rstrip()
    words = line.split()
    if any(word.count(".") > 1 for word in words):
        words = _FIVE_DECIMALS.sub(" ", line).split()
    what = f"the box, as 3 or 9 numbers after {row - 2} atoms"
    if len(words) not in (3, 9):
        raise file.error(row, f"expected {what}, found '{line.strip()[:80]}'")
    vectors = np.zeros(9)
    vectors[list(_BOX_ORDER[: len(words)])] = [_NM * file.real(row, x, what) for x in words]
    with file.blaming(row):
        return Cell.from_vectors(vectors.reshape(3, 3)).vectors.copy()
