"""The Hessian of bonds, angles, torsions and restraints, by differences within each row.

Each row is given atoms of its own. One evaluation then moves an atom of every row, so a few dozen
give the whole matrix, whatever the size of the system.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import SimulationError
from colmol.engine.forces.compilation import compile_model
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.system.topology import Topology
from colmol.engine.terms.bonded.valence import BondedTerm

_STEP = 2e-5  # Å
# The kernels let the gradient of an angle fade where its arms span less than 1e-4 Å². A row with
# so straight an angle takes a step that reaches well beyond.
_STRAIGHT, _LONG_STEP = 3e-4, 1e-3
_SECOND_ORDER = {1: 1 / 2, -1: -1 / 2}
_FOURTH_ORDER = {1: 2 / 3, -1: -2 / 3, 2: -1 / 12, -2: 1 / 12}


class BondedBlocks(NamedTuple):
    atoms: Integers
    blocks: Floats  # for each row, the matrix over the coordinates of its atoms

    def without_negative_curvature(self) -> "BondedBlocks":
        values, vectors = np.linalg.eigh(self.blocks)
        roots = vectors * np.sqrt(values.clip(min=0))[:, None]
        return BondedBlocks(self.atoms, roots @ roots.transpose(0, 2, 1))


def row_blocks(system: System, model: Model, platform: Platform) -> list[BondedBlocks]:
    terms = [term for term in model.parts_of(BondedTerm) if len(term.atoms)]
    if not terms:
        return []
    ends = np.cumsum([term.atoms.size for term in terms])
    own: list[Integers] = [
        np.arange(end - term.atoms.size, end, dtype=np.int32).reshape(term.atoms.shape)
        for term, end in zip(terms, ends, strict=True)
    ]
    points = [_unbroken(term.atoms, system) for term in terms]
    position = np.vstack([rows.reshape(-1, 3) for rows in points])
    step = np.concatenate([_steps(rows).repeat(rows.shape[1]) for rows in points])
    blank = np.full(len(position), "X")
    topology = Topology(
        name=blank,
        mass=np.ones(len(blank)),
        molecule=np.zeros(len(blank), np.int32),
        molecule_type=blank,
    )
    apart = Model(parts=tuple(map(_on_own_atoms, terms, own)))
    copies = System(topology=topology, position=position, cell=system.cell)
    evaluator = compile_model(copies, apart, platform, moving=False)

    stencil = _FOURTH_ORDER if (step == _LONG_STEP).any() else _SECOND_ORDER
    blocks = [np.zeros((len(atoms), 3 * atoms.shape[1], 3 * atoms.shape[1])) for atoms in own]
    for place, axis in np.ndindex(max(atoms.shape[1] for atoms in own), 3):
        wide = [n for n, atoms in enumerate(own) if place < atoms.shape[1]]
        moved = np.concatenate([own[n][:, place] for n in wide])
        change = np.zeros_like(position)
        for multiple, weight in stencil.items():
            evaluator.position[moved, axis] += multiple * step[moved]
            evaluator.compute()
            change -= weight / step[:, None] * evaluator.force
            evaluator.position[:] = position
        if not np.isfinite(change).all():
            raise SimulationError("a bonded term or a restraint has no second derivative here")
        for n in wide:
            blocks[n][:, 3 * place + axis] = change[own[n]].reshape(len(own[n]), -1)
    return [
        BondedBlocks(term.atoms, (block + block.transpose(0, 2, 1)) / 2)
        for term, block in zip(terms, blocks, strict=True)
    ]


def assembled(parts: list[BondedBlocks], follows: sparse.csr_array) -> sparse.csr_array:
    """Add the blocks up. `follows` says how far each atom moves with each of the moving ones."""
    size = 3 * follows.shape[0]
    total = sparse.csr_array((size, size))
    for atoms, blocks in parts:
        index = (3 * atoms[:, :, None] + np.arange(3, dtype=np.int32)).reshape(len(atoms), -1)
        rows, columns = np.broadcast_arrays(index[:, :, None], index[:, None])
        entries = blocks.ravel(), (rows.ravel(), columns.ravel())
        total = total + sparse.csr_array(entries, (size, size))
    by_axis = sparse.csr_array(sparse.kron(follows, sparse.eye_array(3), format="csr"))
    return sparse.csr_array(by_axis.T @ total @ by_axis)


def _on_own_atoms(term: BondedTerm, own: Integers) -> BondedTerm:
    """An atom that a row names twice, as a torsion map may, is still one atom."""
    first = (term.atoms[:, :, None] == term.atoms[:, None]).argmax(axis=2)
    return term.replace(atoms=np.take_along_axis(own, first, axis=1))


def _unbroken(atoms: Integers, system: System) -> Floats:
    points = system.position[atoms]
    for k in range(1, atoms.shape[1]) if system.bonds_cross_cell else ():
        points[:, k] = points[:, k - 1] + system.cell.minimum_image(points[:, k] - points[:, k - 1])
    return points


def _steps(points: Floats) -> Floats:
    arms = np.diff(points, axis=1)
    area = np.linalg.norm(np.cross(arms[:, 1:], arms[:, :-1]), axis=2)
    return np.where((area < _STRAIGHT).any(axis=1), _LONG_STEP, _STEP)
