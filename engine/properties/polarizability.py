"""The dipole that a uniform field induces."""

from dataclasses import dataclass

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.engine.properties.penetration import PenetratingDipoles
from colmol.engine.properties.sites import induced_dipoles
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.terms import LocalMoments, Polarization

_TEST_FIELD = 0.01  # e/Å²
_RESPONSE_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Polarizability:
    """The dipole polarizability of a whole system.

    Attributes
    ----------
    tensor : numpy.ndarray, shape (3, 3)
        Along the laboratory's axes, in Å³.
    eigenvalues : numpy.ndarray, shape (3,)
        In ascending order, in Å³.
    interactive : float
        The mean of the eigenvalues, in Å³.
    additive : float
        The sum of the atomic polarizabilities, in Å³.
    """

    tensor: Floats
    eigenvalues: Floats
    interactive: float
    additive: float


def polarizability_of(system: System, model: Model) -> Polarizability:
    found = [x for x in model.parts if isinstance(x, Polarization | PenetratingDipoles)]
    for term in (x for x in model.terms if x.is_polarizable and x not in found[:1]):
        raise term.error("its response to a uniform field is not implemented")
    if not found:
        raise InputError("the model has no polarizable atoms")
    response = _response(system, found[0])
    tensor = (response + response.T) / 2
    mean, additive = float(np.trace(tensor)) / 3, float(found[0].polarizability.sum())
    return Polarizability(tensor, np.linalg.eigvalsh(tensor).astype(float), mean, additive)


def _response(system: System, dipoles: Polarization | PenetratingDipoles) -> Floats:
    if isinstance(dipoles, PenetratingDipoles):
        return dipoles.response(system)
    bare = dipoles.replace(
        moments=LocalMoments(charge=np.zeros(system.n_atoms)),
        tolerance=min(dipoles.tolerance, _RESPONSE_TOLERANCE),
        frequency=0.0,
    )
    in_fields = (bare.replace(field=x) for x in np.eye(3) * _TEST_FIELD * bare.constant)
    return np.array([induced_dipoles(system, Model(), x).sum(0) / _TEST_FIELD for x in in_fields])
