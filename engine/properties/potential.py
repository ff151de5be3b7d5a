"""The electrostatic potential at points, as the sum of what each term gives there."""

import numpy as np

from colmol.engine.base import quaternions
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.kernels.neighbours.cell_list import pairs_within
from colmol.engine.properties.sites import declared_sites, oriented
from colmol.engine.single_point import single_point
from colmol.engine.system.cell import Cell
from colmol.engine.system.electric_sites import ElectricSites
from colmol.engine.system.model import CoulombLaw, Model, Part
from colmol.engine.system.system import System
from colmol.engine.system.topology import Topology
from colmol.engine.terms import LocalMoments, Multipoles, RigidBodies
from colmol.engine.terms.external.walls_and_fields import ExternalPotential

_PROBE_CHARGE = 1e-20  # e; probes are then blind to each other
_PROBE_CLEARANCE = 0.011  # Å; the engine takes closer atoms for a mistake
_FEWEST_PROBES = 1000


def potential_at(system: System, model: Model, points: Floats) -> Floats:
    """Return it in kcal/(mol e). That of an external field is left out."""
    system, values = oriented(system, model), np.zeros(len(points))
    for part, own, new in declared_sites(system, model):
        if part.electric_role not in ("source", "coupling") and new.ranks.any():
            raise part.error(
                "no Coulomb term holds its charges, so the model does not define their potential"
            )
        sites = (own if part.electric_role in ("source", "reaction") else new).merged()
        pending = np.arange(len(points) if len(sites.atom) else 0, dtype=np.int32)
        while len(pending):
            chunk = _apart(
                system.cell, sites, points, pending[: max(_FEWEST_PROBES, len(sites.atom))]
            )
            values[chunk] += _probed(system, model, part, sites, points[chunk])
            pending = np.setdiff1d(pending, chunk, assume_unique=True)
    return values


def _apart(cell: Cell, sites: ElectricSites, points: Floats, chunk: Integers) -> Integers:
    """Return those of a chunk that can be probed together. A point on a site has no potential."""
    together = np.concatenate([sites.position, points[chunk]])
    pairs = pairs_within(together, cell.without_walls.vectors, _PROBE_CLEARANCE)[0]
    first, second = np.sort(pairs, axis=1).T - len(sites.position)
    if (on_site := second[(first < 0) & (second >= 0)]).size:
        point = points[chunk[on_site.min()]]
        raise InputError(f"the point {point.tolist()} lies on a site: its potential is infinite")
    return np.delete(chunk, second[first >= 0])


def _probed(
    system: System, model: Model, part: Part, sites: ElectricSites, points: Floats
) -> Floats:
    """Put a vanishing charge q at each point: its share of the energy is q φ / 2."""
    cell, sites = system.cell, ElectricSites.joined(sites, ElectricSites.at(points, _PROBE_CHARGE))
    n, term = len(sites.atom), part.for_probing(sites, cell)
    if isinstance(term, CoulombLaw):
        term = _as_multipoles(term, sites, cell)
    probes = np.arange(n - len(points), n, dtype=np.int32)
    if (outside := ~cell.holds(points)).any():
        raise InputError(f"the point {points[outside][0].tolist()} lies outside the {cell.shape}")
    if isinstance(term, ExternalPotential) and (barred := term.forbids(probes, points)).any():
        raise term.error(f"the point {points[barred][0].tolist()} lies {term.forbidden_place}")
    # The moments are along the laboratory's axes, so the bodies' own axes must be those too.
    bodies = [_unturned(rigid, system, sites) for rigid in model.parts_of(RigidBodies)]
    probed = System(
        topology=Topology(name=np.full(n, "site"), mass=np.ones(n)),
        position=sites.position,
        cell=cell,
        orientation=None if system.orientation is None else quaternions.unturned(n),
    )
    shares = single_point(probed, Model(parts=(term, *bodies)), by_atom=True).by_atom
    assert shares is not None
    values: Floats = np.sum(list(shares.values()), axis=0)[probes] * (2 / _PROBE_CHARGE)
    return values


def _as_multipoles(law: CoulombLaw, sites: ElectricSites, cell: Cell) -> Multipoles:
    ewald = law.ewald if cell.periodic else None
    return Multipoles(
        moments=LocalMoments(charge=sites.charge, dipole=sites.dipole, quadrupole=sites.quadrupole),
        constant=law.constant,
        cutoff=law.cutoff if cell.without_walls.periodic else None,
        ewald=ewald and ewald.replace(order=max(ewald.order, 4)),
    )


def _unturned(rigid: RigidBodies, system: System, sites: ElectricSites) -> RigidBodies:
    assert system.orientation is not None
    arm, on_atom = quaternions.to_laboratory(system.orientation, rigid.offset), sites.atom >= 0
    body = np.where(on_atom, rigid.body[sites.atom], -1)
    return RigidBodies(body=body, offset=arm[sites.atom] * on_atom[:, None])
