"""Terms over bonds, angles and torsions. As in Tinker, no form has a factor 1/2."""

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.limits import MOST_POWER
from colmol.engine.base.table import column
from colmol.engine.system.compiler import Compiler
from colmol.engine.system.model import Term


class BondedTerm(Term):
    """A sum over rows, each of which names a few atoms."""

    electric_columns = ()
    repels = nonbonded = False
    can_subset = can_replicate = True

    atoms: Integers

    def compile(self, compiler: Compiler) -> None:
        compiler.add_bonded(self)


class Anharmonic(BondedTerm):
    """A term k x² (1 + cubic x + quartic x² + pentic x³ + sextic x⁴) of a deviation x.

    Parameters
    ----------
    cubic, quartic, pentic, sextic : float, default 0
        The factors in k x² (1 + cubic x + quartic x² + pentic x³ + sextic x⁴), in inverse powers of
        the unit of the deviation x, which is Å or rad.
    """

    cubic: float = 0.0
    quartic: float = 0.0
    pentic: float = 0.0
    sextic: float = 0.0


class Bonds(Anharmonic, form="bonds"):
    """Harmonic bonds, k (r − length)², with optional higher powers. There is no factor ½.

    Urey-Bradley terms have this form too.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 2)
        The two atoms of each bond.
    stiffness : array_like of float, shape (row,)
        The force constant k, in kcal/(mol Å²).
    length : array_like of float, shape (row,)
        The equilibrium length, in Å.
    """

    atoms: Integers = column("row", 2, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/Å^2")
    length: Floats = column("row", units="Å")
    name: str = "bond"


class PowerBonds(BondedTerm, form="power_bonds"):
    """Bonds with the energy k (r − length)ⁿ, for a whole power n. There is no factor 1/n.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 2)
        The two atoms of each bond.
    stiffness : array_like of float, shape (row,)
        The force constant k, in kcal/(mol Åⁿ).
    length : array_like of float, shape (row,)
        The equilibrium length, in Å.
    power : array_like of int, shape (row,)
        The power n.
    """

    atoms: Integers = column("row", 2, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/Å^n")
    length: Floats = column("row", units="Å")
    power: Integers = column("row", dtype=np.int32, lowest=1, highest=MOST_POWER)
    name: str = "bond"


class PowerAngles(BondedTerm, form="power_angles"):
    """Angles with the energy k (θ − angle)ⁿ, for a whole power n. There is no factor 1/n.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 3)
        The three atoms of each angle, with its apex in the middle.
    stiffness : array_like of float, shape (row,)
        The force constant k, in kcal/(mol radⁿ).
    angle : array_like of float, shape (row,)
        The equilibrium angle, in rad.
    power : array_like of int, shape (row,)
        The power n.
    """

    atoms: Integers = column("row", 3, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/rad^n")
    angle: Floats = column("row", units="rad")
    power: Integers = column("row", dtype=np.int32, lowest=1, highest=MOST_POWER)
    name: str = "angle"


class MorseBonds(BondedTerm, form="morse_bonds"):
    """Morse bonds, depth (1 − exp(−steepness (r − length)))².

    Parameters
    ----------
    atoms : array_like of int, shape (row, 2)
        The two atoms of each bond.
    depth : array_like of float, shape (row,)
        The dissociation energy, in kcal/mol.
    steepness : array_like of float, shape (row,)
        The inverse width of the well, in 1/Å.
    length : array_like of float, shape (row,)
        The equilibrium length, in Å.

    References
    ----------
    Morse, Phys. Rev. 34, 57 (1929).
    """

    atoms: Integers = column("row", 2, points_into="atom")
    depth: Floats = column("row", units="kcal/mol")
    steepness: Floats = column("row", units="1/Å")
    length: Floats = column("row", units="Å")
    name: str = "bond"


class Angles(Anharmonic, form="angles"):
    """Harmonic angles, k (θ − angle)², with optional higher powers. There is no factor ½.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 3)
        The three atoms of each angle, with its apex in the middle.
    stiffness : array_like of float, shape (row,)
        The force constant k, in kcal/(mol rad²).
    angle : array_like of float, shape (row,)
        The equilibrium angle, in rad.
    """

    atoms: Integers = column("row", 3, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/rad^2")
    angle: Floats = column("row", units="rad")
    name: str = "angle"


class InPlaneAngles(Anharmonic, form="in_plane_angles"):
    """The in-plane angles of trigonal centres, k (θ − angle)². There is no factor ½.

    θ is the angle a-b-c after b has been projected onto the plane of a, c and d.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 4)
        The atoms a, b, c and d, where d is the third neighbour of the centre b.
    stiffness : array_like of float, shape (row,)
        The force constant k, in kcal/(mol rad²).
    angle : array_like of float, shape (row,)
        The equilibrium angle, in rad.
    """

    atoms: Integers = column("row", 4, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/rad^2")
    angle: Floats = column("row", units="rad")
    name: str = "angle"


class CosineAngles(BondedTerm, form="cosine_angles"):
    """Fourier angles, amplitude (1 + cos(periodicity θ − phase)).

    Parameters
    ----------
    atoms : array_like of int, shape (row, 3)
        The three atoms of each angle, with its apex in the middle.
    amplitude : array_like of float, shape (row,)
        Half the height of the barrier, in kcal/mol.
    periodicity : array_like of float, shape (row,)
        The multiplicity, dimensionless.
    phase : array_like of float, shape (row,)
        The phase, in rad.
    """

    atoms: Integers = column("row", 3, points_into="atom")
    amplitude: Floats = column("row", units="kcal/mol")
    periodicity: Floats = column("row")
    phase: Floats = column("row", units="rad")
    name: str = "angle"


class Torsions(BondedTerm, form="torsions"):
    """Proper torsions, Σ amplitude (1 + cos(n φ − phase)), with φ = 0 for cis.

    There is no factor ½.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 4)
        The four atoms of each dihedral angle, in their order along the bonds.
    amplitude : array_like of float, shape (row, fold)
        The amplitudes for n = 1, 2 and so on, in kcal/mol.
    phase : array_like of float, shape (row, fold), default 0
        The phases for the same n, in rad.
    """

    atoms: Integers = column("row", 4, points_into="atom")
    amplitude: Floats = column("row", "fold", units="kcal/mol")
    phase: Floats = column("row", "fold", units="rad", default=0.0)
    name: str = "torsion"


class PiTorsions(BondedTerm, form="pi_torsions"):
    """The torsions of π bonds a-b, amplitude (1 − cos 2φ).

    φ is the dihedral angle between the normals of the planes (a₁, a₂, b) and (b₁, b₂, a).

    Parameters
    ----------
    atoms : array_like of int, shape (row, 6)
        The atoms a₁, a₂, a, b, b₁ and b₂.
    amplitude : array_like of float, shape (row,)
        Half the height of the barrier, in kcal/mol.
    tinker_virial : bool, default False
        Whether a single point gives the virial that Tinker prints, and not the derivative by
        strain.

    References
    ----------
    Palmo, Mannfors, Mirkin and Krimm, Biopolymers 68, 383 (2003).
    """

    atoms: Integers = column("row", 6, points_into="atom")
    amplitude: Floats = column("row", units="kcal/mol")
    tinker_virial: bool = False
    name: str = "pi_torsion"


class Impropers(BondedTerm, form="impropers"):
    """Harmonic improper dihedrals, k (|ω| − |angle|)². There is no factor ½.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 4)
        The four atoms whose dihedral angle, in this order, is ω.
    stiffness : array_like of float, shape (row,)
        The force constant k, in kcal/(mol rad²).
    angle : array_like of float, shape (row,)
        The equilibrium angle, in rad.
    """

    atoms: Integers = column("row", 4, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/rad^2")
    angle: Floats = column("row", units="rad")
    name: str = "improper"


class PlaneDistances(Anharmonic, form="plane_distances"):
    """Out-of-plane distances, k h², with optional higher powers. There is no factor ½.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 4)
        Four atoms; h ≥ 0 is the distance of the first from the plane of the other three.
    stiffness : array_like of float, shape (row,)
        The force constant k, in kcal/(mol Å²).
    """

    atoms: Integers = column("row", 4, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/Å^2")
    name: str = "opdist"


class OutOfPlaneBends(Anharmonic, form="out_of_plane_bends"):
    """Out-of-plane bends, k χ², with optional higher powers. There is no factor ½.

    χ ≥ 0 is the angle between the line of the first two atoms and the plane of the last three.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 4)
        Four atoms. A trigonal centre stands second for the angle of Wilson, Decius and Cross, and
        first for Allinger's.
    stiffness : array_like of float, shape (row,)
        The force constant k, in kcal/(mol rad²).
    """

    atoms: Integers = column("row", 4, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/rad^2")
    name: str = "opbend"


class TorsionMap(BondedTerm, form="torsion_map"):
    """A correction map (CMAP): a bicubic spline over the two dihedrals of a path a-b-c-d-e.

    The spline is periodic if both axes span a full turn, and else natural.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 6)
        The atoms a to e, and a sixth, s, that decides the hand: both angles are negated if
        (s−c)·[(b−c)×(d−c)] < 0. Give c itself where there is none.
    first_angle : array_like of float, shape (first,)
        The ascending grid of the dihedral a-b-c-d, in rad.
    second_angle : array_like of float, shape (second,)
        The ascending grid of the dihedral b-c-d-e, in rad.
    energy : array_like of float, shape (first, second)
        The energies on the grid, in kcal/mol.
    weight : array_like of float, shape (row,), default 1
        A factor on each row's energy, dimensionless.

    References
    ----------
    MacKerell, Feig and Brooks, J. Comput. Chem. 25, 1400 (2004).
    """

    atoms: Integers = column("row", 6, points_into="atom")
    first_angle: Floats = column("first", units="rad")
    second_angle: Floats = column("second", units="rad")
    energy: Floats = column("first", "second", units="kcal/mol")
    weight: Floats = column("row", default=1.0)
    name: str = "torsion_torsion"

    def check(self) -> None:
        for axis in (self.first_angle, self.second_angle):
            if len(axis) < 2 or (np.diff(axis) <= 0).any():
                raise self.error("each axis needs two or more angles, in ascending order")
        edges = np.concatenate(
            [self.energy[0] - self.energy[-1], np.diff(self.energy[:, [0, -1]]).flat]
        )
        if self.periodic and np.abs(edges).max() > 1e-6 * max(1.0, np.abs(self.energy).max()):
            raise self.error("the grid spans a full turn, but its opposite edges differ")

    @property
    def periodic(self) -> bool:
        spans = [np.ptp(self.first_angle), np.ptp(self.second_angle)]
        return bool(np.allclose(spans, 2 * np.pi, rtol=0, atol=1e-8))
