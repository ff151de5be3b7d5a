"""Moving molecules as wholes, and giving a model another cell."""

import dataclasses
import itertools
import math
from typing import Any

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.limits import MOST_POINTS_ON_AXIS, require_at_most
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model
from colmol.engine.system.subsets import SomeTable
from colmol.engine.system.system import System
from colmol.engine.system.topology import fragments
from colmol.engine.terms.bonded.valence import BondedTerm
from colmol.engine.terms.coarse.beads import WaveSum
from colmol.engine.terms.nonbonded.pair_term import PairTerm


def pieces(system: System, model: Model, *more: Integers) -> Integers:
    """Label the sets of atoms that molecules, bonds, bodies, sites and `more` pairs connect."""
    pairs = [_to_first(system.topology.molecule), _to_first(_bodies(system, model))]
    pairs += [system.topology.bonds, *_site_pairs(model), *more]
    return fragments(system.n_atoms, np.vstack(pairs).astype(np.int32))


def made_whole(system: System, model: Model) -> System:
    """Put each atom at the image nearest to the one that it is bonded to."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order

    n, cell, body = system.n_atoms, system.cell, _bodies(system, model)
    rows = _row_pairs(model) if system.bonds_cross_cell else []
    pairs = np.vstack([system.topology.bonds, _to_first(body), *_site_pairs(model), *rows])
    roots = np.unique(fragments(n, pairs.astype(np.int32)), return_index=True)[1]
    # One search from a further node, which is linked to each fragment, spans them all.
    first, second = np.vstack([pairs, np.column_stack([np.full(len(roots), n), roots])]).T
    graph = coo_array((np.ones(len(first)), (first, second)), shape=(n + 1, n + 1)).tocsr()
    parent = breadth_first_order(graph, n, directed=False, return_predecessors=True)[1][:n]
    parent[roots] = roots
    images = cell.nearest_images(system.position - system.position[parent])
    images[body == body[parent]] = 0
    while (parent[parent] != parent).any():
        images, parent = images + images[parent], parent[parent]
    shift = cell.lattice_points(images[_to_first(body)[:, 1]])
    return system.replace(position=system.position - shift)


def wrapped(system: System, model: Model) -> System:
    """Make molecules whole, and put their centres into the cell. What rows tie stays together."""
    system = made_whole(system, model)
    piece = pieces(system, model, *_row_pairs(model))
    centres = system.topology.replace(molecule=piece).molecule_centres(system.position)
    images = system.cell.images(centres)[piece]
    return system.replace(position=system.position - system.cell.lattice_points(images))


def shifted(system: System, model: Model, shift: Floats) -> tuple[System, Model]:
    """The targets of position restraints come along; walls and fields stay."""
    parts = (
        part.replace(target=part.target + shift)
        if isinstance(part, terms.PositionRestraints)
        else part
        for part in model.parts
    )
    return system.replace(position=system.position + shift), Model(parts=tuple(parts))


def with_near_targets(system: System, model: Model) -> Model:
    """Restraints act from the nearest image of their targets, which another cell would lose."""
    parts = []
    for part in model.parts:
        if isinstance(part, terms.PositionRestraints):
            here = system.position[part.atoms[:, 0]]
            part = part.replace(target=here + system.cell.minimum_image(part.target - here))
        parts.append(part)
    return Model(parts=tuple(parts))


def for_cell(part: SomeTable, old: Cell, new: Cell) -> SomeTable:
    """Keep the accuracy of an Ewald sum: the spacing of its grid, or its shortest wave."""
    needs_cutoff = isinstance(part, PairTerm) and not isinstance(part, terms.Basin)
    if new.periodic and needs_cutoff and getattr(part, "cutoff", None) is None:
        raise part.error("it has no cutoff, which a periodic cell needs")
    changes: dict[str, Any] = {}
    for item in dataclasses.fields(part):
        if isinstance(value := getattr(part, item.name), terms.Ewald | WaveSum):
            changes[item.name] = _sum_for_cell(value, old, new)
    return part.replace(**changes) if changes else part


def _sum_for_cell(ewald: terms.Ewald | WaveSum, old: Cell, new: Cell) -> terms.Ewald | WaveSum:
    if not new.periodic:
        raise InputError("the model has an Ewald sum, so the result needs a periodic cell")
    edge = getattr(ewald, "isolated_edge", None)
    growth = new.lengths / (old.lengths if old.periodic or edge is None else edge)
    if isinstance(ewald, WaveSum):
        return ewald.replace(highest=math.ceil(ewald.highest * growth.max() - 1e-9))
    wanted = ewald.grid * growth
    if old.body_centred != new.body_centred:
        wanted = new.lengths * (wanted / new.lengths).max()
    require_at_most("points on an axis of the mesh", wanted.max(), MOST_POINTS_ON_AXIS)
    grid = [_grid_size(max(x, ewald.order), new.body_centred) for x in wanted.tolist()]
    return ewald.replace(grid=grid, isolated_edge=None)


def _grid_size(least: float, even: bool) -> int:
    """The transform takes sizes with no prime factor above 13."""
    sizes = itertools.count(math.ceil(least - 1e-6))
    return next(n for n in sizes if 30030**20 % n == 0 and not (even and n % 2))


def _bodies(system: System, model: Model) -> Integers:
    rigid = model.parts_of(terms.RigidBodies)
    return rigid[0].numbers() if rigid else np.arange(system.n_atoms, dtype=np.int32)


def _to_first(label: Integers) -> Integers:
    """Pair each atom with the first that has its label."""
    _, first, which = np.unique(label, return_index=True, return_inverse=True)
    return np.column_stack([np.arange(len(label)), first[which]]).astype(np.int32)


def _site_pairs(model: Model) -> list[Integers]:
    parts = model.parts_of(terms.VirtualSites)
    return [np.column_stack([part.site, parent]) for part in parts for parent in part.parents.T]


def _row_pairs(model: Model) -> list[Integers]:
    """The pairs whose plain separation, and not that of their nearest images, the model uses."""
    pairs = []
    for part in model.parts:
        if isinstance(part, BondedTerm | terms.DistanceConstraints | terms.RigidWater):
            rows = part.atoms
            rows = rows[~part.nearest_image] if isinstance(part, terms.DistanceRestraints) else rows
            pairs += [np.column_stack(ends) for ends in itertools.pairwise(rows.T)]
        elif isinstance(part, terms.CentreRestraint):
            both = np.concatenate([part.first, part.second])
            for atoms in (part.first, part.second) if part.nearest_image else (both,):
                pairs.append(np.column_stack([atoms[:-1], atoms[1:]]))
    return [each[(each >= 0).all(axis=1)] for each in pairs]
