"""Our topology as MDAnalysis's, and the reverse."""

from typing import Any

import numpy as np

from colmol.engine.extras import require
from colmol.engine.topology import Topology
from colmol.io.locations import AnyPath
from colmol.io.mdanalysis.library import quietly, reading
from colmol.io.structures.atoms import labelled_atoms, symbols_of, with_bonds
from colmol.io.structures.labels import labels_of
from colmol.io.text import open_bytes


def foreign_topology(atoms: Topology) -> Any:
    """Chains become segments."""
    kinds, labels = require("MDAnalysis.core.topologyattrs"), labels_of(atoms)
    first = np.unique(labels.residue, return_index=True)[1]
    chains, segment = np.unique(labels.chain[first], return_inverse=True)
    symbols = np.where(atoms.element > 0, symbols_of(atoms.element), "")
    attributes = [
        kinds.Atomids(np.arange(1, atoms.n_atoms + 1)),
        kinds.Atomnames(atoms.name.astype(object)),
        kinds.Atomtypes(atoms.type.astype(str).astype(object)),
        kinds.Elements(symbols.astype(object)),
        kinds.Masses(atoms.mass.copy()),
        kinds.Charges(atoms.charge.copy()),
        kinds.ChainIDs(labels.chain.astype(object)),
        kinds.Bonds(list(map(tuple, atoms.bonds.tolist()))),
        kinds.Resids(labels.number[first]),
        kinds.Resnums(labels.number[first]),
        kinds.Resnames(labels.name[first].astype(object)),
        kinds.Molnums(atoms.molecule[first]),
        kinds.Moltypes(atoms.molecule_type[first].astype(object)),
        kinds.Segids(chains.astype(object)),
    ]
    return require("MDAnalysis.core.topology").Topology(
        atoms.n_atoms, len(first), len(chains), attributes, labels.residue, segment
    )


def read_topology(format: str, path: AnyPath) -> Topology:
    """Take what the file has; elements that it lacks come from the names."""
    library = require("MDAnalysis")
    open_bytes(path).close()
    with reading(path), quietly():
        with require("MDAnalysis.topology.core").get_parser_for("", format)(str(path)) as parser:
            group = library.Universe(parser.parse(), to_guess=()).atoms
        bonds = group.bonds.indices if hasattr(group, "bonds") else ()
    chain = getattr(group, "chainIDs", group.segids).astype(str)
    atoms = labelled_atoms(
        path,
        group.names.tolist(),
        list(getattr(group, "elements", [""] * len(group))),
        charge=getattr(group, "charges", 0.0),
        residue=group.resindices,
        residue_name=group.resnames.astype(str),
        residue_id=group.resids,
        chain_id=np.where(chain == "SYSTEM", "", chain),
    )
    if hasattr(group, "masses"):
        atoms = atoms.replace(mass=group.masses, element=atoms.element * (group.masses > 0))
    return with_bonds(atoms, bonds)
