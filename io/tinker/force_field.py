"""From a frame and its keywords to a system and a model."""

from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

from colmol.engine.simulation_setup import Setup
from colmol.engine.system.model import Model, Part
from colmol.engine.system.system import System
from colmol.io.files.locations import AnyPath
from colmol.io.tinker.assignment import Assignment
from colmol.io.tinker.atom_types import type_atoms
from colmol.io.tinker.files.xyz import Frame
from colmol.io.tinker.keys.dynamics_settings import dynamics_refusals, run_settings
from colmol.io.tinker.keys.keywords import Keywords
from colmol.io.tinker.keys.unsupported import refuse_unsupported
from colmol.io.tinker.keys.vocabulary import NOT_ELECTRIC_SWITCHES
from colmol.io.tinker.ligand import with_ligand
from colmol.io.tinker.terms import (
    angles,
    bonds,
    constraints,
    cross_terms,
    electrostatics,
    multipoles,
    out_of_plane,
    restraints,
    torsion_maps,
    torsions,
    van_der_waals,
)
from colmol.io.tinker.terms.penetration import penetrating_dipoles

# For anything but an energy, only the electric terms are assigned.
Purpose = Literal["energy", "moments", "polarizability"]

# To add a term: give its records a layout, list it here, and take it out of `unsupported`.
_TERMS: dict[str, Callable[[Assignment], Iterator[Part]]] = {
    "bondterm": bonds.bond_terms,
    "angleterm": angles.angle_terms,
    "strbndterm": cross_terms.stretch_bend_terms,
    "ureybradterm": bonds.urey_bradley_terms,
    "opbendterm": out_of_plane.out_of_plane_bend_terms,
    "opdistterm": out_of_plane.plane_distance_terms,
    "impropterm": out_of_plane.improper_terms,
    "imptorterm": out_of_plane.improper_torsion_terms,
    "torsionterm": torsions.torsion_terms,
    "pitorsterm": torsions.pi_torsion_terms,
    "strtorterm": cross_terms.stretch_torsion_terms,
    "angtorterm": cross_terms.angle_torsion_terms,
    "tortorterm": torsion_maps.torsion_map_terms,
    "vdwterm": van_der_waals.van_der_waals_terms,
    "chargeterm": electrostatics.charge_terms,
    "chgdplterm": electrostatics.charge_dipole_terms,
    "dipoleterm": electrostatics.dipole_terms,
    "multipoleterm": multipoles.multipole_terms,
    "polarizeterm": multipoles.polarization_terms,
    "restrainterm": restraints.restraint_terms,
}


def apply_force_field(
    frame: Frame, keywords: Keywords, path: AnyPath | None = None, purpose: Purpose = "energy"
) -> Setup:
    """Assign parameters to a frame whose cell is final. `path` names its file in messages."""
    keywords.warn_of_unknown()
    if purpose != "energy":
        keywords.switch_off(NOT_ELECTRIC_SWITCHES)
    if purpose == "moments":
        keywords.warn_of_excluded_moments()
    settings = run_settings(keywords)
    topology, atom_class, defined = type_atoms(frame, keywords)
    system = System(topology=topology, position=frame.position, cell=frame.cell)
    job = Assignment(system, atom_class, keywords)
    job.note_missing("atom", np.flatnonzero(~defined).astype(np.int32)[:, None])
    job.raise_if_missing(path, " (no 'atom' record defines these types)")
    if purpose == "polarizability" and (dipoles := penetrating_dipoles(job)):
        refuse_unsupported(job, "chgpen")
        return Setup(system, Model(parts=(dipoles,)))
    refuse_unsupported(job)
    parts = [
        part for switch, terms in _TERMS.items() if keywords.is_on(switch) for part in terms(job)
    ]
    if purpose == "energy":
        parts += constraints.constraint_parts(job)
    job.raise_if_missing(path)
    model = Model(parts=tuple(filter(_has_rows, parts)))
    setup = Setup(job.system, model, settings, dynamics_refusals=dynamics_refusals(keywords))
    return with_ligand(setup, job)


def _has_rows(part: Part) -> bool:
    by_row = (name for name, layout in part.layout().items() if layout.dimensions[0] == "row")
    return all(len(getattr(part, name)) for name in by_row)
