"""Two systems with their models, as one in which they interact."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from colmol.engine import terms
from colmol.engine.base.table import Table, same
from colmol.engine.editing.arranging import for_cell, made_whole, with_near_targets
from colmol.engine.editing.mixing import Mixing, joined_kinds, pair_columns
from colmol.engine.editing.replication import GROWING, NUMBERED
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model, Part
from colmol.engine.system.system import System
from colmol.engine.system.topology import Topology
from colmol.engine.terms.coarse.chains import chains_of

Side = tuple[System, Model]

# These say how a term is summed, and not what it is. One side decides them.
_NUMERICAL = {"cutoff", "switch", "ewald", "tail_correction", "tinker_virial", "tolerance"}
_NUMERICAL |= {"max_iterations"}
_CONSTANT_TOLERANCE = 1e-4  # programs differ so much in the Coulomb constant
# What an atom has in a column that only the other side brings, where that is not zero.
_NEUTRAL: dict[str, Any] = {"reduction": 1.0, "frame": "none", "body": -1, "charged": True}
_NEUTRAL |= {"orientation": (1.0, 0.0, 0.0, 0.0), "power": 2.0, "table": -1, "active": True}


def merged(first: Side, second: Side, cell: Cell, mixing: Mixing) -> Side:
    """The atoms of the second follow those of the first. Ranges and Ewald sums are those of the
    first, unless only the second has a cell."""
    (one, ours), (other, theirs) = _loosened(*first, cell), _loosened(*second, cell)
    if bool(ours.parts_of(terms.Chains)) != bool(theirs.parts_of(terms.Chains)):
        ours, theirs = _with_chains(one, ours), _with_chains(other, theirs)
    host = int(one.cell.shape == "none" and other.cell.shape != "none")
    joiner, cells = _Joiner((one.topology, other.topology), host, mixing), (one.cell, other.cell)
    parts, pairs = [], _paired(ours, theirs)
    for a, b in pairs:
        own = cells[host if a is not None and b is not None else a is None]
        a, b = a or _blank(b, one.n_atoms), b or _blank(a, other.n_atoms)
        part = joiner.join(a, b)
        parts.append(part if same(own, cell) else for_cell(part, own, cell))
    if one.velocity is None or other.velocity is None:
        one, other = one.replace(velocity=None), other.replace(velocity=None)
    other = other.replace(topology=_own_labels(other.topology, one.topology))
    system = joiner.join(one.replace(cell=cell), other.replace(cell=cell))
    return system, Model(parts=tuple(parts))


def _loosened(system: System, model: Model, cell: Cell) -> Side:
    """Make a side independent of its cell."""
    for part in model.parts:
        part.before_enlarging("merge")
    sums = (getattr(part, "ewald", None) for part in model.parts)
    if not cell.periodic and any(getattr(x, "isolated_edge", None) for x in sums):
        raise InputError("not implemented: merging Ewald sums without a cell")
    if same(system.cell, cell):
        return system, model
    system = made_whole(system, model)
    if system.bonds_cross_cell:
        raise InputError("a molecule is bonded to its own image, so it cannot take another cell")
    return system, with_near_targets(system, model)


def _with_chains(system: System, model: Model) -> Model:
    return model if model.parts_of(terms.Chains) else model + chains_of(system.topology, model)


def _own_labels(topology: Topology, other: Topology) -> Topology:
    """Molecules that share a label, but not their atoms, stay two types."""

    def atoms(of: Topology, label: str) -> list[str]:
        first = of.molecule[(of.molecule_type == label).argmax()]
        return sorted(of.name[of.molecule == first].tolist())

    labels, taken = topology.molecule_type, {*topology.molecule_type, *other.molecule_type}
    for label in np.intersect1d(labels, other.molecule_type).tolist():
        if label and atoms(topology, label) != atoms(other, label):
            free = next(x for k in range(2, len(taken) + 3) if (x := f"{label}_{k}") not in taken)
            labels = np.where(labels == label, free, labels)
    return topology.replace(molecule_type=labels)


def _paired(ours: Model, theirs: Model) -> list[tuple[Any, Any]]:
    """Pair the parts that become one. A part without a partner has None."""
    left, pairs = list(theirs.parts), list[tuple[Any, Any]]()
    for part in ours.parts:
        index = next((k for k, x in enumerate(left) if _belong_together(part, x)), None)
        pairs.append((part, None if index is None else left.pop(index)))
    alone = [part for part, partner in pairs if partner is None]
    lacking = [[x for x in side if x.nonbonded] for side in (alone, left)]
    if all(lacking):
        a, b = (type(side[0]).__name__ for side in lacking)
        raise InputError(f"one model has {a} and the other {b}, and these do not act on each other")
    for part in (*alone, *left):
        if isinstance(part, terms.Diffusion | terms.ExternalField | terms.SoftPairs):
            raise part.error("only one of the models has it; merge first, and add it afterwards")
    return pairs + [(None, part) for part in left]


def _belong_together(first: Part, second: Part) -> bool:
    if type(first) is not type(second) or getattr(first, "name", "") != getattr(second, "name", ""):
        return False
    layout = first.layout()
    by_atom = any(x.dimensions[0] == "atom" for x in layout.values())
    if by_atom or first.nonbonded:
        return True
    # Rows need not be in one table, so those of different forms stay apart.
    return not isinstance(first, terms.CentreRestraint) and all(
        getattr(first, name).shape[1:] == getattr(second, name).shape[1:]
        if name in layout and layout[name].dimensions[0] in GROWING
        else same(getattr(first, name), getattr(second, name))
        for name in (item.name for item in dataclasses.fields(first))
    )


def _neutral(table: Table, name: str, n_atoms: int) -> Any:
    layout, like = table.layout()[name], getattr(table, name)
    along = layout.dimensions[0]
    if layout.points_into == "atom" and along == "atom":
        return np.full((n_atoms, *like.shape[1:]), -1) if layout.lowest else np.arange(n_atoms)
    if along == "atom":
        shape = (n_atoms, *like.shape[1:])
    elif along == "kind":
        shape = tuple(1 if x == "kind" else x for x in layout.dimensions)
    else:
        return like[:0] if along in GROWING else like
    filler = _NEUTRAL.get(name, layout.dtype())
    return np.broadcast_to(np.asarray(filler), shape)


def _blank(table: Any, n_atoms: int) -> Any:
    """Return the table for so many atoms that it does nothing to."""
    if isinstance(table, terms.CentreRestraint):
        return None
    changes = {}
    for item in dataclasses.fields(table):
        if isinstance(value := getattr(table, item.name), Table):
            changes[item.name] = _blank(value, n_atoms)
        elif value is not None and item.name in table.layout():
            changes[item.name] = _neutral(table, item.name, n_atoms)
    return table.replace(**changes)


@dataclass(frozen=True)
class _Joiner:
    topologies: tuple[Topology, Topology]
    host: int
    mixing: Mixing

    def join(self, first: Any, second: Any) -> Any:
        if first is None or second is None:
            n = self.topologies[0].n_atoms
            return first or second.replace(first=second.first + n, second=second.second + n)
        changes: dict[str, Any] = {}
        by_kind = {"kind", "tables", *pair_columns(first)} if pair_columns(first) else set()
        for name in (item.name for item in dataclasses.fields(first)):
            a, b, layout = getattr(first, name), getattr(second, name), first.layout().get(name)
            if name in by_kind or (a is None and b is None):
                continue
            if name in _NUMERICAL:
                changes[name] = (a, b)[self.host]
            elif name == "tail_scale":
                # It follows another program's sum over the old atoms; ours holds for any.
                changes[name] = a if a == b else 1.0
            elif layout is not None and layout.dimensions[0] in (*GROWING, "kind"):
                changes[name] = self._column(first, second, name)
            elif name == "weights" and (a is None or b is None):
                n, m = (x.n_atoms for x in self.topologies)
                if (a or b).within[0] != 1:
                    raise first.error("only one of the models weights its pairs")
                changes[name] = self.join(a or _blank(b, n), b or _blank(a, m))
            elif isinstance(a, Table) and isinstance(b, Table):
                changes[name] = self.join(a, b)
            elif not same(a, b) and not (
                name == "constant" and math.isclose(a, b, rel_tol=_CONSTANT_TOLERANCE)
            ):
                raise first.error(f"the models differ in `{name}`: {a} and {b}")
        if by_kind:
            names = self.topologies[0].name, self.topologies[1].name
            changes |= joined_kinds(first, second, names, self.mixing)
        return first.replace(**changes)

    def _column(self, first: Table, second: Table, name: str) -> Any:
        a, b, layout = getattr(first, name), getattr(second, name), first.layout()[name]
        n, m = (x.n_atoms for x in self.topologies)
        if a is None or b is None:
            if name == "molecule_id":
                return None
            if name == "rotational":
                raise first.error("only one of the models has rotational diffusion")
            a = _neutral(second, name, n) if a is None else a
            b = _neutral(first, name, m) if b is None else b
        step = n if layout.points_into == "atom" else a.max() + 1 if name in NUMBERED else 0
        if isinstance(first, terms.HardShapes) and name == "kind":
            step = len(first.power)
        return np.concatenate([a, np.where(b < 0, b, b + step) if step else b])
