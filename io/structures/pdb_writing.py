"""Frames as the models of a PDB file."""

import warnings
from pathlib import Path
from string import ascii_letters, digits
from typing import Any

import numpy as np
import xarray as xr

from colmol.engine.base.extras import require
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.system.topology import Topology
from colmol.io.store.schema import topology_from
from colmol.io.structures.atoms import runs, symbols_of
from colmol.io.structures.labels import Labels, labels_of, unique_names
from colmol.io.structures.pdb_reading import ALL_BONDS_LISTED, ATOM_RECORDS
from colmol.io.structures.standard_cells import cell_parameters, standard_frames

_CHAIN_LETTERS = ascii_letters.swapcase() + digits
_HIGHEST_RESIDUE_NUMBER = 1_223_055  # ZZZZ in hybrid-36


def write_pdb(trajectory: xr.Dataset, path: Path) -> None:
    model, links = _records(topology_from(trajectory.variables))
    several = trajectory.sizes["frame"] > 1
    periodic = trajectory.attrs.get("cell_shape", "none") != "none"
    with path.open("w", encoding="ascii") as stream:
        stream.write(f"{ALL_BONDS_LISTED}\n")
        for number, frame in enumerate(standard_frames(trajectory)):
            position = frame["position"]
            if not (position.min() > -999.9995 and position.max() < 9999.9995):
                cause = "has coordinates beyond a PDB file's range, -999.999 to 9999.999 Å"
                raise InputError(f"frame {number} {cause}; write a .cif file")
            if frame["cell"].any():
                stream.write(_cell_record(*cell_parameters(frame["cell"])))
            elif periodic and several:
                # Without a record of its own, this model would take another's cell.
                stream.write(_cell_record(1, 1, 1, 90, 90, 90))
            atoms = model % tuple(position.ravel().tolist())
            stream.write(f"MODEL {number + 1:8d}\n{atoms}ENDMDL\n" if several else atoms)
        # ASE would take an END after ENDMDL for a model without atoms.
        stream.write(links if several else f"{links}END\n")


def _cell_record(*numbers: float) -> str:
    if max(numbers) > 99_999:
        raise InputError("a PDB file cannot hold a cell of over 99,999 Å; write a .cif file")
    edges, angles = (f"{x:9.3f}" for x in numbers[:3]), (f"{x:7.2f}" for x in numbers[3:])
    return f"CRYST1{''.join(edges)}{''.join(angles)} P 1           1\n"


def _records(atoms: Topology) -> tuple[str, str]:
    """Return the lines of a model, with a slot for each coordinate, and the CONECT records."""
    gemmi, labels = require("gemmi"), _fitted(atoms, labels_of(atoms))
    options = gemmi.PdbWriteOptions(
        minimal=True, conect_records=True, preserve_serial=True, numbered_ter=False
    )
    options.ter_ignores_type = True
    residue_names = map(_short, labels.name.tolist())
    model, links = [], []
    for line in _structure(atoms, labels).make_pdb_string(options).splitlines():
        if line.startswith(ATOM_RECORDS):
            # Simulation programs give a residue's name a fourth column, which gemmi does not.
            head = f"{line[:17]}{next(residue_names).rjust(3):4}{line[21:30]}".replace("%", "%%")
            model.append(f"{head}%8.3f%8.3f%8.3f{line[54:]}\n")
        elif line.startswith("TER"):
            model.append("TER\n")
        elif line.startswith("CONECT"):
            links.append(f"{line.rstrip()}\n")
    return "".join(model), "".join(links)


def _fitted(atoms: Topology, labels: Labels) -> Labels:
    for what, names in (("atoms", atoms.name), ("residues", labels.name)):
        if changed := [x for x in np.unique(names).tolist() if _short(x) != x]:
            _warn(f"names of {what} such as '{changed[0]}' are cut to 4 ASCII letters")
    chains = list(dict.fromkeys(labels.chain.tolist()))
    if any(len(chain) > 1 or not chain.isascii() for chain in chains):
        _warn("chains are renamed with one letter each")
        letter = {x: _CHAIN_LETTERS[i % len(_CHAIN_LETTERS)] for i, x in enumerate(chains)}
        labels = labels._replace(chain=np.array([letter[x] for x in labels.chain.tolist()]))
    if labels.number.min() < -999 or labels.number.max() > _HIGHEST_RESIDUE_NUMBER:
        _warn("residues are numbered anew")
        labels = labels._replace(number=labels.residue % _HIGHEST_RESIDUE_NUMBER + 1)
    return labels


def _structure(atoms: Topology, labels: Labels) -> Any:
    gemmi = require("gemmi")
    short = np.array([_short(name) for name in atoms.name.tolist()])
    names = unique_names(short, labels.residue, width=4).tolist()
    symbols, codes = symbols_of(atoms.element), labels.insertion_codes()
    whole = (atoms.charge == atoms.charge.round()).all() and np.abs(atoms.charge).max() < 10
    charges = (atoms.charge * whole).astype(int).tolist()
    starts = np.unique(runs(labels.residue, labels.chain), return_index=True)[1].tolist()
    model, chain, atom = gemmi.Model(1), None, gemmi.Atom()
    atom.b_iso = 0
    for start, stop in zip(starts, [*starts[1:], atoms.n_atoms], strict=True):
        if chain is None or chain.name != labels.chain[start]:
            chain = model.add_chain(gemmi.Chain(str(labels.chain[start])))
        residue = gemmi.Residue()
        residue.name = _short(str(labels.name[start]))[:3]
        residue.seqid = gemmi.SeqId(int(labels.number[start]), codes[start] or " ")
        residue.het_flag = residue.recommended_het_flag()
        for i in range(start, stop):
            atom.name, atom.element = names[i], gemmi.Element(symbols[i])
            atom.serial, atom.charge = i + 1, charges[i]
            residue.add_atom(atom)
        chain.add_residue(residue)
    structure = gemmi.Structure()
    structure.add_model(model)
    for first, second in (atoms.bonds + 1).tolist():
        structure.add_conect(first, second, 1)
    return structure


def _short(name: str) -> str:
    return name[:4].encode("ascii", "replace").decode()


def _warn(loss: str) -> None:
    warnings.warn(f"in a PDB file, {loss}; a .cif file keeps them", InputWarning, stacklevel=2)
