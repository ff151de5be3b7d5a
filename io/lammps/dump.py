"""The text dumps of LAMMPS (styles `atom` and `custom`) as trajectories."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.files.locations import AnyPath
from colmol.io.frames import lazy_arrays, stacked_cells, trajectory_from
from colmol.io.kernels.scanner import Scanner, Words
from colmol.io.lammps.dump_frames import (
    Columns,
    DumpFrames,
    Ids,
    places_among,
    read_columns,
    vector_patterns,
)
from colmol.io.lammps.dump_headers import CutShort, Header, read_header
from colmol.io.placement import corner_variable
from colmol.io.structures.beads import bead_topology, elements_named, masses_or_one
from colmol.io.text.lines import read_head, to_integer
from colmol.io.text.scanning import (
    ALL_ROWS,
    ends_in_mid_row,
    first_repeat,
    scan,
    skip_last_frame,
    warn,
)

_BY_ATOM = ("id", "mol", "type", "typelabel", "element", "q", "mass")
# LAMMPS calls every type C until `dump_modify element` names them.
_CARBON = 6


def is_dump(path: AnyPath) -> bool:
    return "".join(read_head(path)).lstrip().startswith("ITEM:")


def open_dump(path: AnyPath, topology: Topology | None = None) -> xr.Dataset:
    """Open a dump, whose atoms are those of `topology`, or else all that any frame has."""
    with scan(path) as scanner:
        headers = _index(scanner)
    words = Words()
    atoms = _all_atoms(path, headers, words)
    ids = atoms["id"].astype(np.int64)
    assumed = False
    if topology is None:
        topology = _topology(atoms, words.in_order(), path)
        assumed = "mass" not in atoms and not topology.element.all()
    elif len(ids) != topology.n_atoms:
        if "id" not in headers[0].columns or ids[0] < 1 or ids[-1] > topology.n_atoms:
            found = f"{len(ids)} atoms with ids from {ids[0]} to {ids[-1]}"
            raise InputError(f"it has {found}, but the structure has {topology.n_atoms}", path)
        if "mol" in atoms and not _same_molecules(atoms["mol"], topology.molecule[ids - 1]):
            warn("its molecules are not the structure's, whose ids are taken to be 1, 2, ...", path)
        ids = np.arange(1, topology.n_atoms + 1)
    partial = any(header.n_rows < len(ids) for header in headers)
    frames = DumpFrames(Path(path).absolute(), ids, vector_patterns(headers[0].columns), partial)
    by_frame: dict[str, Any] = lazy_arrays(frames.read, headers, frames.read([]))
    by_frame["cell"], shape = stacked_cells([header.box.cell for header in headers])
    by_frame |= corner_variable([header.box.origin for header in headers])
    for name in ("step", "time"):
        if None not in (clock := [getattr(header, name) for header in headers]):
            by_frame[name] = np.array(clock)
    if headers[0].box.has_walls:
        warn("the box is not periodic in every direction, but analyses take it to be", path)
    return trajectory_from(
        topology,
        by_frame,
        reduced=True,
        cell_shape=shape,
        cell_origin="corner",
        unwrapped=frames.unwrapped,
        assumed_masses=assumed,
    )


def _same_molecules(own: Floats, given: Integers) -> bool:
    pairs = np.unique(np.column_stack([own, given])[own > 0], axis=0)
    return all(len(np.unique(column)) == len(pairs) for column in pairs.T)


def _index(scanner: Scanner) -> list[Header]:
    headers: list[Header] = []
    while (item := scanner.next_filled()) is not None:
        line = scanner.line
        try:
            header = read_header(scanner, item)
        except CutShort:
            skip_last_frame(scanner.path, line, "ends before its atoms", len(headers))
            break
        _check_columns(scanner, header, headers[0] if headers else header)
        n_rows = scanner.skip_rows(ALL_ROWS, False)
        # Half of the word ITEM passes for a row.
        begun = n_rows > header.n_rows and scanner.unended and scanner.last_row == scanner.line
        n_rows -= begun or ends_in_mid_row(scanner, n_rows, len(header.columns))
        if n_rows != header.n_rows:
            count = f"has {n_rows} atoms, not the {header.n_rows} that it announces"
            if n_rows > header.n_rows or scanner.next_filled() is not None:
                raise scanner.error(f"this frame {count}", line)
            skip_last_frame(scanner.path, line, count, len(headers))
            break
        headers.append(header)
        if begun:
            skip_last_frame(scanner.path, scanner.line, "ends before its atoms", len(headers))
    if not any(header.n_rows for header in headers):
        raise InputError("this file holds no frame with atoms", scanner.path)
    return headers


def _check_columns(scanner: Scanner, header: Header, first: Header) -> None:
    if header is first and "position" not in vector_patterns(header.columns):
        raise scanner.error("the columns must include x y z, xs ys zs, xu yu zu or xsu ysu zsu")
    if set(header.columns) != set(first.columns):
        raise scanner.error(
            f"the columns are not those of the first frame: {' '.join(first.columns)}"
        )
    if "id" not in header.columns and header.n_rows != first.n_rows:
        raise scanner.error("the number of atoms changes, so the dump needs the column id")


def _all_atoms(path: AnyPath, headers: list[Header], words: Words) -> Columns:
    """Return the columns by atom in order of id, as they are where an atom first appears."""

    def by_atom(header: Header) -> Columns:
        with scan(path, header.start) as scanner:
            columns = read_columns(scanner, header, _BY_ATOM, words)
        return {"id": np.arange(1.0, header.n_rows + 1)} | columns

    known, ids, parts = np.empty(0, np.int64), np.empty(0, np.int64), []
    with scan(path) as scanner:
        for header in headers if "id" in headers[0].columns else headers[:1]:
            before, ids = ids, _ids(scanner, header)
            if np.array_equal(ids, before):
                continue
            if (row := first_repeat(ids)) is not None:
                line = header.start.lines_before + 1 + row
                raise scanner.error(f"atom {ids[row]} is in this frame twice", line)
            if (new := places_among(known, ids) < 0).any():
                parts.append({name: column[new] for name, column in by_atom(header).items()})
                known = np.sort(np.concatenate([known, ids[new]]))
    order = np.argsort(np.concatenate([part["id"] for part in parts]))
    atoms = {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
    last = by_atom(headers[-1])
    places = places_among(known, last["id"].astype(np.int64))
    if changed := [name for name in last if (atoms[name][places] != last[name]).any()]:
        warn(f"the column {changed[0]} changes in time; each atom keeps its first value", path)
    return atoms


def _ids(scanner: Scanner, header: Header) -> Ids:
    if "id" not in header.columns:
        return np.arange(1, header.n_rows + 1)
    return read_columns(scanner, header, ["id"])["id"].astype(np.int64)


def _topology(atoms: Columns, words: list[str], path: AnyPath) -> Topology:
    label = next((name for name in ("element", "typelabel", "type") if name in atoms), None)
    code = atoms[label].astype(np.intp) if label else np.zeros(len(atoms["id"]), np.intp)
    words = words or ["1"]
    kind = atoms["type"].astype(np.intp) if "type" in atoms else code
    used = kind[np.sort(np.unique(kind, return_index=True)[1])]
    numbers = [to_integer(words[each]) or 0 for each in used]
    type_of_word = np.zeros(len(words), np.int32)
    numbered = all(0 < number < 2**31 for number in numbers)
    type_of_word[used] = numbers if numbered else np.arange(1, len(used) + 1)
    molecule = atoms.get("mol", np.zeros(len(code)))
    element = elements_named(map(str.title, words))[code] * (label == "element")
    if len(used) > 1 and (element == _CARBON).all():
        element[:] = 0
    mass = atoms["mass"] if "mass" in atoms else masses_or_one(element)
    if molecule.max() >= 2**31 or np.min(mass) < 0:
        raise InputError("a molecule's number is too large, or a mass is negative", path)
    return bead_topology(
        np.array(words)[code],
        molecule_id=np.where(molecule > 0, molecule, -1).astype(np.int32),
        type=type_of_word[kind],
        element=element,
        mass=mass,
        charge=atoms.get("q", 0.0),
    )
