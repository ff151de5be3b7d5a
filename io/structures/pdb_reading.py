"""PDB files: the atoms of the first model, and every model as a frame."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Flags, Floats
from colmol.engine.base.extras import require
from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.blocks import Frames
from colmol.io.files.locations import AnyPath
from colmol.io.frames import lazy_arrays
from colmol.io.structures.atoms import first_conformers, runs
from colmol.io.structures.inference import inferred_atoms
from colmol.io.structures.sections import Extent, Section, read_sections, split_file
from colmol.io.structures.standard_cells import with_cells
from colmol.io.text.scanning import skip_last_frame, warn

ALL_BONDS_LISTED = "REMARK 999 THE CONECT RECORDS LIST ALL BONDS"
ATOM_RECORDS = ("ATOM", "HETATM")
_READ_RECORDS = (*ATOM_RECORDS, "CRYST1", "CONECT")
_MISPLACED = re.compile(r"\s*(ATOM\s+[0-9]|HETATM\s*[0-9]|CRYST1|CONECT\s*[0-9])", re.IGNORECASE)
_CELL_FIELDS = ((6, 15), (15, 24), (24, 33), (33, 40), (40, 47), (47, 54))
_ELEMENT_AND_CHARGE = re.compile(r" ?([A-Za-z]{1,2})? *(?:([0-9])([-+]))? *")


@dataclass(frozen=True)
class _Models:
    path: Path
    names: str
    kept: Flags

    def read(self, extents: Sequence[Extent]) -> Frames:
        position = np.empty((len(extents), int(self.kept.sum()), 3))
        for frame, section in enumerate(read_sections(self.path, extents)):
            rows = _atom_rows(section)
            if _names(section, rows) != self.names:
                raise section.error(0, "the atoms of this model are not those of the first")
            position[frame] = _positions(section, rows)[self.kept]
        return {"position": position}


def open_pdb(path: AnyPath, structure: Topology | None = None) -> xr.Dataset:
    require("gemmi")
    extents: list[Extent] = []
    # Each CRYST1, by the number of models that end before it
    given: dict[int, Floats] = {}
    first, first_rows, links, all_listed = None, [], [], False
    for section in _models(path):
        for row, line in enumerate(section.lines):
            if line.startswith("CRYST1"):
                given[len(extents)] = _cell(section, row)
            elif line.startswith("CONECT"):
                section.refuse_tabs([row])
                links.append((section.start.lines_before + row + 1, line))
            elif line.startswith(ALL_BONDS_LISTED):
                all_listed = True
        if not (rows := _atom_rows(section)):
            continue
        if first is None:
            first, first_rows = section, rows
        elif (whole := len(rows) - (len(section.lines[rows[-1]]) < 54)) != len(first_rows):
            counts = f"has {whole} atoms, but the first has {len(first_rows)}"
            if section.closed or whole > len(first_rows):
                raise section.error(rows[0], f"this model {counts}")
            skip_last_frame(path, section.start.lines_before + 1, counts, len(extents))
            continue
        extents.append(section.extent)
    if first is None:
        raise InputError("this file has no ATOM or HETATM records", path)
    position = _positions(first, first_rows)
    lines = [first.lines[row] for row in first_rows]
    kept = first_conformers(path, [x[21:27] for x in lines], [x[16].strip() for x in lines])
    cells = _cells(path, given, len(extents))
    listed = _listed_bonds(path, links, [line[6:11].strip() for line in lines], kept)
    atoms = inferred_atoms(
        path,
        position=position[kept],
        vectors=cells[0],
        listed=listed,
        all_listed=all_listed,
        structure=structure,
        **_labels(first, np.array(first_rows)[kept].tolist()),
    )
    models = _Models(Path(path).absolute(), _names(first, first_rows), kept)
    by_frame = lazy_arrays(models.read, extents, models.read([])) | {"cell": np.array(cells)}
    return with_cells(atoms, by_frame, position)


def check_numbers(path: AnyPath) -> None:
    """Refuse, by its line, a record that a more lenient parser would misread or pass over."""
    for section in _models(path):
        _positions(section, _atom_rows(section))
        for row, line in enumerate(section.lines):
            if line.startswith("CRYST1"):
                _cell(section, row)


def _models(path: AnyPath) -> Iterator[Section]:
    for section in split_file(path, lambda line: line[:5].upper().startswith(("END", "MODEL"))):
        for row, line in enumerate(section.lines):
            if not line.startswith(_READ_RECORDS) and _MISPLACED.match(line):
                raise section.error(row, "a record's name must be in capitals, from column 1 on")
        yield section


def _cells(path: AnyPath, given: dict[int, Floats], n_models: int) -> list[Floats]:
    """A cell holds for the models after it; if the first model has none, for those before it."""
    if given and 0 not in given:
        if (last := max(given)) < n_models:
            warn(f"no CRYST1 record follows model {last + 1}, so it has the cell before it", path)
        ends = sorted(given)
        given = {start: given[end] for start, end in zip([0, *ends], ends, strict=False)}
    cells: list[Floats] = [np.zeros((3, 3))]
    for model in range(n_models):
        cells.append(given.get(model, cells[-1]))
    return cells[1:]


def _atom_rows(section: Section) -> list[int]:
    return [row for row, line in enumerate(section.lines) if line.startswith(ATOM_RECORDS)]


def _names(section: Section, rows: list[int]) -> str:
    return "".join([section.lines[row][12:16] for row in rows])


def _positions(section: Section, rows: list[int]) -> Floats:
    """gemmi would take a damaged number for 0, or for as much of it as it can read."""
    return section.fixed_reals(rows, 30, 8, 3)


def _cell(section: Section, row: int) -> Floats:
    section.refuse_tabs([row])
    line, what = section.lines[row], "a number of the cell in its columns"
    return section.cell(row, [section.real(row, line[a:b], what) for a, b in _CELL_FIELDS])


def _labels(section: Section, rows: list[int]) -> dict[str, Any]:
    section.refuse_tabs(rows)
    lines = [section.lines[row] for row in rows]
    ends = np.cumsum([line.startswith("TER") for line in section.lines])[rows]
    # Old files have a line number where the element and the charge now are.
    tails = [_ELEMENT_AND_CHARGE.fullmatch(line[76:80]) for line in lines]
    name, number = _names_and_numbers(section, lines)
    return {
        "name": name,
        "symbol": [(tail and tail[1]) or "" for tail in tails],
        "charge": [int(tail[3] + tail[2]) if tail and tail[2] else 0 for tail in tails],
        "residue": runs([line[17:27] for line in lines], ends),
        "residue_name": [line[17:21].strip() for line in lines],
        "residue_id": number,
        "chain_id": [line[21].strip() for line in lines],
    }


def _names_and_numbers(section: Section, lines: list[str]) -> tuple[list[str], list[int]]:
    # gemmi gathers atoms whose residue numbers recur, so each carries its index in place of x.
    text = "".join(f"{line[:30]}{i:8d}{0:8d}{0:8d}  1.00\n" for i, line in enumerate(lines))
    try:
        model = require("gemmi").read_pdb_string(text.encode("ascii", "replace"))[0]
    except (RuntimeError, ValueError) as cause:
        raise InputError(f"gemmi cannot read its atoms: {cause}", section.path) from None
    name, number = [""] * len(lines), [0] * len(lines)
    for site in model.all():
        index = int(site.atom.pos.x)
        name[index], number[index] = site.atom.name, site.residue.seqid.num or 0
    return name, number


def _listed_bonds(
    path: AnyPath, links: list[tuple[int, str]], serials: list[str], kept: Flags
) -> list[tuple[int, int]]:
    """Serial numbers are compared as text, since programs go beyond 99,999 in different ways."""
    left_out, ambiguous = -1, -2
    index: dict[str, int] = {}
    for serial, atom in zip(serials, np.where(kept, kept.cumsum() - 1, left_out), strict=True):
        index[serial] = ambiguous if serial in index else int(atom)
    pairs, doubts = [], []
    for number, line in links:
        words = [word for at in range(6, 31, 5) if (word := line[at : at + 5].strip())]
        atoms = [index.get(word, ambiguous) for word in words if word != "0" or word in index]
        if ambiguous in atoms:
            doubts.append(number)
        pairs += [(atoms[0], x) for x in atoms[1:] if min(atoms[0], x) >= 0 and x != atoms[0]]
    if doubts:
        cause = f"{len(doubts)} CONECT records name a serial number that no atom has, or several"
        warn(f"{cause}; those bonds are not used", path, doubts[0])
    return pairs
