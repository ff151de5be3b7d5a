"""Electric properties of one configuration: its moments, polarizability and potential."""

from dataclasses import dataclass
from os import PathLike
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.units import DEBYE_PER_E_ANGSTROM
from colmol.engine.errors import InputError
from colmol.engine.forces.electrostatics.multipoles import lab_moments
from colmol.engine.kernels.neighbours.cell_list import pairs_within
from colmol.engine.properties.penetration import PenetratingDipoles
from colmol.engine.simulation_setup import Setup
from colmol.engine.single_point import single_point
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.system.topology import Topology
from colmol.engine.terms import BondDipoles, Coulomb, LocalMoments, Multipoles, Polarization
from colmol.files import Source, as_setup, blaming, load
from colmol.io.files.locations import AnyPath
from colmol.io.store import names_store
from colmol.io.tinker import load_setup
from colmol.io.tinker.force_field import Purpose

_TEST_FIELD = 0.01  # e/Å²
_RESPONSE_TOLERANCE = 1e-9
_PROBE_CHARGE = 1e-20  # e; probes are then blind to each other
_PROBE_CLEARANCE = 0.011  # Å; the engine takes closer atoms for a mistake
_FEWEST_PROBES = 1000


@dataclass(frozen=True, eq=False)
class Polarizability:
    """In Å³. `interactive` is the mean of the eigenvalues, and `additive` the sum over atoms."""

    tensor: Floats
    eigenvalues: Floats
    interactive: float
    additive: float


@dataclass(frozen=True, eq=False)
class Moments:
    """Electric moments about `origin`, induced dipoles included, and the shape.

    As in Tinker, `origin` is the centre of mass, but (0, 0, 0) for a model of bond dipoles alone.
    The charge is in e, the dipole in debye, and the quadrupole ½ Σ q (3 r r − r²) in buckingham.
    The radius of gyration, in Å, gives all atoms one weight. Moments of inertia are in Da Å².
    """

    charge: float
    dipole: Floats
    dipole_magnitude: float
    quadrupole: Floats
    quadrupole_principal: Floats
    origin: Floats
    centre_of_mass: Floats
    radius_of_gyration: float
    moments_of_inertia: Floats


class _Sites(NamedTuple):
    """Point multipoles along the laboratory's axes."""

    position: Floats
    charge: Floats
    dipole: Floats
    quadrupole: Floats


def polarizability(
    source: Source, *, key: AnyPath | None = None, frame: int | None = None
) -> Polarizability:
    """Return the dipole that a uniform field induces, by the model's own method of polarization."""
    setup = _electric_setup(source, key, frame, "polarizability")
    with blaming(setup):
        found = [x for x in setup.model.parts if isinstance(x, Polarization | PenetratingDipoles)]
        if not found:
            raise InputError("the model has no polarizable atoms")
        response = _response(setup.system, found[0])
    tensor = (response + response.T) / 2
    mean, additive = float(np.trace(tensor)) / 3, float(found[0].polarizability.sum())
    return Polarizability(tensor, np.linalg.eigvalsh(tensor).astype(float), mean, additive)


def moments(source: Source, *, key: AnyPath | None = None, frame: int | None = None) -> Moments:
    """Return the electric moments and the moments of mass of all atoms, where they stand."""
    setup = _electric_setup(source, key, frame)
    position, mass = setup.system.position, setup.system.topology.mass
    with blaming(setup):
        if not mass.any():
            raise InputError("the atoms have no mass, and so no centre to take moments about")
        sites = _sites(setup)
    centre = mass @ position / mass.sum()
    only_bond_dipoles = setup.model.parts_of(BondDipoles) and not sites.charge.any()
    origin = np.zeros(3) if only_bond_dipoles else centre
    arm, offset = sites.position - origin, position - centre
    dipole = (sites.charge @ arm + sites.dipole.sum(axis=0)) * DEBYE_PER_E_ANGSTROM
    second = (arm.T * sites.charge) @ arm + arm.T @ sites.dipole + sites.dipole.T @ arm
    second += 2 * sites.quadrupole.sum(axis=0)
    quadrupole = (3 * second - np.trace(second) * np.eye(3)) / 2 * DEBYE_PER_E_ANGSTROM
    spread = (offset.T * mass) @ offset
    return Moments(
        charge=float(sites.charge.sum()),
        dipole=dipole,
        dipole_magnitude=float(np.linalg.norm(dipole)),
        quadrupole=quadrupole,
        quadrupole_principal=np.linalg.eigvalsh(quadrupole),
        origin=origin,
        centre_of_mass=centre,
        radius_of_gyration=float(np.sqrt(position.var(axis=0).sum())),
        moments_of_inertia=np.linalg.eigvalsh(np.trace(spread) * np.eye(3) - spread),
    )


def potential(
    source: Source, points: ArrayLike, *, key: AnyPath | None = None, frame: int | None = None
) -> Floats:
    """Return the potential of the permanent and induced moments, in kcal/(mol e), at `points` (Å).

    Without a cell every site counts. In a cell the sum is the model's: Ewald's, or one that ends
    sharply at its cutoff. The points polarize nothing. An external field's own part is left out.
    """
    wanted = _as_points(points)
    setup = _electric_setup(source, key, frame)
    with blaming(setup):
        sites = _sites(setup)
        values = np.zeros(len(wanted))
        pending = np.arange(len(wanted) if len(sites.charge) else 0, dtype=np.int32)
        while len(pending):
            chunk = pending[: max(_FEWEST_PROBES, len(sites.charge))]
            chunk = _apart(setup.system, sites, wanted, chunk)
            values[chunk] = _probe(setup, sites, wanted[chunk])
            pending = np.setdiff1d(pending, chunk, assume_unique=True)
    return values


def _electric_setup(
    source: Source, key: AnyPath | None, frame: int | None, purpose: Purpose = "moments"
) -> Setup:
    if not isinstance(source, str | PathLike):
        if key is not None or frame is not None:
            raise InputError("key and frame go with a path, not with a Setup")
        return as_setup(source)
    if names_store(source):
        return load(source, key=key, frame=frame)
    return load_setup(source, key, frame=frame or 0, purpose=purpose)


def _response(system: System, dipoles: Polarization | PenetratingDipoles) -> Floats:
    if isinstance(dipoles, PenetratingDipoles):
        return dipoles.response(system)
    bare = dipoles.replace(
        moments=LocalMoments(charge=np.zeros(system.n_atoms)),
        tolerance=min(dipoles.tolerance, _RESPONSE_TOLERANCE),
        frequency=0.0,
    )
    fields = np.eye(3) * _TEST_FIELD * bare.constant
    return np.array([_induced(system, bare.replace(field=x)).sum(0) / _TEST_FIELD for x in fields])


def _induced(system: System, term: Polarization) -> Floats:
    dipoles = single_point(system, Model(parts=(term,))).induced_dipole
    assert dipoles is not None
    return dipoles


def _sites(setup: Setup) -> _Sites:
    """Gather charges, multipoles, induced dipoles and bond dipoles, with one site in each place."""
    system, model, n_atoms = setup.system, setup.model, setup.system.n_atoms
    # A row is a position, a charge, a dipole and a quadrupole.
    rows = np.column_stack([system.position, np.zeros((n_atoms, 13))])
    for charges in model.parts_of(Coulomb):
        rows[:, 3] += charges.charge
    permanent, induced = model.parts_of(Multipoles), model.parts_of(Polarization)
    for term in permanent or induced:
        dipole, quadrupole = lab_moments(system, term.moments)
        rows[:, 3:] += np.column_stack([term.moments.charge, dipole, quadrupole.reshape(-1, 9)])
    for polarization in induced:
        rows[:, 4:7] += _induced(system, polarization)
    for bonds in model.parts_of(BondDipoles):
        start, end = system.position[bonds.atoms.T]
        along = system.cell.minimum_image(end - start)
        more = np.zeros((len(along), rows.shape[1]))
        more[:, :3] = start + bonds.fraction[:, None] * along
        # The positive end of a bond dipole is at its first atom.
        more[:, 4:7] = -along * (bonds.moment / np.linalg.norm(along, axis=1))[:, None]
        rows = np.concatenate([rows, more])
    rows = rows[rows[:, 3:].any(axis=1)]
    position, place = np.unique(rows[:, :3], axis=0, return_inverse=True)
    merged = np.zeros((len(position), 13))
    np.add.at(merged, place.ravel(), rows[:, 3:])
    return _Sites(position, merged[:, 0], merged[:, 1:4], merged[:, 4:].reshape(-1, 3, 3))


def _as_points(points: ArrayLike) -> Floats:
    try:
        array = np.array(points, float, ndmin=2)
    except (TypeError, ValueError):
        raise InputError("points must be rows of three numbers") from None
    if array.ndim != 2 or array.shape[1] != 3:
        raise InputError(f"points must be rows of x, y and z, but their shape is {array.shape}")
    if not np.isfinite(array).all():
        raise InputError("a point is not finite")
    return array


def _apart(system: System, sites: _Sites, points: Floats, chunk: Integers) -> Integers:
    """Return those of a chunk that can be probed together. A point on a site has no potential."""
    together = np.concatenate([sites.position, points[chunk]])
    pairs = pairs_within(together, system.cell.vectors, _PROBE_CLEARANCE)[0]
    first, second = np.sort(pairs, axis=1).T - len(sites.position)
    if (on_site := second[(first < 0) & (second >= 0)]).size:
        point = points[chunk[on_site.min()]]
        raise InputError(f"the point {point.tolist()} lies on a site: its potential is infinite")
    return np.delete(chunk, second[first >= 0])


def _probe(setup: Setup, sites: _Sites, points: Floats) -> Floats:
    """Put a vanishing charge q at each point: its share of the energy is q φ / 2."""
    cell, model, n_points = setup.system.cell, setup.model, len(points)
    kinds = (Multipoles, Polarization, Coulomb, BondDipoles)
    own = next(part for kind in kinds for part in model.parts if isinstance(part, kind))
    ewald = None if isinstance(own, BondDipoles) or not cell.periodic else own.ewald
    term = Multipoles(
        moments=LocalMoments(
            charge=np.concatenate([sites.charge, np.full(n_points, _PROBE_CHARGE)]),
            dipole=np.concatenate([sites.dipole, np.zeros((n_points, 3))]),
            quadrupole=np.concatenate([sites.quadrupole, np.zeros((n_points, 3, 3))]),
        ),
        constant=own.constant,
        cutoff=own.cutoff if cell.periodic else None,
        ewald=ewald and ewald.replace(order=max(ewald.order, 4)),
    )
    position = np.concatenate([sites.position, points])
    topology = Topology(name=np.full(len(position), "site"), mass=np.ones(len(position)))
    system = System(topology=topology, position=position, cell=cell)
    shares = single_point(system, Model(parts=(term,)), by_atom=True).by_atom
    assert shares is not None
    return shares[term.name][-n_points:] * (2 / _PROBE_CHARGE)
