"""Hessians against differences of the gradient, and normal modes against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import colmol
from colmol import terms
from colmol.engine.base import memory_budget
from colmol.engine.forces.compilation import compile_model
from colmol.engine.hessian import cartesian, modes
from colmol.engine.hessian.degrees_of_freedom import static_model
from colmol.engine.hessian.nonbonded import pair_hessian
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.cell import Cell

import samples

N = 20
WAVENUMBER = 108.59136  # 1/cm, of 1 kcal/(mol Å² Da)
PLATFORM = Platform.choose(N, "double")
EWALD = terms.Ewald(alpha=0.55, grid=20, order=6)
PARENT = np.where(np.arange(N) % 5, np.arange(N) - 1, np.arange(N))
SWITCHED = {"cutoff": 6.5, "switch": 4.0}


def differenced(setup, step=1e-5):
    evaluator = compile_model(setup.system, setup.model, PLATFORM, moving=True)

    def force(move):
        evaluator.position[:] = setup.system.position + move.reshape(-1, 3)
        evaluator.place_sites()
        assert not evaluator.compute()
        return evaluator.force.flatten()

    moves = step * np.eye(setup.system.position.size)
    return np.array([force(-move) - force(move) for move in moves]) / (2 * step)


def assert_is_derivative(system, *parts):
    setup = colmol.Setup(system, colmol.Model(parts=parts))
    expected = differenced(setup)
    moving = expected.any(axis=0)
    expected[~moving] = 0
    allowed = 2e-6 * np.abs(expected).max()
    assert_allclose(colmol.hessian(setup), expected, rtol=0, atol=allowed)
    operator = cartesian.Hessian(system, static_model(setup.model, 1e-10), PLATFORM, full=False)
    vectors = np.random.default_rng(0).normal(size=(operator.size, 3))
    index = (3 * operator.moving[:, None] + np.arange(3)).ravel()
    products = expected[np.ix_(index, index)] @ vectors
    assert_allclose(operator.times(vectors), products, rtol=0, atol=20 * allowed)


def form(potential, *coefficients):
    return samples.van_der_waals(N, potential=potential, coefficients=coefficients, **SWITCHED)


PAIR_TERMS = {
    "lennard-jones": form("lennard-jones"),
    "buffered": form("buffered-14-7", 0.07, 0.12).replace(parent=PARENT, reduction=0.9),
    "buckingham": form("buckingham", 184000.0, 12.0, 2.25),
    "buckingham's core": form("buckingham", 184000.0, 12.0, 2.25).replace(
        distance=np.full((4, 4), 7.0)
    ),
    "gaussian": form("gaussian", 14487.1, 9.05, -5.55, 1.22),
    "weighted": samples.van_der_waals(N, weights=samples.group_weights(N), cutoff=17.0),
    "coulomb": samples.coulomb(N, cutoff=6.0, buffer=0.05),
    "shifted": samples.coulomb(N, weights=samples.group_weights(N), **SWITCHED),
    "ewald": samples.coulomb(N, cutoff=7.0, ewald=EWALD.replace(vacuum_boundary=True)),
    "weighted ewald": samples.coulomb(
        N, cutoff=15.0, ewald=EWALD, buffer=0.05, weights=samples.group_weights(N)
    ),
}


@pytest.mark.parametrize("cell", ["triclinic", "octahedron"])
@pytest.mark.parametrize("name", PAIR_TERMS)
def test_pair_terms_are_analytic_and_right(name, cell):
    system = samples.chains(N, samples.CELLS[cell])
    assert pair_hessian(PAIR_TERMS[name], system, np.inf) is not None
    assert_is_derivative(system, PAIR_TERMS[name])


def test_terms_without_a_formula_are_differenced():
    system = samples.chains(N, Cell())
    soft = terms.SoftCore(ligand=np.arange(N) < 5, strength=0.4)
    for term in (
        samples.van_der_waals(N, soft_core=soft),
        samples.coulomb(N, representative=np.arange(N) // 5 * 5, cutoff=9.0, switch=5.0),
        terms.Basin(depth=2.0, steepness=0.1),
    ):
        assert pair_hessian(term, system, np.inf) is None
        assert_is_derivative(system, term)


def test_polarizable_multipoles():
    assert_is_derivative(samples.chains(10, Cell()), *samples.polarizable(10).parts)


def test_too_many_pairs_are_not_kept(monkeypatch):
    monkeypatch.setattr(cartesian, "_MOST_PAIRS", 10)
    system = samples.chains(N, Cell())
    assert pair_hessian(samples.coulomb(N), system, 10) is None
    assert_is_derivative(system, samples.coulomb(N))


@pytest.mark.parametrize("wrapped", [False, True])
def test_bonded_terms_with_fixed_atoms(wrapped):
    system = samples.chains(N, samples.CELLS["triclinic"])
    if wrapped:
        system = system.replace(position=system.cell.minimum_image(system.position))
    assert system.bonds_cross_cell == wrapped
    assert_is_derivative(
        system,
        terms.Bonds(atoms=samples.paths(N, 2), stiffness=30.0, length=2.0, cubic=-2.0),
        terms.Angles(atoms=samples.paths(N, 3), stiffness=20.0, angle=1.9),
        terms.Torsions(atoms=samples.paths(N, 4), amplitude=np.tile([1.0, 0.5, 2.0], (8, 1))),
        terms.PositionRestraints(atoms=[[2]], target=[[0.0, 1, 2]], stiffness=3.0),
        terms.FixedAtoms(atoms=[0, 7]),
        PAIR_TERMS["buffered"],
    )


def test_a_row_may_name_an_atom_twice():
    knots = np.linspace(-np.pi, np.pi, 9)
    surface = terms.TorsionMap(
        atoms=[[0, 1, 2, 3, 4, 2]],
        first_angle=knots,
        second_angle=knots,
        energy=np.add.outer(np.sin(knots), 2 * np.sin(knots)).round(12),
    )
    assert_is_derivative(samples.chains(5, Cell()), surface)


def test_virtual_sites_act_through_their_parents():
    water = samples.water(2, four_site=True)
    unbonded = [part for part in water.model.parts if not isinstance(part, terms.Bonds)]
    assert_is_derivative(water.system, *unbonded)


@pytest.mark.parametrize("gap", [5e-5, 1e-9])
def test_a_sharp_cutoff_is_no_curvature(gap):
    moments = terms.LocalMoments(charge=[1.0, -1.0])
    model = colmol.Model(parts=[terms.Multipoles(moments=moments, cutoff=5.0)])
    setup = colmol.Setup(samples.atoms([[0, 0, 0], [5 - gap, 0, 0]]), model)
    assert colmol.hessian(setup)[0, 0] == pytest.approx(-2 * 332.0637 / 125, rel=1e-3)


def carbon_dioxide():
    system = samples.atoms([[-1.2, 0, 0], [0, 0, 0], [1.2, 0, 0]], mass=[16.0, 12.0, 16.0])
    bonds = terms.Bonds(atoms=[[0, 1], [1, 2]], stiffness=1000.0, length=1.2)
    return colmol.Setup(
        system, bonds + terms.Angles(atoms=[[0, 1, 2]], stiffness=50.0, angle=np.pi)
    )


def test_a_linear_molecule_has_the_textbook_modes():
    bend = 2 * 100 / 1.2**2 * (1 / 16 + 2 / 12)
    expected = WAVENUMBER * np.sqrt([bend, bend, 2000 / 16, 2000 * (1 / 16 + 2 / 12)])
    full = colmol.normal_modes(carbon_dioxide())
    assert_allclose(full.frequency[5:], expected, rtol=1e-6)
    assert_allclose(full.frequency[:5], 0, atol=0.1)
    assert_allclose(full.hessian_eigenvalue[-2:], [2000, 6000], rtol=1e-8)
    assert_allclose(abs(full.displacement[7, :, 0]), [0.5**0.5, 0, 0.5**0.5], atol=1e-7)
    assert float(full.reduced_mass[7]) == pytest.approx(16)
    assert full.frequency.units == "1/cm"
    assert_allclose(colmol.normal_modes(carbon_dioxide(), 4).frequency, expected, rtol=1e-6)
    with pytest.raises(colmol.InputError, match="count=5 is more than the 4 modes"):
        colmol.normal_modes(carbon_dioxide(), 5)


def test_a_maximum_has_an_imaginary_frequency():
    system = samples.atoms([[-1, 0, 0], [0, 0, 0], [1, 0, 0]], mass=4.0)
    squeezed = terms.Bonds(atoms=[[0, 1], [1, 2]], stiffness=10.0, length=1.5)
    found = colmol.normal_modes(colmol.Setup(system, squeezed + terms.FixedAtoms(atoms=[0, 2])))
    assert_allclose(found.frequency, WAVENUMBER * np.array([-(5**0.5), -(5**0.5), 10**0.5]), 1e-6)


@pytest.mark.parametrize("kind", ["tip3p", "tip4p2005", "cluster"])
def test_the_lowest_modes_need_no_matrix(kind, monkeypatch):
    setup = colmol.build({"tip3p" if kind == "cluster" else kind: 27}, cutoff=6.0)
    if kind == "cluster":
        whole = {"cutoff": None, "switch": None}
        parts = [
            *setup.model.parts_of(terms.Bonds | terms.Angles),
            setup.model.parts_of(terms.VanDerWaals)[0].replace(**whole),
            setup.model.parts_of(terms.Coulomb)[0].replace(**whole, ewald=None),
        ]
        setup = colmol.Setup(setup.system.replace(cell=Cell()), colmol.Model(parts=parts))
    setup = colmol.minimize(setup, rms_gradient=1e-3).setup
    full = colmol.normal_modes(setup).isel(mode=slice(6 if kind == "cluster" else 3, None))
    assert full.sizes["mode"] == 243 - (6 if kind == "cluster" else 3)
    monkeypatch.setattr(modes, "_FEW_COORDINATES", 0)
    monkeypatch.delattr(cartesian.Hessian, "matrix")
    lowest = colmol.normal_modes(setup, 4)
    assert_allclose(lowest.frequency, full.frequency[:4], rtol=0, atol=0.01)
    overlap = (lowest.displacement * full.displacement[:4]).sum(["atom", "xyz"])
    assert_allclose(abs(overlap), 1, atol=1e-3)


def test_a_massless_atom_follows_or_is_refused():
    system = samples.atoms([[0, 0, 0], [1, 0, 0]], mass=[4.0, 0.0])
    anchors = terms.PositionRestraints(atoms=[[0], [1]], target=system.position, stiffness=6.0)
    bond = terms.Bonds(atoms=[[0, 1]], stiffness=3.0, length=1.0)
    # Along the bond, two springs in series add to the atom's own.
    expected = WAVENUMBER * np.sqrt(np.array([12, 12, 12 + 1 / (1 / 6 + 1 / 12)]) / 4)
    assert_allclose(
        colmol.normal_modes(colmol.Setup(system, anchors + bond)).frequency, expected, 1e-5
    )
    with pytest.raises(colmol.InputError, match=r"atom 2 .* has no mass"):
        colmol.normal_modes(colmol.Setup(system, anchors.select_rows([0]) + bond))


def test_a_structure_on_a_slope_gets_a_warning():
    setup = carbon_dioxide()
    stretched = colmol.Setup(
        setup.system.replace(position=setup.system.position * 1.01), setup.model
    )
    with pytest.warns(colmol.InputWarning, match="no stationary point"):
        colmol.normal_modes(stretched)


def test_a_matrix_that_cannot_fit_is_refused_beforehand(monkeypatch):
    monkeypatch.setattr(memory_budget, "available_memory", lambda: 1e6)
    monkeypatch.delattr(cartesian.Hessian, "__init__")
    water = samples.water(4)
    for call, advice in [
        (colmol.hessian, "count="),
        (colmol.normal_modes, "--count"),
        (lambda setup: colmol.minimize(setup, method="newton"), "abnr"),
        (lambda setup: colmol.minimize(setup, method="bfgs"), "lbfgs"),
    ]:
        with pytest.raises(colmol.InputError, match=rf"576 × 576 .* 0\.00265 GB.*{advice}"):
            call(water)
