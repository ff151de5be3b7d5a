"""Electric properties of one configuration: its moments, polarizability and potential."""

from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.engine.properties.moments import Moments as Moments
from colmol.engine.properties.moments import moments_of
from colmol.engine.properties.polarizability import Polarizability as Polarizability
from colmol.engine.properties.polarizability import polarizability_of
from colmol.engine.properties.potential import potential_at
from colmol.engine.simulation_setup import Setup
from colmol.files import Source, as_setup, blaming, load
from colmol.io.files.locations import AnyPath
from colmol.io.files.naming import told_format
from colmol.io.store import names_store
from colmol.io.tinker import load_setup
from colmol.io.tinker.force_field import Purpose


def polarizability(
    source: Source, *, key: AnyPath | None = None, frame: int | None = None
) -> Polarizability:
    """Return the dipole polarizability, by the model's own method of polarization.

    The tensor is ∂(Σ μ)/∂E, the induced dipole moment for a unit of uniform field.

    Parameters
    ----------
    source : Setup or path
        The system with its model. From a Tinker file only the electric terms are read.
    key : path, optional
        The Tinker key file, if `source` is a path and the usual one is not meant.
    frame : int, optional
        The frame of an archive or a store, counted from 0, if `source` is a path.

    Returns
    -------
    Polarizability
        The tensor and its means, in Å³.

    References
    ----------
    Thole, Chem. Phys. 59, 341 (1981).
    """
    setup = _electric_setup(source, key, frame, "polarizability")
    with blaming(setup):
        return polarizability_of(setup.system, setup.model)


def moments(source: Source, *, key: AnyPath | None = None, frame: int | None = None) -> Moments:
    """Return the electric moments and the moments of inertia of all atoms, where they stand.

    Charges, bond dipoles, multipoles and induced dipoles all count. A charge that several terms
    list counts once.

    Parameters
    ----------
    source : Setup or path
        The system with its model. From a Tinker file only the electric terms are read.
    key : path, optional
        The Tinker key file, if `source` is a path and the usual one is not meant.
    frame : int, optional
        The frame of an archive or a store, counted from 0, if `source` is a path.

    Returns
    -------
    Moments
        The charge in e, the dipole in debye, the quadrupole in buckingham, and the shape.
    """
    setup = _electric_setup(source, key, frame)
    with blaming(setup):
        return moments_of(setup.system, setup.model)


def potential(
    source: Source, points: ArrayLike, *, key: AnyPath | None = None, frame: int | None = None
) -> Floats:
    """Return the electrostatic potential of the permanent and induced moments at some points.

    It is ∂E/∂q for a test charge q that polarizes nothing, so it has the model's permittivity,
    screening and image charges. Without a cell every site counts. In a cell the sum is the model's:
    Ewald's, or one that ends sharply at its cutoff. An external field's own part is left out.

    Parameters
    ----------
    source : Setup or path
        The system with its model. From a Tinker file only the electric terms are read.
    points : array_like, shape (point, 3)
        The positions, in Å.
    key : path, optional
        The Tinker key file, if `source` is a path and the usual one is not meant.
    frame : int, optional
        The frame of an archive or a store, counted from 0, if `source` is a path.

    Returns
    -------
    numpy.ndarray, shape (point,)
        The potential, in kcal/(mol e).
    """
    wanted = _as_points(points)
    setup = _electric_setup(source, key, frame)
    with blaming(setup):
        return potential_at(setup.system, setup.model, wanted)


def _electric_setup(
    source: Source, key: AnyPath | None, frame: int | None, purpose: Purpose = "moments"
) -> Setup:
    if not isinstance(source, str | PathLike):
        if key is not None or frame is not None:
            raise InputError("key and frame go with a path, not with a Setup")
        return as_setup(source)
    if names_store(source) or told_format(source) not in (None, "tinker", "int", "frac"):
        return load(source, key=key, frame=frame)
    return load_setup(source, key, frame=frame or 0, purpose=purpose)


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
