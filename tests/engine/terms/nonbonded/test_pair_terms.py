import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from colmol.engine import terms
from colmol.engine.errors import InputError
from colmol.engine.single_point import single_point
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model

import samples
import twins

POTENTIALS = {
    "lennard-jones": [],
    "buffered-14-7": [0.07, 0.12],
    "buckingham": [184000.0, 12.0, 2.25],
    "gaussian": [14487.1, 11.4, -5.55, 1.54],
}


def assert_matches_twins(system, vdw, coulomb, isa):
    model = vdw + coulomb
    expected = {"vdw": twins.vdw_by_atom(system, vdw)}
    expected["charge"] = twins.coulomb_by_atom(system, coulomb)
    fast = single_point(system, model, isa=isa)
    split = single_point(system, model, isa=isa, by_atom=True)
    mixed = single_point(system, model, "mixed", isa=isa)
    for name, by_atom in expected.items():
        assert fast.terms[name] == pytest.approx(by_atom.sum(), rel=1e-11, abs=1e-10)
        assert mixed.terms[name] == pytest.approx(by_atom.sum(), abs=3e-5 * np.abs(by_atom).sum())
        assert_allclose(split.by_atom[name], by_atom, rtol=1e-10, atol=1e-10)
    assert_allclose(split.gradient, fast.gradient, rtol=1e-9, atol=1e-9)
    if fast.gradient.any():
        assert twins.relative_rms(mixed.gradient, fast.gradient) < 2e-5
        twins.assert_derivatives(system, model, isa=isa)


@pytest.mark.parametrize("n", [1, 2, 7, 8, 9, 17, 300])
def test_all_pairs_without_a_cutoff(n, isa):
    system = samples.chains(n, Cell())
    assert_matches_twins(system, samples.van_der_waals(n), samples.coulomb(n), isa)


@pytest.mark.parametrize("shape", samples.CELLS)
@pytest.mark.parametrize("cutoffs", [(5.0, 5.0), (6.0, 4.5), (4.0, 6.2), (17.0, 11.0)])
def test_switched_cutoffs_in_every_cell(shape, cutoffs, isa):
    n = 131 if max(cutoffs) < 10 else 27
    vdw = samples.van_der_waals(n, cutoff=cutoffs[0], switch=0.8 * cutoffs[0])
    coulomb = samples.coulomb(n, cutoff=cutoffs[1], switch=0.65 * cutoffs[1])
    assert_matches_twins(samples.chains(n, samples.CELLS[shape]), vdw, coulomb, isa)


def test_one_term_with_a_cutoff_and_one_without(isa):
    vdw = samples.van_der_waals(150, cutoff=5.0)
    assert_matches_twins(samples.chains(150, Cell()), vdw, samples.coulomb(150), isa)


@pytest.mark.parametrize("potential", POTENTIALS)
@pytest.mark.parametrize(
    "rules", [("geometric", "geometric"), ("cubic-mean", "hhg"), ("arithmetic", "w-h")]
)
def test_potentials_and_mixing_rules(potential, rules, isa):
    form = {"potential": potential, "coefficients": POTENTIALS[potential]}
    vdw = samples.van_der_waals(60, rules, cutoff=6.0, switch=5.0, **form)
    system = samples.chains(60, samples.CELLS["triclinic"])
    assert_matches_twins(system, vdw, samples.coulomb(60, cutoff=6.0), isa)


def test_buckingham_core_stays_repulsive(isa):
    form = {"potential": "buckingham", "coefficients": POTENTIALS["buckingham"]}
    vdw = terms.VanDerWaals(kind=[0, 0], distance=[[4.0]], depth=[[0.1]], **form)
    system = samples.atoms([[0, 0, 0], [1.5, 0.2, 0]])
    assert_matches_twins(system, vdw, terms.Coulomb(charge=[0.1, 0.1]), isa)


def test_one_pair_of_kinds_that_breaks_the_mixing_rule(isa):
    vdw = samples.van_der_waals(90, cutoff=6.0)
    distance = vdw.distance.copy()
    distance[0, 3] = distance[3, 0] = 2.4
    system = samples.chains(90, samples.CELLS["orthorhombic"])
    coulomb = samples.coulomb(90, cutoff=6.0)
    assert_matches_twins(system, vdw.replace(distance=distance), coulomb, isa)


@pytest.mark.parametrize("shape", ["none", "triclinic"])
def test_groups_inactive_atoms_and_a_buffer(shape, isa):
    options = {"weights": samples.group_weights(70)}
    if shape != "none":
        options |= {"cutoff": 9.0, "switch": 6.0}
    vdw, coulomb = samples.van_der_waals(70, **options), samples.coulomb(70, buffer=0.05, **options)
    assert_matches_twins(samples.chains(70, samples.CELLS[shape]), vdw, coulomb, isa)


def test_terms_with_different_weights_are_kept_apart(isa):
    vdw = samples.van_der_waals(40, weights=samples.group_weights(40))
    assert_matches_twins(samples.chains(40, Cell()), vdw, samples.coulomb(40), isa)


def test_an_atom_meets_its_own_images_up_to_the_cutoff_itself(isa):
    vdw = terms.VanDerWaals(kind=[0], distance=[[3.0]], depth=[[1.0]], cutoff=3.0)
    system = samples.atoms([[0.3, 0.1, 0.7]], Cell.orthorhombic(3.0))
    assert single_point(system, Model(parts=[vdw]), isa=isa).total == pytest.approx(-6 / 2)


def test_an_infinite_polymer_is_the_same_wherever_it_is_cut(isa):
    n, cell = 8, Cell.orthorhombic(12.0, 9.0, 9.0)
    position = np.column_stack([1.5 * np.arange(n), np.arange(n) % 2, np.sin(np.arange(n)) / 3])
    ring = np.arange(n)[:, None]
    pairs = np.vstack([(ring + np.array([0, k])) % n for k in (1, 2)])
    model = (
        terms.Bonds(atoms=(ring + np.arange(2)) % n, stiffness=300.0, length=1.7)
        + terms.Angles(atoms=(ring + np.arange(3)) % n, stiffness=50.0, angle=1.9)
        + samples.van_der_waals(n, cutoff=14.0).replace(scaled=terms.ScaledPairs(atoms=pairs))
    )
    bonds = model.terms[0].atoms
    whole = single_point(samples.atoms(position, cell, bonds), model, isa=isa)
    jumps = np.random.default_rng(0).integers(-2, 3, (n, 3)) @ cell.vectors
    cut = samples.atoms(position + jumps, cell, bonds)
    assert single_point(cut, model, isa=isa).terms == pytest.approx(whole.terms, rel=1e-10)
    assert whole.terms["vdw"] < 0 < whole.terms["bond"] < 100
    twins.assert_derivatives(cut, model, isa=isa)


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_threads_do_not_change_a_bit(precision, isa):
    system = samples.chains(400, Cell.orthorhombic(22.0))
    ewald = terms.Ewald(alpha=0.4, grid=24)
    model = samples.van_der_waals(400, cutoff=7.0) + samples.coulomb(400, cutoff=7.0, ewald=ewald)
    one, *others = (single_point(system, model, precision, n, isa) for n in (1, 2, 5, 31))
    for other in others:
        assert other.terms == one.terms
        assert_array_equal(other.gradient, one.gradient)
        assert_array_equal(other.virial, one.virial)


def test_mixed_precision_holds_far_from_the_origin(isa):
    system = samples.chains(200, Cell())
    model = samples.van_der_waals(200, cutoff=8.0) + samples.coulomb(200, cutoff=8.0, switch=5.0)
    far = system.replace(position=system.position + 4000.0, cell=Cell.orthorhombic(20000.0))
    mixed = single_point(far, model, "mixed", isa=isa)
    assert twins.relative_rms(mixed.gradient, single_point(system, model).gradient) < 2e-5


def test_tail_correction_is_the_textbook_one():
    system = samples.chains(50, Cell.orthorhombic(20.0))
    vdw = terms.VanDerWaals(kind=[0] * 50, distance=[[3.8]], depth=[[0.24]], cutoff=9.0)
    plain = single_point(system, Model(parts=[vdw]))
    corrected = single_point(system, Model(parts=[vdw.replace(tail_correction=True)]))
    x, size = 3.8 / 9.0, 2 * np.pi * 50**2 / 20.0**3 * 0.24 * 3.8**3
    assert corrected.total - plain.total == pytest.approx(
        size * (x**9 / 9 - 2 * x**3 / 3), rel=3e-3
    )
    virial = size / 3 * (4 * x**3 - 4 * x**9 / 3) * np.eye(3)
    assert_allclose(corrected.virial - plain.virial, virial, rtol=3e-3, atol=1e-9)


def test_basin(isa):
    system = samples.chains(30, Cell())
    model = Model(parts=[terms.Basin(depth=2.6, steepness=0.01, radius=3.0)])
    r = twins.all_pairs(system, None)[2]
    expected = 2.6 * (1 - np.exp(-0.01 * np.maximum(r**2 - 9, 0))).sum() / 2
    assert single_point(system, model, isa=isa).total == pytest.approx(expected, rel=1e-12)
    twins.assert_derivatives(system, model, isa=isa)


def test_a_periodic_system_needs_a_cutoff():
    with pytest.raises(InputError, match="needs a cutoff"):
        single_point(samples.chains(5, Cell.orthorhombic(9)), Model(parts=[samples.coulomb(5)]))
