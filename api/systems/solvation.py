"""Adding built-in water and ions to a `Setup`."""

import dataclasses
import math
import numbers
from collections import Counter
from collections.abc import Mapping

import numpy as np

from colmol.data.molecules import MOLECULES, WATERS
from colmol.engine import terms
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.validation import require_count
from colmol.engine.editing.mixing import Mixing
from colmol.engine.errors import InputError, require_choice, require_kind
from colmol.engine.kernels.neighbours.cell_list import pairs_within
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.cell import Cell, require_cell
from colmol.engine.system.system import System
from colmol.files import Source, as_setup
from colmol.systems.building import build
from colmol.systems.editing import delete, joined, make_whole, translate

_PADDING = 10.0  # Å
_CLEARANCE = 2.8  # Å between heavy atoms
_CLEARANCE_OF_HYDROGEN = 1.7
_ION_SPACINGS = (5.0, 3.5)  # Å; the second is for a crowded cell
_WATER_MOLARITY = 55.34
_IONS = [name for name, molecule in MOLECULES.items() if molecule.parameters is None]


def solvate(
    source: Source,
    water: str | None = None,
    *,
    padding: float | None = None,
    cell: Cell | None = None,
    mixing: Mixing = None,
    seed: int = 0,
) -> Setup:
    """Fill the free space of a cell with a built-in `water`, by default amoeba or tip3p.

    The cell is the system's own, or `cell`, or a cube that leaves `padding` (10 Å) on each side;
    the system goes to the middle of a new one. One without a cell takes the cutoffs and the Ewald
    sum of `build`. `mixing` is as for `merge`. The water starts on a lattice: minimise, then
    equilibrate at constant pressure.
    """
    setup = make_whole(source)
    require_count("seed", seed, 0)
    water = water or ("amoeba" if setup.model.parts_of(terms.Multipoles) else "tip3p")
    require_choice("the water model", water, WATERS)
    if padding is not None and cell is not None:
        raise InputError("give either a padding or a cell, not both")
    require_kind("padding", padding, numbers.Real | None, "a positive number")
    if padding is not None and not 0 < padding < math.inf:
        raise InputError(f"padding={padding} must be a positive number")
    position = setup.system.position
    if cell is None and padding is None and setup.system.cell.shape != "none":
        cell = setup.system.cell
    else:
        setup = translate(setup, -(position.min(axis=0) + position.max(axis=0)) / 2)
        edge = float(np.ptp(position, axis=0).max()) + 2 * (padding or _PADDING)
        require_cell(cell := Cell.orthorhombic(edge) if cell is None else cell)
        _refuse_own_images(setup.system, cell)
    if not cell.periodic:
        raise InputError(f"solvating needs a periodic cell, not {cell}")
    count = max(1, round(cell.volume / WATERS[water].volume))
    both = joined([setup, build({water: count}, cell=cell, seed=seed)], cell, mixing)
    n, heavy = setup.system.n_atoms, both.system.topology.element != 1
    heavy &= both.system.topology.mass > 0
    pairs, apart = pairs_within(both.system.position, cell.vectors, _CLEARANCE)
    close = heavy[pairs].all(axis=1) | (np.linalg.norm(apart, axis=1) < _CLEARANCE_OF_HYDROGEN)
    clashing = pairs[close & ((pairs < n).sum(axis=1) == 1)].max(axis=1)
    result = delete(both, clashing, whole=True) if len(clashing) else both
    if result.system.n_atoms == n:
        raise InputError(f"there is no room for water in {cell}")
    return result


def add_ions(
    source: Source,
    ions: Mapping[str, int] | None = None,
    *,
    salt: float = 0.0,
    neutralize: bool = True,
    cation: str = "Na+",
    anion: str = "Cl-",
    water: str | None = None,
    mixing: Mixing = None,
    seed: int = 0,
) -> Setup:
    """Put built-in ions in the place of water molecules, away from the solute and from each other.

    They are the counted `ions`, pairs of `cation` and `anion` for `salt` in mol/L of water, and as
    many more of either as `neutralize` the system. Their parameters are those that go with the
    built-in `water`, by default the one whose charges the system's water has.
    """
    setup, wanted = as_setup(source), Counter[str]()
    require_count("seed", seed, 0)
    require_choice("the cation", cation, [name for name in _IONS if name.endswith("+")])
    require_choice("the anion", anion, [name for name in _IONS if name.endswith("-")])
    require_kind("ions", ions, Mapping | None, "a mapping, such as {'Na+': 2}")
    if not isinstance(salt, numbers.Real) or not 0 <= salt < math.inf:
        raise InputError(f"salt={salt} must be a concentration in mol/L, from 0 up")
    for name, count in (ions or {}).items():
        require_choice("the ion", name, _IONS)
        require_count(f"the count of {name}", count, 0)
        wanted[name] += count
    oxygens = _water_oxygens(setup.system)
    wanted.update(dict.fromkeys((cation, anion), round(salt * len(oxygens) / _WATER_MOLARITY)))
    if neutralize:
        net = _charges(setup).sum() + sum(n if "+" in x else -n for x, n in wanted.items())
        if abs(net - round(net)) > 0.01:
            raise InputError(f"ions cannot neutralize a charge of {net:.3f} e")
        wanted[anion if net > 0 else cation] += abs(round(net))
    if not (wanted := +wanted):
        return setup
    water = water or _water_model(setup, oxygens[0])
    require_choice("the water model", water, WATERS)
    sites = _sites(setup.system, oxygens, wanted.total(), seed)
    # One of each kind that is there already brings the pairs that have parameters of their own.
    guests = {name: 1 for name in _IONS if name in setup.system.topology.name}
    contents = {water: 1} | guests | wanted
    new = build(contents, cell=Cell.orthorhombic(10 * math.cbrt(sum(contents.values()))))
    placed, position = np.isin(new.system.topology.name, list(wanted)), new.system.position.copy()
    position[placed] = setup.system.position[sites]
    new = dataclasses.replace(new, system=new.system.replace(position=position), settings={})
    if setup.system.cell.shape == "none":
        new = dataclasses.replace(new, system=new.system.replace(cell=Cell()))
    both = joined([setup, new], setup.system.cell, mixing)
    surplus = setup.system.n_atoms + np.flatnonzero(~placed)
    return delete(both, np.concatenate([sites, surplus]), whole=True)


def _refuse_own_images(system: System, cell: Cell) -> None:
    pairs, apart = pairs_within(system.position, cell.without_walls.vectors, _CLEARANCE_OF_HYDROGEN)
    direct = system.position[pairs[:, 1]] - system.position[pairs[:, 0]]
    if not np.allclose(apart, direct, atol=1e-6):
        raise InputError(f"the system touches its own image in {cell}")


def _water_oxygens(system: System) -> Integers:
    element, molecule = system.topology.element, system.topology.molecule
    hydrogens, atoms = (np.bincount(molecule, x)[molecule] for x in (element == 1, element > 0))
    oxygens = np.flatnonzero((element == 8) & (hydrogens == 2) & (atoms == 3))
    if not len(oxygens):
        raise InputError("ions take the place of water, and there is none; solvate first")
    return oxygens.astype(np.int32)


def _charges(setup: Setup) -> Floats:
    charges = [term.charge for term in setup.model.parts_of(terms.Coulomb)]
    charges += [term.moments.charge for term in setup.model.parts_of(terms.Multipoles)]
    if not charges:
        raise InputError("the built-in ions need a model with the term Coulomb or Multipoles")
    total: Floats = np.sum(charges, axis=0)
    return total


def _water_model(setup: Setup, oxygen: int) -> str:
    if setup.model.parts_of(terms.Multipoles):
        return "amoeba"
    molecule = setup.system.topology.molecule
    charge = _charges(setup)[molecule == molecule[oxygen]].max()
    for name in (name for name in WATERS if name != "amoeba"):
        if abs(_charges(build({name: 1}, cell=Cell.orthorhombic(20))).max() - charge) < 1e-4:
            return name
    raise InputError("this water is none of the built-in ones; name the `water` whose ions to use")


def _sites(system: System, oxygens: Integers, count: int, seed: int) -> Integers:
    molecule, cell = system.topology.molecule, system.cell
    solute = np.flatnonzero(~np.isin(molecule, molecule[oxygens]))
    oxygens = np.random.default_rng(seed).permutation(oxygens)
    points, n = system.position[np.concatenate([oxygens, solute])], len(oxygens)
    for spacing in _ION_SPACINGS:
        pairs = np.sort(pairs_within(points, cell.without_walls.vectors, spacing)[0], axis=1)
        pairs, free = pairs[pairs[:, 0] < n], np.ones(n, bool)
        free[pairs[pairs[:, 1] >= n, 0]] = False
        pairs, chosen = pairs[pairs[:, 1] < n], list[int]()
        while len(chosen) < count and free.any():
            chosen.append(first := int(free.argmax()))
            free[first] = free[pairs[pairs[:, 0] == first, 1]] = False
        if len(chosen) == count:
            return oxygens[chosen]
    raise InputError(f"there is room for {len(chosen)} ions among {n} waters, and not for {count}")
