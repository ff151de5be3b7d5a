"""The options of dynamics that change the system or the model, which the store then holds."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.base.validation import require_number
from colmol.engine.dynamics.bond_constraints import with_constraints
from colmol.engine.dynamics.mass_repartitioning import repartitioned_masses
from colmol.engine.dynamics.rigid_bodies import within_one_body
from colmol.engine.dynamics.settings import Dynamics
from colmol.engine.errors import InputError, require_choice
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.system.topology import Topology
from colmol.engine.terms import FixedAtoms
from colmol.engine.terms.coarse.mesoscale import Diffusion
from colmol.engine.terms.coarse.rigid_bodies import RigidBodies
from colmol.io.text.atom_ranges import parse_ranges


def prepared(setup: Setup, given: Mapping[str, Any], dynamics: Dynamics) -> Setup:
    system, model = setup.system, setup.model
    topology = system.topology
    if levels := given.get("constraints"):
        model = with_constraints(topology, model, [levels] if isinstance(levels, str) else levels)
    if (target := given.get("hydrogen_mass")) is not None:
        require_number("hydrogen_mass", target, above=0)
        if not (topology.element == 1).any():
            raise InputError("hydrogen_mass needs hydrogens, and the system has none")
        mass = repartitioned_masses(topology.mass, topology.element, topology.bonds, target)
        system = system.replace(topology=topology.replace(mass=mass))
    if "bodies" in given:
        model = _with_bodies(system, model, given["bodies"], setup.settings)
    elif dynamics.integrator == "rigidbody" and not model.parts_of(RigidBodies):
        model = _with_bodies(system, model, "groups", setup.settings)
    if dynamics.method == "bd":
        model = _with_diffusion(topology, model, given)
    elif system.velocity is None and setup.settings.get("starts_at_rest"):
        system = system.replace(velocity=np.zeros_like(system.position))
    return dataclasses.replace(setup, system=system, model=model)


def _with_bodies(system: System, model: Model, bodies: Any, settings: Mapping[str, Any]) -> Model:
    if model.parts_of(RigidBodies):
        raise InputError("the model has its rigid bodies already, so it takes no `bodies`")
    if isinstance(bodies, str):
        require_choice("the bodies", bodies, ("molecules", "groups"))
        listed = settings.get("rigid_bodies", "").split(";") if bodies == "groups" else []
        groups = [parse_ranges("group", text, system.n_atoms) for text in listed if text]
        part = RigidBodies.of(system, groups or None)
        # As in Tinker, atoms in no group stay where they are.
        if len(others := np.flatnonzero(part.body < 0).astype(np.int32)):
            model += FixedAtoms(atoms=others)
    else:
        groups = [np.asarray(body) for body in bodies] if np.iterable(bodies) else []
        if not groups or not all(x.ndim == 1 and x.dtype.kind in "iu" for x in groups):
            raise InputError("bodies must be 'molecules', 'groups', or lists of indices of atoms")
        part = RigidBodies.of(system, groups)
    inner = system.topology.bonds[within_one_body(system.topology.bonds, part.numbers())]
    lengths = system.position[inner[:, 0]] - system.position[inner[:, 1]]
    if (broken := system.cell.nearest_images(lengths).any(axis=1)).any():
        first, second = map(system.topology.describe, inner[broken][0])
        raise InputError(
            f"a rigid body must be whole, but {first} is bonded to an image of {second}"
        )
    return model + part


def _with_diffusion(topology: Topology, model: Model, given: Mapping[str, Any]) -> Model:
    options = {"coefficient": "diffusion", "rotational": "rotational_diffusion"}
    changes = {
        column: _by_atom(option, given[option], topology)
        for column, option in options.items()
        if option in given
    }
    own = model.parts_of(Diffusion)
    if not changes or not (own or "coefficient" in changes):
        return model
    others = Model(parts=tuple(part for part in model.parts if part not in own))
    return others + (own[0].replace(**changes) if own else Diffusion(**changes))


def _by_atom(option: str, given: Any, topology: Topology) -> Floats:
    """Take one number, one for each atom, or one for each name of an atom."""
    if isinstance(given, Mapping):
        names, kind = np.unique(topology.name, return_inverse=True)
        for name in given:
            require_choice(f"in `{option}`, the name", str(name), names.tolist())
        for name in (name for name in names.tolist() if name not in given):
            raise InputError(f"`{option}` has no value for the atoms called '{name}'")
        given = np.array([given[name] for name in names.tolist()])[kind]
    try:
        values = np.broadcast_to(np.asarray(given, float), topology.n_atoms)
    except (TypeError, ValueError):
        cause = f"a number, a number for each of the {topology.n_atoms} atoms, or numbers by name"
        raise InputError(f"`{option}` must be {cause}") from None
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"`{option}` must be finite, and not negative")
    return values
