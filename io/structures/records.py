"""What MOL2 and SDF share: records that are either the frames of one system, or its molecules."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.system.topology import Topology
from colmol.io.blocks import Frames
from colmol.io.files.locations import AnyPath
from colmol.io.frames import lazy_arrays
from colmol.io.structures.atoms import labelled_atoms, runs
from colmol.io.structures.sections import Extent, Section, read_sections
from colmol.io.structures.standard_cells import with_cells
from colmol.io.text.scanning import skip_last_frame

# With this many neighbours, an atom has single bonds only.
_SATURATED = {1: 1, 6: 4, 7: 4, 8: 2, 9: 1, 17: 1, 35: 1, 53: 1}


class CutShort(InputError):
    """A record ends before all that it announced."""


@dataclass
class Record:
    """Lists by atom and by bond. Orders are spelt as in MOL2. Residues are (number, name)."""

    name: list[str] = field(default_factory=list)
    symbol: list[str] = field(default_factory=list)
    position: list[list[float]] = field(default_factory=list)
    charge: list[float] = field(default_factory=list)
    formal_charge: list[int] = field(default_factory=list)
    atom_type: list[str] = field(default_factory=list)
    residue: list[tuple[int, str]] = field(default_factory=list)
    mass_number: dict[int, int] = field(default_factory=dict)
    bonds: list[tuple[int, int]] = field(default_factory=list)
    order: list[str] = field(default_factory=list)
    cell: Floats = field(default_factory=lambda: np.zeros((3, 3)))

    def is_like(self, other: "Record") -> bool:
        same = ("name", "symbol", "bonds", "formal_charge", "mass_number")
        return all(getattr(self, name) == getattr(other, name) for name in same)

    def add(self, other: "Record") -> None:
        start = len(self.name)
        self.bonds += [(start + a, start + b) for a, b in other.bonds]
        self.mass_number |= {start + atom: x for atom, x in other.mass_number.items()}
        for name, values in vars(other).items():
            if isinstance(values, list) and name != "bonds":
                getattr(self, name).extend(values)


Parser = Callable[[Section], Record]


def cut_short(section: Section, what: str) -> CutShort:
    line = section.start.lines_before + len(section.lines)
    return CutShort(f"this record ends before {what}", section.path, line)


def open_records(path: AnyPath, sections: Iterator[Section], parse: Parser) -> xr.Dataset:
    first, alike = None, True
    extents: list[Extent] = []
    cells = []
    for section in sections:
        try:
            record = parse(section)
        except CutShort:
            if section.closed or first is None:
                raise
            skip_last_frame(path, section.start.lines_before + 1, "is not whole", len(extents))
            continue
        first = first or record
        alike = alike and record.is_like(first)
        extents.append(section.extent)
        cells.append(record.cell)
    if first is None:
        raise InputError("this file holds no molecules", path)
    sizes = [len(first.name)]
    if alike:
        read = partial(_read_frames, Path(path).absolute(), parse, sizes[0])
        by_frame = lazy_arrays(read, extents, read([])) | {"cell": np.array(cells)}
    else:
        for record in map(parse, read_sections(path, extents[1:])):
            first.add(record)
            sizes.append(len(record.name))
        by_frame = {"position": np.array([first.position]), "cell": np.array(cells[:1])}
    dataset = with_cells(_topology(path, first, sizes), by_frame, np.array(first.position))
    # A topology has no place for bond orders and the like, but a conversion should keep them.
    dataset.encoding["record"] = first
    return dataset


def chemistry_of(trajectory: xr.Dataset, atoms: Topology) -> Record:
    """Return the record that these atoms were read from, or else what their topology tells."""
    kept: Record | None = trajectory.encoding.get("record")
    bonds = [(a, b) for a, b in atoms.bonds.tolist()]
    if kept is not None and kept.name == atoms.name.tolist() and kept.bonds == bonds:
        return kept
    degree = np.bincount(atoms.bonds.ravel(), minlength=atoms.n_atoms)
    full = degree == [_SATURATED.get(element, -1) for element in atoms.element.tolist()]
    single = full[atoms.bonds].any(axis=1)
    if not single.all():
        cause = f"the orders of {(~single).sum()} bonds are not known, and are written as unknown"
        warnings.warn(cause, InputWarning, stacklevel=2)
    return Record(bonds=bonds, order=np.where(single, "1", "un").tolist())


def _read_frames(path: Path, parse: Parser, n_atoms: int, extents: Sequence[Extent]) -> Frames:
    position = [parse(section).position for section in read_sections(path, extents)]
    return {"position": np.array(position, float).reshape(len(extents), n_atoms, 3)}


def _topology(path: AnyPath, record: Record, sizes: list[int]) -> Topology:
    residues = {}
    if record.residue:
        number, name = zip(*record.residue, strict=True)
        residue = runs(number, name, np.repeat(np.arange(len(sizes)), sizes))
        residues = {"residue": residue, "residue_id": number, "residue_name": name}
    atoms = labelled_atoms(
        path, record.name, record.symbol, charge=record.charge, bonds=record.bonds, **residues
    )
    mass = atoms.mass.copy()
    mass[list(record.mass_number)] = list(record.mass_number.values())
    return atoms.replace(mass=mass)
