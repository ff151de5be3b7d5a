"""The virial as Tinker prints it, for the terms that have `tinker_virial`.

Only a single point reports it. The rest of the engine knows the derivative by strain alone.
"""

from typing import Any

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.forces.compilation import compile_model
from colmol.engine.forces.electrostatics.multipoles import plain_field
from colmol.engine.forces.exclusions import group_tables
from colmol.engine.kernels.forces.evaluator import Evaluator
from colmol.engine.kernels.hardware import Platform
from colmol.engine.kernels.neighbours.cell_list import pairs_within
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model, Term, with_charges
from colmol.engine.system.system import System
from colmol.engine.system.topology import Topology
from colmol.engine.terms import (
    Coulomb,
    Ewald,
    Multipoles,
    PairWeights,
    PiTorsions,
    Polarization,
    ScaledPairs,
    Torsions,
    VanDerWaals,
)
from colmol.engine.terms.nonbonded.local_moments import lab_moments
from colmol.engine.terms.nonbonded.multipoles import MultipoleTerm

_ORIGIN = np.zeros((1, 3))


def printed_virial(system: System, model: Model, platform: Platform, virial: Floats) -> Floats:
    """Take the true virial."""
    model = with_charges(model, system.charged)
    if any(map(_has_own_field, model.parts_of(MultipoleTerm))):
        evaluator = compile_model(system, model, platform, moving=False, multipole_field=_field)
        evaluator.compute(True)
        virial = evaluator.virial
    excess = _own_images(system, model, platform)
    for term in (part for part in model.parts if isinstance(part, Coulomb | Multipoles)):
        if term.tinker_virial and term.ewald is not None:
            excess -= _background(system, term, term.ewald)
            if term.ewald.vacuum_boundary and isinstance(term, Multipoles):
                excess += _surface(system, term, platform)
            elif term.ewald.vacuum_boundary and isinstance(term, Coulomb):
                excess -= _surface_of_charges(system, term)
    for torsions in model.parts_of(PiTorsions):
        if torsions.tinker_virial and len(torsions.atoms):
            excess += _pi_torsions(system, torsions, platform)
    return virial + excess


def _has_own_field(term: MultipoleTerm) -> bool:
    if not term.tinker_virial or term.ewald is None:
        return False
    return term.ewald.vacuum_boundary or (isinstance(term, Polarization) and term.method == "opt")


def _field(permanent: Multipoles | None, induced: Polarization | None, platform: Platform) -> Any:
    term, kernel = permanent or induced, platform.kernel("compatibility.tinker_field")
    if term is None or not term.tinker_virial:
        return plain_field(permanent, induced, platform)
    return kernel.TinkerOptField if induced and induced.method == "opt" else kernel.TinkerField


def _background(system: System, term: Coulomb | Multipoles, ewald: Ewald) -> Floats:
    """Return the virial of the neutralising background, which Tinker leaves out."""
    net = (term.charge if isinstance(term, Coulomb) else term.moments.charge).sum()
    size = term.constant * np.pi * net**2 / (2 * ewald.alpha**2 * system.cell.volume)
    virial: Floats = size * np.eye(3)
    return virial


def _surface_of_charges(system: System, term: Coulomb) -> Floats:
    """Return the virial of the surface term, which Tinker leaves out."""
    dipole = term.charge @ system.position
    factor = 2 * np.pi * term.constant / (3 * system.cell.volume)
    virial: Floats = factor * (2 * np.outer(dipole, dipole) - dipole @ dipole * np.eye(3))
    return virial


def _pi_torsions(system: System, term: PiTorsions, platform: Platform) -> Floats:
    """Tinker strains the two normals like bonds, and prints one triangle of the lopsided result."""
    arms = system.position[term.atoms] - system.position[term.atoms[:, 2:3]]
    if system.bonds_cross_cell:
        arms = system.cell.minimum_image(arms.reshape(-1, 3)).reshape(arms.shape)
    a1, a2, a, b, b1, b2 = arms.transpose(1, 0, 2)
    normals = np.stack([np.cross(a1 - b, a2 - b), np.cross(b1, b2)], axis=1)
    points = np.stack([normals[:, 0], a, b, b + normals[:, 1]], axis=1).reshape(-1, 3)
    dihedrals = Torsions(
        atoms=np.arange(len(points), dtype=np.int32).reshape(-1, 4),
        amplitude=np.outer(term.amplitude, [0, -1]),
    )
    force = _evaluated(dihedrals, _bare(points, Cell()), platform).force.reshape(-1, 4, 3)
    lopsided = np.einsum("nsa,nsb->ab", normals, force[:, [0, 3]])
    lower = np.tril(lopsided - lopsided.T)
    excess: Floats = lower + lower.T
    return excess


def _surface(system: System, term: Multipoles, platform: Platform) -> Floats:
    """`TinkerField` has left out all of this term's virial but that of its torques; Tinker has not.

    Its own is no derivative: the energy has the other sign, and some products are misplaced.
    """
    factor = 2 * np.pi * term.constant / (3 * system.cell.volume)
    of_charges = term.moments.charge @ system.position
    of_dipoles = lab_moments(system, term.moments)[0].sum(axis=0)
    whole = of_charges + of_dipoles
    products = (of_charges * of_dipoles)[np.minimum(*np.indices((3, 3)))]
    printed = 2 * (np.outer(of_charges, of_charges) + products) + whole @ whole * np.eye(3)
    in_field = Multipoles(moments=term.moments, cutoff=1e-3, field=-2 * factor * whole)
    virial: Floats = factor * printed - _evaluated(in_field, system, platform).virial
    return virial


def _own_images(system: System, model: Model, platform: Platform) -> Floats:
    """Tinker counts these twice. One atom of each kind stands for all that are like it."""
    lone = _bare(_ORIGIN, system.cell)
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
                virial += _evaluated(atom, lone, platform).virial
                continue
            core = term.soft_core
            labels = 2 * term.kind + (0 if core is None else core.ligand)
            for label, count in zip(*np.unique(labels[alike], return_counts=True), strict=True):
                own = core.replace(ligand=[True]) if core is not None and label % 2 else None
                single = term.replace(
                    kind=[label // 2], parent=None, reduction=None, soft_core=own, **alone
                )
                virial += count * _evaluated(single, lone, platform).virial
    return virial


def _bare(position: Floats, cell: Cell) -> System:
    topology = Topology(name=np.full(len(position), "X"), mass=np.ones(len(position)))
    return System(topology=topology, position=position, cell=cell)


def _evaluated(term: Term, system: System, platform: Platform) -> Evaluator:
    evaluator = compile_model(system, Model(parts=(term,)), platform, moving=False, pairs_only=True)
    evaluator.compute(True)
    return evaluator
