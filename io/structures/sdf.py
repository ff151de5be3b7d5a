"""MDL's molfiles and SD files, in the versions V2000 and V3000."""

import re
import textwrap
from itertools import takewhile
from pathlib import Path

import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Floats
from colmol.engine.system.topology import Topology
from colmol.io.files.locations import AnyPath
from colmol.io.store.schema import topology_from
from colmol.io.structures.atoms import symbols_of
from colmol.io.structures.records import Record, chemistry_of, cut_short, open_records
from colmol.io.structures.sections import Section, split_file
from colmol.io.structures.standard_cells import standard_frames

_ORDERS = {1: "1", 2: "2", 3: "3", 4: "ar"}
_CODES = {order: code for code, order in _ORDERS.items()} | {"am": 1}
_ANY_ORDER = 8
_CHARGE_OF_CODE = {1: 3, 2: 2, 3: 1, 5: -1, 6: -2, 7: -3}
# The format has formal charges only; this data item is RDKit's convention.
_PARTIAL_CHARGES = "<atom.dprop.PartialCharge>"
_V30 = "M  V30 "
_V30_PREFIX = re.compile(r"^\s*M\s+V30\s?")


def open_sdf(path: AnyPath) -> xr.Dataset:
    sections = split_file(path, lambda line: line.startswith("$$$$"))
    return open_records(path, (x for x in sections if any(map(str.strip, x.lines))), _parse)


def _parse(section: Section) -> Record:
    lines, record = section.lines, Record()
    end = next((row for row in range(4, len(lines)) if lines[row].split() == ["M", "END"]), None)
    if end is None:
        raise cut_short(section, "the line 'M  END'")
    (_read_v3000 if "V3000" in lines[3] else _read_v2000)(record, section, end)
    if not record.name:
        raise section.error(3, "this molecule has no atoms")
    record.symbol, record.charge = list(record.name), list(map(float, record.formal_charge))
    for row in range(end, len(lines)):
        if lines[row].startswith(">") and _PARTIAL_CHARGES in lines[row]:
            words = " ".join(takewhile(str.strip, lines[row + 1 :])).split()
            if len(words) != len(record.name):
                raise section.error(row, f"{len(words)} charges follow, not {len(record.name)}")
            record.charge = [section.real(row + 1, word, "a charge") for word in words]
    return record


def _read_v2000(record: Record, section: Section, end: int) -> None:
    lines = section.lines
    section.refuse_tabs(range(3, end))
    what = "the numbers of atoms and bonds in columns 1 to 6"
    n_atoms, n_bonds = (section.integer(3, lines[3][at : at + 3], what) for at in (0, 3))
    if min(n_atoms, n_bonds) < 0 or (properties := 4 + n_atoms + n_bonds) > end:
        raise section.error(3, f"fewer lines follow than {n_atoms} atoms and {n_bonds} bonds need")
    for row in range(4, 4 + n_atoms):
        line = lines[row]
        _add_atom(record, section, row, line[31:34].strip(), [line[:10], line[10:20], line[20:30]])
        code = section.integer(row, line[36:39].strip() or "0", "the code of a charge")
        record.formal_charge[-1] = _CHARGE_OF_CODE.get(code, 0)
    index = {number + 1: number for number in range(n_atoms)}
    for row in range(4 + n_atoms, properties):
        _add_bond(record, section, row, index, [lines[row][at : at + 3] for at in (6, 0, 3)])
    if properties < end and lines[properties].replace(" ", "").isdigit():
        raise section.error(properties, f"this is a bond beyond the {n_bonds} that are announced")
    kinds = {row: " ".join(lines[row].upper().split()[:2]) for row in range(properties, end)}
    if "M CHG" in kinds.values():
        record.formal_charge = [0] * n_atoms
    for row, kind in kinds.items():
        if kind in ("M CHG", "M ISO"):
            numbers = [section.integer(row, x, "a number") for x in lines[row].split()[3:]]
            if len(numbers) % 2 or not {*numbers[::2]} <= index.keys():
                raise section.error(row, "expected pairs of an atom's number and a value")
            values = record.formal_charge if kind == "M CHG" else record.mass_number
            for atom, value in zip(numbers[::2], numbers[1::2], strict=True):
                values[atom - 1] = value


def _read_v3000(record: Record, section: Section, end: int) -> None:
    part, pending = "", ""
    index: dict[int, int] = {}
    counts = None
    for row, line in enumerate(section.lines[4:end], 4):
        pending += _V30_PREFIX.sub("", line.rstrip())
        if pending.endswith("-"):
            pending = pending[:-1]
            continue
        words, pending = [*pending.split(), *[""] * 5], ""
        if words[0] in ("BEGIN", "END"):
            part = words[1] if words[0] == "BEGIN" else ""
        elif words[0] == "COUNTS":
            counts = [section.integer(row, word, "a count") for word in words[1:3]]
        elif part == "BOND":
            _add_bond(record, section, row, index, words[1:4])
        elif part == "ATOM":
            number, atom = section.integer(row, words[0], "an atom's number"), len(record.name)
            if index.setdefault(number, atom) != atom:
                raise section.error(row, f"two atoms have the number {number}")
            _add_atom(record, section, row, words[1], words[2:5])
            for key, _, value in (word.partition("=") for word in words[6:]):
                if key in ("CHG", "MASS"):
                    values = record.formal_charge if key == "CHG" else record.mass_number
                    values[atom] = section.integer(row, value, f"a whole number for {key}")
    if counts != [len(index), len(record.bonds)]:
        cause = f"COUNTS does not announce the {len(index)} atoms and {len(record.bonds)} bonds"
        raise section.error(3, f"{cause} that follow")


def _add_atom(record: Record, section: Section, row: int, symbol: str, xyz: list[str]) -> None:
    record.position.append([section.real(row, word, "a coordinate") for word in xyz])
    if not symbol:
        raise section.error(row, "this atom has no element")
    record.name.append(symbol)
    record.formal_charge.append(0)


def _add_bond(
    record: Record, section: Section, row: int, index: dict[int, int], words: list[str]
) -> None:
    code, first, second = (section.integer(row, x, "a bond's atoms and order") for x in words)
    if first == second or first not in index or second not in index:
        raise section.error(row, f"no bond can join the atoms {first} and {second}")
    record.bonds.append((index[first], index[second]))
    record.order.append(_ORDERS.get(code, "un"))


def write_sdf(trajectory: xr.Dataset, path: Path) -> None:
    atoms = topology_from(trajectory.variables)
    record = chemistry_of(trajectory, atoms)
    formal = record.formal_charge or _formal_charges(atoms)
    symbols = ["*" if symbol == "X" else symbol for symbol in symbols_of(atoms.element)]
    bonds = [
        (a + 1, b + 1, _CODES.get(order, _ANY_ORDER))
        for (a, b), order in zip(record.bonds, record.order, strict=True)
    ]
    isotopes = {i: round(atoms.mass[i]) for i, x in enumerate(record.symbol) if x in ("D", "T")}
    properties = {
        "CHG": {atom: charge for atom, charge in enumerate(formal) if charge},
        "ISO": isotopes | record.mass_number,
    }
    data = ""
    if (atoms.charge != formal).any():
        charges = textwrap.fill(" ".join(f"{x:.6f}" for x in atoms.charge.tolist()), 200)
        data = f">  {_PARTIAL_CHARGES}\n{charges}\n\n"
    with path.open("w", encoding="utf-8") as stream:
        for frame in standard_frames(trajectory):
            small = max(len(symbols), len(bonds)) < 1000 and np.abs(frame["position"]).max() < 9999
            table = (_v2000 if small else _v3000)(symbols, frame["position"], bonds, properties)
            stream.write("system\n  colmol            3D\n\n" + "\n".join(table))
            stream.write(f"\nM  END\n{data}$$$$\n")


def _formal_charges(atoms: Topology) -> list[int]:
    whole = (atoms.charge == atoms.charge.round()) & (np.abs(atoms.charge) <= 15)
    ion = ~np.isin(np.arange(atoms.n_atoms), atoms.bonds)
    charges: list[int] = (atoms.charge * (whole.all() | (whole & ion))).astype(int).tolist()
    return charges


_Bonds = list[tuple[int, int, int]]
_Properties = dict[str, dict[int, int]]


def _v2000(symbols: list[str], position: Floats, bonds: _Bonds, more: _Properties) -> list[str]:
    lines = [f"{len(symbols):3d}{len(bonds):3d}{'  0' * 8}999 V2000"]
    for symbol, (x, y, z) in zip(symbols, position.tolist(), strict=True):
        lines.append(f"{x:10.4f}{y:10.4f}{z:10.4f} {symbol:<3} 0{'  0' * 11}")
    lines += [f"{first:3d}{second:3d}{code:3d}  0" for first, second, code in bonds]
    for key, values in more.items():
        lines += [f"M  {key}  1{atom + 1:4d}{value:4d}" for atom, value in values.items()]
    return lines


def _v3000(symbols: list[str], position: Floats, bonds: _Bonds, more: _Properties) -> list[str]:
    lines = ["BEGIN CTAB", f"COUNTS {len(symbols)} {len(bonds)} 0 0 0", "BEGIN ATOM"]
    for atom, (x, y, z) in enumerate(position.tolist()):
        keys = (("CHG", more["CHG"]), ("MASS", more["ISO"]))
        rest = "".join(f" {key}={values[atom]}" for key, values in keys if atom in values)
        lines.append(f"{atom + 1} {symbols[atom]} {x:.4f} {y:.4f} {z:.4f} 0{rest}")
    lines.append("END ATOM")
    if bonds:
        rows = (f"{i} {code} {first} {second}" for i, (first, second, code) in enumerate(bonds, 1))
        lines += ["BEGIN BOND", *rows, "END BOND"]
    return [f"{'  0' * 10}999 V3000", *(_V30 + line for line in [*lines, "END CTAB"])]
