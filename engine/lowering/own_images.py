"""The virial of atoms with their own periodic images, which Tinker prints twice over."""

import numpy as np

from colmol.engine.arrays import Floats
from colmol.engine.cell import Cell
from colmol.engine.hardware import Platform
from colmol.engine.kernels.cell_list import pairs_within
from colmol.engine.lowering.model import compile_model
from colmol.engine.lowering.exceptions import group_tables
from colmol.engine.model import Model
from colmol.engine.system import System
from colmol.engine.terms import Coulomb, PairWeights, ScaledPairs, VanDerWaals
from colmol.engine.topology import Topology

_ORIGIN = np.zeros((1, 3))


def own_image_virial(system: System, model: Model, platform: Platform) -> Floats:
    """It depends on the cell alone, so one atom of each kind stands for all that are like it."""
    virial = np.zeros((3, 3))
    for term in (part for part in model.parts if isinstance(part, VanDerWaals | Coulomb)):
        reach = term.cutoff or 0
        if not term.tinker_virial or not len(pairs_within(_ORIGIN, system.cell.vectors, reach)[0]):
            continue
        groups = group_tables(term.weights, system.n_atoms)
        for weight in np.unique(groups.within):
            alike = groups.active & (groups.within == weight)
            weights = PairWeights(group=np.zeros(1, np.int32), within=np.array([weight]))
            alone = {"scaled": ScaledPairs(), "weights": weights}
            if isinstance(term, Coulomb):
                charge = [np.linalg.norm(term.charge[alike])]
                atom = term.replace(charge=charge, representative=None, **alone)
                virial += _pair_virial(atom, system.cell, platform)
                continue
            for kind, count in zip(*np.unique(term.kind[alike], return_counts=True), strict=True):
                virial += count * _pair_virial(
                    term.replace(kind=[kind], parent=None, reduction=None, **alone),
                    system.cell,
                    platform,
                )
    return virial


def _pair_virial(term: VanDerWaals | Coulomb, cell: Cell, platform: Platform) -> Floats:
    atom = System(
        topology=Topology(name=np.array(["X"]), mass=np.ones(1)), position=_ORIGIN, cell=cell
    )
    evaluator = compile_model(atom, Model(parts=(term,)), platform, moving=False, pairs_only=True)
    evaluator.compute(True)
    return evaluator.virial
