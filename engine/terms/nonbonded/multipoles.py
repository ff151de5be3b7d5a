"""Point multipoles, and the dipoles that they induce."""

import numpy as np

from colmol.engine.base.arrays import Floats, Integers, Strings
from colmol.engine.base.table import Table, column
from colmol.engine.base.units import COULOMB
from colmol.engine.errors import require_choice
from colmol.engine.terms.nonbonded.electrostatics import Ewald
from colmol.engine.terms.nonbonded.pair_term import PairTerm, ScaledPairs

# For each kind of frame, the weights on the unit vectors to its Z, X and Y atoms that give the z
# axis, and those that give the direction of x.
FRAMES = {
    "none": ((0, 0, 0), (0, 0, 0)),
    "z-only": ((1, 0, 0), (0, 0, 0)),
    "z-then-x": ((1, 0, 0), (0, 1, 0)),
    "bisector": ((1, 1, 0), (0, 1, 0)),
    "z-bisector": ((1, 0, 0), (0, 1, 1)),
    "threefold": ((1, 1, 1), (1, 0, 0)),
}
METHODS = ("mutual", "direct", "opt", "tcg1", "tcg2")
MAX_OPT_ORDER = 6


class LocalMoments(Table, form="local_moments"):
    """Each atom's charge, dipole and quadrupole, in a frame that its neighbours define.

    The potential at d is q/r + μ·d/r³ + 3 d·Qd/r⁵. `axes` names the Z, X and Y atoms, or -1.

    | frame      | z along   | x towards                        |
    |------------|-----------|----------------------------------|
    | none       | the lab z | the lab x                        |
    | z-only     | Z         | the lab x, or y if z is near it  |
    | z-then-x   | Z         | X                                |
    | bisector   | Z + X     | X                                |
    | z-bisector | Z         | X + Y                            |
    | threefold  | Z + X + Y | Z                                |

    A z-then-x site with a Y atom is mirrored in y whenever (r − Y)·[(Z − Y) × (X − Y)] < 0.
    """

    charge: Floats = column("atom", units="e")
    dipole: Floats = column("atom", 3, units="e Å", default=0.0)
    quadrupole: Floats = column("atom", 3, 3, units="e Å^2", default=0.0)
    frame: Strings = column("atom", dtype=np.str_, default="none")
    axes: Integers = column("atom", 3, points_into="atom", lowest=-1, default=-1)

    def check(self) -> None:
        if not np.allclose(self.quadrupole, self.quadrupole.transpose(0, 2, 1), rtol=0, atol=1e-12):
            raise self.error("a quadrupole is not symmetric")
        own = self.axes == np.arange(len(self.axes))[:, None]
        lacking = (self.frame_weights().any(axis=1) & (self.axes < 0) | own).any(axis=1)
        if lacking.any():
            atom = int(lacking.argmax())
            raise self.error(f"axes[{atom}] lacks an atom for its {self.frame[atom]} frame")

    def frame_weights(self) -> Floats:
        """Return each atom's entry of `FRAMES`."""
        names, which = np.unique(self.frame, return_inverse=True)
        for name in names:
            require_choice("the frame", str(name), FRAMES)
        weights: Floats = np.array([FRAMES[name] for name in names], float).reshape(-1, 2, 3)[which]
        return weights


class MultipoleTerm(PairTerm):
    """A cutoff is sharp. With `ewald` it ends the real-space sum, scales and damping included.

    A uniform `field` acts too; in dynamics a `frequency` (1/ps) multiplies it by sin(2π ν t).
    """

    moments: LocalMoments
    constant: float = COULOMB
    ewald: Ewald | None = None
    field: Floats = column(3, units="kcal/mol/Å/e", default=0.0)
    frequency: float = 0.0

    @property
    def acts_from_outside(self) -> bool:
        return bool(self.field.any())

    def check(self) -> None:
        super().check()
        if self.switch is not None:
            raise self.error("multipoles take no switch")
        if self.ewald is not None and (self.cutoff is None or self.ewald.order < 4):
            raise self.error("Ewald needs a cutoff, and splines of order 4 or more")
        if not self.constant > 0:
            raise self.error(f"constant={self.constant} must be positive")


class Multipoles(MultipoleTerm, form="multipoles"):
    """The Coulomb energy of permanent moments, with each other and in the uniform field."""

    scaled: ScaledPairs = ScaledPairs()
    name: str = "multipole"


class Polarization(MultipoleTerm, form="polarization"):
    """Induced dipoles with Thole's damping (Ren and Ponder, J. Phys. Chem. B 107, 5933).

    The permanent field is taken twice: Eᵈ with the scales `direct`, and Eᵖ with `polar`. The
    physical dipoles are μ = α (Eᵈ + T μ), where T has the scales `mutual`, and the energy is
    −½ constant μ·Eᵖ. A pair is damped by 1 − exp(−a r³/√(α α′)), with a = thole[kind, kind′];
    where a or an α is 0 it is not damped.

    | method     | dipoles                                                                         |
    |------------|---------------------------------------------------------------------------------|
    | mutual     | solved until the RMS of the residual field, times 4.8032, is below `tolerance`  |
    | direct     | α Eᵈ                                                                            |
    | opt        | Σ coefficients[k] μ⁽ᵏ⁾, where μ⁽ᵏ⁾ has had k rounds of iteration from α Eᵈ    |
    | tcg1, tcg2 | one or two steps of conjugate gradients from α Eᵈ, and a last one of iteration  |
    """

    polarizability: Floats = column("atom", units="Å^3", lowest=0)
    thole: Floats = column("kind", "kind", lowest=0)
    kind: Integers = column("atom", points_into="kind", default=0)
    direct: ScaledPairs = ScaledPairs()
    polar: ScaledPairs = ScaledPairs()
    mutual: ScaledPairs = ScaledPairs()
    method: str = "mutual"
    coefficients: Floats = column("coefficient", default=())
    tolerance: float = 1e-6
    max_iterations: int = 100
    name: str = "polarization"

    def check(self) -> None:
        super().check()
        require_choice("the polarization method", self.method, METHODS)
        if self.weights is not None:
            raise self.error("induction knows no group weights and no inactive atoms")
        if not np.array_equal(self.thole, self.thole.T):
            raise self.error("the table `thole` must be symmetric")
        if not self.tolerance > 0 or not 0 < self.max_iterations < 2**31:
            raise self.error("tolerance and max_iterations must be positive")
        most = MAX_OPT_ORDER + 1
        if len(self.coefficients) not in (range(1, most + 1) if self.method == "opt" else [0]):
            raise self.error(f"the method 'opt', and no other, takes 1 to {most} coefficients")
