import multiprocessing

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import colmol
from colmol import terms

import samples


def cluster(position):
    vdw = terms.VanDerWaals(kind=[0] * len(position), distance=[[3.8]], depth=[[1.0]])
    return colmol.Setup(samples.atoms(position), colmol.Model(parts=[vdw]))


def icosahedron():
    golden = (1 + 5**0.5) / 2
    corners = [np.roll([0, a, b * golden], k) for a in (1, -1) for b in (1, -1) for k in range(3)]
    return 2.0 * np.array([[0, 0, 0], *corners]) + np.random.default_rng(0).normal(0, 0.2, (13, 3))


def test_thirteen_lennard_jones_atoms_reach_the_published_minimum():
    minimum = colmol.minimize(cluster(icosahedron()), rms_gradient=1e-9)
    assert minimum.converged
    assert minimum.iterations < 150
    assert minimum.energy == pytest.approx(-44.326801, abs=1e-6)
    gradient = colmol.energy(minimum.setup).gradient
    assert np.sqrt((gradient**2).sum() / 13) == pytest.approx(minimum.rms_gradient, rel=1e-3)


def test_a_bad_contact_is_relaxed_without_a_collapse():
    setup = samples.water(3, rigid=False)
    position = setup.system.position.copy()
    position[3:6] = position[:3] + np.array([0.5, 0.3, 0.9])
    clashing = colmol.Setup(setup.system.replace(position=position), setup.model)
    assert colmol.energy(clashing).total > 1e4
    assert -15 < colmol.minimize(clashing, rms_gradient=0.1).energy / 27 < -9


def test_fixed_atoms_stay_and_unbonded_sites_follow():
    setup = samples.water(3, four_site=True)
    model = setup.model + terms.FixedAtoms(atoms=[4, 5])
    relaxed = colmol.minimize(colmol.Setup(setup.system, model), rms_gradient=0.5).setup.system
    assert_array_equal(relaxed.position[4:6], setup.system.position[4:6])
    (sites,) = model.parts_of(terms.VirtualSites)
    placed = (relaxed.position[sites.parents] * sites.weight[:, :, None]).sum(axis=1)
    assert np.abs(relaxed.position[sites.site] - placed).max() < 1e-12


def test_running_out_of_iterations_is_said():
    with pytest.warns(colmol.InputWarning, match="stopped after 3 iterations"):
        assert not colmol.minimize(cluster(icosahedron()), max_iterations=3).converged


def test_an_unknown_method_is_refused_by_name():
    with pytest.raises(colmol.InputError, match=r"'lbfg' is not available.*did you mean 'lbfgs'"):
        colmol.minimize(cluster(icosahedron()), method="lbfg")


def test_atoms_in_one_place_are_named():
    with pytest.raises(colmol.InputError, match=r"atom 1 \(X, index 0\) and atom 3 .* overlap"):
        colmol.energy(cluster([[0, 0, 0], [4, 0, 0], [0, 0, 0.001]]))


def test_the_instruction_set_can_be_chosen(monkeypatch):
    monkeypatch.setenv("COLMOL_ISA", "avx9")
    with pytest.raises(colmol.InputError, match="'avx9' is not available"):
        colmol.energy(cluster(icosahedron()))


def test_a_forked_child_can_use_threads():
    setup = samples.water(3)
    expected = colmol.energy(setup, threads=2).total
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(colmol.energy, [setup], {"threads": 2}).get(60).total == expected
