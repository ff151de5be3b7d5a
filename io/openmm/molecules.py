"""Bonds and molecules. OpenMM takes molecules from its forces, whatever its Topology says."""

from collections import defaultdict
from typing import Any

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.forces.compilation import virtual_sites
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model
from colmol.engine.system.topology import fragments
from colmol.engine.terms.nonbonded.pair_term import pair_keys
from colmol.io.openmm.fixed_charges import is_pair_force
from colmol.io.openmm.reading import indices, kind_of

# The side of a triangle that is this much longer than the others spans an angle, and is no bond.
_ACROSS = 1.15


def held_pairs(limits: Model) -> Integers:
    pairs = [part.atoms for part in limits.parts_of(terms.DistanceConstraints)]
    pairs += [x.atoms[:, [0, n]] for x in limits.parts_of(terms.RigidWater) for n in (1, 2)]
    return np.vstack([np.zeros((0, 2), np.int32), *pairs])


def bonds_and_molecules(
    topology: Any, forces: list[Any], limits: Model, position: Floats, cell: Cell
) -> tuple[Integers, Integers]:
    """Return the topology's bonds with those that it lacks, and each atom's molecule."""
    bonds = indices([(a.index, b.index) for a, b in topology.bonds()]).reshape(-1, 2)
    sites = virtual_sites(limits)[0]
    links = [held_pairs(limits), sites[:, :2]]
    others = [sites[:, [0, 2]], sites[:, [0, 3]]]
    for force in forces:
        if kind_of(force) in ("HarmonicBondForce", "CustomBondForce"):
            rows = [force.getBondParameters(row)[:2] for row in range(force.getNumBonds())]
            (others if is_pair_force(force) else links).append(indices(rows).reshape(-1, 2))
    molecule = fragments(len(position), np.vstack([bonds, *links, *others]))

    new = np.vstack(links)
    new = new[np.sort(np.unique(pair_keys(new), return_index=True)[1])]
    ends = fragments(len(position), bonds)[new]
    new = new[ends[:, 0] != ends[:, 1]]
    # As a bond, a restraint over half of the box would act on another image.
    new = new[~cell.nearest_images(position[new[:, 0]] - position[new[:, 1]]).any(axis=1)]
    return np.vstack([bonds, new[~_across_angles(new, bonds, position)]]), molecule


def _across_angles(new: Integers, bonds: Integers, position: Floats) -> Flags:
    """Flag Urey-Bradley terms, and constraints that hold an angle."""
    pairs = np.vstack([new, bonds[np.isin(bonds, new).any(axis=1)]])
    lengths = np.linalg.norm(position[pairs[:, 0]] - position[pairs[:, 1]], axis=1)
    near: dict[int, dict[int, float]] = defaultdict(dict)
    for (a, b), length in zip(pairs.tolist(), lengths.tolist(), strict=True):
        near[a][b] = near[b][a] = length
    return np.array(
        [
            any(
                near[a][b] > _ACROSS * max(near[a][c], near[b][c]) for c in near[a].keys() & near[b]
            )
            for a, b in new.tolist()
        ],
        bool,
    )
