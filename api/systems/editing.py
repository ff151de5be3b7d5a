"""Repeating, joining, deleting and moving the molecules of a `Setup`."""

import dataclasses
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from colmol.analysis.particles.residues import residues_of
from colmol.choosing import Selection, atom_flags
from colmol.engine.base.arrays import as_numbers
from colmol.engine.base.limits import FARTHEST
from colmol.engine.base.memory_budget import require_room_for_atoms
from colmol.engine.base.table import same
from colmol.engine.editing.arranging import made_whole, shifted, wrapped
from colmol.engine.editing.deletion import whole_molecules, without
from colmol.engine.editing.merging import merged
from colmol.engine.editing.mixing import Mixing
from colmol.engine.editing.replication import replicated
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.monte_carlo.plan import MonteCarlo
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.cell import Cell, require_cell
from colmol.engine.system.model import Model
from colmol.engine.system.subsets import take_atoms
from colmol.engine.system.system import System, centre_of_mass, close_contacts
from colmol.engine.terms import VanDerWaals
from colmol.files import Source, as_setup

_OVERLAP = 0.8  # Å


def replicate(source: Source, counts: int | Sequence[int]) -> Setup:
    """Make a supercell, by repeating the cell along its lattice vectors.

    Bonds and restraints that cross a face reach into the next copy. An Ewald sum keeps the
    spacing of its grid, or its shortest wave.

    Parameters
    ----------
    source : Setup, str or path-like
        A system with its model, or a file that `load` reads.
    counts : int or sequence of 3 int
        The number of copies along each of the three vectors, or along all of them.

    Returns
    -------
    Setup
        The copies, one after another, each with the atoms in their old order.

    Raises
    ------
    InputError
        If an axis to repeat is not periodic, or a term of the model cannot be repeated, such as a
        wall or a restraint between centres of mass.
    """
    setup, given = as_setup(source), np.asarray(counts)
    if given.shape not in ((), (3,)) or given.dtype.kind not in "iu" or given.min() < 1:
        raise InputError(f"counts={counts!r} must be one or three whole numbers, from 1 up")
    along, n = np.broadcast_to(given, 3), setup.system.n_atoms
    require_room_for_atoms(n * along.astype(float).prod())
    system, model = replicated(setup.system, setup.model, along.astype(np.int32))
    return _with_atoms(setup, system, model, np.arange(system.n_atoms) % n)


def merge(*sources: Source, cell: Cell | None = None, mixing: Mixing = None) -> Setup:
    """Join systems where they stand, so that they interact.

    Cutoffs and Ewald sums are those of the first system that has a cell.

    Parameters
    ----------
    *sources : Setup, str or path-like
        Two or more systems with their models, or files that `load` reads.
    cell : Cell, optional
        The cell of the result. Without it, all the systems that have a cell need the same one.
    mixing : (str, str), optional
        The combining rules for van der Waals pairs that no model knows: one for radii
        ("arithmetic", "geometric" or "cubic-mean") and one for well depths ("arithmetic",
        "geometric", "harmonic", "hhg" or "w-h"). By default they are the rules that the models'
        tables show, or else the usual ones of the potential.

    Returns
    -------
    Setup
        The atoms of all the sources, in their order. Where settings differ, the earlier one holds.

    Raises
    ------
    InputError
        If the cells differ, or the models have terms that cannot act on each other.

    Warns
    -----
    InputWarning
        If the model has van der Waals forces, and atoms of two sources are closer than 0.8 Å.
    """
    if len(sources) < 2:
        raise InputError("merging needs two systems or more")
    setups = [as_setup(source) for source in sources]
    result = joined(setups, cell, mixing)
    if result.model.parts_of(VanDerWaals):
        _warn_of_overlap(result.system, [setup.system.n_atoms for setup in setups])
    return result


def delete(source: Source, select: Selection, *, whole: bool = False) -> Setup:
    """Remove molecules, with their terms and restraints.

    Parameters
    ----------
    source : Setup, str or path-like
        A system with its model, or a file that `load` reads.
    select : str or array_like
        The atoms to remove: a selection such as "molecule 0 to 9", indices, or a flag for each.
    whole : bool, default False
        Whether to remove all of each molecule that has a selected atom.

    Returns
    -------
    Setup
        The other atoms, in their old order.

    Raises
    ------
    InputError
        If the selection is empty, or holds only a part of a molecule and `whole` is false.
    """
    setup = as_setup(source)
    gone = atom_flags("the selection", select, setup.system.topology)
    gone = whole_molecules(setup.system, setup.model, gone) if whole else gone
    return _with_atoms(setup, *without(setup.system, setup.model, gone), np.flatnonzero(~gone))


def translate(source: Source, shift: ArrayLike) -> Setup:
    """Move all atoms, with the targets of their position restraints. Walls and fields stay.

    Parameters
    ----------
    source : Setup, str or path-like
        A system with its model, or a file that `load` reads.
    shift : array_like, shape (3,)
        The displacement in Å.

    Returns
    -------
    Setup
        The moved system. Its atoms are not wrapped into the cell.

    Raises
    ------
    InputError
        If an atom would lie outside the walls of the cell.
    """
    setup = as_setup(source)
    shift = as_numbers("shift", shift, 3)
    if abs(shift).max() >= FARTHEST:
        raise InputError(f"a shift must be below {FARTHEST:g} Å")
    system, model = shifted(setup.system, setup.model, shift)
    if not (inside := system.cell.holds(system.position)).all():
        atom = system.topology.describe(int(inside.argmin()))
        raise InputError(f"this would put {atom} outside the walls of the {system.cell.shape}")
    return dataclasses.replace(setup, system=system, model=model)


def centre(source: Source, select: Selection = "all") -> Setup:
    """Make molecules whole, and move all atoms so that a centre of mass is at the origin.

    The origin is the middle of the cell. `wrap` then gathers the other molecules around it.

    Parameters
    ----------
    source : Setup, str or path-like
        A system with its model, or a file that `load` reads.
    select : str or array_like, default "all"
        The atoms whose centre of mass counts, or whose centroid if none has a mass: a selection
        such as "molecule 0", indices, or a flag for each atom.

    Returns
    -------
    Setup
        The moved system, as from `translate`.
    """
    setup = make_whole(source)
    atoms = atom_flags("the selection", select, setup.system.topology)
    mass = setup.system.topology.mass[atoms]
    return translate(setup, -centre_of_mass(setup.system.position[atoms], mass))


def wrap(source: Source) -> Setup:
    """Make molecules whole, and move each to the image whose centre of mass lies in the cell.

    Parameters
    ----------
    source : Setup, str or path-like
        A system with its model, or a file that `load` reads.

    Returns
    -------
    Setup
        The wrapped system. Atoms of a molecule at a face may still lie outside the cell.
    """
    setup = as_setup(source)
    return dataclasses.replace(setup, system=wrapped(setup.system, setup.model))


def make_whole(source: Source) -> Setup:
    """Join the molecules that the faces of the cell cut.

    Each atom goes to its image nearest to the atom that it is bonded to. The first atom of each
    molecule stays.

    Parameters
    ----------
    source : Setup, str or path-like
        A system with its model, or a file that `load` reads.

    Returns
    -------
    Setup
        The system with whole molecules.
    """
    setup = as_setup(source)
    return dataclasses.replace(setup, system=made_whole(setup.system, setup.model))


def joined(setups: list[Setup], cell: Cell | None, mixing: Mixing) -> Setup:
    """Merge, wherever the atoms are."""
    if mixing is not None and (not isinstance(mixing, tuple | list) or len(mixing) != 2):
        raise InputError("`mixing` is two rules, such as ('arithmetic', 'geometric')")
    if cell is None:
        cells = [x.system.cell for x in setups if x.system.cell.shape != "none"] or [Cell()]
        for other in (x for x in cells if not same(x, cells[0])):
            raise InputError(f"the cells differ, {cells[0]} and {other}; give the `cell` to use")
        cell = cells[0]
    require_cell(cell)
    labelled = any(x.system.topology.residue is not None for x in setups)
    sides = [(_with_residues(x.system) if labelled else x.system, x.model) for x in setups]
    side = sides[0]
    for number, other_side in enumerate(sides[1:], 1):
        # Until a side brings its cutoffs, those without a cell stay without one.
        waiting = number + 1 < len(sides) and all(
            x.cell.shape == "none" for x, _ in sides[: number + 1]
        )
        side = merged(side, other_side, Cell() if waiting else cell, mixing)
    if not cell.holds(side[0].position).all():
        raise InputError(f"some atoms would be outside the walls of the {cell.shape}")
    return Setup(
        *side,
        settings={name: x for setup in setups[::-1] for name, x in setup.settings.items()},
        inputs={name: x for setup in setups for name, x in setup.inputs.items()},
        dynamics_refusals=tuple(dict.fromkeys(x for s in setups for x in s.dynamics_refusals)),
        monte_carlo=_common_plan(setups, side[0].n_atoms),
    )


def _common_plan(setups: list[Setup], n_atoms: int) -> MonteCarlo | None:
    plan = setups[0].monte_carlo
    if any(x.monte_carlo is not None and not same(x.monte_carlo, plan) for x in setups[1:]):
        raise InputError("a later system has Monte Carlo moves that are not those of the first")
    if plan is not None:
        plan.check_atom_count(n_atoms)
    return plan


def _with_residues(system: System) -> System:
    if (topology := system.topology).residue is not None:
        return system
    residue = residues_of(topology)
    size = np.bincount(residue)[residue]
    hydrogens, oxygens = (np.bincount(residue, topology.element == z)[residue] for z in (1, 8))
    water = (
        (hydrogens == 2)
        & (oxygens == 1)
        & (np.bincount(residue, topology.element > 0) == 3)[residue]
    )
    single = np.char.upper(np.char.rstrip(topology.name, "+-"))
    name = np.where(water, "HOH", np.where(size == 1, single, "UNK"))
    labels = {"residue": residue, "residue_name": name, "residue_id": residue + 1}
    return system.replace(topology=topology.replace(**labels))


def _with_atoms(setup: Setup, system: System, model: Model, origin: NDArray[Any]) -> Setup:
    """What counted the old atoms, such as an input's analyses, is not carried over."""
    plan = setup.monte_carlo
    try:
        plan = plan and take_atoms(plan, origin, setup.system.n_atoms)
    except InputError:
        raise InputError("the umbrella or the insertions of this input name a lost atom") from None
    return Setup(system, model, setup.settings, setup.inputs, setup.dynamics_refusals, plan)


def _warn_of_overlap(system: System, sizes: list[int]) -> None:
    side = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    if len(close := close_contacts(system, side, _OVERLAP)):
        atoms = " and ".join(system.topology.describe(int(atom)) for atom in close[0])
        cause = f"the systems overlap: {atoms} are closer than {_OVERLAP} Å"
        warnings.warn(cause, InputWarning, stacklevel=3)
