"""Valence terms that couple one internal coordinate to another."""

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.table import column
from colmol.engine.terms.bonded.valence import BondedTerm


class StretchBends(BondedTerm, form="stretch_bends"):
    """(θ − angle) Σ k (r − length), summed over the two bonds of the angle."""

    atoms: Integers = column("row", 3, points_into="atom")
    stiffness: Floats = column("row", 2, units="kcal/mol/Å/rad")
    length: Floats = column("row", 2, units="Å")
    angle: Floats = column("row", units="rad")
    name: str = "stretch_bend"


class StretchTorsions(BondedTerm, form="stretch_torsions"):
    """Σ amplitude (r − length) (1 + cos(n φ − phase)), over three bonds and n = 1, 2, 3."""

    atoms: Integers = column("row", 4, points_into="atom")
    amplitude: Floats = column("row", 3, 3, units="kcal/mol/Å")
    length: Floats = column("row", 3, units="Å")
    phase: Floats = column("row", 3, units="rad", default=0.0)
    name: str = "stretch_torsion"


class AngleTorsions(BondedTerm, form="angle_torsions"):
    """Σ amplitude (θ − angle) (1 + cos(n φ − phase)), over two angles and n = 1, 2, 3."""

    atoms: Integers = column("row", 4, points_into="atom")
    amplitude: Floats = column("row", 2, 3, units="kcal/mol/rad")
    angle: Floats = column("row", 2, units="rad")
    phase: Floats = column("row", 3, units="rad", default=0.0)
    name: str = "angle_torsion"
