"""What acts between the kinds of beads of an assembly, apart from their charges."""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.base.validation import require_number
from colmol.engine.builders.beads.assembly import Assembly
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.terms.coarse.potentials import Potential
from colmol.engine.terms.coarse.radial import RadialFunction, RadialTable

Tables = dict[tuple[int, int], RadialTable]

_CORE_ENERGY = 5.0  # kcal/mol; a random start keeps pairs below this
_BOTTOMLESS = -1e5  # kcal/mol


def pair_tables(
    assembly: Assembly,
    potentials: Mapping[tuple[str, str], RadialFunction],
    cutoff: float | None,
    cell: Cell,
) -> Tables:
    """Tabulate the potentials. They are keyed by two kinds, the lower first."""
    if not isinstance(potentials, Mapping) or not all(
        isinstance(pair, tuple) and len(pair) == 2 and callable(function)
        for pair, function in potentials.items()
    ):
        raise InputError("potentials must map pairs of names to functions of r, as {('A', 'B'): u}")
    if cutoff is not None:
        require_number("cutoff", cutoff, above=0)
        if not potentials:
            raise InputError("cutoff ends the `potentials` alone, and there are none")
    tables: Tables = {}
    shared: dict[int, RadialTable] = {}
    for pair, function in potentials.items():
        first, second = sorted(map(assembly.kind_of, pair))
        if (first, second) in tables:
            raise InputError(f"the pair {pair} has two potentials")
        if id(function) not in shared:
            try:
                shared[id(function)] = _tabulated(function, cutoff, cell)
            except InputError as error:
                raise InputError(f"potentials[{pair}]: {error}") from None
        tables[first, second] = shared[id(function)]
    return tables


def _tabulated(function: RadialFunction, cutoff: float | None, cell: Cell) -> RadialTable:
    reach = min(function.reach if isinstance(function, Potential) else math.inf, cutoff or math.inf)
    if reach == math.inf:
        raise InputError("it has no end of its own, so it needs a cutoff")
    if reach > cell.half_width * (1 + 1e-12):
        raise InputError(
            f"it reaches {reach:g} Å, but a pair meets only once; "
            f"the limit in this cell is {cell.half_width:g} Å"
        )
    return RadialTable.of(function, reach)


def start_radii(assembly: Assembly, tables: Tables) -> Floats:
    """Return radii, by kind, that keep beads out of both their hard and their soft cores."""
    radius = np.array([bead.radius for bead in assembly.beads], float)
    for first, second in sorted(tables, key=lambda pair: pair[0] != pair[1]):
        missing = _core_diameter(tables[first, second]) - radius[first] - radius[second]
        radius[list({first, second})] += max(missing, 0) / 2
    return radius


def refuse_collapse(assembly: Assembly, tables: Tables) -> None:
    """Opposite point charges that nothing keeps apart have no equilibrium."""
    for pair in itertools.combinations(np.unique(assembly.kind).tolist(), 2):
        first, second = (assembly.beads[kind] for kind in pair)
        extended = first.radius or second.radius or first.width or second.width
        repulsive = pair in tables and _has_repulsive_core(tables[pair])
        if first.charge * second.charge < 0 and not (extended or repulsive):
            raise InputError(
                f"the opposite charges '{assembly.names[pair[0]]}' and '{assembly.names[pair[1]]}' "
                "would collapse; give them a radius, a width, or a potential with a repulsive core"
            )


def _has_repulsive_core(table: RadialTable) -> bool:
    """A table starts above r = 0 where its function becomes huge, either way."""
    return bool(table.start > 0 and table.pieces[0, 1] > _BOTTOMLESS)


def _core_diameter(table: RadialTable) -> float:
    """Return the distance up to which a potential stays high, from the inside out."""
    r = np.geomspace(max(table.start * (1 + 1e-9), 1e-4 * table.reach), table.reach, 2000)
    low = np.flatnonzero(table(r) < _CORE_ENERGY)
    if not len(low):
        return table.reach
    return float(r[low[0]]) if low[0] or table.start else 0.0
