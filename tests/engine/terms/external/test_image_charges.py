"""Image charges against closed forms and series."""

import numpy as np
import pytest
from surrounded import BOX, SLAB, energy, ions

from colmol.engine.errors import InputError
from colmol.engine.terms.external.dielectrics import (
    CavityImages,
    DielectricPlane,
    DielectricSphere,
    SphereImages,
)


def sphere_series(first, second, radius, inside, outside, order=4000):
    """The Green's function, without its direct part where both points are on one side."""
    n = np.arange(order + 1)
    near, far = sorted(np.linalg.norm([first, second], axis=1))
    cosine = float(np.dot(first, second) / (near * far)) if near else 1.0
    legendre = [0.0, 1.0]
    for k in range(order):
        legendre.append(((2 * k + 1) * cosine * legendre[-1] - k * legendre[-2]) / (k + 1))
    angular = np.array(legendre[1:]) / (n * inside + (n + 1) * outside)
    if near > radius:
        powers = (radius**2 / (near * far)) ** (n + 1) / radius
        return (outside - inside) / outside * (n * powers) @ angular
    if far < radius:
        powers = (near * far / radius**2) ** n / radius
        return (inside - outside) / inside * ((n + 1) * powers) @ angular
    return ((2 * n + 1) * (near / far) ** n / far) @ angular


@pytest.mark.parametrize(("z", "own", "other"), [(3.0, 80, 2), (-1.5, 2, 80)])
def test_one_charge_at_a_dielectric_wall(z, own, other):
    term = DielectricPlane(charge=[2], below=2, above=80, constant=1.0)
    expected = 4 * (own - other) / (own + other) / (4 * own * abs(z))
    found = energy(ions([[1, 2, z]], cell=SLAB), term)
    assert found.total == pytest.approx(expected, rel=1e-13)
    assert found.gradient[0] == pytest.approx([0, 0, -expected / z], rel=1e-13)
    born = energy(ions([[1, 2, z]], cell=SLAB), term.replace(born_radius=1.25)).total - found.total
    assert born == pytest.approx(4 * (1 / own - 1 / 80) / 2.5)


def test_pairs_at_a_plane_meet_as_nearest_images():
    term = DielectricPlane(charge=[1, -1], below=2, above=8, constant=1.0, own_name="own")
    beside, across = (ions([[7, 0, 2], [-7, 0, z]], cell=SLAB) for z in (2, -2))
    assert energy(beside, term).terms["charge"] == pytest.approx(-(1 / 3 + 0.6 / 5) / 8)
    assert energy(across, term).terms["charge"] == pytest.approx(-2 / (10 * 5))


@pytest.mark.parametrize("media", [(2, 80), (80, 1), (1e4, 1)])
def test_charges_near_a_dielectric_sphere_follow_the_series(media, isa):
    rng = np.random.default_rng(0)
    radii = np.array([0, 3, 9.5, 9.9, 10.1, 10.4, 15, 80, 9.8])
    direction = rng.normal(size=(len(radii), 3))
    direction[4] = direction[8] = direction[3] + 0.02
    places = direction * (radii / np.linalg.norm(direction, axis=1))[:, None]
    charge = rng.normal(size=len(radii))
    green = np.array([[sphere_series(a, b, 10, *media) for a in places] for b in places])
    distance = np.linalg.norm(places[:, None] - places, axis=2) + np.diag([np.inf] * len(radii))
    green += np.equal.outer(radii > 10, radii > 10) / distance / np.take(media, radii > 10)
    term = DielectricSphere(
        charge=charge, radius=10, inside=media[0], outside=media[1], constant=1.0, own_name="own"
    )
    found = energy(ions(places), term, isa=isa).terms
    assert found["own"] == pytest.approx(charge**2 @ green.diagonal() / 2, rel=1e-9)
    assert sum(found.values()) == pytest.approx(charge @ green @ charge / 2, rel=1e-9)


@pytest.mark.parametrize("order", [0, 1, 6, None])
def test_the_images_alone_end_at_their_order(order):
    places, charge = np.array([[0, 3, 10.0], [5, -9, 4], [1, 1, 30]]), np.array([1, 2, -1])
    term = SphereImages(charge=charge, radius=10, inside=2, outside=80, order=order, constant=1.0)
    last = 4000 if order is None else order
    green = [[sphere_series(a, b, 10, 2, 80, last) for a in places] for b in places]
    assert energy(ions(places), term).total == pytest.approx(charge @ green @ charge / 2, rel=1e-9)


def test_a_huge_sphere_is_a_plane():
    places, charge = np.array([[0, 2, 2.0], [0, -2, 3], [1, 0, -2]]), [1, -1, 1]
    flat = energy(ions(places), DielectricPlane(charge=charge, below=4, above=80))
    term = DielectricSphere(charge=charge, radius=1e5, inside=4, outside=80)
    curved = energy(ions(places + np.array([0, 0, 1e5])), term)
    assert curved.total == pytest.approx(flat.total, rel=2e-3)


def test_a_dipole_in_a_cavity_is_two_close_charges():
    places, dipole = np.array([[1, 2, 5.0], [-4, 0, 3]]), np.array([[0.6, 0, 0.8], [0, -1, 0.2]])
    term = CavityImages(charge=[0, 1], dipole=dipole, radius=8, outside=50, constant=1.0)
    points = np.vstack([places + 0.02 * dipole, places - 0.02 * dipole, places[1:]])
    charge, size = np.array([25, 25, -25, -25, 1]), np.linalg.norm(points, axis=1)
    images = points * (8 / size[:, None]) ** 2
    inverse = 1 / np.linalg.norm(points[:, None] - images, axis=2)
    expected = charge @ inverse @ (-49 / 51 * charge * 8 / size) / 2
    assert energy(ions(places), term).total == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("term", "cell", "cause"),
    [
        (DielectricPlane(charge=[1], below=1, above=2), SLAB, "on the dielectric boundary"),
        (DielectricPlane(charge=[1], below=2, above=2), BOX, "not periodic in z"),
        (DielectricSphere(charge=[1], radius=2, inside=1, outside=2), SLAB, "not periodic"),
        (SphereImages(charge=[1], radius=5, inside=1, outside=2), BOX, "within the dielectric"),
    ],
)
def test_a_charge_or_a_cell_that_does_not_fit_is_refused(term, cell, cause):
    with pytest.raises(InputError, match=cause):
        energy(ions([[3, 0, 0]], cell=cell), term)
