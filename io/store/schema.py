"""The names, dimensions and units of a trajectory, in a store and in every reader's Dataset."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import Topology


class Quantity(NamedTuple):
    """One entry of a series. Without a `dtype`, it keeps the precision that it is given in."""

    dimensions: tuple[str, ...]
    dtype: type | None
    units: str


class Variable(NamedTuple):
    """An array in the form that `xarray.Dataset` takes."""

    dimensions: tuple[str, ...]
    values: NDArray[Any]
    attributes: dict[str, Any]


CLOCK = {"step": Quantity((), np.int64, "1"), "time": Quantity((), np.float64, "ps")}
BY_FRAME = {
    **CLOCK,
    "position": Quantity(("atom", "xyz"), None, "Å"),
    "cell": Quantity(("axis", "xyz"), np.float64, "Å"),
    "cell_corner": Quantity(("xyz",), np.float64, "Å"),
    "present": Quantity(("atom",), np.bool_, "1"),
    "charge_state": Quantity(("atom",), np.float64, "e"),
    "group": Quantity(("atom",), np.int32, "1"),
    "image": Quantity(("atom", "axis"), np.int32, "1"),
    "orientation": Quantity(("atom", "quaternion"), np.float64, "1"),
    "velocity": Quantity(("atom", "xyz"), None, "Å/ps"),
    "force": Quantity(("atom", "xyz"), None, "kcal/mol/Å"),
    "induced_dipole": Quantity(("atom", "xyz"), None, "e Å"),
}
_BY_SAMPLE = {
    **CLOCK,
    "temperature": Quantity((), np.float64, "K"),
    "pressure": Quantity((), np.float64, "atm"),
    "volume": Quantity((), np.float64, "Å^3"),
    "density": Quantity((), np.float64, "g/cm^3"),
    "contact_pressure": Quantity((), np.float64, "atm"),
    "diffusion_coefficient": Quantity((), np.float64, "Å^2/ps"),
    "umbrella_distance": Quantity((), np.float64, "Å"),
    "coupling_derivative": Quantity((), np.float64, "kcal/mol"),
    **dict.fromkeys(
        ("particle_count", "ionization", "compressibility_factor", "rdf_contact"),
        Quantity((), np.float64, "1"),
    ),
}
# These may be followed by a label or a number.
_SAMPLE_FAMILIES = {
    **dict.fromkeys(("ree_squared", "rg_squared", "bond_squared"), Quantity((), np.float64, "Å^2")),
    **dict.fromkeys(
        ("network_rg_squared", "hierarchy_rg_squared"), Quantity((), np.float64, "Å^2")
    ),
    "pressure_": Quantity((), np.float64, "atm"),
    **dict.fromkeys(("insertion_weight", "observed_"), Quantity((), np.float64, "1")),
}
_ENERGY = Quantity((), np.float64, "kcal/mol")
_BY_ATOM = (
    *("name", "type", "element", "mass", "charge", "molecule", "molecule_type", "molecule_id"),
    *("residue", "residue_name", "residue_id", "chain_id"),
)
TOPOLOGY = (*_BY_ATOM, "bond")


def sample_quantity(name: str) -> Quantity | None:
    for family, quantity in _SAMPLE_FAMILIES.items():
        if name.startswith(family):
            return quantity
    return _ENERGY if name.endswith("_energy") else _BY_SAMPLE.get(name)


def fixed_variables(topology: Topology) -> dict[str, Variable]:
    """Return all that does not change from frame to frame."""
    layout = Topology.layout()
    return {
        **{
            name: Variable(("atom",), getattr(topology, name), {"units": layout[name].units})
            for name in _BY_ATOM
            if getattr(topology, name) is not None
        },
        "bond": Variable(("bond", "end"), topology.bonds, {"units": "1"}),
        "xyz": Variable(("xyz",), np.array(["x", "y", "z"]), {"units": "1"}),
        "axis": Variable(("axis",), np.array(["a", "b", "c"]), {"units": "1"}),
    }


def topology_from(columns: Mapping[Any, Any]) -> Topology:
    by_atom: dict[str, Any] = {
        name: plain_array(columns[name]) for name in _BY_ATOM if name in columns
    }
    return Topology(**by_atom, bonds=plain_array(columns["bond"]))


def cell_from(vectors: NDArray[Any], shape: str) -> Cell:
    """Return a frame's cell, given the trajectory's attribute `cell_shape`."""
    if shape in ("none", "orthorhombic") or not vectors.any():
        return Cell.from_vectors(vectors)
    return Cell(vectors=vectors, shape=shape)


def plain_array(values: ArrayLike) -> NDArray[Any]:
    """Return an array in which text, however it was held, is numpy's fixed-width kind."""
    array = np.asarray(values)
    return np.array(array.tolist(), np.str_) if array.dtype.kind in "OT" else array
