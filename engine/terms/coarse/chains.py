"""The chains of a system, and what they form."""

import numpy as np

from colmol.engine.base.arrays import Integers
from colmol.engine.system.model import Model
from colmol.engine.system.topology import Topology, fragments
from colmol.engine.terms import Chains
from colmol.engine.terms.coarse.assemblies import Assemblies


def chains_of(topology: Topology, model: Model) -> Chains:
    """Return the model's chains, or else every unbranched row of bonded atoms."""
    if given := model.parts_of(Chains):
        columns = {name: [getattr(part, name) for part in given] for name in Chains.layout()}
        return Chains(**{name: np.concatenate(parts) for name, parts in columns.items()})
    n, bonds = topology.n_atoms, np.unique(np.sort(topology.bonds, axis=1), axis=0)
    piece, degree = fragments(n, bonds), np.bincount(bonds.ravel(), minlength=n)
    linear = (np.bincount(piece, degree == 1) == 2) & (np.bincount(piece, degree > 2) == 0)
    tips = np.flatnonzero(linear[piece] & (degree == 1))
    ends = tips[np.argsort(piece[tips], kind="stable")].reshape(-1, 2)
    if not len(ends):
        return Chains(
            atoms=np.zeros(0, np.int32), length=np.zeros(0, np.int32), label=np.zeros(0, str)
        )
    from scipy.sparse import coo_array  # slow to import
    from scipy.sparse.csgraph import depth_first_order

    # Tied end to end, all the chains are one path.
    edges = np.vstack([bonds, np.column_stack([ends[:-1, 1], ends[1:, 0]])])
    graph = coo_array((np.ones(len(edges), bool), tuple(edges.T)), shape=(n, n)).tocsr()
    atoms = depth_first_order(graph, ends[0, 0], directed=False, return_predecessors=False)
    lengths = np.bincount(piece)[piece[ends[:, 0]]].astype(np.int32)
    return Chains(atoms=atoms, length=lengths, label=topology.molecule_type[ends[:, 0]])


def assemblies_of(model: Model) -> Assemblies:
    """Return all the model's assemblies as one table."""
    given = model.parts_of(Assemblies) or (Assemblies.of(np.zeros((0, 1), np.int32), "", ""),)
    columns = {name: [getattr(part, name) for part in given] for name in Assemblies.layout()}
    return Assemblies(**{name: np.concatenate(parts) for name, parts in columns.items()})


def node_ties(topology: Topology, chains: Chains) -> Integers:
    """Return sorted rows of a free atom and a chain's end that it holds; a loop counts once."""
    chain_of, last = np.full(topology.n_atoms, -1), np.cumsum(chains.length)
    chain_of[chains.atoms] = np.repeat(np.arange(len(last)), chains.length)
    ends = chains.atoms[np.concatenate([last - chains.length, last - 1])]
    pairs = np.vstack([topology.bonds, topology.bonds[:, ::-1]])
    ties: Integers = pairs[(chain_of[pairs[:, 0]] < 0) & np.isin(pairs[:, 1], ends)]
    key = ties[:, 0].astype(np.int64) * len(last) + chain_of[ties[:, 1]]
    return ties[np.unique(key, return_index=True)[1]]
