"""The variables of a trajectory, checked: a user's Dataset is as xarray has left it."""

import numbers
import warnings
from collections.abc import Iterable
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.engine.base.arrays import Integers
from colmol.engine.errors import InputError, InputWarning, require_kind
from colmol.engine.system.topology import Topology, fragments
from colmol.io.store import is_store
from colmol.io.store.schema import BY_FRAME, TOPOLOGY, fixed_variables, plain_array, topology_from
from colmol.io.store.snapshot import Snapshot
from colmol.io.trajectory import Trajectory, select_frames

_REAL_COLUMNS = ("mass", "charge")
TEXT_COLUMNS = ("name", "molecule_type", "residue_name", "chain_id")
_USE_SUBSET = "choose atoms with `subset`, since xarray's isel and sel do not renumber bonds"


def frames_of(
    trajectory: Trajectory, start: int | None = None, stop: int | None = None, stride: int = 1
) -> xr.Dataset:
    """Open and slice a trajectory of any kind."""
    if not isinstance(trajectory, xr.Dataset | str | PathLike):
        raise InputError(f"a trajectory is a Dataset or a path, not a {type(trajectory).__name__}")
    require_slice(start, stop, stride)
    frames = select_frames(trajectory, start, stop, stride)
    if not frames.sizes["atom"]:
        raise InputError("the trajectory has no atoms")
    require_layouts(frames, ("position", "cell", "cell_corner", "present", "step", "time"))
    return frames


def require_layouts(frames: xr.Dataset, names: Iterable[str]) -> None:
    """Those of these variables by frame that there are must be as a store has them."""
    for name in (name for name in names if name in BY_FRAME and name in frames):
        variable, wanted = frames.variables[name], BY_FRAME[name].dimensions
        kinds, words = ("b", "booleans") if name == "present" else ("fiu", "numbers")
        whole = {*variable.dims} - {"frame"} == {*wanted}
        if not (
            whole and variable.sizes.get("quaternion", 4) == 4 and variable.dtype.kind in kinds
        ):
            layout = ", ".join(("frame", *wanted))
            raise InputError(f"a trajectory's {name} must hold {words} by ({layout})")


def require_slice(start: int | None, stop: int | None, stride: int) -> None:
    for name, value in (("start", start), ("stop", stop)):
        require_kind(name, value, numbers.Integral | None, "a whole number")
    require_kind("stride", stride, numbers.Integral, "a whole number")


def by_atom(frames: xr.Dataset, column: str) -> NDArray[Any]:
    if column == "index":
        return np.arange(frames.sizes["atom"])
    if column not in frames or frames[column].dims != ("atom",):
        raise InputError(f"the trajectory needs the variable {column}(atom)")
    values = plain_array(frames[column].values)
    if column not in TOPOLOGY or column in TEXT_COLUMNS:
        return values
    if values.dtype.kind not in "fiu" or not np.isfinite(values).all():
        raise InputError(f"the {column} of an atom is not a finite number")
    if column == "mass" and values.min() < 0:
        raise InputError("the mass of an atom is negative")
    return values if column in _REAL_COLUMNS else values.astype(np.int64, copy=False)


def warn_of_assumed_masses(frames: xr.Dataset, owner: NDArray[Any] | None = None) -> None:
    """Call this where masses are used, perhaps only within each `owner` of atoms; -1 is none.

    Atoms that are alike have their centre in the same place whatever they weigh.
    """
    if not frames.attrs.get("assumed_masses"):
        return
    if owner is not None:
        atoms = np.flatnonzero(owner >= 0)
        atoms = atoms[np.argsort(owner[atoms], kind="stable")]
        kinds = (by_atom(frames, x)[atoms] for x in ("name", "type") if x in frames)
        if not any((x[1:] != x[:-1])[np.diff(owner[atoms]) == 0].any() for x in kinds):
            return
    cause = (
        "the file does not give all masses, so atoms without an element weigh 1; "
        "give a structure with masses"
    )
    warnings.warn(cause, InputWarning, stacklevel=4)


def bonds_of(frames: xr.Dataset) -> Integers:
    """Refuse bonds that show that they were numbered for other atoms."""
    if "bond" not in frames:
        return np.zeros((0, 2), np.int32)
    given = frames.variables["bond"]
    if given.ndim == 2 and "bond" in given.dims:
        given = given.transpose("bond", ...)
    if given.shape[1:] != (2,) or (given.size and given.dtype.kind not in "iu"):
        raise InputError("a trajectory's bond(bond, end) must hold pairs of whole numbers")
    if (bonds := given.values).size:
        if bonds.min() < 0 or bonds.max() >= frames.sizes["atom"]:
            raise InputError(f"a bond names an atom that is not there; {_USE_SUBSET}")
        require_stored_order(frames)
    bonds = np.ascontiguousarray(bonds, np.int32)
    if "molecule" in frames and (share := _share_astray(bonds, by_atom(frames, "molecule"))):
        cause = "bonds join different molecules, and do not hold these together"
        # A file may give one number to many molecules, such as all that make cross-links.
        if "molecule_id" not in frames or share > 0.5:
            raise InputError(f"{cause}; {_USE_SUBSET}")
        warnings.warn(f"{cause}; {_USE_SUBSET}", InputWarning, stacklevel=4)
    return bonds


def require_stored_order(frames: xr.Dataset) -> None:
    """Refuse the atoms of a store in another order, which neither its bonds nor its model fit."""
    if not ((source := frames.encoding.get("source")) and is_store(source)):
        return
    store = Snapshot(source)
    for column in {"type", "mass"} & {*store.root.nodes} & {*map(str, frames.variables)}:
        own, stored = frames[column].values, store.read(column)
        differs = own.shape == stored.shape and not np.array_equal(own, stored)
        if differs and np.array_equal(np.sort(own), np.sort(stored)):
            raise InputError(f"the atoms are no longer in the store's order; {_USE_SUBSET}", source)


def topology_of(frames: xr.Dataset) -> Topology:
    """Atoms without names are called X, and those without masses weigh 1."""
    columns = {x: by_atom(frames, x) for x in TOPOLOGY if x in frames and x != "bond"}
    usual = {"name": np.full(frames.sizes["atom"], "X"), "mass": 1.0}
    return topology_from({**usual, **columns, "bond": bonds_of(frames)})


def with_topology(frames: xr.Dataset) -> xr.Dataset:
    """Return the frames as a writer needs them: with all columns by atom, and sound bonds."""
    require_layouts(frames, BY_FRAME)
    columns = fixed_variables(topology_of(frames))
    complete = frames.drop_vars("bond", errors="ignore").transpose("frame", "atom", "axis", ...)
    return complete.assign({x: tuple(y) for x, y in columns.items() if x not in complete})


def _share_astray(bonds: Integers, molecule: NDArray[Any]) -> float:
    """The share of the bonds that leave a molecule in pieces. A cross-link joins whole ones."""
    ends = molecule[bonds]
    if not (crossing := ends[:, 0] != ends[:, 1]).any():
        return 0.0
    leaders = np.unique(fragments(len(molecule), bonds[~crossing]), return_index=True)[1]
    numbers, pieces = np.unique(molecule[leaders], return_counts=True)
    return float(np.isin(ends[crossing], numbers[pieces > 1]).any(axis=1).sum() / len(bonds))
