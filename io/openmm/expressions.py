"""Custom valence forces, known by the expressions that OpenMM's own loaders give them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Floats
from colmol.engine.system.model import Part
from colmol.io.openmm.reading import KCAL, NM, Custom, refusal

_SEXTIC = "k*({0}^2 + #*{0}^3 + #*{0}^4 + #*{0}^5 + #*{0}^6);"
_PROJECTION = """
    projx = x2-nx*dot; projy = y2-ny*dot; projz = z2-nz*dot;
    dot = nx*(x2-x3) + ny*(y2-y3) + nz*(z2-z3);
    nx = px/norm; ny = py/norm; nz = pz/norm; norm = sqrt(px*px + py*py + pz*pz);
    px = (d1y*d2z-d1z*d2y); py = (d1z*d2x-d1x*d2z); pz = (d1x*d2y-d1y*d2x);
    d1x = x1-x4; d1y = y1-y4; d1z = z1-z4; d2x = x3-x4; d2y = y3-y4; d2z = z3-z4"""
_PI_TORSION = """2*k*sin(phi)^2;
    phi = pointdihedral(x3+c1x, y3+c1y, z3+c1z, x3, y3, z3, x4, y4, z4, x4+c2x, y4+c2y, z4+c2z);
    c1x = (d14y*d24z-d14z*d24y); c1y = (d14z*d24x-d14x*d24z); c1z = (d14x*d24y-d14y*d24x);
    c2x = (d53y*d63z-d53z*d63y); c2y = (d53z*d63x-d53x*d63z); c2z = (d53x*d63y-d53y*d63x);
    d14x = x1-x4; d14y = y1-y4; d14z = z1-z4; d24x = x2-x4; d24y = y2-y4; d24z = z2-z4;
    d53x = x5-x3; d53y = y5-y3; d53z = z5-z3; d63x = x6-x3; d63y = y6-y3; d63z = z6-z3"""
_WAVES = """; phi1=1+cos(phi+phase1); phi2=1+cos(2*phi+phase2); phi3=1+cos(3*phi+phase3);
    phi=dihedral(p1,p2,p3,p4)"""
_STRETCHES = [f"distance(p{n},p{n + 1})-length{n}" for n in (1, 2, 3)]
_BENDS = [f"angle(p{n},p{n + 1},p{n + 2})-angle{n}" for n in (1, 2)]
_POWERS = ("cubic", "quartic", "pentic", "sextic")

Builder = Callable[[Custom, list[float]], Iterator[Part]]


def custom_terms(force: Any, what: str) -> Iterator[Part]:
    """`what` is OpenMM's word for a row of this force: Bond, Angle or Torsion."""
    if not len((rows := Custom(force, what)).atoms):
        return
    for (width, form), build in _FORMS.items():
        if width == rows.atoms.shape[1] and (numbers := rows.match(form)) is not None:
            yield from build(rows, numbers)
            return
    raise rows.unknown()


def _polynomial(rows: Custom, numbers: list[float], unit: float) -> dict[str, Any]:
    """`unit` is the value of their variable where ours is 1."""
    powers = {
        name: x * unit**n for n, (name, x) in enumerate(zip(_POWERS, numbers, strict=False), 1)
    }
    return {"stiffness": rows["k"] * unit**2 / KCAL, **powers}


def _bonds(rows: Custom, numbers: list[float]) -> Iterator[Part]:
    yield terms.Bonds(
        atoms=rows.atoms, length=NM * rows["r0"], **_polynomial(rows, numbers, 1 / NM)
    )


def _angles(rows: Custom, numbers: list[float]) -> Iterator[Part]:
    form = terms.Angles if rows.atoms.shape[1] == 3 else terms.InPlaneAngles
    unit = numbers[4]
    yield form(atoms=rows.atoms, angle=rows["theta0"] / unit, **_polynomial(rows, numbers, unit))


def _out_of_plane(rows: Custom, numbers: list[float]) -> Iterator[Part]:
    atoms = rows.atoms[:, [1, 3, 0, 2]]
    yield terms.OutOfPlaneBends(atoms=atoms, **_polynomial(rows, numbers, numbers[4]))


def _stretch_bends(rows: Custom, numbers: list[float]) -> Iterator[Part]:
    yield terms.StretchBends(
        atoms=rows.atoms,
        stiffness=rows.columns("k1", "k2") * numbers[0] / NM / KCAL,
        length=NM * rows.columns("r12", "r23"),
        angle=rows["theta0"],
    )


def _pi_torsions(rows: Custom, _: list[float]) -> Iterator[Part]:
    yield terms.PiTorsions(atoms=rows.atoms, amplitude=rows["k"] / KCAL)


def _coupling(offsets: list[str]) -> str:
    products = (f"v{m}{n}*({x})*phi{n}" for m, x in enumerate(offsets, 1) for n in (1, 2, 3))
    return "+".join(products) + _WAVES


def _waves(rows: Custom, count: int) -> tuple[Floats, Floats]:
    names = (f"v{m + 1}{n}" for m in range(count) for n in (1, 2, 3))
    amplitude = rows.columns(*names).reshape(-1, count, 3) / KCAL
    return amplitude, -rows.columns("phase1", "phase2", "phase3")


def _stretch_torsions(rows: Custom, _: list[float]) -> Iterator[Part]:
    amplitude, phase = _waves(rows, 3)
    length = NM * rows.columns("length1", "length2", "length3")
    yield terms.StretchTorsions(
        atoms=rows.atoms, amplitude=amplitude / NM, length=length, phase=phase
    )


def _angle_torsions(rows: Custom, _: list[float]) -> Iterator[Part]:
    amplitude, phase = _waves(rows, 2)
    angle = rows.columns("angle1", "angle2")
    yield terms.AngleTorsions(atoms=rows.atoms, amplitude=amplitude, angle=angle, phase=phase)


def _impropers(rows: Custom, numbers: list[float], factor: float = 1.0) -> Iterator[Part]:
    """The deviation is taken the short way round; `numbers` are the expression's values of π."""
    if not np.allclose(numbers, np.pi, rtol=1e-6):
        raise rows.unknown()
    stiffness, angle = factor * rows["k"] / KCAL, rows["theta0"]
    flat = angle == 0
    yield terms.Impropers(atoms=rows.atoms, stiffness=stiffness, angle=angle).select_rows(flat)
    # `Impropers` would also accept the mirror image of a chiral centre.
    yield terms.TorsionRestraints(
        atoms=rows.atoms, stiffness=stiffness, lower=angle, upper=angle, name="improper"
    ).select_rows(~flat)


def _unwrapped_impropers(rows: Custom, _: list[float]) -> Iterator[Part]:
    if rows["theta0"][rows["k"] != 0].any():
        raise refusal(rows.force, "k*(theta-theta0)^2 jumps at 180° unless theta0 is 0")
    yield from _impropers(rows, [])


# By the number of atoms in a row, and the expression with `#` for each constant.
_FORMS: dict[tuple[int, str], Builder] = {
    (2, "k*(d^2 + #*d^3 + #*d^4); d=r-r0"): _bonds,
    (3, _SEXTIC.format("d") + "d=#*theta-theta0"): _angles,
    (
        4,
        _SEXTIC.format("d")
        + "d=theta-theta0; theta=#*pointangle(x1,y1,z1,projx,projy,projz,x3,y3,z3);"
        + _PROJECTION,
    ): _angles,
    (
        4,
        _SEXTIC.format("theta")
        + "theta=#*pointangle(x2,y2,z2,x4,y4,z4,projx,projy,projz);"
        + _PROJECTION,
    ): _out_of_plane,
    (
        3,
        "(k1*(distance(p1,p2)-r12) + k2*(distance(p2,p3)-r23))*(#*(angle(p1,p2,p3)-theta0))",
    ): _stretch_bends,
    (6, _PI_TORSION): _pi_torsions,
    (4, _coupling(_STRETCHES)): _stretch_torsions,
    (4, _coupling(_BENDS)): _angle_torsions,
    (4, "k*(theta-theta0)^2"): _unwrapped_impropers,
    (4, "k*min(dtheta, 2*pi-dtheta)^2; dtheta=abs(theta-theta0); pi=#"): _impropers,
    (4, "k*min(dtheta, 2*#-dtheta)^2; dtheta=abs(theta-theta0)"): _impropers,
    (
        4,
        "0.5*k*(thetap-theta0)^2;"
        "thetap=step(-(theta-theta0+pi))*2*pi+theta+step(theta-theta0-pi)*(-2*pi); pi=#",
    ): lambda rows, numbers: _impropers(rows, numbers, 0.5),
}
