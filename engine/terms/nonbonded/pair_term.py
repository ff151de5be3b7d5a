"""What all nonbonded terms share: a range, scaled pairs and weights between groups."""

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.base.table import Table, column
from colmol.engine.system.compiler import Compiler
from colmol.engine.system.model import Term, singular


class ScaledPairs(Table, form="scaled_pairs"):
    """Pairs that interact less than in full; a scale of 0 excludes one.

    The scale holds for the pair within the intact molecule, not for its periodic images. Pairs
    marked `one_four` take a van der Waals term's second set of parameters.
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

    Atoms of one group g have the weight `within[g]`. Two groups have the weight `between`, unless
    they are listed in `selected`. Two atoms that are both inactive do not interact at all.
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
        """Return a kind for each atom, and the weights between kinds for atoms of two groups.

        All the groups that are never selected are one kind, so a group for each molecule is cheap.
        """
        named = np.unique(self.selected)
        kind = np.zeros(len(self.within), np.int32)
        kind[named] = np.arange(1, len(named) + 1)
        table = np.full((len(named) + 1,) * 2, float(self.between))
        first, second = kind[self.selected].T
        table[first, second] = table[second, first] = self.selected_weight
        return kind[self.group], table


class PairTerm(Term):
    """A sum over pairs up to `cutoff` (Å), over every periodic image; None means all pairs.

    From `switch` to `cutoff` the energy is multiplied by S = 1 − 10u³ + 15u⁴ − 6u⁵, where u runs
    from 0 to 1. Without `switch` it is cut off sharply.

    With `tinker_virial`, a single point gives the virial that Tinker prints, which is not quite the
    derivative of the energy (see docs/compatibility.md). The pressure of a run always is.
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
    """Σ depth (1 − exp(−steepness max(0, r² − radius²))) over all pairs: keeps a system compact."""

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
