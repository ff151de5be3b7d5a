import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from colmol.engine import terms
from colmol.engine.single_point import single_point
from colmol.engine.system.model import Model

import samples
import twins

N = 20
RNG = np.random.default_rng(4)
ONE, TWO, THREE, FOUR, FIVE = (samples.paths(N, size) for size in range(1, 6))
POWERS = {"cubic": -0.3, "quartic": 0.2, "pentic": -0.1, "sextic": 0.05}
KNOTS = np.linspace(-np.pi, np.pi, 9)
SURFACE = np.pad(RNG.normal(size=(8, 8)), (0, 1), mode="wrap")
INTERVAL = {"stiffness": 3.0, "lower": 1.7, "upper": 2.0}
CHARGE = np.resize([0.3, -0.5, 0.2, 0.4, -0.4], N)
DIPOLES = {"atoms": TWO, "moment": RNG.normal(size=len(TWO)), "fraction": 0.3}
RANGE = {"cutoff": 9.0, "switch": 5.0, "weights": samples.group_weights(N)}
COUPLINGS, PHASES = RNG.normal(size=(8, 3, 3)), RNG.normal(size=(8, 3))

TERMS = [
    terms.Bonds(atoms=TWO, stiffness=300.0, length=2.0, **POWERS),
    terms.MorseBonds(atoms=TWO, depth=80.0, steepness=2.0, length=2.0),
    terms.Angles(atoms=THREE, stiffness=50.0, angle=1.9, **POWERS),
    terms.CosineAngles(atoms=THREE, amplitude=5.0, periodicity=4.0, phase=0.4),
    terms.Torsions(atoms=FOUR, amplitude=RNG.normal(size=(8, 6)), phase=RNG.normal(size=(8, 6))),
    terms.Impropers(atoms=FOUR, stiffness=20.0, angle=-0.6),
    terms.PlaneDistances(atoms=FOUR, stiffness=20.0, **POWERS),
    terms.InPlaneAngles(atoms=FOUR, stiffness=50.0, angle=1.9, **POWERS),
    terms.OutOfPlaneBends(atoms=FOUR, stiffness=20.0, **POWERS),
    terms.PiTorsions(atoms=[[0, 2, 1, 3, 4, 5], [9, 7, 8, 6, 10, 5]], amplitude=3.0),
    terms.StretchBends(
        atoms=THREE, stiffness=RNG.normal(size=(12, 2)), length=[[1.2, 2.0]] * 12, angle=1.9
    ),
    terms.StretchTorsions(atoms=FOUR, amplitude=COUPLINGS, length=PHASES + 2, phase=PHASES),
    terms.AngleTorsions(atoms=FOUR, amplitude=COUPLINGS[:, :2], angle=PHASES[:, 1:], phase=PHASES),
    terms.TorsionMap(
        atoms=FIVE[:, [0, 1, 2, 3, 4, 0]], first_angle=KNOTS, second_angle=KNOTS, energy=SURFACE
    ),
    terms.DistanceRestraints(atoms=[[0, 7], [3, 12], [5, 6]], **INTERVAL),
    terms.AngleRestraints(atoms=THREE, **INTERVAL),
    terms.TorsionRestraints(atoms=FOUR, stiffness=3.0, lower=2.8, upper=-2.9),
    terms.VolumeRestraints(atoms=FOUR, **INTERVAL),
    terms.CentreRestraint(first=[0, 1, 2], second=[10, 11], **INTERVAL),
    terms.BondDipoles(**DIPOLES, **RANGE),
    terms.ChargeDipoles(charge=CHARGE, **DIPOLES, **RANGE),
    samples.coulomb(N, representative=np.arange(N) // 5 * 5 + 2, buffer=0.05, **RANGE),
    terms.ExternalField(charge=CHARGE, field=[1.0, -2.0, 3.0]),
    terms.PositionRestraints(
        atoms=ONE,
        target=RNG.normal(size=(N, 3)),
        stiffness=2.0,
        radius=0.5,
        axes=ONE % [2, 3, 5] > 0,
    ),
    terms.DropletWall(atoms=ONE, radius=43.0),
]


def energy(position, term, **system):
    return single_point(samples.atoms(position, **system), Model(parts=[term])).total


def twisted(*angles):
    """A chain of unit bonds and right angles with these dihedrals."""
    position = [np.array([1.0, 0, 0]), np.zeros(3), np.array([0, 0, 1.0])]
    for angle in angles:
        back, axis = position[-3] - position[-2], position[-1] - position[-2]
        position.append(position[-1] + np.cos(angle) * back + np.sin(angle) * np.cross(axis, back))
    return np.array(position)


@pytest.mark.parametrize("term", TERMS, ids=lambda term: term.form)
def test_gradient_and_virial_are_the_derivatives(term):
    if isinstance(term, terms.DropletWall):
        system = samples.chains(N, samples.CELLS["none"])
        term = term.replace(radius=np.linalg.norm(system.position, axis=1).max())
    else:
        system = samples.chains(N, samples.CELLS["triclinic"])
    # The targets of position restraints do not follow a strain.
    twins.assert_derivatives(system, Model(parts=[term]), virial=term.form != "position_restraints")
    result = single_point(system, Model(parts=[term]), by_atom=True)
    assert result.by_atom[term.name].sum() == pytest.approx(result.total, rel=1e-12)


def test_closed_forms():
    position, two, three, four = twisted(-0.7), [[0, 2]], [[0, 1, 2]], [[0, 1, 2, 3]]
    x, bend = np.sqrt(2) - 1, np.pi / 2 - 1
    cases = [
        (terms.Bonds(atoms=two, stiffness=3, length=1, cubic=2), 3 * x**2 * (1 + 2 * x)),
        (
            terms.MorseBonds(atoms=two, depth=3, steepness=2, length=1),
            3 * (1 - np.exp(-2 * x)) ** 2,
        ),
        (terms.Angles(atoms=three, stiffness=3, angle=1, sextic=2), 3 * bend**2 + 6 * bend**6),
        (terms.CosineAngles(atoms=three, amplitude=3, periodicity=4, phase=1), 3 + 3 * np.cos(1)),
        (terms.Torsions(atoms=four, amplitude=[[0, 3]], phase=0.5), 3 + 3 * np.cos(-1.4 - 0.5)),
        (terms.Impropers(atoms=four, stiffness=3, angle=0.2), 3 * 0.5**2),
        (terms.PlaneDistances(atoms=[[3, 0, 1, 2]], stiffness=3), 3 * np.sin(0.7) ** 2),
        (terms.TorsionRestraints(atoms=four, stiffness=3, lower=3, upper=-1), 3 * 0.3**2),
        (terms.TorsionRestraints(atoms=four, stiffness=3, lower=-1, upper=3), 0),
        (terms.DistanceRestraints(atoms=two, stiffness=3, lower=0.5, upper=1), 3 * x**2),
        (terms.PositionRestraints(atoms=[[0]], target=[[4, 4, 0]], stiffness=3, radius=1), 48),
        (terms.DropletWall(atoms=[[0]], radius=0.5), 2048 / 2**12 - 64 / 2**6),
        (terms.ExternalField(charge=[2, 0, 1, 0], field=[3, 4, 5]), -11),
    ]
    for term, expected in cases:
        assert energy(position, term) == pytest.approx(expected, abs=1e-12), term


def test_closed_forms_of_the_couplings():
    position, four, phase = twisted(-0.7), [[0, 1, 2, 3]], np.array([0.1, 0.2, 0.3])
    waves = 1 + np.cos(-0.7 * np.arange(1, 4) - phase)
    amplitude, ideal = COUPLINGS[0], np.array([0.5, 0.8, 1.3])
    stretch_bend = terms.StretchBends(
        atoms=[[0, 1, 2]], stiffness=[[3, 5]], length=[ideal[:2]], angle=1
    )
    assert energy(position, stretch_bend) == pytest.approx((1.5 + 1) * (np.pi / 2 - 1))
    stretch = terms.StretchTorsions(
        atoms=four, amplitude=[amplitude], length=[ideal], phase=[phase]
    )
    assert energy(position, stretch) == pytest.approx((1 - ideal) @ amplitude @ waves)
    bend = terms.AngleTorsions(
        atoms=four, amplitude=[amplitude[:2]], angle=[ideal[:2]], phase=[phase]
    )
    assert energy(position, bend) == pytest.approx((np.pi / 2 - ideal[:2]) @ amplitude[:2] @ waves)


def test_closed_forms_at_trigonal_centres():
    pyramid = [[2, 0, 0], [0, 0, 0.5], [0, 1, 0], [-1, -1, 0]]
    in_plane = terms.InPlaneAngles(atoms=[[0, 1, 2, 3]], stiffness=3, angle=1)
    assert energy(pyramid, in_plane) == pytest.approx(3 * (np.pi / 2 - 1) ** 2)
    bend = terms.OutOfPlaneBends(atoms=[[1, 0, 2, 3]], stiffness=3, cubic=2)
    rise = np.arctan(0.5 / 2)
    for side in (1, -1):
        assert energy(np.multiply(pyramid, side), bend) == pytest.approx(3 * rise**2 + 6 * rise**3)
    x, y = np.cos(0.4), np.sin(0.4)
    ethene = [[1, 0, -1], [-1, 0, -1], [0, 0, 0], [0, 0, 1], [x, y, 2], [-x, -y, 2]]
    twist = terms.PiTorsions(atoms=[range(6)], amplitude=3)
    assert energy(ethene, twist) == pytest.approx(3 * (1 - np.cos(0.8)))


def test_dipoles_side_by_side_and_beside_a_charge():
    position = [[0, 0, -0.5], [0, 0, 0.5], [4, 0, -0.5], [4, 0, 0.5], [0, 0, -5]]
    bonds = [[0, 1], [2, 3]]
    dipoles = terms.BondDipoles(atoms=bonds, moment=[2.0, 3.0], constant=1.0)
    assert energy(position, dipoles, bonds=bonds) == pytest.approx(6 / 4**3)
    mixed = terms.ChargeDipoles(charge=[7, 0, 0, 0, 3], atoms=bonds[:1], moment=2.0, constant=1.0)
    assert energy(position, mixed, bonds=bonds) == pytest.approx(6 / 5**2)


def test_a_neutral_group_is_cut_off_as_a_whole():
    position = [[0, 0, 0], [1, 0, 0], [5.5, 0, 0], [4.5, 0, 0]]
    grouped = terms.Coulomb(
        charge=[1, -1, 1, -1], constant=1, representative=[0, 0, 2, 2], cutoff=5
    )
    assert energy(position, grouped) == pytest.approx(-2)
    between = 1 / 5.5 + 1 / 3.5 - 2 / 4.5
    assert energy(position, grouped.replace(cutoff=5.6)) == pytest.approx(between - 2)


@pytest.mark.parametrize("boundary", ["periodic", "natural"])
@pytest.mark.parametrize("hand", [1, -1])
def test_torsion_map_is_the_tensor_spline(boundary, hand):
    knots = KNOTS if boundary == "periodic" else np.array([-3, -2.5, -1, 0, 0.5, 1, 2, 2.2, 3])
    position = twisted(0.9, -2.3)
    b, c, d = position[1:4]
    position = np.vstack([position, c + 0.6 * hand * np.cross(b - c, d - c)])
    term = terms.TorsionMap(atoms=[range(6)], first_angle=knots, second_angle=knots, energy=SURFACE)
    along_second = CubicSpline(knots, SURFACE, bc_type=boundary)(0.9 * hand)
    expected = CubicSpline(knots, along_second, bc_type=boundary)(-2.3 * hand)
    assert energy(position, term) == pytest.approx(expected, abs=1e-12)


def test_a_straight_angle_has_a_finite_gradient():
    system = samples.atoms([[0, 0, 0], [1, 0, 0], [2, 0, 0], [3, 1, 0]])
    model = terms.Angles(atoms=[[0, 1, 2]], stiffness=50, angle=np.pi) + terms.Torsions(
        atoms=[[0, 1, 2, 3]], amplitude=[[1.0]]
    )
    assert np.abs(single_point(system, model).gradient).max() == 0
