"""The electric sites of a whole model, each counted once."""

from typing import NamedTuple, get_args

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.base.table import same
from colmol.engine.single_point import single_point
from colmol.engine.system.electric_sites import ElectricRole, ElectricSites
from colmol.engine.system.model import Model, Part, Term
from colmol.engine.system.system import System
from colmol.engine.terms import RigidBodies
from colmol.engine.terms.coarse.body_frames import Bodies, has_orientations


class Declared(NamedTuple):
    """`new` holds those of a part's `own` sites that no part before it has."""

    part: Part
    own: ElectricSites
    new: ElectricSites


def oriented(system: System, model: Model) -> System:
    """Return the system with the orientations of its rigid bodies, if need be fitted."""
    if not has_orientations(system, model):
        return system
    bodies = Bodies.of(system, model)
    return system.replace(orientation=bodies.orientation[bodies.body])


def declared_sites(system: System, model: Model, *, induced: bool = True) -> list[Declared]:
    """The sources come first. Two of them add up, unless they list the very same sites."""
    system, listed = oriented(system, model), []
    for part in sorted(model.parts, key=lambda x: get_args(ElectricRole).index(x.electric_role)):
        sites = part.electric_sites(system)
        if part.electric_role == "table":
            sites = ElectricSites.on_atoms(system, system.topology.charge)
        if sites is not None:
            if system.charged is not None:
                sites = sites._replace(charge=sites.charge * system.charged[sites.atom])
            listed.append((part, sites))
    everywhere = ElectricSites.joined(*(sites for _, sites in listed)).position
    places = np.unique(everywhere, axis=0, return_inverse=True)[1].ravel()
    found, taken = list[Declared](), np.zeros((len(places), 3), bool)
    for part, own in listed:
        place, places = np.split(places, [len(own.atom)])
        kept = ~taken[place]
        if part.electric_role == "source":
            kept[:] = not any(same(own, earlier.own) for earlier in found)
        taken[place] |= own.ranks
        found.append(Declared(part, own, own.with_ranks(kept)))
    return [_with_induced(each, system, model) if induced else each for each in found]


def all_sites(system: System, model: Model, *, induced: bool = True) -> ElectricSites:
    declared = declared_sites(system, model, induced=induced)
    return ElectricSites.joined(*(each.new for each in declared))


def induced_dipoles(system: System, model: Model, term: Term) -> Floats:
    alone = Model(parts=(term, *model.parts_of(RigidBodies)))
    dipoles = single_point(system, alone).induced_dipole
    assert dipoles is not None
    return dipoles


def _with_induced(declared: Declared, system: System, model: Model) -> Declared:
    part, *both = declared
    if not isinstance(part, Term) or not part.is_polarizable:
        return declared
    dipoles = induced_dipoles(system, model, part)
    return Declared(part, *(sites._replace(dipole=sites.dipole + dipoles) for sites in both))
