"""Python functions that stand for the routines which users of MOLSIM compile into it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.system import System
from colmol.engine.terms.coarse.radial import RadialFunction

Start = Callable[[int, Cell, np.random.Generator], ArrayLike]
Grouping = Callable[[System], ArrayLike]


@dataclass(frozen=True, kw_only=True)
class UserCode:
    """Python functions for the names in a MOLSIM input, for the argument `user` of `load`.

    They work in Å and kcal/mol, whatever the units of the input. Names ignore case, and take the
    place of built-in ones.

    Parameters
    ----------
    potentials : mapping of str to callable, optional
        For `txpot`. Each takes an array of distances in Å, and returns energies in kcal/mol.
    starts : mapping of str to callable, optional
        For `txsetconf`. Each takes the number n of particles of a type, the `Cell` and a
        `numpy.random.Generator`, and returns positions in Å, of shape (n, 3).
    groups : mapping of str to callable, optional
        For `ref` of nmlGroup. Each takes the `System` of a saved frame, and returns a whole number
        for each atom.
    """

    potentials: Mapping[str, RadialFunction] = field(default_factory=dict)
    starts: Mapping[str, Start] = field(default_factory=dict)
    groups: Mapping[str, Grouping] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for item in fields(self):
            given = getattr(self, item.name)
            if not isinstance(given, Mapping) or not all(
                isinstance(name, str) and callable(function) for name, function in given.items()
            ):
                raise InputError(f"UserCode: {item.name} must map names to functions")
            lowered = {name.lower(): function for name, function in given.items()}
            if len(lowered) < len(given):
                raise InputError(f"UserCode: two names of {item.name} differ only in case")
            object.__setattr__(self, item.name, lowered)
