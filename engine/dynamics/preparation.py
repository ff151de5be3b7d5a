"""The options of dynamics that change the system or the model, which the store then holds."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Floats
from colmol.engine.base.validation import require_number
from colmol.engine.dynamics.mass_repartitioning import repartitioned_masses
from colmol.engine.dynamics.rigid_bodies import within_one_body
from colmol.engine.errors import InputError, require_choice
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.system.topology import Topology
from colmol.engine.terms import FixedAtoms
from colmol.engine.terms.coarse.mesoscale import Diffusion
from colmol.engine.terms.coarse.rigid_bodies import RigidBodies

ByAtom = ArrayLike | Mapping[str, float]


def with_hydrogen_mass(system: System, target: float) -> System:
    """Repartition the masses, so that hydrogens have `target` Da, at the same temperature."""
    require_number("hydrogen_mass", target, above=0)
    topology = system.topology
    if not (topology.element == 1).any():
        raise InputError("hydrogen_mass needs hydrogens, and the system has none")
    mass = repartitioned_masses(topology.mass, topology.element, topology.bonds, target)
    velocity = system.velocity
    if velocity is not None:
        ratio = np.divide(topology.mass, mass, out=np.ones_like(mass), where=mass > 0)
        velocity = velocity * np.sqrt(ratio)[:, None]
    return system.replace(topology=topology.replace(mass=mass), velocity=velocity)


def with_bodies(
    system: System, model: Model, bodies: str | Iterable[ArrayLike], groups: Sequence[ArrayLike]
) -> Model:
    """Make rigid the "molecules", the input's "groups" or else its molecules, or listed atoms."""
    if model.parts_of(RigidBodies):
        raise InputError("the model has its rigid bodies already, so it takes no `bodies`")
    if isinstance(bodies, str):
        require_choice("the bodies", bodies, ("molecules", "groups"))
        part = RigidBodies.of(system, groups if groups and bodies == "groups" else None)
        # As in Tinker, atoms in no group stay where they are.
        if len(others := np.flatnonzero(part.body < 0).astype(np.int32)):
            model += FixedAtoms(atoms=others)
    else:
        listed = [np.asarray(body) for body in bodies] if np.iterable(bodies) else []
        if not listed or not all(x.ndim == 1 and x.dtype.kind in "iu" for x in listed):
            raise InputError("bodies must be 'molecules', 'groups', or lists of indices of atoms")
        part = RigidBodies.of(system, listed)
    inner = system.topology.bonds[within_one_body(system.topology.bonds, part.numbers())]
    lengths = system.position[inner[:, 0]] - system.position[inner[:, 1]]
    if (broken := system.cell.nearest_images(lengths).any(axis=1)).any():
        first, second = map(system.topology.describe, inner[broken][0])
        raise InputError(
            f"a rigid body must be whole, but {first} is bonded to an image of {second}"
        )
    return model + part


def with_diffusion(
    topology: Topology, model: Model, translational: ByAtom | None, rotational: ByAtom | None
) -> Model:
    """Set the diffusion coefficients that are given, in Å²/ps and rad²/ps."""
    changes = {}
    if translational is not None:
        changes["coefficient"] = _by_atom("diffusion", translational, topology)
    if rotational is not None:
        changes["rotational"] = _by_atom("rotational_diffusion", rotational, topology)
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
