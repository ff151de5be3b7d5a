"""The topology of a coarse-grained file, in which not every bead belongs to a molecule."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from colmol.data.elements import SYMBOLS, standard_mass
from colmol.engine.base.arrays import Floats, Integers, Strings
from colmol.engine.system.topology import Topology, fragments


def bead_topology(
    name: Strings,
    *,
    bonds: ArrayLike = (),
    molecule_id: Integers | None = None,
    molecule_type: Strings | None = None,
    **columns: Any,
) -> Topology:
    """Number the molecules in the order of their ids, and the free beads after them.

    An id of -1 is none. Bonded beads without one form molecules, numbered on from the highest id
    or from 1; unbonded ones are free. A molecule whose type is empty is named by its formula.
    """
    pairs = np.asarray(bonds, np.int32).reshape(-1, 2)
    ids = np.full(len(name), -1, np.int32) if molecule_id is None else molecule_id.copy()
    unnumbered = pairs[(ids[pairs] < 0).all(axis=1)]
    if len(bonded := np.unique(unnumbered)):
        fragment = fragments(len(name), unnumbered)[bonded]
        ids[bonded] = max(ids.max(), 0) + 1 + np.unique(fragment, return_inverse=True)[1]
    free = ids < 0
    molecule = np.empty(len(name), np.int32)
    known, molecule[~free] = np.unique(ids[~free], return_inverse=True)
    molecule[free] = len(known) + np.arange(free.sum())
    kinds = np.full(len(name), "") if molecule_type is None else np.where(free, "", molecule_type)
    if (unnamed := ~free & (kinds == "")).any():
        kinds = np.where(unnamed, _formulas(name, molecule, unnamed), kinds)
    return Topology(
        name=name, bonds=pairs, molecule=molecule, molecule_type=kinds, molecule_id=ids, **columns
    )


def _formulas(name: Strings, molecule: Integers, chosen: NDArray[np.bool_]) -> Strings:
    renumbered = np.unique(molecule[chosen], return_inverse=True)[1].astype(np.int32)
    words = name[chosen]
    # A name that is a number would run into the count before it.
    if (numbers := np.char.isdigit(words.astype("U1"))).any():
        words = np.where(numbers, np.char.add(np.char.add("(", words), ")"), words)
    found = Topology(name=words, mass=np.ones(len(words)), molecule=renumbered).molecule_type
    formulas = np.zeros(len(name), found.dtype)
    formulas[chosen] = found
    return formulas


def elements_named(words: Iterable[str]) -> Integers:
    """Return the atomic number of each word that is an element's symbol, and else 0."""
    return np.array([SYMBOLS.index(x) if x in SYMBOLS else 0 for x in words], np.int32)


def masses_or_one(element: Integers) -> Floats:
    """Return the standard masses. A bead that is of no known element weighs 1."""
    masses = np.array([1.0, *map(standard_mass, range(1, len(SYMBOLS)))])
    return masses[np.where(element < len(SYMBOLS), element, 0)]
