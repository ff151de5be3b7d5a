"""Decoupling: the soft cores against a numpy twin, ghosts on top of atoms, and changing lambdas."""

import numpy as np
import pytest

import colmol
from colmol import terms
from colmol.engine.base.table import same
from colmol.engine.kernels.hardware import available_isas
from colmol.engine.single_point import single_point

import samples
import twins

N = 40
LIGAND = np.isin(np.arange(N), [0, 1, 2, 3, 4, 10, 11, 12])  # a chain, and a part of another
FORMS = {"lennard-jones": (), "buffered-14-7": (0.07, 0.12)}
BOX = colmol.Cell.orthorhombic(11, 12, 13)
SKEWED = colmol.Cell.from_vectors([[11, 0, 0], [3, 12, 0], [-2, 4, 13]])


def soft_shape(term, x, strength):
    if term.potential == "lennard-jones":
        y = 2 * x**6 + (1 - strength) / 2
        return 4 * strength * (1 - y) / y**2
    (delta, gamma), a = term.coefficients, 0.7 * (1 - strength) ** 2
    repulsion = (1 + delta) ** 7 / (a + (x + delta) ** 7)
    return strength**5 * repulsion * ((1 + gamma) / (a + x**7 + gamma) - 2)


def setup_of(cell, *parts):
    return colmol.Setup(samples.chains(N, cell), colmol.Model(parts=parts))


@pytest.mark.parametrize("annihilate", [False, True])
@pytest.mark.parametrize("potential", FORMS)
@pytest.mark.parametrize(
    ("cell", "options"),
    [
        (colmol.Cell(), {}),
        (BOX, {"cutoff": 5.0, "switch": 4.0, "weights": samples.group_weights(N)}),
        (SKEWED, {"cutoff": 14.0}),
    ],
)
def test_soft_cores_match_their_twin(cell, options, potential, annihilate, monkeypatch):
    term = samples.van_der_waals(N, potential=potential, coefficients=FORMS[potential], **options)
    setup = colmol.decouple(setup_of(cell, term), LIGAND, vdw=0.6, annihilate=annihilate)
    i, j = twins.all_pairs(setup.system, term.cutoff)[:2]
    soft = LIGAND[i] | LIGAND[j] if annihilate else LIGAND[i] != LIGAND[j]
    usual = twins.vdw_shape
    monkeypatch.setattr(
        twins, "vdw_shape", lambda t, x: np.where(soft, soft_shape(t, x, 0.6), usual(t, x))
    )
    expected, found = twins.vdw_by_atom(setup.system, term), colmol.energy(setup, by_atom=True)
    np.testing.assert_allclose(found.by_atom["vdw"], expected, rtol=1e-9, atol=1e-10)
    assert colmol.energy(setup).total == pytest.approx(expected.sum(), rel=1e-10)
    twins.assert_derivatives(setup.system, setup.model)


@pytest.mark.parametrize(("annihilate", "inner"), [(False, 1), (True, 0.3)])
def test_the_tail_counts_soft_pairs_in_proportion(annihilate, inner):
    def tail(**lambdas):
        both = (
            setup_of(
                BOX, samples.van_der_waals(N, cutoff=5.0, tail_correction=on).replace(kind=kind)
            )
            for on in (True, False)
        )
        on, off = (colmol.energy(colmol.decouple(x, LIGAND, **lambdas)) for x in both)
        return np.array([on.total - off.total, np.trace(on.virial - off.virial)])

    kind = np.zeros(N, int)
    own, others = LIGAND.sum(), (~LIGAND).sum()
    share = (others**2 + 0.3 * 2 * own * others + inner * own**2) / N**2
    np.testing.assert_allclose(tail(vdw=0.3, annihilate=annihilate), share * tail(), rtol=1e-8)


def electric_models():
    ewald = {"cutoff": 5.0, "ewald": terms.Ewald(alpha=0.6, grid=[16, 16, 16])}
    bonds = {"atoms": samples.paths(N, 2), "moment": 0.3, "cutoff": 5.0}
    return {
        "ewald": (samples.coulomb(N, **ewald),),
        "switched": (samples.coulomb(N, cutoff=5.0, switch=4.0),),
        "dipoles": (
            terms.BondDipoles(**bonds),
            terms.ChargeDipoles(charge=samples.coulomb(N).charge, **bonds),
        ),
        "amoeba": samples.polarizable(N, **ewald).parts,
    }


@pytest.mark.parametrize("isa", available_isas())
@pytest.mark.parametrize("precision", ["mixed", "double"])
@pytest.mark.parametrize("name", electric_models())
def test_ghosts_may_lie_right_on_other_atoms(name, precision, isa):
    whole = setup_of(BOX, samples.van_der_waals(N, cutoff=5.0), *electric_models()[name])
    position = whole.system.position.copy()
    position[:5] = position[5:10]
    elsewhere = position.copy()
    elsewhere[:5] += 0.77

    def evaluated(position, **lambdas):
        model = colmol.decouple(whole, range(5), **lambdas).model
        return single_point(whole.system.replace(position=position), model, precision, isa=isa)

    on_top, aside = (evaluated(each, ele=0, vdw=0) for each in (position, elsewhere))
    assert on_top.terms == pytest.approx(aside.terms, rel=1e-9)
    np.testing.assert_allclose(on_top.gradient, aside.gradient, atol=1e-8)
    assert np.isfinite(evaluated(position, ele=0, vdw=0.5).gradient).all()
    for lambdas in ({"ele": 0}, {"ele": 0.1, "vdw": 0.5}):
        with pytest.raises(colmol.InputError, match="overlap"):
            evaluated(position, **lambdas)


@pytest.mark.parametrize("name", electric_models())
def test_scaled_electrostatics(name):
    whole = setup_of(BOX, samples.van_der_waals(N, cutoff=5.0), *electric_models()[name])
    for ele in (0, 0.4):
        state = colmol.decouple(whole, LIGAND, vdw=0.7, ele=ele)
        twins.assert_derivatives(state.system, state.model, tolerance=2e-5)
    # Moving ghosts aside, which only a soft core brings about, must change nothing.
    hard, soft = (colmol.energy(colmol.decouple(whole, LIGAND, x, 0)).terms for x in (1, 0.7))
    assert hard | {"vdw": 0} == pytest.approx(soft | {"vdw": 0}, rel=1e-7)
    nothing = colmol.decouple(whole, range(N), vdw=0, ele=0, annihilate=True)
    assert not any(colmol.energy(nothing).terms.values())


def test_a_bond_dipole_that_touches_the_ligand_is_scaled_once():
    dipoles = terms.BondDipoles(atoms=[[0, 1], [5, 6]], moment=0.3)
    whole = setup_of(colmol.Cell(), dipoles)
    for ligand, factor in ([0], 0.5), ([0, 1], 0.5), ([1, 5], 0.25), ([2], 1):
        found = colmol.energy(colmol.decouple(whole, ligand, ele=0.5)).total
        assert found == pytest.approx(factor * colmol.energy(whole).total)


@pytest.mark.parametrize("name", electric_models())
def test_lambdas_are_set_anew_even_from_zero_and_from_a_store(name, tmp_path):
    whole = setup_of(BOX, samples.van_der_waals(N, cutoff=5.0), *electric_models()[name])
    colmol.save(colmol.decouple(whole, LIGAND, 0, 0, True), tmp_path / "off.zarr")
    for ligand, meant in (None, LIGAND), ("index 20 to 24", range(20, 25)):
        again = colmol.decouple(tmp_path / "off.zarr", ligand, vdw=0.5, ele=0.3)
        assert same(again.model, colmol.decouple(whole, meant, vdw=0.5, ele=0.3).model)
    assert same(colmol.decouple(tmp_path / "off.zarr", None).model.terms, whole.model.terms)


def test_monte_carlo_sees_the_soft_core(tmp_path):
    argon = colmol.decouple(colmol.build({"argon": 64}, cutoff=6.0), range(8), vdw=0.2)
    run = colmol.run(argon, tmp_path / "run.zarr", method="mc", steps=10, report_every=1, seed=1)
    end = colmol.load(run.path)
    found = run.thermo.potential_energy.values[-1]
    assert found == pytest.approx(colmol.energy(end).total, abs=1e-8)
    assert abs(found - colmol.energy(colmol.decouple(end, None)).total) > 1


def test_energy_is_conserved_and_a_minimum_is_found(tmp_path):
    argon = colmol.decouple(colmol.build({"argon": 64}, cutoff=6.0), range(32), vdw=0.2)
    options = {"ensemble": "nve", "temperature": 120, "dt": 0.004, "report_every": 20, "seed": 1}
    thermo = colmol.run(argon, tmp_path / "run.zarr", steps=1000, **options).thermo
    assert thermo.total_energy.values.std() < 0.01 * thermo.potential_energy.values.std()
    assert colmol.minimize(argon).converged


def test_what_cannot_be_decoupled_is_refused():
    whole = setup_of(colmol.Cell(), samples.van_der_waals(N), samples.coulomb(N))
    gaussian = samples.van_der_waals(N, potential="gaussian", coefficients=(1, 2))
    half = colmol.decouple(whole, LIGAND, ele=0.5)
    extended = colmol.Setup(half.system, half.model + samples.coulomb(N))
    for source, ligand, lambdas, cause in [
        (whole, [0], {"vdw": 1.5}, "vdw=1.5 must be from 0 to 1"),
        (whole, [0], {"ele": np.nan}, "ele=nan must be from 0 to 1"),
        (whole, [N], {}, f"the ligand has the index {N}"),
        (whole, [0.5], {}, "must be a list of indices"),
        (whole, [], {}, "holds no atom"),
        (whole, None, {}, "there is no ligand"),
        (setup_of(colmol.Cell(), gaussian), [0], {"vdw": 0.5}, "gaussian potential has no soft"),
        (extended, None, {}, "change the model first"),
    ]:
        with pytest.raises(colmol.InputError, match=cause):
            colmol.decouple(source, ligand, **lambdas)
