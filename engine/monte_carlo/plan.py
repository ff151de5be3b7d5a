"""All that a Monte Carlo run does to a model."""

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.limits import MOST_BINS, MOST_REPEATS
from colmol.engine.base.table import Table, column
from colmol.engine.base.validation import require_count
from colmol.engine.monte_carlo.moves import Move
from colmol.engine.terms.coarse.radial import RadialFunction


class Umbrella(Table, form="umbrella"):
    """Sample the distance between two atoms in equal bins from `low` to `high` (Å), under a bias.

    `bias` is an energy for each bin, and the outer bins' hold beyond them. An `adaptive` bias is
    renewed after each macrostep, to even out the visits. Unless the atoms move on a line, the
    distance is `radial`: its potential of mean force leaves out the growth of shells as r².
    """

    atoms: Integers = column(2, points_into="atom")
    low: float
    high: float
    bias: Floats = column("bin", units="kcal/mol")
    adaptive: bool = False
    radial: bool = True

    def check(self) -> None:
        if self.atoms[0] == self.atoms[1] or not 0 <= self.low < self.high:
            raise self.error("it needs two different atoms, and 0 ≤ low < high")
        if not 1 <= len(self.bias) <= MOST_BINS:
            raise self.error(f"it needs from 1 to {MOST_BINS} bins")

    @classmethod
    def between(
        cls,
        first: int,
        second: int,
        low: float,
        high: float,
        *,
        bins: int = 100,
        bias: RadialFunction | None = None,
        adaptive: bool = False,
        radial: bool = True,
    ) -> "Umbrella":
        """`bias` is a function of r that gives kcal/mol."""
        require_count("bins", bins, 1, MOST_BINS)
        centres = np.linspace(low, high, 2 * bins + 1)[1::2]
        energy = np.vectorize(bias or (lambda _: 0.0), otypes=[float])(centres)
        atoms = np.array([first, second])
        return cls(atoms=atoms, low=low, high=high, bias=energy, adaptive=adaptive, radial=radial)


class Widom(Table, form="widom"):
    """Try so many `insertions` of a set of atoms after `every` passes, for its chemical potential.

    The set has a copy of each of `atoms`, each at a random place of its own.
    """

    atoms: Integers = column("member", points_into="atom")
    insertions: int = 100
    every: int = 1

    def check(self) -> None:
        if not len(self.atoms) or self.insertions < 1 or self.every < 1:
            raise self.error("it needs an atom, and `insertions` and `every` from 1 up")
        if self.insertions > MOST_REPEATS:
            raise self.error(f"insertions={self.insertions} must be at most {MOST_REPEATS}")


class Coupling(Table, form="coupling"):
    """Weaken a model by λ = `strength`, and sample ∂F/∂λ for thermodynamic integration.

    Charges, hard-sphere radii, and the energies of bonds, angles and tabulated pairs are multiplied
    by λ to these powers. A power of 0 leaves one as it is.
    """

    strength: float
    charge: float = 1.0
    radius: float = 0.0
    bond: float = 0.0
    angle: float = 0.0
    pair: float = 0.0

    def check(self) -> None:
        if not self.strength > 0:
            raise self.error(f"strength={self.strength} must be positive")


class MonteCarlo(Table, form="monte_carlo"):
    """With `in_turn`, the attempts of a pass take the atoms in order, and not at random."""

    moves: tuple[Move, ...] = ()
    in_turn: bool = False
    umbrella: Umbrella | None = None
    widom: tuple[Widom, ...] = ()
    coupling: Coupling | None = None
