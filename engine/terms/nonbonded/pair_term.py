"""What all nonbonded terms share: a range, scaled pairs and weights between groups."""

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.base.table import Table, column
from colmol.engine.system.compiler import Compiler
from colmol.engine.system.model import Term, singular


class ScaledPairs(Table, form="scaled_pairs"):
    """Exclusions, and pairs that interact less than in full.

    The scale holds for the pair within the intact molecule, and not for its periodic images.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 2), optional
        The two atoms of each pair.
    scale : array_like of float, shape (row,), default 0
        The factor on the pair's energy, 0 for an exclusion, dimensionless.
    one_four : array_like of bool, shape (row,), default False
        Whether the pair takes the 1-4 parameters of a van der Waals term.
    """

    atoms: Integers = column("row", 2, points_into="atom", default=())
    scale: Floats = column("row", default=0.0)
    one_four: Flags = column("row", dtype=np.bool_, default=False)

    def check(self) -> None:
        if (self.atoms[:, 0] == self.atoms[:, 1]).any():
            raise self.error("an atom is paired with itself")
        if (np.diff(np.sort(pair_keys(self.atoms))) == 0).any():
            raise self.error("a pair is listed twice")


class PairWeights(Table, form="pair_weights"):
    """Weights on the interactions within and between groups of atoms.

    Parameters
    ----------
    group : array_like of int, shape (atom,)
        The group of each atom.
    within : array_like of float, shape (group,)
        The weight of the pairs within each group, dimensionless.
    between : float, default 1
        The weight between two groups that are not in `selected`, dimensionless.
    selected : array_like of int, shape (selection, 2), optional
        Pairs of groups that have a weight of their own.
    selected_weight : array_like of float, shape (selection,), default 1
        Their weights, dimensionless.
    active : array_like of bool, shape (atom,), default True
        Two atoms that are both inactive do not interact at all.
    """

    group: Integers = column("atom", points_into="group")
    within: Floats = column("group")
    between: float = 1.0
    selected: Integers = column("selection", 2, points_into="group", default=())
    selected_weight: Floats = column("selection", default=1.0)
    active: Flags = column("atom", dtype=np.bool_, default=True)

    def check(self) -> None:
        if (self.selected[:, 0] == self.selected[:, 1]).any():
            raise self.error("the weight of a group with itself belongs in `within`")

    def lookup(self) -> tuple[Integers, Floats]:
        """Return the weights between groups as a table.

        All the groups that are never selected are one kind, so a group for each molecule is cheap.

        Returns
        -------
        kind : numpy.ndarray of int, shape (atom,)
            Each atom's row of the table.
        table : numpy.ndarray, shape (kind, kind)
            The dimensionless weights for atoms of two different groups.
        """
        named = np.unique(self.selected)
        kind = np.zeros(len(self.within), np.int32)
        kind[named] = np.arange(1, len(named) + 1)
        table = np.full((len(named) + 1,) * 2, float(self.between))
        first, second = kind[self.selected].T
        table[first, second] = table[second, first] = self.selected_weight
        return kind[self.group], table


class PairTerm(Term):
    """A sum over the pairs within a cutoff, over every periodic image.

    Parameters
    ----------
    cutoff : float, optional
        The longest distance, in Å. None means all pairs, and needs a system without a cell.
    switch : float, optional
        Where the switching function starts, in Å. From there to `cutoff` the energy is multiplied
        by S = 1 − 10u³ + 15u⁴ − 6u⁵, where u runs from 0 to 1. Without it the cutoff is sharp.
    weights : PairWeights, optional
        Weights on the pairs within and between groups of atoms.
    tinker_virial : bool, default False
        Whether a single point gives the virial that Tinker prints, which is not quite the
        derivative by strain. The pressure of a run always is.
    """

    can_subset = can_replicate = True

    cutoff: float | None = None
    switch: float | None = None
    weights: PairWeights | None = None
    tinker_virial: bool = False

    def check(self) -> None:
        if self.cutoff is not None and not self.cutoff > 0:
            raise self.error(f"cutoff={self.cutoff} Å must be positive")
        if self.switch is not None and not 0 <= self.switch < (self.cutoff or 0):
            raise self.error(f"switch={self.switch} Å must lie below cutoff={self.cutoff} Å")

    def before_enlarging(self, edit: str) -> None:
        super().before_enlarging(edit)
        if self.weights is not None and len(self.weights.within) > 1:
            raise singular(self.weights, edit)


def pair_keys(pairs: Integers) -> np.typing.NDArray[np.int64]:
    """Return one number for each pair of atoms, the same in either order."""
    first, second = pairs.astype(np.int64).T
    keys: np.typing.NDArray[np.int64] = np.minimum(first, second) << 32 | np.maximum(first, second)
    return keys


class Basin(PairTerm, form="basin"):
    """A shallow attraction between all pairs, which keeps a system compact.

    The energy of a pair is depth (1 − exp(−steepness max(0, r² − radius²))).

    Parameters
    ----------
    depth : float
        The energy of a distant pair, in kcal/mol.
    steepness : float
        In 1/Å².
    radius : float, default 0
        The radius of the flat bottom, in Å.
    cutoff, switch : float, optional
        These lengths in Å must be None: it acts at any distance.
    """

    electric_columns = ()
    repels = can_replicate = False

    depth: float
    steepness: float
    radius: float = 0.0
    name: str = "restraint"

    def check(self) -> None:
        if self.cutoff is not None or self.switch is not None:
            raise self.error("it acts at any distance, and takes no cutoff")
        if self.steepness < 0:
            raise self.error(f"steepness={self.steepness} must not be negative")

    def compile(self, compiler: Compiler) -> None:
        compiler.add_tile_pairs(self)
