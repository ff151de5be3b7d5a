"""Networks and hierarchies, laid out for the sampler."""

from dataclasses import dataclass

from colmol.engine.model import Model
from colmol.engine.topology import Topology


@dataclass(frozen=True)
class AssemblyTables:
    pass


def assembly_tables(model: Model, topology: Topology) -> AssemblyTables:
    return AssemblyTables()
