"""An OpenMM System, Topology and positions as a `Setup`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.extras import require
from colmol.engine.base.table import Setting
from colmol.engine.errors import InputError
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model, Part
from colmol.engine.system.system import System
from colmol.engine.system.topology import Topology
from colmol.engine.terms.bonded.valence import BondedTerm
from colmol.engine.terms.nonbonded.pair_term import pair_keys
from colmol.io.openmm import amoeba, valence
from colmol.io.openmm.barostats import barostat_settings, is_barostat
from colmol.io.openmm.constraints import limits_of_motion
from colmol.io.openmm.exceptions import check_exceptions
from colmol.io.openmm.expressions import custom_terms
from colmol.io.openmm.fixed_charges import is_pair_force, pair_terms
from colmol.io.openmm.molecules import bonds_and_molecules, held_pairs
from colmol.io.openmm.reading import NM, indices, kind_of, plain, refusal, require_images

_VALENCE: dict[str, Callable[[Any], Iterator[Part]]] = {
    "HarmonicBondForce": valence.harmonic_bonds,
    "HarmonicAngleForce": valence.harmonic_angles,
    "PeriodicTorsionForce": valence.periodic_torsions,
    "RBTorsionForce": valence.ryckaert_bellemans,
    "CMAPTorsionForce": valence.correction_maps,
    "AmoebaTorsionTorsionForce": valence.torsion_torsions,
    "CustomBondForce": partial(custom_terms, what="Bond"),
    "CustomCompoundBondForce": partial(custom_terms, what="Bond"),
    "CustomAngleForce": partial(custom_terms, what="Angle"),
    "CustomTorsionForce": partial(custom_terms, what="Torsion"),
}


def from_openmm(
    system: Any, topology: Any, positions: Any, *, velocities: Any = None, box_vectors: Any = None
) -> Setup:
    """Import an `openmm.System`, with its `openmm.app.Topology` and positions.

    Fixed-charge force fields and AMOEBA keep OpenMM's energies. A force, expression or option that
    colmol cannot express is refused by name. A barostat becomes the settings of a run.

    `minimize` ignores constraints, so create a system for it with `flexibleConstraints=True`.

    Parameters
    ----------
    system : openmm.System
        The forces, masses, constraints and virtual sites.
    topology : openmm.app.Topology
        The names, elements, residues and bonds.
    positions : openmm.unit.Quantity or array_like, shape (atom, 3)
        An array without units is in nm, as in OpenMM.
    velocities : openmm.unit.Quantity or array_like, shape (atom, 3), optional
        An array without units is in nm/ps.
    box_vectors : openmm.unit.Quantity or array_like, shape (3, 3), optional
        They replace those of `system`. An array without units is in nm.

    Returns
    -------
    Setup
        The system and its model, in colmol's units of Å and kcal/mol.
    """
    if not isinstance(system, require("openmm").System):
        raise InputError(f"`system` must be an openmm.System, not a {kind_of(system)}")
    if not isinstance(topology, require("openmm.app").Topology):
        raise InputError(f"`topology` must be an openmm.app.Topology, not a {kind_of(topology)}")
    if (n_atoms := system.getNumParticles()) != (named := topology.getNumAtoms()):
        raise InputError(f"the system has {n_atoms} particles, but the topology has {named} atoms")
    forces, cell = system.getForces(), Cell()
    if any(force.usesPeriodicBoundaryConditions() for force in forces):
        given = system.getDefaultPeriodicBoxVectors() if box_vectors is None else box_vectors
        cell = Cell.from_vectors(_vectors("box_vectors", given, 3))
    elif box_vectors is not None:
        raise InputError("box_vectors are given, but no force of the system is periodic")
    mass = np.array([plain(system.getParticleMass(atom)) for atom in range(n_atoms)])
    limits = Model(parts=tuple(limits_of_motion(system, mass)))
    position = _vectors("positions", positions, n_atoms)
    bonds, molecule = bonds_and_molecules(topology, forces, limits, position, cell)
    ours = System(
        topology=_topology(topology, mass, bonds, molecule),
        position=position,
        velocity=None if velocities is None else _vectors("velocities", velocities, n_atoms),
        cell=cell,
    )
    if ours.bonds_cross_cell:
        raise InputError("a bond spans half of the box; OpenMM's forces need whole molecules")
    settings: dict[str, Setting] = {"dt": _time_step(ours.topology, limits)}
    settings |= barostat_settings([force for force in forces if is_barostat(force)])
    parts: list[Part] = []
    pair_forces = []
    for force in forces:
        if is_pair_force(force):
            pair_forces.append(force)
        elif not is_barostat(force):
            parts += _terms(force, ours)
    parts += pair_terms(pair_forces, ours)
    model = Model(parts=tuple(x for x in parts if not isinstance(x, BondedTerm) or len(x.atoms)))
    refusals = check_exceptions(ours, model + limits)
    return Setup(_completed(ours, model), model + limits, settings, dynamics_refusals=refusals)


def _terms(force: Any, system: System) -> Iterator[Part]:
    kind = kind_of(force)
    if kind in _VALENCE:
        if force.usesPeriodicBoundaryConditions():
            raise refusal(force, "periodic boundaries in a bonded force are not implemented")
        for part in _VALENCE[kind](force):
            yield from _named_bonds(part, system.topology) if type(part) is terms.Bonds else [part]
    elif kind == "AmoebaVdwForce":
        require_images(force, system.cell)
        yield from amoeba.van_der_waals(force)
    elif kind == "AmoebaMultipoleForce":
        require_images(force, system.cell)
        yield from amoeba.multipoles(force, system.cell)
    elif kind != "CMMotionRemover":
        raise refusal(force, "colmol has no such term")


def _named_bonds(term: terms.Bonds, topology: Topology) -> Iterator[Part]:
    """OpenMM keeps Urey-Bradley terms among the bonds."""
    neighbours: list[set[int]] = [set() for _ in range(topology.n_atoms)]
    for a, b in topology.bonds.tolist():
        neighbours[a].add(b)
        neighbours[b].add(a)
    across = np.array(
        [b not in neighbours[a] and bool(neighbours[a] & neighbours[b]) for a, b in term.atoms]
    )
    yield term.select_rows(~across)
    yield term.select_rows(across).replace(name="urey_bradley")


def _vectors(name: str, given: Any, count: int) -> Floats:
    unit = require("openmm.unit")
    wanted = unit.nanometer / unit.picosecond if name == "velocities" else unit.nanometer

    def bare(value: Any) -> Any:
        return value.value_in_unit(wanted) if unit.is_quantity(value) else value

    try:
        values: Floats = np.array([[bare(x) for x in bare(row)] for row in bare(given)], float)
    except (TypeError, ValueError):
        raise InputError(
            f"`{name}` must be rows of three numbers, in units like {wanted}"
        ) from None
    if values.shape != (count, 3):
        raise InputError(f"`{name}` has the shape {values.shape}; expected ({count}, 3)")
    if not np.isfinite(values).all():
        raise InputError(f"`{name}` holds a value that is no finite number")
    return NM * values


def _topology(topology: Any, mass: Floats, bonds: Integers, molecule: Integers) -> Topology:
    atoms = list(topology.atoms())
    residues = [atom.residue for atom in atoms]
    residue, residue_name = (
        indices([x.index for x in residues]),
        np.array([x.name for x in residues]),
    )
    found = Topology(
        residue=residue,
        residue_name=residue_name,
        residue_id=indices([_residue_number(x) for x in residues]),
        chain_id=np.array([str(x.chain.id) for x in residues]),
        name=np.array([atom.name for atom in atoms]),
        mass=mass,
        element=indices([atom.element.atomic_number if atom.element else 0 for atom in atoms]),
        bonds=bonds,
        molecule=molecule,
    )
    first = np.unique(found.molecule, return_index=True)[1][found.molecule]
    several = np.isin(found.molecule, found.molecule[residue != residue[first]])
    return found.replace(molecule_type=np.where(several, found.molecule_type, residue_name))


def _residue_number(residue: Any) -> int:
    """OpenMM's id is any text; files give it a number."""
    return int(residue.id if str(residue.id).removeprefix("-").isdecimal() else residue.index + 1)


def _time_step(topology: Topology, limits: Model) -> float:
    """2 fs if constraints hold every bond to hydrogen, and else 1 fs."""
    bonds = topology.bonds[topology.mass[topology.bonds].all(axis=1)]
    fast = bonds[(topology.element[bonds] == 1).sum(axis=1) == 1]
    held = len(fast) and np.isin(pair_keys(fast), pair_keys(held_pairs(limits))).all()
    return 0.002 if held else 0.001


def _completed(system: System, model: Model) -> System:
    """Give the topology its charges and types, and put the atoms where OpenMM has its mesh."""
    charges = [term.charge for term in model.parts_of(terms.Coulomb)]
    charges += [term.moments.charge for term in model.parts_of(terms.Multipoles)]
    kind = next((term.kind + 1 for term in model.parts_of(terms.VanDerWaals)), 0)
    topology = system.topology.replace(charge=sum(charges), type=kind)
    position = system.position
    for term in model.parts_of(terms.Multipoles)[:1]:
        if term.ewald is not None:
            # AMOEBA's mesh starts half a box from ours: between two points, if their number is odd.
            position = position + (term.ewald.grid % 2 / term.ewald.grid / 2) @ system.cell.vectors
    return system.replace(topology=topology, position=position)
