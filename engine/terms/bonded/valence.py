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
    """A term k x² (1 + cubic x + quartic x² + pentic x³ + sextic x⁴) of a deviation x."""

    cubic: float = 0.0
    quartic: float = 0.0
    pentic: float = 0.0
    sextic: float = 0.0


class Bonds(Anharmonic, form="bonds"):
    """k (r − length)², with optional higher powers. Urey-Bradley terms have this form too."""

    atoms: Integers = column("row", 2, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/Å^2")
    length: Floats = column("row", units="Å")
    name: str = "bond"


class PowerBonds(BondedTerm, form="power_bonds"):
    """k (r − length)ⁿ, for a whole power n."""

    atoms: Integers = column("row", 2, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/Å^n")
    length: Floats = column("row", units="Å")
    power: Integers = column("row", dtype=np.int32, lowest=1, highest=MOST_POWER)
    name: str = "bond"


class PowerAngles(BondedTerm, form="power_angles"):
    """k (θ − angle)ⁿ at the middle atom, for a whole power n."""

    atoms: Integers = column("row", 3, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/rad^n")
    angle: Floats = column("row", units="rad")
    power: Integers = column("row", dtype=np.int32, lowest=1, highest=MOST_POWER)
    name: str = "angle"


class MorseBonds(BondedTerm, form="morse_bonds"):
    """depth (1 − exp(−steepness (r − length)))²."""

    atoms: Integers = column("row", 2, points_into="atom")
    depth: Floats = column("row", units="kcal/mol")
    steepness: Floats = column("row", units="1/Å")
    length: Floats = column("row", units="Å")
    name: str = "bond"


class Angles(Anharmonic, form="angles"):
    """k (θ − angle)² at the middle atom, with optional higher powers."""

    atoms: Integers = column("row", 3, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/rad^2")
    angle: Floats = column("row", units="rad")
    name: str = "angle"


class InPlaneAngles(Anharmonic, form="in_plane_angles"):
    """As `Angles` for a-b-c, but with b projected onto the plane of a, c and the fourth atom."""

    atoms: Integers = column("row", 4, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/rad^2")
    angle: Floats = column("row", units="rad")
    name: str = "angle"


class CosineAngles(BondedTerm, form="cosine_angles"):
    """amplitude (1 + cos(periodicity θ − phase)) at the middle atom."""

    atoms: Integers = column("row", 3, points_into="atom")
    amplitude: Floats = column("row", units="kcal/mol")
    periodicity: Floats = column("row")
    phase: Floats = column("row", units="rad")
    name: str = "angle"


class Torsions(BondedTerm, form="torsions"):
    """Σ amplitude (1 + cos(n φ − phase)), with n = 1, 2, ... along the second axis; cis is 0."""

    atoms: Integers = column("row", 4, points_into="atom")
    amplitude: Floats = column("row", "fold", units="kcal/mol")
    phase: Floats = column("row", "fold", units="rad", default=0.0)
    name: str = "torsion"


class PiTorsions(BondedTerm, form="pi_torsions"):
    """amplitude (1 − cos 2φ) about a bond a-b, for the atoms a₁, a₂, a, b, b₁, b₂.

    φ is the dihedral between the normals of the planes (a₁, a₂, b) and (b₁, b₂, a).
    `tinker_virial` is as for the pair terms.
    """

    atoms: Integers = column("row", 6, points_into="atom")
    amplitude: Floats = column("row", units="kcal/mol")
    tinker_virial: bool = False
    name: str = "pi_torsion"


class Impropers(BondedTerm, form="impropers"):
    """k (|ω| − |angle|)², where ω is the dihedral angle of the four atoms in their order."""

    atoms: Integers = column("row", 4, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/rad^2")
    angle: Floats = column("row", units="rad")
    name: str = "improper"


class PlaneDistances(Anharmonic, form="plane_distances"):
    """k h², where h ≥ 0 is the distance of the first atom from the plane of the other three."""

    atoms: Integers = column("row", 4, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/Å^2")
    name: str = "opdist"


class OutOfPlaneBends(Anharmonic, form="out_of_plane_bends"):
    """k χ², where χ ≥ 0 is the angle between the first two atoms' line and the last three's plane.

    A trigonal centre stands second for Wilson, Decius and Cross's angle, and first for Allinger's.
    """

    atoms: Integers = column("row", 4, points_into="atom")
    stiffness: Floats = column("row", units="kcal/mol/rad^2")
    name: str = "opbend"


class TorsionMap(BondedTerm, form="torsion_map"):
    """A cubic spline through `energy`, over the two dihedrals of a path a-b-c-d-e (CMAP).

    The sixth atom s decides the hand: both angles are negated if (s−c)·[(b−c)×(d−c)] < 0. Give c
    itself where there is none. The spline is periodic if both axes span a turn, else natural.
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
