"""A LAMMPS data file as a trajectory of one frame."""

import re
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats, Integers, Strings
from colmol.io.files.locations import AnyPath
from colmol.io.frames import trajectory_from
from colmol.io.lammps.atom_styles import IMAGES, MOST, columns_of, types_in
from colmol.io.lammps.data_sections import read_sections
from colmol.io.placement import corner_variable
from colmol.io.structures.beads import bead_topology, elements_named, masses_or_one
from colmol.io.text.lines import read_head
from colmol.io.text.rows import Rows, is_whole
from colmol.io.text.scanning import warn

# In Da. A type's name is its element's only if its mass is this close to the element's.
_MASS_SLACK = 0.1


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
    columns = columns_of(sections)
    x, expected = columns.index("x"), ", ".join(name for name in columns if name not in IMAGES)
    atoms.require(atoms.n_fields == len(columns), f"{len(columns)} fields, as the first atom has")
    ids = atoms.wholes(0, "an atom id from 1", 1)
    atoms.require_distinct(ids, "atom")
    order = np.argsort(ids)
    ids = ids[order]

    def column(name: str) -> Floats:
        return atoms.reals(columns.index(name), expected)[order]

    by_frame: dict[str, Any] = {"position": atoms.reals(slice(x, x + 3), expected)[order]}
    if "ix" in columns:
        last = slice(len(columns) - 3, len(columns))
        flags = atoms.wholes(last, "3 whole image flags", -MOST, MOST)
        by_frame["image"] = flags[order].astype(np.int32)
    if (velocities := sections.tables.get("Velocities")) is not None:
        by_frame["velocity"] = _velocities(velocities, ids)
    by_frame["cell"] = sections.cell.vectors.copy()

    types = types_in(sections, columns.index("type"))
    atoms.require(is_whole(types, 1, sections.n_types), f"a type from 1 to {sections.n_types}")
    used, kind = np.unique(types[order].astype(np.int32), return_inverse=True)
    given_names = sections.comments | sections.labels
    names = np.array([given_names.get(number, str(number)) for number in used.tolist()])
    element, assumed = elements_named(names.tolist()), False
    usual = masses_or_one(element)
    of_type = np.array([sections.masses.get(*x) for x in zip(used.tolist(), usual, strict=True)])
    element[np.abs(of_type - usual) > _MASS_SLACK] = 0
    mass = of_type[kind]
    if own := next((name for name in ("mass", "density") if name in columns), None):
        sizes = [columns.index(name) for name in (own, "diameter") if name in columns]
        atoms.require(~(atoms.value[:, sizes] < 0), f"no negative {own} or diameter")
        volume = np.pi / 6 * column("diameter") ** 3 if "diameter" in columns else 0 * mass
        if (shapes := sections.tables.get("Ellipsoids")) is not None:
            index, filled = _ellipsoids(shapes, ids)
            volume[index] = filled
        # The density of a point is its mass.
        mass = column(own) * np.where(volume > 0, volume, 1)
    elif not sections.masses:
        assumed = not element.all()
        known = "the mass of an element's label, or else " if element.any() else ""
        warn(f"it has no section Masses, so every mass is taken as {known}1", path)
    molecule_id = np.full(len(ids), -1, np.int32)
    if "molecule" in columns:
        given = atoms.wholes(columns.index("molecule"), "a whole molecule id", -MOST, MOST)[order]
        molecule_id[given > 0] = given[given > 0]
    topology = bead_topology(
        names[kind],
        type=used[kind],
        element=element[kind],
        mass=mass,
        charge=column("charge") if "charge" in columns else 0.0,
        bonds=_bonds(sections.tables["Bonds"], ids) if "Bonds" in sections.tables else (),
        molecule_id=molecule_id,
        molecule_type=_molecule_types(atoms.words, atoms.comment[order], molecule_id),
    )
    frame = {name: values[None] for name, values in by_frame.items()}
    return trajectory_from(
        topology,
        frame | corner_variable(sections.corner),
        reduced=True,
        cell_shape=sections.cell.shape,
        cell_origin="corner",
        assumed_masses=assumed,
    )


def _ellipsoids(rows: Rows, ids: NDArray[np.int64]) -> tuple[NDArray[np.intp], Floats]:
    """Return the atoms that are ellipsoids, and their volumes."""
    expected = "an atom id, three positive diameters and a quaternion"
    rows.require(rows.reals(slice(1, 4), expected) > 0, expected)
    return _indices(rows, slice(0, 1), ids, expected)[:, 0], np.pi / 6 * rows.value[:, 1:4].prod(1)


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
