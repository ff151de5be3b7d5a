"""Networks, hierarchies and brushes, laid out for the sampler."""

from dataclasses import dataclass

import numpy as np

from colmol.engine.base.arrays import Integers
from colmol.engine.kernels.monte_carlo.assemblies import AssemblyTable
from colmol.engine.system.model import Model
from colmol.engine.system.topology import Topology
from colmol.engine.terms.coarse.chains import assemblies_of


@dataclass(frozen=True)
class AssemblyTables:
    """`measured` has the kind and the label of each sum of sizes, and `counts` its assemblies."""

    table: AssemblyTable
    measured: list[tuple[str, str]]
    counts: Integers


def assembly_tables(model: Model, topology: Topology) -> AssemblyTables:
    found = assemblies_of(model)
    names = list(zip(found.kind.tolist(), found.label.tolist(), strict=True))
    measured = list(dict.fromkeys(name for name in names if name[0] != "brush"))
    number = {name: k for k, name in enumerate(measured)}
    labels = np.array([number.get(name, -1) for name in names], np.int32)
    bonds = topology.bonds if names else topology.bonds[:0]
    table = AssemblyTable(found.atoms, found.length, labels, bonds, topology.n_atoms)
    return AssemblyTables(table, measured, np.bincount(labels[labels >= 0]).astype(np.int32))
