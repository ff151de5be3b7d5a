"""Tables for other atoms: some left out, or some repeated."""

import dataclasses
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.table import Table
from colmol.engine.system.model import Model
from colmol.engine.system.topology import Topology

SomeTable = TypeVar("SomeTable", bound=Table)


def take_atoms(
    table: SomeTable, atoms: NDArray[Any], n_atoms: int, named: NDArray[Any] | None = None
) -> SomeTable:
    """Return a table whose atom k is the old `atoms[k]`. Rows go on naming the first copy.

    A further copy is a molecule of its own. An atom that a row names cannot be left out, unless
    `named` gives, for each old atom, the new one that rows name in its place.
    """
    new_index = np.full(n_atoms + 1, -2)
    new_index[atoms[::-1]], new_index[-1] = np.arange(len(atoms))[::-1], -1
    if named is not None:
        new_index[:-1] = named
    changes: dict[str, Any] = {}
    for item in dataclasses.fields(table):
        value, layout = getattr(table, item.name), item.metadata.get("column")
        if isinstance(value, Table):
            changes[item.name] = take_atoms(value, atoms, n_atoms, named)
        elif isinstance(value, tuple):
            changes[item.name] = tuple(take_atoms(part, atoms, n_atoms, named) for part in value)
        elif layout is not None and value is not None:
            value = value[atoms] if layout.dimensions[0] == "atom" else value
            changes[item.name] = new_index[value] if layout.points_into == "atom" else value
    if isinstance(table, Topology):
        copies = new_index[atoms] != np.arange(len(atoms))
        molecule = np.where(copies, table.n_molecules + np.cumsum(copies), changes["molecule"])
        changes["molecule"] = np.unique(molecule, return_inverse=True)[1]
    return table.replace(**changes)


def only_atoms(table: SomeTable, kept: NDArray[np.bool_]) -> SomeTable:
    """Leave some atoms out, with all the rows and bonds that name one of them."""
    return take_atoms(_without_rows(table, np.append(kept, True)), np.flatnonzero(kept), len(kept))


def model_of_subset(model: Model, kept: NDArray[np.bool_]) -> Model:
    """Return what the parts of a model make of only some atoms."""
    parts = (part.before_deleting(~kept) for part in model.parts)
    return Model(parts=tuple(only_atoms(part, kept) for part in parts if part is not None))


def _without_rows(table: SomeTable, kept: NDArray[np.bool_]) -> SomeTable:
    changes: dict[str, Any] = {}
    whole: dict[str | int, NDArray[np.bool_]] = {}
    columns = {n: x for n, x in table.layout().items() if getattr(table, n) is not None}
    for name, layout in columns.items():
        if layout.points_into != "atom":
            continue
        named, along = kept[getattr(table, name)], layout.dimensions[0]
        named = named.all(axis=tuple(range(1, named.ndim)))
        if along == "atom" and not named[kept[:-1]].all():
            raise table.error("it ties atoms to others that are left out; take whole molecules")
        if along != "atom":
            whole[along] = whole.get(along, np.True_) & named
    for name, layout in columns.items():
        if layout.dimensions[0] in whole:
            changes[name] = getattr(table, name)[whole[layout.dimensions[0]]]
    for item in dataclasses.fields(table):
        if isinstance(value := getattr(table, item.name), Table):
            changes[item.name] = _without_rows(value, kept)
        elif isinstance(value, tuple):
            changes[item.name] = tuple(_without_rows(part, kept) for part in value)
    return table.replace(**changes)
