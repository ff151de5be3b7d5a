"""All that a Monte Carlo run does to a model."""

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.limits import MOST_BINS, MOST_REPEATS
from colmol.engine.base.table import Table, column
from colmol.engine.base.validation import require_count
from colmol.engine.monte_carlo.moves import Move
from colmol.engine.terms.coarse.radial import RadialFunction


class Umbrella(Table, form="umbrella"):
    """Umbrella sampling of the distance between two atoms, in equal bins [1]_.

    The bias is added to the energy, and `pmf` removes it again.

    Parameters
    ----------
    atoms : array_like of 2 int
        The indices of the two atoms.
    low, high : float
        The range of the distance that the bins cover, in Å.
    bias : array_like of float, shape (n_bins,)
        The energy of each bin, in kcal/mol. Those of the outer bins hold beyond them.
    adaptive : bool, default False
        Renew the bias after each macrostep, to even out the visits.
    radial : bool, default True
        Leave the growth of shells as r² out of the potential of mean force. Set it to False if the
        atoms move on a line.

    References
    ----------
    .. [1] Torrie and Valleau, J. Comput. Phys. 23, 187 (1977).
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
        """Make an umbrella from a function of the distance.

        Parameters
        ----------
        first, second : int
            The indices of the two atoms.
        low, high : float
            The range of the distance that the bins cover, in Å.
        bins : int, default 100
            The number of bins.
        bias : callable, optional
            A function of r in Å that gives kcal/mol; by default 0.
        adaptive : bool, default False
            Renew the bias after each macrostep, to even out the visits.
        radial : bool, default True
            Leave the growth of shells as r² out of the potential of mean force. Set it to False if
            the atoms move on a line.

        Returns
        -------
        Umbrella
            With the function's values at the centres of the bins.
        """
        require_count("bins", bins, 1, MOST_BINS)
        centres = np.linspace(low, high, 2 * bins + 1)[1::2]
        energy = np.vectorize(bias or (lambda _: 0.0), otypes=[float])(centres)
        atoms = np.array([first, second])
        return cls(atoms=atoms, low=low, high=high, bias=energy, adaptive=adaptive, radial=radial)


class Widom(Table, form="widom"):
    """Test insertions of a set of atoms, for its excess chemical potential.

    That is μ = −kT ln⟨exp(−ΔU/kT)⟩ [1]_, which the run reports in kT. At constant pressure, an
    insertion counts in proportion to the volume.

    Parameters
    ----------
    atoms : array_like of int
        The set has a copy of each of these atoms, each at a random place of its own.
    insertions : int, default 100
        The insertions of one sample.
    every : int, default 1
        Passes between samples.

    References
    ----------
    .. [1] Widom, J. Chem. Phys. 39, 2808 (1963).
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
    """Weaken a model by λ, and sample ∂F/∂λ for thermodynamic integration [1]_.

    A power of 0 leaves a quantity as it is. `integrate_coupling` joins runs at several λ.

    Parameters
    ----------
    strength : float
        λ, above 0 (dimensionless).
    charge : float, default 1.0
        The power of λ that multiplies the charges (dimensionless).
    radius : float, default 0.0
        The power of λ that multiplies the radii of hard spheres (dimensionless).
    bond, angle, pair : float, default 0.0
        The powers of λ that multiply the energies of bonds, of angles and of tabulated pairs
        (dimensionless).

    References
    ----------
    .. [1] Kirkwood, J. Chem. Phys. 3, 300 (1935).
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
    """The moves of a Monte Carlo run, and what it biases or measures besides.

    A `Setup` that has one as its `monte_carlo` runs by Monte Carlo.

    Parameters
    ----------
    moves : sequence of moves, optional
        An attempt draws an atom, and then one of the moves of its type, by weight.
    in_turn : bool, default False
        The attempts of a pass take the atoms in order, and not at random.
    umbrella : Umbrella, optional
        A bias on the distance between two atoms.
    widom : sequence of Widom, optional
        Test insertions, for excess chemical potentials.
    coupling : Coupling, optional
        A coupling parameter, for thermodynamic integration.
    """

    moves: tuple[Move, ...] = ()
    in_turn: bool = False
    umbrella: Umbrella | None = None
    widom: tuple[Widom, ...] = ()
    coupling: Coupling | None = None
