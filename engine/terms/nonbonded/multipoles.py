"""Point multipoles, and the dipoles that they induce."""

from typing import ClassVar, Self

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.table import added, column
from colmol.engine.base.units import COULOMB
from colmol.engine.errors import require_choice
from colmol.engine.system.cell import Cell
from colmol.engine.system.compiler import Compiler
from colmol.engine.system.electric_sites import ElectricSites
from colmol.engine.system.model import CoulombLaw, Lambdas
from colmol.engine.system.system import System
from colmol.engine.terms.nonbonded.electrostatics import Ewald
from colmol.engine.terms.nonbonded.local_moments import LocalMoments, lab_moments
from colmol.engine.terms.nonbonded.pair_term import PairTerm, ScaledPairs

METHODS = ("mutual", "direct", "opt", "tcg1", "tcg2")
MAX_OPT_ORDER = 6


class MultipoleTerm(PairTerm):
    """A sum over pairs of point multipoles.

    Parameters
    ----------
    moments : LocalMoments
        The permanent multipoles.
    constant : float, default 332.0637
        The Coulomb constant over the relative permittivity, in kcal Å/(mol e²).
    ewald : Ewald, optional
        The reciprocal sum. With it, `cutoff` ends the real-space sum, scales and damping included.
    field : array_like of float, shape (3,), default 0
        A uniform external field, in kcal/(mol Å e).
    frequency : float, default 0
        In dynamics, a frequency ν other than 0 multiplies the field by sin(2π ν t), in 1/ps.
    switch : float, optional
        This length in Å must be None: the cutoff is sharp.
    """

    electric_columns: ClassVar[tuple[str, ...]] = (
        "moments.charge",
        "moments.dipole",
        "moments.quadrupole",
    )
    repels = False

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

    def compile(self, compiler: Compiler) -> None:
        compiler.add_multipoles(self)

    def electric_sites(self, system: System) -> ElectricSites:
        turned = lab_moments(system, self.moments)
        return ElectricSites.on_atoms(system, self.moments.charge, *turned)

    def for_probing(self, sites: ElectricSites, cell: Cell) -> CoulombLaw:
        return CoulombLaw(self.constant, self.cutoff, self.ewald)


class Multipoles(MultipoleTerm, form="multipoles"):
    """The Coulomb energy of permanent multipoles, with each other and in a uniform field.

    Parameters
    ----------
    scaled : ScaledPairs, optional
        The exclusions and the scaled pairs.
    weights : PairWeights, optional
        Weights on the pairs within and between groups of atoms. Under `ewald`, whose reciprocal sum
        has all atoms, the pairs of inactive atoms count too.

    References
    ----------
    Ren and Ponder, J. Phys. Chem. B 107, 5933 (2003).
    """

    scaled: ScaledPairs = ScaledPairs()
    name: str = "multipole"

    def compile(self, compiler: Compiler) -> None:
        super().compile(compiler)
        if self.field.any():
            active = self.weights.active if self.weights else True
            compiler.add_uniform_field(self, self.moments.charge * active)


class Polarization(MultipoleTerm, form="polarization"):
    """Induced dipoles with Thole's damping, as in AMOEBA.

    Parameters
    ----------
    polarizability : array_like of float, shape (atom,)
        The atomic polarizabilities α, in Å³.
    thole : array_like of float, shape (kind, kind)
        Thole's factor a for each pair of kinds, dimensionless.
    kind : array_like of int, shape (atom,), default 0
        The kind of each atom.
    direct, polar : ScaledPairs, optional
        The scaled pairs of the permanent fields Eᵈ and Eᵖ.
    mutual : ScaledPairs, optional
        The scaled pairs of the induced dipoles' own field.
    method : str, default "mutual"
        How the dipoles are found; see the notes.
    coefficients : array_like of float, shape (coefficient,), optional
        The coefficients of the method "opt", dimensionless.
    tolerance : float, default 1e-06
        For "mutual", the RMS of the residual field times 4.8032 at which the solver stops, which
        Tinker counts in debye. Above 1e-5, it takes at least three iterations.
    max_iterations : int, default 100
        The most iterations of the solver.
    tcg_guess : bool, default True
        Whether TCG starts from the direct dipoles α Eᵈ, and not from zero.
    tcg_peek : float, default 1
        The dimensionless factor ω of the last step of TCG, which adds ω α times the residual field.
    weights : PairWeights, optional
        This must be None.

    Notes
    -----
    The physical dipoles are μ = α (Eᵈ + T μ), and the energy is −½ constant μ·Eᵖ. A pair is damped
    by 1 − exp(−a r³/√(α α′)); where a or an α is 0 it is not damped. The methods are:

    - mutual: solved to self-consistency
    - direct: α Eᵈ
    - opt: Σ coefficients[k] μ⁽ᵏ⁾, where μ⁽ᵏ⁾ has had k rounds of iteration from α Eᵈ
    - tcg1, tcg2: one or two steps of conjugate gradients, and a peek step

    References
    ----------
    Ren and Ponder, J. Phys. Chem. B 107, 5933 (2003).

    Simmonett, Pickard, Ponder and Brooks, J. Chem. Phys. 145, 164101 (2016), for OPT.

    Aviat et al., J. Chem. Theory Comput. 13, 180 (2017), for TCG.
    """

    electric_columns = (*MultipoleTerm.electric_columns, "polarizability")
    electric_role = "coupling"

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
    tcg_guess: bool = added(True)
    tcg_peek: float = added(1.0)

    def check(self) -> None:
        super().check()
        require_choice("the polarization method", self.method, METHODS)
        if self.weights is not None:
            raise self.error("induction knows no group weights and no inactive atoms")
        if not np.array_equal(self.thole, self.thole.T):
            raise self.error("the table `thole` must be symmetric")
        if not self.tolerance > 0 or not 0 < self.max_iterations < 2**31:
            raise self.error("tolerance and max_iterations must be positive")
        if not self.method.startswith("tcg") and (self.tcg_guess, self.tcg_peek) != (True, 1):
            raise self.error("tcg_guess and tcg_peek belong to the methods 'tcg1' and 'tcg2'")
        most = MAX_OPT_ORDER + 1
        if len(self.coefficients) not in (range(1, most + 1) if self.method == "opt" else [0]):
            raise self.error(f"the method 'opt', and no other, takes 1 to {most} coefficients")

    @property
    def is_polarizable(self) -> bool:
        return True

    def decoupled(self, lambdas: Lambdas) -> Self:
        if lambdas.ele == 1:
            return self
        # The range of the damping stays that of the full polarizabilities. The ligand's atoms get
        # kinds of their own, whose Thole factors make up for the scale.
        roots = np.sqrt([1, lambdas.ele])
        return self.replace(
            kind=self.kind + len(self.thole) * lambdas.ligand,
            thole=np.kron(np.outer(roots, roots), self.thole),
        )

    def recoupled(self, lambdas: Lambdas) -> Self:
        n_kinds = len(self.thole) // (1 if lambdas.ele == 1 else 2)
        return self.replace(kind=self.kind % n_kinds, thole=self.thole[:n_kinds, :n_kinds])
