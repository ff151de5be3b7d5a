import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import erf

from colmol.engine import terms
from colmol.engine.base import units
from colmol.engine.errors import InputError
from colmol.engine.forces.electrostatics.screening import screening
from colmol.engine.single_point import single_point
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model

import samples
import twins

PERIODIC = [shape for shape in samples.CELLS if shape != "none"]


def ewald_model(n, cutoff=7.0, alpha=0.45, grid=48, order=10, **options):
    ewald = terms.Ewald(alpha=alpha, grid=grid, order=order, **options)
    return Model(parts=[samples.coulomb(n, cutoff=cutoff, ewald=ewald)])


@pytest.mark.parametrize(("precision", "tolerance"), [("double", 1e-9), ("mixed", 2e-6)])
def test_madelung_constant_of_rock_salt(precision, tolerance, isa):
    corners = np.array(list(itertools.product([0, 1], repeat=3)))
    system = samples.atoms(corners * 2.8 + 0.123, Cell.orthorhombic(5.6))
    ewald = terms.Ewald(alpha=0.5, grid=32, order=10)
    coulomb = terms.Coulomb(charge=(-1.0) ** corners.sum(axis=1), cutoff=10.5, ewald=ewald)
    result = single_point(system, Model(parts=[coulomb]), precision, isa=isa)
    assert -result.total / 4 * 2.8 / units.COULOMB == pytest.approx(1.7475645946, rel=tolerance)
    assert np.trace(result.virial) == pytest.approx(-result.total, rel=10 * tolerance)


@pytest.mark.parametrize("shape", PERIODIC)
def test_the_mesh_converges_to_the_sum_over_waves(shape, isa):
    system, model = samples.chains(45, samples.CELLS[shape]), ewald_model(45)
    (term,) = model.terms
    exact = twins.coulomb_by_atom(system, term).sum() + twins.ewald_remainder(system, term)
    result = single_point(system, model, isa=isa, by_atom=True)
    assert result.total == pytest.approx(exact, abs=2e-6)
    assert result.by_atom["charge"].sum() == pytest.approx(result.total, abs=1e-9)


@pytest.mark.parametrize(
    ("grid", "order"),
    [([16, 18, 20], 4), ([15, 21, 25], 5), ([22, 26, 14], 6), ([5, 4, 3], 3), ([12, 30, 13], 12)],
)
def test_forces_and_virial_are_exact_on_any_grid(grid, order, isa):
    system = samples.chains(45, samples.CELLS["triclinic"])
    model = ewald_model(45, alpha=min(0.45, min(grid) / 11), grid=grid, order=order)
    twins.assert_derivatives(system, model, isa=isa)
    double, mixed = (single_point(system, model, p, isa=isa) for p in ("double", "mixed"))
    assert twins.relative_rms(mixed.gradient, double.gradient) < 3e-5
    assert twins.relative_rms(mixed.virial, double.virial) < 1e-4


@pytest.mark.parametrize("shape", ["octahedron", "dodecahedron"])
def test_derivatives_in_body_centred_cells(shape, isa):
    twins.assert_derivatives(
        samples.chains(45, samples.CELLS[shape]), ewald_model(45, grid=20, order=5), isa=isa
    )


def test_a_charged_cell_does_not_depend_on_the_splitting():
    system = samples.chains(25, samples.CELLS["orthorhombic"])
    soft, hard = (ewald_model(25, cutoff=13.0, alpha=alpha) for alpha in (0.35, 0.6))
    assert abs(soft.terms[0].charge.sum()) > 0.5
    first, second = single_point(system, soft), single_point(system, hard)
    assert first.total == pytest.approx(second.total, abs=1e-5)
    assert_allclose(first.virial, second.virial, atol=1e-3)
    assert twins.relative_rms(single_point(system, hard, "mixed").gradient, first.gradient) < 3e-5


def test_weights_and_buffer_under_ewald(isa):
    system = samples.chains(45, samples.CELLS["triclinic"])
    term = ewald_model(45).terms[0].replace(weights=samples.group_weights(45), buffer=0.05)
    exact = twins.coulomb_by_atom(system, term).sum() + twins.ewald_remainder(system, term)
    assert single_point(system, Model(parts=[term]), isa=isa).total == pytest.approx(
        exact, abs=2e-6
    )
    twins.assert_derivatives(system, Model(parts=[term]), isa=isa)


def test_vacuum_boundary_adds_the_dipole_term():
    system = samples.chains(25, samples.CELLS["triclinic"])
    foil, vacuum = (ewald_model(25, grid=20, order=5, vacuum_boundary=x) for x in (False, True))
    dipole = foil.terms[0].charge @ system.position
    extra = single_point(system, vacuum).total - single_point(system, foil).total
    volume = system.cell.volume
    assert extra == pytest.approx(2 * np.pi * units.COULOMB * (dipole @ dipole) / (3 * volume))
    twins.assert_derivatives(system, vacuum)


def test_a_system_without_a_cell_is_meshed_in_its_cube():
    system = samples.chains(10, Cell())
    model = ewald_model(10, grid=40, order=6, isolated_edge=50.0)
    free = single_point(system, model)
    boxed = single_point(system.replace(cell=Cell.orthorhombic(50.0)), model)
    assert free.total == pytest.approx(boxed.total, abs=1e-9)
    assert_allclose(free.gradient, boxed.gradient, atol=1e-9)


def test_tinkers_virial_counts_own_images_twice_and_no_background():
    system = samples.atoms([[0.0, 0, 0]], Cell.triclinic(4.0, 4.5, 5.0, 80, 95, 100))
    vdw = terms.VanDerWaals(kind=[0], distance=[[3.8]], depth=[[0.2]], cutoff=9.0)
    true, printed = (Model(parts=[vdw.replace(tinker_virial=x)]) for x in (False, True))
    assert_allclose(single_point(system, printed).virial, 2 * single_point(system, true).virial)
    ion = terms.Coulomb(charge=[2.0], cutoff=3.0, ewald=terms.Ewald(alpha=1.0, grid=16))
    true, printed = (Model(parts=[ion.replace(tinker_virial=x)]) for x in (False, True))
    background = 2 * np.pi * units.COULOMB / system.cell.volume
    difference = single_point(system, true).virial - single_point(system, printed).virial
    assert_allclose(difference, background * np.eye(3), atol=1e-9)


@pytest.mark.parametrize(("single", "error"), [(True, 5e-7), (False, 1e-12)])
def test_the_screening_fits_meet_their_stated_error(single, error):
    fits = screening(0.4, single)
    r = np.linspace(0.5, fits.reach, 2000)
    energy = erf(0.4 * r) / r
    force_over_r = (energy - 0.8 / np.sqrt(np.pi) * np.exp(-0.16 * r**2)) / r**2
    for (top, bottom), exact in [(fits.energy, energy), (fits.force_over_r, force_over_r)]:
        fitted = np.polyval(top[::-1], r**2) / np.polyval(bottom[::-1], r**2)
        assert np.abs(fitted - exact).max() < error * exact.max()


def test_a_grid_with_a_large_prime_factor_is_refused():
    with pytest.raises(InputError, match="prime factor"):
        terms.Ewald(alpha=0.4, grid=[16, 521, 16])


def test_a_grid_that_is_far_too_coarse_is_refused():
    system = samples.chains(10, samples.CELLS["orthorhombic"])
    with pytest.raises(InputError, match=r"far too coarse: its spacing is 4 Å"):
        single_point(system, ewald_model(10, grid=4, order=4))
