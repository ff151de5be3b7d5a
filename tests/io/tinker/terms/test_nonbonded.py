import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from colmol.engine.base.units import COULOMB, DEBYE_PER_E_ANGSTROM
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.single_point import single_point

CHAIN = [(1, 2), (2, 3), (3, 4), (4, 5)]
IONS = "vdw 1 2 0.1; vdw 2 1 0.4; charge 1 1; charge 2 -1"


def scales(term):
    pairs = map(tuple, np.sort(term.scaled.atoms).tolist())
    return dict(zip(pairs, term.scaled.scale.tolist(), strict=True))


def test_energy_of_a_pair(load):
    setup = load([1, 2], prm=IONS, key="dielectric 2", position=[[0, 0, 0], [3, 0, 0]])
    terms = single_point(setup.system, setup.model).terms
    assert terms == pytest.approx({"vdw": -0.2, "charge": -COULOMB / 6})
    assert all(term.weights is None and term.cutoff is None for term in setup.model.terms)


def test_sigma_and_diameter_and_pair_records(load):
    key = "radiustype sigma; radiussize diameter; vdw 3 0 0.3; vdw 4 0 0; vdwpr 4 1 5 -0.7"
    vdw, _ = load([1, 2, 3, 4], prm=IONS, key=key).model.parts
    kinds = np.ix_(vdw.kind, vdw.kind)
    assert vdw.distance[kinds][0] / 2 ** (1 / 6) == pytest.approx([2, 1.5, 0, 5])
    assert vdw.depth[kinds][0] == pytest.approx([0.1, 0.2, 0, 0.7])


def test_only_scaled_pairs_and_those_with_their_own_parameters_are_listed(load):
    key = "nonbondterm only; vdw14 1 1.5; chg-15-scale 2; chg-13-scale 1"
    vdw, coulomb = load([1, 2, 2, 2, 2], CHAIN, key, IONS).model.parts
    assert vdw.scaled.atoms[vdw.scaled.one_four].tolist() == [[0, 3]]
    assert len(vdw.scaled.atoms) == 8
    pair = tuple(vdw.kind[[0, 3]])
    assert (vdw.one_four_distance[pair], vdw.one_four_depth[pair]) == pytest.approx((2.5, 0.2))
    assert scales(coulomb) == {(0, 1): 0, (1, 2): 0, (2, 3): 0, (3, 4): 0, (0, 4): 0.5}


def test_neighbor_groups_take_the_scale_of_their_representatives(load):
    key = "chargeterm only; neighbor-groups; chg-11-scale 0.1; chg-12-scale 0.2; chg-13-scale 1"
    (coulomb,) = load([1] * 5, CHAIN, key, IONS).model.parts
    inside, next_to = [(0, 1), (3, 4)], [(0, 2), (1, 2), (2, 3), (2, 4)]
    assert scales(coulomb) == dict.fromkeys(inside, 0.1) | dict.fromkeys(next_to, 0.2)


@pytest.mark.parametrize(
    ("key", "vdw", "charge"),
    [
        ("a-axis 30", (9, 8.1), (9, 5.85)),
        ("vdw-cutoff 10", (10, 9), (None, None)),
        ("vdw-cutoff 8; cutoff 10; chg-cutoff 12; taper 0.5; vdw-taper 7", (10, 7), (12, 6)),
        ("truncate; cutoff 10; taper 8", (10, None), (10, None)),
        ("a-axis 30; ewald; charge-cutoff 12", (9, 8.1), (7, None)),
    ],
)
def test_cutoffs_and_tapers(load, key, vdw, charge):
    found = [(term.cutoff, term.switch) for term in load([1, 2], prm=IONS, key=key).model.parts]
    assert found == [pytest.approx(vdw), pytest.approx(charge)]


def test_ewald_defaults(load):
    def ewald(key):
        return load([1, 2], prm=IONS, key=f"ewald; {key}").model.parts[1].ewald

    default = ewald("a-axis 10; b-axis 25; c-axis 35")
    assert math.erfc(7 * default.alpha) / 7 == pytest.approx(1e-8, rel=1e-9)
    assert (default.grid.tolist(), default.order) == ([16, 30, 48], 5)
    assert ewald("a-axis 30; pme-grid 45").grid.tolist() == [48] * 3
    with pytest.raises(InputError, match=r"a\.key:3: .*far too coarse"):
        ewald("a-axis 90; pme-grid 16")


def test_ewald_without_a_cell_builds_a_cube(load):
    setup = load([1, 2] * 30, prm=IONS, key="ewald")
    edge = 2 * (pdist(setup.system.position).max() + 7)
    assert setup.model.parts[1].ewald.isolated_edge == pytest.approx(edge)


@pytest.mark.parametrize(
    "record", ["dipole 3 4 2 0.25", "dipole 4 3 -2 0.75", "dipole -3 -2 2 .25"]
)
def test_positive_dipole_has_its_positive_end_at_the_first_atom(load, record):
    key = f"nonbondterm only; charge 1 1; {record}"
    setup = load([1, 4, 3], [(2, 3)], key, position=[[0, 0, 0], [5, 0, 0], [4, 0, 0]])
    energy = single_point(setup.system, setup.model).total
    assert energy == pytest.approx(COULOMB * 2 / DEBYE_PER_E_ANGSTROM / 4.25**2)


def test_group_weights_reach_the_pair_terms(load):
    position = [[0, 0, 0], [3, 0, 0], [0, 4, 0]]

    def energy(key):
        setup = load([1, 1, 1], key=f"charge 1 1; electric 60; {key}", position=position)
        return single_point(setup.system, setup.model).total

    assert energy("group 5 1 2; group-inter") == pytest.approx(15 + 12)
    assert energy("group 5 1 2; group-intra") == pytest.approx(20)
    assert energy("group 5 1 2; group-select 0 5 0.5") == pytest.approx(20 + 13.5)
    assert energy("active-sphere 1 1.0") == energy("active 1; inactive 1") == pytest.approx(35)


def test_forgotten_charge_is_pointed_out(load):
    with pytest.warns(InputWarning, match=r"type 2 has no charge record.*-0\.400 e"):
        load([1, 2], [(1, 2)], "chargeterm only; charge 1 -0.4")
