"""Our topology as MDAnalysis's."""

from typing import Any

import numpy as np

from colmol.engine.base.extras import require
from colmol.engine.system.topology import Topology
from colmol.io.structures.atoms import symbols_of
from colmol.io.structures.labels import labels_of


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
