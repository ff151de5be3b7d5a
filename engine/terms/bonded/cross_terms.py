"""Valence terms that couple one internal coordinate to another."""

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.table import column
from colmol.engine.terms.bonded.valence import BondedTerm


class StretchBends(BondedTerm, form="stretch_bends"):
    """Stretch-bend coupling, (θ − angle) Σ k (r − length), summed over the two bonds of an angle.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 3)
        The three atoms of each angle, with its apex in the middle.
    stiffness : array_like of float, shape (row, 2)
        The force constant k of each bond, in kcal/(mol Å rad).
    length : array_like of float, shape (row, 2)
        The equilibrium length of each bond, in Å.
    angle : array_like of float, shape (row,)
        The equilibrium angle, in rad.
    """

    atoms: Integers = column("row", 3, points_into="atom")
    stiffness: Floats = column("row", 2, units="kcal/mol/Å/rad")
    length: Floats = column("row", 2, units="Å")
    angle: Floats = column("row", units="rad")
    name: str = "stretch_bend"


class StretchTorsions(BondedTerm, form="stretch_torsions"):
    """Stretch-torsion coupling, Σ amplitude (r − length) (1 + cos(n φ − phase)).

    The sum runs over the three bonds of the torsion, and over n = 1, 2, 3.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 4)
        The four atoms of each dihedral angle.
    amplitude : array_like of float, shape (row, 3, 3)
        The amplitudes by bond and by n, in kcal/(mol Å).
    length : array_like of float, shape (row, 3)
        The equilibrium length of each bond, in Å.
    phase : array_like of float, shape (row, 3), default 0
        The phase for each n, in rad.
    """

    atoms: Integers = column("row", 4, points_into="atom")
    amplitude: Floats = column("row", 3, 3, units="kcal/mol/Å")
    length: Floats = column("row", 3, units="Å")
    phase: Floats = column("row", 3, units="rad", default=0.0)
    name: str = "stretch_torsion"


class AngleTorsions(BondedTerm, form="angle_torsions"):
    """Angle-torsion coupling, Σ amplitude (θ − angle) (1 + cos(n φ − phase)).

    The sum runs over the two angles of the torsion, and over n = 1, 2, 3.

    Parameters
    ----------
    atoms : array_like of int, shape (row, 4)
        The four atoms of each dihedral angle.
    amplitude : array_like of float, shape (row, 2, 3)
        The amplitudes by angle and by n, in kcal/(mol rad).
    angle : array_like of float, shape (row, 2)
        The equilibrium value of each angle, in rad.
    phase : array_like of float, shape (row, 3), default 0
        The phase for each n, in rad.
    """

    atoms: Integers = column("row", 4, points_into="atom")
    amplitude: Floats = column("row", 2, 3, units="kcal/mol/rad")
    angle: Floats = column("row", 2, units="rad")
    phase: Floats = column("row", 3, units="rad", default=0.0)
    name: str = "angle_torsion"
