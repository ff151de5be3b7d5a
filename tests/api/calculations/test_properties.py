import numpy as np
import pytest

import colmol
from colmol import terms
from colmol.engine.base.units import COULOMB, DEBYE_PER_E_ANGSTROM
from colmol.engine.properties.penetration import PenetratingDipoles

import samples

POINTS = np.random.default_rng(1).normal(size=(1200, 3)) * 6
ROD = [[0, 0, 0], [0, 0, 2]]


def setup_of(position, *parts, **system):
    return colmol.Setup(samples.atoms(position, **system), colmol.Model(parts=parts))


def polarizable(charge, polarizability, **options):
    moments = terms.LocalMoments(charge=charge)
    return terms.Multipoles(moments=moments), terms.Polarization(
        moments=moments, polarizability=polarizability, thole=[[0.0]], **options
    )


def test_two_undamped_atoms_have_silbersteins_polarizability():
    found = colmol.polarizability(setup_of(ROD, *polarizable([1, -1], [1.5, 1.5], field=[9, 0, 0])))
    across, along = 3 / (1 + 1.5 / 8), 3 / (1 - 3 / 8)
    np.testing.assert_allclose(found.tensor, np.diag([across, across, along]), atol=1e-8)
    assert found.eigenvalues == pytest.approx([across, across, along])
    assert (found.interactive, found.additive) == pytest.approx(((2 * across + along) / 3, 3))


def test_moments_of_charges_and_of_the_dipole_that_they_induce():
    found = colmol.moments(setup_of(ROD, *polarizable([1, 0], [0, 2]), mass=3.0))
    induced = 2 / 2**2
    assert found.charge == 1
    assert found.dipole / DEBYE_PER_E_ANGSTROM == pytest.approx([0, 0, induced - 1])
    expected = (1 + 2 * induced) * np.diag([-0.5, -0.5, 1])
    np.testing.assert_allclose(found.quadrupole / DEBYE_PER_E_ANGSTROM, expected, atol=1e-9)
    assert found.origin.tolist() == found.centre_of_mass.tolist() == [0, 0, 1]
    assert (found.radius_of_gyration, *found.moments_of_inertia) == pytest.approx([1, 0, 6, 6])


def test_amoeba_water_has_its_published_properties(tmp_path):
    (tmp_path / "w.xyz").write_text(
        "3\n1 O 0 0 0 1 2 3\n2 H 0.75695 0 0.58588 2 1\n3 H -0.75695 0 0.58588 2 1\n"
    )
    (tmp_path / "other.key").write_text("parameters amoeba\nvdwtype mm3-hbond\n")
    options = {"source": tmp_path / "w.xyz", "key": tmp_path / "other.key"}
    assert colmol.moments(**options).dipole_magnitude == pytest.approx(1.853, abs=2e-3)
    assert colmol.polarizability(**options).eigenvalues == pytest.approx(
        [1.221, 1.332, 1.660], abs=3e-3
    )


@pytest.mark.parametrize("with_charges", [False, True])
def test_the_far_potential_is_that_of_the_moments(with_charges):
    parts = [terms.BondDipoles(atoms=[[0, 1]], moment=0.7, fraction=0.0)]
    parts += [terms.Coulomb(charge=[0.4, -0.1])] * with_charges
    setup = setup_of(np.add(ROD, 1.0), *parts)
    found = colmol.moments(setup)
    assert found.dipole[2] / DEBYE_PER_E_ANGSTROM == pytest.approx(-0.7 - 0.5 * with_charges)
    d, r = np.array([2, 3, 6]) / 7, 3000
    higher = found.dipole @ d / r**2 + d @ found.quadrupole @ d / r**3
    expected = COULOMB * (found.charge / r + higher / DEBYE_PER_E_ANGSTROM)
    assert colmol.potential(setup, found.origin + r * d) == pytest.approx([expected], abs=1e-10)


def test_potential_of_a_multipole_and_an_induced_dipole():
    dipole, quadrupole = np.array([0.1, 0.2, 0.3]), np.diag([0.3, -0.1, -0.2])
    site = terms.LocalMoments(charge=[0.5], dipole=[dipole], quadrupole=[quadrupole])
    induction = terms.Polarization(
        moments=site, polarizability=[2.0], thole=[[0.39]], field=[0.1 * COULOMB, 0, 0]
    )
    setup = setup_of([[0, 0, 0]], terms.Multipoles(moments=site, cutoff=3.0), induction)
    points = np.concatenate([POINTS, POINTS[-2:], POINTS[-2:] + 1e-4])
    r = np.linalg.norm(points, axis=1)
    expected = 0.5 / r + points @ np.add(dipole, [0.2, 0, 0]) / r**3
    expected += 3 * np.einsum("pi,ij,pj->p", points, quadrupole, points) / r**5
    np.testing.assert_allclose(colmol.potential(setup, points), COULOMB * expected, atol=1e-9)


@pytest.mark.parametrize("alpha", [0.4, 0.5])
def test_potential_in_a_cubic_lattice_of_charges(alpha):
    ewald = terms.Ewald(alpha=alpha, grid=[48] * 3, order=8)
    lattice = terms.Coulomb(charge=[1.0], cutoff=9.0, ewald=ewald)
    setup = setup_of([[0, 0, 0]], lattice, cell=colmol.Cell.orthorhombic(20))
    # Caesium chloride's Madelung constant, less the Wigner constant of the simple cubic lattice.
    expected = (1.76267477 * 2 / np.sqrt(3) - 2.83729748) * COULOMB / 20
    found = colmol.potential(setup, [[10, 10, 10], [-10, 10, -10]])
    assert found == pytest.approx([expected] * 2, abs=1e-4)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([1, 2], "shape"),
        ([[1, 2, 3], [1, 2]], "rows of three"),
        ([1, 2, np.nan], "not finite"),
        ([[5, 5, 5], [0, 0, 2]], r"\[0.0, 0.0, 2.0\] lies on a site"),
    ],
)
def test_bad_points(points, message):
    with pytest.raises(colmol.InputError, match=message):
        colmol.potential(setup_of(ROD, terms.Coulomb(charge=[1, -1])), points)


def test_a_model_without_electrostatics():
    setup = colmol.build({"argon": 8})
    assert colmol.potential(setup, [1, 2, 3]).tolist() == [0]
    assert colmol.moments(setup).dipole_magnitude == 0
    with pytest.raises(colmol.InputError, match="no polarizable atoms"):
        colmol.polarizability(setup)


@pytest.mark.parametrize("gap", [0.0, 0.002])
def test_two_penetrating_sites_far_apart_are_point_dipoles(gap):
    topology = colmol.Topology(name=["A", "B"], mass=1.0)
    pair = colmol.System(topology=topology, position=[[0, 0, 0], [0, 0, 3.0]])

    def along(exponent):
        exponents = [exponent, exponent + gap]
        sites = PenetratingDipoles(
            polarizability=[2.0, 2], exponent=exponents, scaled=terms.ScaledPairs()
        )
        return colmol.polarizability(colmol.Setup(pair, colmol.Model(parts=[sites]))).tensor[2, 2]

    assert along(15.0) == pytest.approx(4 / (1 - 2 * 2 / 27), rel=1e-6)
    assert 4 < along(3.0) < along(15.0) - 0.1
