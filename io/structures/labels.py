"""The residues and chains under which atoms are written, whether or not they came with any."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import count, product
from string import ascii_uppercase, digits
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Integers, Strings
from colmol.engine.system.topology import Topology
from colmol.io.structures.atoms import symbols_of


class Labels(NamedTuple):
    """Columns by atom. `residue` counts from 0 without gaps."""

    residue: Integers
    name: Strings
    number: Integers
    chain: Strings

    def insertion_codes(self) -> list[str]:
        """Return, by atom, letters that tell successive residues with one number apart."""
        codes: list[str] = []
        repeats, last = 0, (-1, 0, "")
        columns = (self.residue.tolist(), self.number.tolist(), self.chain.tolist())
        for now in zip(*columns, strict=True):
            if now[0] != last[0]:
                repeats = repeats + 1 if codes and now[1:] == last[1:] else 0
            codes.append(ascii_uppercase[(repeats - 1) % 26] if repeats else "")
            last = now
        return codes


def labels_of(atoms: Topology) -> Labels:
    """Without residues, each molecule is one."""
    given = atoms.molecule if atoms.residue is None else atoms.residue
    residue = np.unique(given, return_inverse=True)[1].astype(np.int32)
    names = atoms.residue_name
    if names is None or (names == "").any():
        made_up = _names(atoms, residue)
        names = made_up if names is None else np.where(names == "", made_up, names)
    return Labels(
        residue,
        names,
        residue + 1 if atoms.residue_id is None else atoms.residue_id,
        np.full(atoms.n_atoms, "A") if atoms.chain_id is None else atoms.chain_id,
    )


def unique_names(name: Strings, residue: Integers, width: int | None = None) -> Strings:
    """Number the atoms that share a name within a residue: O, H, H become O, H1, H2.

    Other programs know an atom by its name, and drop the second of two.
    """
    order = np.argsort(residue, kind="stable")
    names, ends = name[order].tolist(), np.cumsum(np.bincount(residue)).tolist()
    renamed = cache(lambda members: _numbered(members, width))
    found = [x for a, b in zip([0, *ends], ends, strict=False) for x in renamed(tuple(names[a:b]))]
    return np.array(found)[np.argsort(order)]


def _numbered(names: tuple[str, ...], width: int | None) -> list[str]:
    counts = Counter(names)
    taken, found = set(counts), []
    supply = {name: _variants(name, width) for name, n in counts.items() if n > 1}
    for name in names:
        if name in supply:
            # Only a residue of over a million atoms can run out of names.
            taken.add(name := next((x for x in supply[name] if x not in taken), name))
        found.append(name)
    return found


def _variants(name: str, width: int | None) -> Iterator[str]:
    """Where decimal numbers no longer fit, letters count too, and the name loses its end."""
    for number in count(1):
        if width is not None and len(name) + len(str(number)) > width:
            break
        yield f"{name}{number}"
    assert width is not None
    for kept in range(min(len(name), width - 1), -1, -1):
        for tail in product(digits[1:] + "0" + ascii_uppercase, repeat=width - kept):
            yield name[:kept] + "".join(tail)


def _names(atoms: Topology, residue: Integers) -> Strings:
    size, real, hydrogens, oxygens = (
        np.bincount(residue, flags)[residue]
        for flags in (None, atoms.element > 0, atoms.element == 1, atoms.element == 8)
    )
    letters = np.char.str_len(atoms.molecule_type)
    names = np.where((letters > 0) & (letters < 4), atoms.molecule_type, "UNL")
    # Not UNK: that is an amino acid to OpenMM, which would add bonds by the names of its atoms.
    names = np.where(size < np.bincount(atoms.molecule)[atoms.molecule], "UNL", names)
    names = np.where((size == 1) & (real == 1), np.char.upper(symbols_of(atoms.element)), names)
    return np.where((real == 3) & (hydrogens == 2) & (oxygens == 1), "HOH", names)
