"""The electric moments and the moments of inertia of all atoms."""

from dataclasses import dataclass

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.base.units import DEBYE_PER_E_ANGSTROM
from colmol.engine.errors import InputError
from colmol.engine.properties.sites import all_sites
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.terms import BondDipoles


@dataclass(frozen=True, eq=False)
class Moments:
    """The electric moments of a system, induced dipoles included, and its shape.

    Attributes
    ----------
    charge : float
        The net charge, in e.
    dipole : numpy.ndarray, shape (3,)
        The dipole moment about `origin`, in debye.
    dipole_magnitude : float
        Its length, in debye.
    quadrupole : numpy.ndarray, shape (3, 3)
        The traceless quadrupole ½ Σ q (3 r r − r²) about `origin`, in buckingham (debye Å).
    quadrupole_principal : numpy.ndarray, shape (3,)
        Its eigenvalues in ascending order, in buckingham.
    origin : numpy.ndarray, shape (3,)
        In Å. As in Tinker, it is the centre of mass, but (0, 0, 0) for a model that has only bond
        dipoles.
    centre_of_mass : numpy.ndarray, shape (3,)
        In Å.
    radius_of_gyration : float
        In Å, with the same weight for every atom.
    moments_of_inertia : numpy.ndarray, shape (3,)
        The principal moments in ascending order, in Da Å².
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


def moments_of(system: System, model: Model) -> Moments:
    position, mass = system.position, system.topology.mass
    if not mass.any():
        raise InputError("the atoms have no mass, and so no centre to take moments about")
    sites = all_sites(system, model).merged()
    centre = mass @ position / mass.sum()
    only_bond_dipoles = model.parts_of(BondDipoles) and not sites.charge.any()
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
