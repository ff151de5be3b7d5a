import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import colmol
from colmol.engine import terms
from colmol.engine.errors import SimulationError
from colmol.engine.single_point import single_point
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model
from colmol.engine.terms.nonbonded.local_moments import lab_moments

import multipole_twins
import samples
import twins

METHODS = {
    "mutual": {},
    "direct": {"method": "direct"},
    "opt3": {"method": "opt", "coefficients": [-0.132, 0.218, 0.637, 0.293]},
    "tcg1": {"method": "tcg1"},
    "tcg2": {"method": "tcg2"},
    "tcg1 with a short peek": {"method": "tcg1", "tcg_peek": 0.7},
    "tcg2 from zero": {"method": "tcg2", "tcg_guess": False},
}
FIELD = [3.0, -5.0, 8.0]
PERIODIC = [shape for shape in samples.CELLS if shape != "none"]


def ewald(alpha=0.5, grid=20, order=5, cutoff=7.0, **options):
    return {"cutoff": cutoff, "ewald": terms.Ewald(alpha=alpha, grid=grid, order=order, **options)}


def assert_mixed_is_close(system, model, isa):
    double, mixed = (single_point(system, model, p, isa=isa) for p in ("double", "mixed"))
    assert twins.relative_rms(mixed.gradient, double.gradient) < 3e-5
    assert mixed.terms == pytest.approx(double.terms, rel=3e-5, abs=2e-3)


@functools.cache
def dense(cutoff):
    system = samples.chains(15, Cell())
    permanent, induced = samples.polarizable(15, cutoff=cutoff, field=FIELD).terms
    dipole = permanent.moments.charge @ system.position
    dipole += multipole_twins.rotated(system, permanent.moments)[0].sum(axis=0)
    energy = multipole_twins.permanent_energy(system, permanent) - dipole @ FIELD
    return system, energy, multipole_twins.induction(system, induced)


@pytest.mark.parametrize("cutoff", [None, 6.0])
@pytest.mark.parametrize("method", METHODS)
def test_energies_and_dipoles_match_dense_tensors(method, cutoff, isa):
    system, permanent, equations = dense(cutoff)
    model = samples.polarizable(15, polarization=METHODS[method], cutoff=cutoff, field=FIELD)
    dipoles = multipole_twins.induced_dipoles(model.terms[1], *equations)
    polarization = -model.terms[1].constant / 2 * dipoles @ equations[-1]
    result = single_point(system, model, isa=isa, by_atom=True)
    assert_allclose(result.induced_dipole.ravel(), dipoles, atol=1e-10)
    expected = {"multipole": permanent, "polarization": polarization}
    assert result.terms == pytest.approx(expected, rel=1e-10)
    assert {name: x.sum() for name, x in result.by_atom.items()} == pytest.approx(expected)
    twins.assert_derivatives(system, model, isa=isa)
    assert_mixed_is_close(system, model, isa)


def test_moments_in_the_laboratory():
    system, moments = samples.chains(60, Cell()), samples.local_moments(60)
    for ours, expected in zip(
        lab_moments(system, moments), multipole_twins.rotated(system, moments), strict=True
    ):
        assert_allclose(ours, expected, atol=1e-12)


@pytest.mark.parametrize("two_sets", [False, True])
@pytest.mark.parametrize("shape", PERIODIC)
def test_derivatives_under_ewald_in_every_cell(shape, two_sets, isa):
    system = samples.chains(70, samples.CELLS[shape])
    model = samples.polarizable(70, two_sets, **ewald())
    twins.assert_derivatives(system, model, isa=isa)
    assert_mixed_is_close(system, model, isa)


@pytest.mark.parametrize("two_sets", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_derivatives_of_each_method_with_a_surface_and_a_field(method, two_sets, isa):
    system = samples.chains(40, samples.CELLS["triclinic"])
    options = ewald(order=6, cutoff=16.0, vacuum_boundary=True) | {"field": FIELD}
    model = samples.polarizable(40, two_sets, METHODS[method], **options)
    twins.assert_derivatives(system, model, isa=isa)


def test_the_sum_does_not_depend_on_the_splitting():
    system = samples.chains(30, samples.CELLS["triclinic"])
    soft, hard = (
        single_point(system, samples.polarizable(30, **ewald(alpha, 60, 12, cutoff=14.0)))
        for alpha in (0.35, 0.55)
    )
    assert abs(samples.local_moments(30).charge.sum()) > 0.5
    assert soft.terms == pytest.approx(hard.terms, abs=1e-6)
    assert_allclose(soft.gradient, hard.gradient, atol=1e-5)
    assert_allclose(soft.virial, hard.virial, atol=1e-4)


def test_a_far_cell_in_vacuum_is_no_cell():
    system, (permanent, induced) = samples.chains(10, Cell()), samples.polarizable(10).terms
    charge = permanent.moments.charge
    neutral = {"moments": permanent.moments.replace(charge=charge - charge.mean())}
    model = permanent.replace(**neutral) + induced.replace(**neutral)
    options = ewald(0.2, 64, 8, cutoff=22.0, vacuum_boundary=True)
    boxed = Model(parts=[term.replace(**options) for term in model.terms])
    result = single_point(system.replace(cell=Cell.orthorhombic(120.0)), boxed)
    assert result.terms == pytest.approx(single_point(system, model).terms, abs=1e-4)


@pytest.mark.parametrize("options", [{"cutoff": 9.0}, ewald()])
def test_each_term_alone_gives_its_part(options, isa):
    system = samples.chains(40, samples.CELLS["triclinic"])
    model = samples.polarizable(40, **options)
    both, *parts = (
        single_point(system, Model(parts=x), isa=isa)
        for x in (model.terms, model.terms[:1], model.terms[1:])
    )
    assert parts[0].terms | parts[1].terms == pytest.approx(both.terms, rel=1e-10)
    assert_allclose(parts[0].gradient + parts[1].gradient, both.gradient, atol=1e-8)
    assert_allclose(parts[0].virial + parts[1].virial, both.virial, atol=1e-7)


@pytest.mark.parametrize("options", [{"cutoff": 17.0}, ewald()])
def test_charges_alone_are_the_coulomb_term(options, isa):
    system = samples.chains(45, samples.CELLS["triclinic"])
    weights = samples.group_weights(45)
    # Under Ewald, only fixed charges lose the pairs of inactive atoms.
    weights = weights.replace(active=weights.active | ("ewald" in options))
    coulomb = samples.coulomb(45, weights=weights, **options)
    moments = terms.LocalMoments(charge=coulomb.charge)
    multipoles = terms.Multipoles(
        moments=moments, scaled=coulomb.scaled, weights=coulomb.weights, **options
    )
    expected, ours = (
        single_point(system, Model(parts=[x]), isa=isa) for x in (coulomb, multipoles)
    )
    assert ours.total == pytest.approx(expected.total, abs=1e-8)
    assert_allclose(ours.gradient, expected.gradient, atol=1e-8)


def test_a_large_system_without_a_cutoff_keeps_no_pairs_and_gives_the_same():
    rng = np.random.default_rng(0)
    position = 3.0 * np.indices((14, 14, 13)).reshape(3, -1).T[:2505] + rng.normal(
        0, 0.3, (2505, 3)
    )
    system, options = samples.atoms(position), {"polarization": {"tolerance": 1e-4}}
    streamed = single_point(system, samples.polarizable(2505, **options), "mixed")
    listed = single_point(system, samples.polarizable(2505, cutoff=80.0, **options), "mixed")
    assert twins.relative_rms(streamed.gradient, listed.gradient) < 1e-5


def test_molecules_cut_by_the_cell_are_the_same(isa):
    system, model = (
        samples.chains(40, samples.CELLS["triclinic"]),
        samples.polarizable(40, **ewald()),
    )
    vdw = samples.van_der_waals(40, cutoff=7.0, parent=np.arange(40) // 5 * 5, reduction=0.9)
    cut = system.replace(position=system.cell.minimum_image(system.position))
    whole, broken = (single_point(x, model + vdw, isa=isa) for x in (system, cut))
    assert broken.terms == pytest.approx(whole.terms, rel=1e-9)
    assert_allclose(broken.gradient, whole.gradient, atol=1e-7)


def test_reduced_sites(isa):
    system, parent = samples.chains(40, samples.CELLS["triclinic"]), np.arange(40) // 5 * 5 + 1
    reduction = np.resize([0.8, 1.0, 0.9, 1.0, 1.0], 40)
    plain = samples.van_der_waals(40, cutoff=7.0, switch=6.0)
    model = Model(parts=[plain.replace(parent=parent, reduction=reduction)])
    sites = system.position + (1 - reduction[:, None]) * (system.position[parent] - system.position)
    expected = twins.vdw_by_atom(system.replace(position=sites), plain).sum()
    assert single_point(system, model, isa=isa).total == pytest.approx(expected, rel=1e-11)
    twins.assert_derivatives(system, model, isa=isa)


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_threads_do_not_change_a_bit(precision, isa):
    system, model = (
        samples.chains(400, Cell.orthorhombic(24.0)),
        samples.polarizable(400, **ewald()),
    )
    one, *others = (single_point(system, model, precision, n, isa) for n in (1, 2, 7))
    for other in others:
        assert other.terms == one.terms
        assert_array_equal(other.gradient, one.gradient)
        assert_array_equal(other.virial, one.virial)


def test_a_solver_that_does_not_converge_says_where():
    model = samples.polarizable(15, polarization={"max_iterations": 2})
    with pytest.raises(
        SimulationError, match=r"did not converge.*residual is .* D.*atom \d+.*nearest"
    ):
        single_point(samples.chains(15, Cell()), model)


def test_the_solver_goes_on_when_its_residual_rises():
    system, induced = samples.chains(15, Cell(), seed=5), samples.polarizable(15).terms[1]
    undamped = {"thole": 100 + induced.thole, "mutual": terms.ScaledPairs()}
    induced = induced.replace(polarizability=2.5 * induced.polarizability, **undamped)
    residuals = []
    for count in range(1, 9):
        with pytest.raises(SimulationError, match="did not converge") as failure:
            single_point(system, Model(parts=[induced.replace(max_iterations=count)]))
        residuals.append(float(str(failure.value).split("residual is ")[1].split()[0]))
    assert np.diff(residuals).max() > 0
    expected = multipole_twins.induced_dipoles(induced, *multipole_twins.induction(system, induced))
    found = single_point(system, Model(parts=[induced])).induced_dipole
    assert_allclose(found.ravel(), expected, atol=1e-8)


def test_a_catastrophe_names_the_closest_atoms():
    system = samples.atoms([[0, 0, 0], [5, 0, 0], [6.1, 0, 0]])
    moments = terms.LocalMoments(charge=[1.0, 0, 0])
    undamped = terms.Polarization(moments=moments, polarizability=[0, 1.5, 1.5], thole=[[0.0]])
    with pytest.raises(SimulationError, match=r"catastrophe.*atom [23] .*atom [23] .*1.100 Å"):
        single_point(system, Model(parts=[undamped]))


def test_a_frame_in_line_is_refused_unless_it_cannot_matter():
    system = samples.atoms([[0, 0, 0], [0, 0, 1], [0, 0, -1], [3, 1, 0]])
    frames = {"frame": ["z-then-x", *["none"] * 3], "axes": [[1, 2, -1], *[[-1] * 3] * 3]}

    def energy(dipole):
        moments = terms.LocalMoments(
            charge=[0, 1.0, 0, 0], dipole=[dipole, *[[0] * 3] * 3], **frames
        )
        return single_point(
            system, Model(parts=[terms.Multipoles(moments=moments, constant=1)])
        ).total

    assert energy([0, 0, 0.5]) == pytest.approx(0.5)
    with pytest.raises(SimulationError, match=r"frame of atom 1 .* is undefined"):
        energy([0.1, 0, 0.5])


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-8])
def test_rough_steps_leave_the_dipoles_within_the_tolerance(tolerance):
    water = colmol.build({"amoeba": 216})
    (term,) = water.model.parts_of(terms.Polarization)

    def dipoles(tolerance):
        model = Model(parts=(term.replace(tolerance=tolerance),))
        return colmol.energy(colmol.Setup(water.system, model)).induced_dipole * 4.803

    error = dipoles(tolerance) - dipoles(1e-12)
    assert 0 < np.sqrt((error**2).sum(axis=1).mean()) < tolerance


@pytest.mark.parametrize("tolerance", [0.1, 0.01, 0.001])
def test_a_loose_tolerance_leaves_little_error_in_the_energy(tolerance):
    water = colmol.build({"amoeba": 64}, cutoff=6.0)
    (term,) = water.model.parts_of(terms.Polarization)
    loose, tight = (
        single_point(water.system, Model(parts=[term.replace(tolerance=x)])).total
        for x in (tolerance, 1e-9)
    )
    assert loose == pytest.approx(tight, rel=2e-5)


def test_inactive_atoms_keep_their_pairs_under_ewald():
    system = samples.chains(15, samples.CELLS["orthorhombic"])
    term = samples.polarizable(15, **ewald()).terms[0]
    weights = terms.PairWeights(group=[0] * 15, within=[1.0], active=np.arange(15) < 4)
    some, every = (
        single_point(system, Model(parts=[x])) for x in (term.replace(weights=weights), term)
    )
    assert some.total == pytest.approx(every.total, rel=1e-10)
