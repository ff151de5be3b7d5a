"""A LAMMPS data file as a trajectory of one frame."""

import re
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats, Integers, Strings
from colmol.engine.errors import InputError
from colmol.io.files.locations import AnyPath
from colmol.io.frames import trajectory_from
from colmol.io.lammps.data_sections import Sections, read_sections
from colmol.io.structures.beads import bead_topology
from colmol.io.text.lines import read_head
from colmol.io.text.rows import Rows, is_whole
from colmol.io.text.scanning import warn

# The columns before x, y and z
_STYLES = {
    "atomic": ("id", "type"),
    "charge": ("id", "type", "charge"),
    **dict.fromkeys(("bond", "angle", "molecular"), ("id", "molecule", "type")),
    "full": ("id", "molecule", "type", "charge"),
}
_MOST = 2**31 - 1


def is_data(path: AnyPath) -> bool:
    return any(re.match(r"\s*[0-9]+\s+atom\s+types\b", line) for line in read_head(path))


def open_data(path: AnyPath) -> xr.Dataset:
    """Open a data file, with its atoms in the order of their ids.

    `type` is LAMMPS' number, and `name` the type's label, or the word in the comment after its
    mass, or else the number. An atom without bonds whose molecule id is 0, negative or not given
    is a free bead. A word in the comments of all its atoms names a molecule's type.
    """
    sections = read_sections(path)
    atoms = sections.tables["Atoms"]
    columns = _STYLES[_style(sections)]
    x, n_fields = len(columns), int(atoms.n_fields[0])
    expected = ", ".join((*columns, "x", "y", "z"))
    atoms.require(np.isin(atoms.n_fields, (x + 3, x + 6)), f"{expected} and perhaps 3 image flags")
    atoms.require(atoms.n_fields == n_fields, f"{n_fields} fields, as the first atom has")
    ids = atoms.wholes(0, "an atom id from 1", 1)
    atoms.require_distinct(ids, "atom")
    order = np.argsort(ids)
    ids = ids[order]

    by_frame: dict[str, Any] = {"position": atoms.reals(slice(x, x + 3), expected)[order]}
    if n_fields > x + 3:
        flags = atoms.wholes(slice(x + 3, x + 6), "3 whole image flags", -_MOST, _MOST)
        by_frame["image"] = flags[order].astype(np.int32)
    if (velocities := sections.tables.get("Velocities")) is not None:
        by_frame["velocity"] = _velocities(velocities, ids)
    by_frame["cell"] = sections.cell.vectors.copy()

    types = _types(sections, columns.index("type"))
    atoms.require(is_whole(types, 1, sections.n_types), f"a type from 1 to {sections.n_types}")
    used, kind = np.unique(types[order].astype(np.int32), return_inverse=True)
    names = sections.comments | sections.labels
    if not sections.masses:
        warn("it has no section Masses, so every mass is taken as 1", path)
    molecule_id = np.full(len(ids), -1, np.int32)
    if "molecule" in columns:
        given = atoms.wholes(1, "a whole molecule id", -_MOST, _MOST)[order]
        molecule_id[given > 0] = given[given > 0]
    topology = bead_topology(
        np.array([names.get(number, str(number)) for number in used.tolist()])[kind],
        type=used[kind],
        mass=np.array([sections.masses.get(number, 1.0) for number in used.tolist()])[kind],
        charge=atoms.reals(x - 1, expected)[order] if "charge" in columns else 0.0,
        bonds=_bonds(sections.tables["Bonds"], ids) if "Bonds" in sections.tables else (),
        molecule_id=molecule_id,
        molecule_type=_molecule_types(atoms.words, atoms.comment[order], molecule_id),
    )
    frame = {name: values[None] for name, values in by_frame.items()}
    return trajectory_from(
        topology, frame, reduced=True, cell_shape=sections.cell.shape, cell_origin="corner"
    )


def _style(sections: Sections) -> str:
    atoms = sections.tables["Atoms"]
    # An accelerated style, such as full/kk, has the columns of the plain one.
    if named := sections.style.split(" ")[0].partition("/")[0].lower():
        if named in _STYLES:
            return named
        cause = f"the atom style '{sections.style}' is not among {', '.join(_STYLES)}"
    elif len(fitting := _fitting_styles(sections)) == 1 and fitting[0] in _STYLES:
        return fitting[0]
    else:
        styles = " or ".join(fitting) or f"none of {', '.join(_STYLES)}"
        cause = (
            f"the {atoms.n_fields[0]} columns of these atoms fit the style {styles}; "
            "name it in a comment, as in 'Atoms # full'"
        )
    raise InputError(cause, atoms.path, sections.style_line)


def _fitting_styles(sections: Sections) -> list[str]:
    """Return the styles that the columns allow; only molecular ones can have bonds."""
    n_fields = sections.tables["Atoms"].n_fields[0]
    bonded = bool(sections.counts.get("bonds"))
    typed = [is_whole(_types(sections, column), 1, sections.n_types).all() for column in (1, 2)]
    fits = {
        "atomic": n_fields in (5, 8),
        "charge": n_fields in (6, 9) and not bonded and typed[0],
        "molecular": n_fields in (6, 9) and (bonded or typed[1]),
        "full": n_fields in (7, 10) and (bonded or typed[1]),
        # As wide as `full`, but each atom has its own mass.
        "sphere": n_fields in (7, 10) and not bonded and typed[0] and not sections.masses,
    }
    return [style for style, fit in fits.items() if fit]


def _types(sections: Sections, column: int) -> Floats:
    """Read a column as types, which may be given by their labels."""
    atoms = sections.tables["Atoms"]
    numbers = {label: number for number, label in sections.labels.items()}
    of_word = np.array([numbers.get(word, np.nan) for word in atoms.words.tolist()])
    word = atoms.word[:, column]
    return np.where(word < 0, atoms.value[:, column], of_word[word])


def _indices(rows: Rows, columns: slice, ids: NDArray[np.int64], expected: str) -> NDArray[np.intp]:
    named = rows.wholes(columns, expected, 1)
    index: NDArray[np.intp] = np.searchsorted(ids, named).clip(max=len(ids) - 1)
    rows.require(ids[index] == named, "only ids that are among the atoms")
    return index


def _velocities(rows: Rows, ids: NDArray[np.int64]) -> Floats:
    expected = "an atom id, vx, vy and vz"
    index = _indices(rows, slice(0, 1), ids, expected)[:, 0]
    rows.require_distinct(ids[index], "the velocity of atom")
    return rows.reals(slice(1, 4), expected)[np.argsort(index)]


def _bonds(rows: Rows, ids: NDArray[np.int64]) -> NDArray[np.intp]:
    expected = "a bond's id, its type and two different atoms"
    ends = _indices(rows, slice(2, 4), ids, expected)
    rows.require((rows.n_fields == 4) & (ends[:, 0] != ends[:, 1]), expected)
    return ends


def _molecule_types(words: Strings, comment: Integers, molecule_id: Integers) -> Strings:
    """Return the comment that all atoms of a molecule share, or nothing."""
    _, first, molecule = np.unique(molecule_id, return_index=True, return_inverse=True)
    differs = np.bincount(molecule, comment != comment[first][molecule]) > 0
    return words[np.where(differs[molecule] | (molecule_id < 0), -1, comment)]
