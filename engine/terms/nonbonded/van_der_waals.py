"""Van der Waals terms."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.base.table import Table, column
from colmol.engine.errors import require_choice
from colmol.engine.system.compiler import Compiler
from colmol.engine.system.model import Lambdas, singular
from colmol.engine.terms.nonbonded.pair_term import PairTerm, ScaledPairs

POTENTIALS = ("lennard-jones", "buffered-14-7", "buckingham", "gaussian")
RADIUS_RULES = ("arithmetic", "geometric", "cubic-mean")
DEPTH_RULES = ("arithmetic", "geometric", "harmonic", "hhg", "w-h")
SOFT_POTENTIALS = POTENTIALS[:2]


class SoftCore(Table, form="soft_core"):
    """The soft core of the van der Waals pairs between a ligand and the other atoms.

    Parameters
    ----------
    ligand : array_like of bool, shape (atom,)
        Whether each atom belongs to the ligand.
    strength : float
        The coupling λ from 0 to 1, dimensionless.
    annihilate : bool, default False
        Whether the pairs within the ligand get the soft core too.

    Notes
    -----
    These u(x) of `VanDerWaals` stay finite at x = 0 for λ below 1:

    - lennard-jones: 4λ (1 − y)/y², with y = 2x⁶ + (1 − λ)/2
    - buffered-14-7: λ⁵ (1+δ)⁷/(a + (x+δ)⁷) ((1+γ)/(a + x⁷ + γ) − 2), with a = 0.7 (1 − λ)²

    A tail correction counts these pairs in their usual form, times λ.

    References
    ----------
    Beutler, Mark, van Schaik, Gerber and van Gunsteren, Chem. Phys. Lett. 222, 529 (1994).
    """

    ligand: Flags = column("atom", dtype=np.bool_)
    strength: float
    annihilate: bool = False

    def check(self) -> None:
        if not 0 <= self.strength <= 1:
            raise self.error(f"strength={self.strength} must be from 0 to 1")


class VanDerWaals(PairTerm, form="van_der_waals"):
    """Van der Waals pairs, depth × u(r / distance), with tables over the kinds of the two atoms.

    Parameters
    ----------
    kind : array_like of int, shape (atom,)
        The kind of each atom.
    distance : array_like of float, shape (kind, kind)
        The distance of the minimum, r_min, for each pair of kinds, in Å.
    depth : array_like of float, shape (kind, kind)
        The depth of the well, ε, for each pair of kinds, in kcal/mol.
    one_four_distance : array_like of float, shape (kind, kind), optional
        The same for 1-4 pairs, if it differs, in Å.
    one_four_depth : array_like of float, shape (kind, kind), optional
        The same for 1-4 pairs, if it differs, in kcal/mol.
    potential : str, default "lennard-jones"
        The form of u; see the notes.
    coefficients : array_like of float, shape (coefficient,), optional
        The numbers in u, dimensionless.
    scaled : ScaledPairs, optional
        The exclusions and the scaled pairs.
    parent : array_like of int, shape (atom,), optional
        For reduced sites, the atom towards which each atom's site is drawn in.
    reduction : array_like of float, shape (atom,), optional
        The fraction of the way from its parent to the atom at which the site lies, dimensionless.
    tail_correction : bool, default False
        Whether to add the mean energy and virial that the switch and the cutoff leave out.
    soft_core : SoftCore, optional
        The ligand whose pairs are weakened.
    tail_scale : float, default 1
        A dimensionless factor on the tail correction, to follow another program's quadrature.

    Notes
    -----
    The forms of u(x), with their `coefficients`, are:

    - lennard-jones: x⁻¹² − 2x⁻⁶
    - buffered-14-7 (δ, γ): ((1+δ)/(x+δ))⁷ ((1+γ)/(x⁷+γ) − 2)
    - buckingham (A, B, C): A exp(−Bx) − C x⁻⁶, continued as x⁻¹² below x = ½
    - gaussian (a₁, b₁, a₂, b₂, ...): Σ a exp(−b x²)

    References
    ----------
    Halgren, J. Am. Chem. Soc. 114, 7827 (1992), for the buffered 14-7 form.
    """

    electric_columns = ()

    kind: Integers = column("atom", points_into="kind")
    distance: Floats = column("kind", "kind", units="Å", lowest=0)
    depth: Floats = column("kind", "kind", units="kcal/mol")
    one_four_distance: Floats | None = column("kind", "kind", units="Å", lowest=0, default=None)
    one_four_depth: Floats | None = column("kind", "kind", units="kcal/mol", default=None)
    potential: str = "lennard-jones"
    coefficients: Floats = column("coefficient", default=())
    scaled: ScaledPairs = ScaledPairs()
    parent: Integers | None = column("atom", points_into="atom", default=None)
    reduction: Floats | None = column("atom", default=None)
    tail_correction: bool = False
    name: str = "vdw"
    soft_core: SoftCore | None = None
    tail_scale: float = 1.0

    def check(self) -> None:
        super().check()
        require_choice("the van der Waals potential", self.potential, POTENTIALS)
        if (self.parent is None) != (self.reduction is None):
            raise self.error("parent and reduction go together")
        if self.soft_core is not None and self.potential not in SOFT_POTENTIALS:
            raise self.error(f"the {self.potential} potential has no soft core")
        allowed = dict(zip(POTENTIALS, [(0,), (2,), (3,), (2, 4, 6, 8)], strict=True))
        if len(self.coefficients) not in allowed[self.potential]:
            counts = " or ".join(map(str, allowed[self.potential]))
            raise self.error(f"{self.potential} takes {counts} coefficients")
        if self.potential in ("buckingham", "gaussian") and self.coefficients[1::2].min() < 0:
            raise self.error("an exponential must not grow with the distance")
        for table in (self.distance, self.depth, self.one_four_distance, self.one_four_depth):
            if table is not None and not np.allclose(table, table.T, rtol=1e-12, atol=0):
                raise self.error("the tables of distances and depths must be symmetric")

    def tables(self) -> tuple[Floats, Floats]:
        """Return the parameters for ordinary pairs and then for 1-4 pairs.

        Returns
        -------
        distance : numpy.ndarray, shape (2, kind, kind)
            In Å, and 1 where there is no site.
        depth : numpy.ndarray, shape (2, kind, kind)
            In kcal/mol, and 0 where there is no site.
        """
        distance, depth = (
            np.stack([usual, usual if near is None else near])
            for usual, near in (
                (self.distance, self.one_four_distance),
                (self.depth, self.one_four_depth),
            )
        )
        return np.where(distance > 0, distance, 1.0), depth * (distance > 0)

    def compile(self, compiler: Compiler) -> None:
        compiler.add_tile_pairs(self)
        if self.tail_correction and compiler.system.cell.periodic:
            compiler.add_tail_correction(self)

    def decoupled(self, lambdas: Lambdas) -> Self:
        if self.soft_core is not None:
            raise self.error("it has a soft core of its own already")
        core = SoftCore(ligand=lambdas.ligand, strength=lambdas.vdw, annihilate=lambdas.annihilate)
        return self if lambdas.vdw == 1 else self.replace(soft_core=core)

    def recoupled(self, lambdas: Lambdas) -> Self:
        return self.replace(soft_core=None)

    def before_enlarging(self, edit: str) -> None:
        super().before_enlarging(edit)
        if self.soft_core is not None:
            raise singular(self.soft_core, edit)


def mix(
    radius: ArrayLike,
    depth: ArrayLike,
    radius_rule: str = "arithmetic",
    depth_rule: str = "geometric",
) -> tuple[Floats, Floats]:
    """Return the tables of `VanDerWaals` that follow from each kind's values by combining rules.

    Parameters
    ----------
    radius : array_like of float, shape (kind,)
        Half the distance of the minimum, r_min / 2, in Å.
    depth : array_like of float, shape (kind,)
        The depth of the well, in kcal/mol.
    radius_rule : str, default "arithmetic"
        "arithmetic" gives r + r′, "geometric" 2 √(r r′), and "cubic-mean" 2 (r³ + r′³) / (r² +
        r′²).
    depth_rule : str, default "geometric"
        "arithmetic" gives (ε + ε′) / 2, "geometric" √(ε ε′), "harmonic" 2 ε ε′ / (ε + ε′), "hhg" 4
        ε ε′ / (√ε + √ε′)², and "w-h" 2 √(ε ε′) r³ r′³ / (r⁶ + r′⁶).

    Returns
    -------
    distance : numpy.ndarray, shape (kind, kind)
        In Å.
    depth : numpy.ndarray, shape (kind, kind)
        In kcal/mol.

    References
    ----------
    Halgren, J. Am. Chem. Soc. 114, 7827 (1992).

    Waldman and Hagler, J. Comput. Chem. 14, 1077 (1993).
    """
    require_choice("the radius rule", radius_rule, RADIUS_RULES)
    require_choice("the depth rule", depth_rule, DEPTH_RULES)
    r, e = np.asarray(radius, float)[:, None], np.abs(np.asarray(depth, float))[:, None]
    distances = {
        "arithmetic": r + r.T,
        "geometric": 2 * np.sqrt(r * r.T),
        "cubic-mean": _ratio(2 * (r**3 + r.T**3), r**2 + r.T**2),
    }
    depths = {
        "arithmetic": (e + e.T) / 2,
        "geometric": np.sqrt(e * e.T),
        "harmonic": _ratio(2 * e * e.T, e + e.T),
        "hhg": _ratio(4 * e * e.T, (np.sqrt(e) + np.sqrt(e.T)) ** 2),
        "w-h": _ratio(2 * np.sqrt(e * e.T) * (r * r.T) ** 3, r**6 + r.T**6),
    }
    return distances[radius_rule], depths[depth_rule]


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom == 0, 1.0, bottom)
