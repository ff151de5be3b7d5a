"""The atoms and bonds of an Amber topology, whose tables each have a `%FLAG` and a `%FORMAT`."""

import math
import re

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.files.locations import AnyPath
from colmol.io.structures.atoms import symbols_of, weighed_atoms
from colmol.io.structures.sections import whole_file
from colmol.io.text.rows import is_whole

_FORMAT = re.compile(r"%FORMAT\s*\(\s*[0-9]*\(?[AIEF]([1-9][0-9]?)[.)]", re.IGNORECASE)
# Charges are stored times the root of Coulomb's constant, which is CHARMM's in a converted file.
_AMBER_CHARGE, _CHARMM_CHARGE = 18.2223, math.sqrt(332.0716)
# Places among the POINTERS
_N_ATOMS, _N_RESIDUES = 0, 11
_N_BONDS = {"BONDS_INC_HYDROGEN": 2, "BONDS_WITHOUT_HYDROGEN": 3}


class _Tables:
    def __init__(self, path: AnyPath) -> None:
        self.file = whole_file(path)
        lines = self.file.lines
        starts = [row for row, line in enumerate(lines) if line[:5].upper() == "%FLAG"]
        self.rows = {
            lines[start][5:].strip().upper(): range(start, end)
            for start, end in zip(starts, [*starts[1:], len(lines)], strict=False)
        }

    def error(self, flag: str, cause: str) -> InputError:
        return self.file.error(self.rows[flag].start, f"{flag} {cause}")

    def words(self, flag: str, count: int | None) -> list[str]:
        return [word.strip() for _, word in self._fields(flag, count)]

    def reals(self, flag: str, count: int | None) -> Floats:
        what = f"a number of {flag}"
        return np.array([self.file.real(*field, what) for field in self._fields(flag, count)])

    def wholes(self, flag: str, count: int | None, lowest: int, highest: int) -> Integers:
        if not (sound := is_whole(values := self.reals(flag, count), lowest, highest)).all():
            row, word = self._fields(flag, count)[sound.argmin()]
            cause = f"{flag} has {word.strip()}, not a whole number from {lowest} to {highest}"
            raise self.file.error(row, cause)
        return values.astype(np.int32)

    def _fields(self, flag: str, count: int | None) -> list[tuple[int, str]]:
        if flag not in self.rows:
            raise InputError(f"it has no line '%FLAG {flag}'", self.file.path)
        lines, rows = self.file.lines, self.rows[flag]
        if not (form := next(filter(None, (_FORMAT.match(lines[row]) for row in rows)), None)):
            raise self.error(flag, "needs a line like '%FORMAT(10I8)'")
        self.file.refuse_tabs(filled := [row for row in rows if lines[row][:1] != "%"])
        width = int(form[1])
        fields = [
            (row, lines[row][at : at + width])
            for row in filled
            for at in range(0, len(lines[row].rstrip()), width)
        ]
        if count is not None and len(fields) != count:
            raise self.error(flag, f"has {len(fields)} values, but POINTERS announces {count}")
        return fields


def read_prmtop(path: AnyPath) -> Topology:
    tables = _Tables(path)
    counts = tables.wholes("POINTERS", None, 0, 2**31 - 1).tolist()
    if len(counts) <= _N_RESIDUES:
        raise tables.error("POINTERS", f"has only {len(counts)} values")
    n_atoms = tables.file.n_atoms(tables.rows["POINTERS"].start, str(counts[_N_ATOMS]))
    names, mass = tables.words("ATOM_NAME", n_atoms), tables.reals("MASS", n_atoms)
    if mass.min() < 0:
        raise tables.error("MASS", "has a negative value")
    symbols = [""] * n_atoms
    if "ATOMIC_NUMBER" in tables.rows:
        numbers = tables.wholes("ATOMIC_NUMBER", n_atoms, -1, 999).clip(min=0)
        symbols = [x if n else "" for x, n in zip(symbols_of(numbers), numbers, strict=True)]
    n_residues = counts[_N_RESIDUES]
    starts = tables.wholes("RESIDUE_POINTER", n_residues, 1, n_atoms)
    if not n_residues or starts[0] != 1 or (np.diff(starts) <= 0).any():
        raise tables.error("RESIDUE_POINTER", "must ascend from 1")
    residue = np.searchsorted(starts, np.arange(n_atoms) + 1, side="right") - 1
    chains = tables.words("RESIDUE_CHAINID", None) if "RESIDUE_CHAINID" in tables.rows else []
    unit = _CHARMM_CHARGE if "CTITLE" in tables.rows else _AMBER_CHARGE
    return weighed_atoms(
        path,
        names,
        symbols,
        mass,
        np.vstack([_bonds(tables, flag, counts[at], n_atoms) for flag, at in _N_BONDS.items()]),
        charge=tables.reals("CHARGE", n_atoms) / unit,
        residue=residue,
        residue_name=np.array(tables.words("RESIDUE_LABEL", n_residues))[residue],
        residue_id=residue + 1,
        # Solvent that was added later has no chain, and blank fields cannot be counted.
        chain_id=np.array(chains if len(chains) == n_residues else [""] * n_residues)[residue],
    )


def _bonds(tables: _Tables, flag: str, count: int, n_atoms: int) -> Integers:
    """A bond is three times the index of each atom, and then its kind."""
    ends = tables.wholes(flag, 3 * count, 0, 2**31 - 1).reshape(-1, 3)[:, :2]
    if (bad := (ends % 3 > 0) | (ends >= 3 * n_atoms) | (ends == ends[:, ::-1])).any():
        number = bad.any(axis=1).argmax() + 1
        raise tables.error(flag, f"has a bond, number {number}, that does not join two atoms")
    return ends // 3
