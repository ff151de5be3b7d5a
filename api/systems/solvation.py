"""Adding built-in water and ions to a `Setup`."""

import dataclasses
import math
import numbers
from collections import Counter
from collections.abc import Mapping

import numpy as np

from colmol.data.molecules import MOLECULES, WATERS
from colmol.engine import terms
from colmol.engine.base.validation import require_count
from colmol.engine.editing.mixing import Mixing
from colmol.engine.editing.solvation import (
    WATER_MOLARITY,
    charges_beside_ions,
    clashing_atoms,
    ion_sites,
    refuse_own_images,
    water_oxygens,
)
from colmol.engine.errors import InputError, require_choice, require_kind
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.cell import Cell, require_cell
from colmol.files import Source, as_setup
from colmol.systems.building import build
from colmol.systems.editing import delete, joined, make_whole, translate

_PADDING = 10.0  # Å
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
    """Fill the free space of a periodic cell with a built-in water model.

    The water starts on a lattice, so minimise the result and equilibrate it at constant pressure.
    A system without a cell takes the cutoffs and the Ewald sum of `build`.

    Parameters
    ----------
    source : Setup or path
        The solute. It is moved to the middle of a new cell.
    water : str, optional
        The water model. By default it is "amoeba" if the solute has multipoles, and else "tip3p".
    padding : float, optional
        Make a cube that leaves so much room on each side of the solute, in Å. A solute without a
        cell gets 10 Å by default.
    cell : Cell, optional
        The cell to fill, in place of the system's own. It contradicts `padding`.
    mixing : (str, str), optional
        The combining rules for radii and for well depths, as for `merge`.
    seed : int, default 0
        The seed of the random numbers that place the water.

    Returns
    -------
    Setup
        The solute, followed by the water.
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
        refuse_own_images(setup.system, cell)
    if not cell.periodic:
        raise InputError(f"solvating needs a periodic cell, not {cell}")
    count = max(1, round(cell.volume / WATERS[water].volume))
    both = joined([setup, build({water: count}, cell=cell, seed=seed)], cell, mixing)
    clashing = clashing_atoms(both.system, n := setup.system.n_atoms)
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

    Parameters
    ----------
    source : Setup or path
        A solvated system.
    ions : mapping of str to int, optional
        How many of each ion to add, such as ``{"Na+": 2}``.
    salt : float, default 0
        The concentration of further pairs of `cation` and `anion`, in mol/L of water.
    neutralize : bool, default True
        Whether to add as many more of either as make the net charge zero.
    cation, anion : str, default "Na+" and "Cl-"
        The ions for `salt` and `neutralize`.
    water : str, optional
        The built-in water model whose ion parameters are used. By default it is the one whose
        charges the system's water has.
    mixing : (str, str), optional
        The combining rules for radii and for well depths, as for `merge`.
    seed : int, default 0
        The seed of the random choice of waters.

    Returns
    -------
    Setup
        The system without those waters, followed by the ions.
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
    oxygens = water_oxygens(setup.system)
    wanted.update(dict.fromkeys((cation, anion), round(salt * len(oxygens) / WATER_MOLARITY)))
    if neutralize:
        net = charges_beside_ions(setup.model).sum() + sum(
            n if "+" in x else -n for x, n in wanted.items()
        )
        if abs(net - round(net)) > 0.01:
            raise InputError(f"ions cannot neutralize a charge of {net:.3f} e")
        wanted[anion if net > 0 else cation] += abs(round(net))
    if not (wanted := +wanted):
        return setup
    water = water or _water_model(setup, oxygens[0])
    require_choice("the water model", water, WATERS)
    sites = ion_sites(setup.system, oxygens, wanted.total(), seed)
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


def _water_model(setup: Setup, oxygen: int) -> str:
    if setup.model.parts_of(terms.Multipoles):
        return "amoeba"
    molecule = setup.system.topology.molecule
    charge = charges_beside_ions(setup.model)[molecule == molecule[oxygen]].max()
    for name in (name for name in WATERS if name != "amoeba"):
        if (
            abs(
                charges_beside_ions(build({name: 1}, cell=Cell.orthorhombic(20)).model).max()
                - charge
            )
            < 1e-4
        ):
            return name
    raise InputError("this water is none of the built-in ones; name the `water` whose ions to use")
