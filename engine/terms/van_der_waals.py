"""Van der Waals terms."""

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.arrays import Floats, Integers
from colmol.engine.errors import require_choice
from colmol.engine.table import column
from colmol.engine.terms.pairs import PairTerm, ScaledPairs

POTENTIALS = ("lennard-jones", "buffered-14-7", "buckingham", "gaussian")
RADIUS_RULES = ("arithmetic", "geometric", "cubic-mean")
DEPTH_RULES = ("arithmetic", "geometric", "harmonic", "hhg", "w-h")


class VanDerWaals(PairTerm, form="van_der_waals"):
    """depth × u(r / distance), with both taken from tables over the kinds of the two atoms.

    | potential     | coefficients        | u(x)                                              |
    |---------------|---------------------|---------------------------------------------------|
    | lennard-jones |                     | x⁻¹² − 2x⁻⁶                                       |
    | buffered-14-7 | δ, γ                | ((1+δ)/(x+δ))⁷ ((1+γ)/(x⁷+γ) − 2)                 |
    | buckingham    | A, B, C             | A exp(−Bx) − C x⁻⁶; continued as x⁻¹² below x = ½ |
    | gaussian      | a₁, b₁, a₂, b₂, ... | Σ a exp(−b x²)                                    |

    `tail_correction` adds the mean energy and virial that the switch and cutoff leave out. With
    `parent`, an atom's site lies at the fraction `reduction` of the way from its parent to itself.
    """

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

    def check(self) -> None:
        super().check()
        require_choice("the van der Waals potential", self.potential, POTENTIALS)
        if (self.parent is None) != (self.reduction is None):
            raise self.error("parent and reduction go together")
        allowed = dict(zip(POTENTIALS, [(0,), (2,), (3,), (2, 4, 6, 8)], strict=True))
        if len(self.coefficients) not in allowed[self.potential]:
            counts = " or ".join(map(str, allowed[self.potential]))
            raise self.error(f"{self.potential} takes {counts} coefficients")
        for table in (self.distance, self.depth, self.one_four_distance, self.one_four_depth):
            if table is not None and not np.allclose(table, table.T, rtol=1e-12, atol=0):
                raise self.error("the tables of distances and depths must be symmetric")


def mix(
    radius: ArrayLike,
    depth: ArrayLike,
    radius_rule: str = "arithmetic",
    depth_rule: str = "geometric",
) -> tuple[Floats, Floats]:
    """Return the tables `distance` and `depth` from each kind's radius (r_min / 2) and depth."""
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
