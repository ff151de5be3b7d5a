"""Multipole frames, polarization groups and reduced sites."""

import numpy as np
import pytest

from colmol.engine.errors import InputError, InputWarning
from colmol.engine.single_point import single_point
from colmol.engine.terms import Multipoles, Polarization, VanDerWaals

BOHR = 0.529177210544
STAR = {"types": [1, 2, 3, 3], "bonds": [(1, 2), (1, 3), (1, 4)]}
CHAIN = {"types": [1, 2, 3, 4, 5], "bonds": [(1, 2), (2, 3), (3, 4), (4, 5)]}


def multipoles(*heads):
    return "".join(f"multipole {head}; 1 2 3; 4; 5 6; 7 8 9; " for head in heads)


BASE = "valenceterm none; " + multipoles(*(f"{t} 0.0" for t in range(1, 6)))
# The groups of CHAIN are atoms 1 to 4, and atom 5.
GROUPS = "polarize 1 1 .3 2; polarize 2 1 .4 1 3; polarize 3 1 0 2 4; polarize 4 1 3; polarize 5 2;"


def part(setup, kind):
    (found,) = setup.model.parts_of(kind)
    return found


def scales(pairs):
    return {
        "".join(map(str, sorted(atoms + 1))): scale
        for atoms, scale in zip(pairs.atoms, pairs.scale, strict=True)
    }


@pytest.mark.parametrize(
    ("head", "frame", "axes"),
    [
        ("1", "none", [0, 0, 0]),
        ("1 3", "z-only", [3, 0, 0]),
        ("1 3 2", "z-then-x", [3, 2, 0]),
        ("1 2 3 -3", "z-then-x", [2, 3, 4]),
        ("1 -3 3", "bisector", [3, 4, 0]),
        ("1 2 -3 -3", "z-bisector", [2, 3, 4]),
        ("1 -3 -2 -3", "threefold", [3, 2, 4]),
        ("-1 4 -2", "bisector", [4, 2, 0]),
    ],
)
def test_frames_and_units(load, head, frame, axes):
    moments = part(load(**STAR, prm=BASE, key=multipoles(f"{head} 0.25")), Multipoles).moments
    assert (moments.frame[0], (moments.axes[0] + 1).tolist()) == (frame, axes)
    assert moments.charge.tolist() == [0.25, 0, 0, 0]
    assert moments.dipole[0] / BOHR == pytest.approx([1, 2, 3])
    assert moments.quadrupole[0].ravel() * 3 / BOHR**2 == pytest.approx([4, 5, 7, 5, 6, 8, 7, 8, 9])


def test_an_earlier_pass_beats_an_earlier_record(load):
    prm = BASE + multipoles(
        "2 1 1.0", "2 3 4 2.0", "2 3 1 3.0", "2 1 3 4.0", "1 2 1.0", "1 2 3 2.0"
    )
    moments = part(load(**CHAIN, prm=prm), Multipoles).moments
    assert (moments.charge[:2].tolist(), moments.axes[0].tolist()) == ([2, 3], [1, 2, -1])
    overridden = load(**CHAIN, prm=prm, key=multipoles("2 1 3 5.0", "2 3 1 6.0"))
    assert part(overridden, Multipoles).moments.charge[1] == 5


def test_a_missing_multipole_is_an_error_unless_the_atom_is_bare(load):
    prm = "valenceterm none; vdwterm none; " + multipoles("1 0.0", "2 4 0.0")
    listed = r"(?s)multipole: atom 2 \(A2\), type 2.*atom 3 \(A3\), type 3, and 1 more"
    with pytest.raises(InputError, match=listed):
        load(**STAR, prm=prm)
    bare = load([1, 9, 10], [(1, 2), (1, 3)], prm=prm + "vdw 9 0 0")
    assert not part(bare, Multipoles).moments.dipole[1:].any()


def test_scales_by_bonds_and_by_groups(load):
    key = "mpole-14-scale 2.5; polar-14-scale 0.9; direct-12-scale 0.7; mutual-12-scale 0.6"
    setup = load(**CHAIN, prm=BASE + GROUPS, key=key)
    induced, permanent = part(setup, Polarization), part(setup, Multipoles)
    near = dict.fromkeys(["12", "23", "34", "45", "13", "24", "35"], 0)
    within, between = ["12", "13", "14", "23", "24", "34"], ["15", "25", "35", "45"]
    assert induced.moments is permanent.moments
    assert scales(permanent.scaled) == near | {"14": 0.4, "25": 0.4}
    assert scales(induced.polar) == near | {"14": 0.5, "25": 0.9}
    assert scales(induced.direct) == dict.fromkeys(within, 0) | dict.fromkeys(between, 0.7)
    assert scales(induced.mutual) == dict.fromkeys(between, 0.6)
    same = part(load(**CHAIN, prm=BASE + GROUPS, key="d-equals-p"), Polarization)
    assert scales(same.direct) == scales(same.polar)


def test_thole_values_mix_and_records_override(load):
    key = "polpair 5 2 0.05; polarize -4 7 0.2"
    term = part(load(**CHAIN, prm=BASE + GROUPS, key=key), Polarization)
    assert term.polarizability.tolist() == [1, 1, 1, 7, 2]
    assert term.thole[term.kind[1], term.kind].tolist() == [0.3, 0.4, 0.4, 0.2, 0.05]


@pytest.mark.parametrize(
    ("key", "method", "coefficients"),
    [
        ("polar-predict; usolve-cutoff 3; pcg-noguess; polarizable 1", "mutual", []),
        ("polarization TCG0", "direct", []),
        ("polarization tcg", "tcg2", []),
        ("polarization opt1", "opt", [0.53, 0.604]),
        ("polarization opt; opt-coeff 0.1 0 0.9 0", "opt", [0.1, 0, 0.9]),
    ],
)
def test_methods(load, key, method, coefficients):
    term = part(load(**CHAIN, prm=BASE + GROUPS, key=key), Polarization)
    assert (term.method, term.coefficients.tolist()) == (method, coefficients)


def test_the_variants_of_tcg(load):
    variants = "tcg-peek 0.7; tcg-guess; tcg-noguess"
    for method, expected in {"tcg1": (False, 0.7), "mutual": (True, 1)}.items():
        setup = load(**CHAIN, prm=BASE + GROUPS, key=f"polarization {method}; {variants}")
        assert (part(setup, Polarization).tcg_guess, part(setup, Polarization).tcg_peek) == expected


@pytest.mark.parametrize("key", ["inactive -1 3", "active 5", "group 1 1 2; group-select 0 1 0.5"])
def test_the_ewald_sum_of_multipoles_ignores_groups_and_inactive_atoms(load, key):
    prm = BASE + multipoles(*(f"{t} {0.3 * (-1) ** t}" for t in range(1, 6)))

    def energy(key):
        setup = load(**CHAIN, prm=prm, key=f"multipoleterm only; mpole-13-scale 1; {key}")
        return single_point(setup.system, setup.model).total

    assert energy(f"a-axis 20; ewald; {key}") == energy("a-axis 20; ewald")
    assert energy(key) != pytest.approx(energy(""))


def test_polarization_has_its_own_ewald_settings(load):
    key = "a-axis 20; ewald; ewald-alpha 0.4; pme-order 6; save-induced; iel-scf"
    setup = load(**CHAIN, prm=BASE + GROUPS, key=key)
    permanent, induced = (part(setup, kind).ewald for kind in (Multipoles, Polarization))
    assert (permanent.alpha, permanent.order, induced.order) == (0.4, 6, 5)
    assert induced.alpha == pytest.approx(0.5445905163)
    assert setup.settings == {"save_induced": True}
    assert "iel-scf" in setup.dynamics_refusals[0]
    small = load(**CHAIN, prm=BASE + GROUPS, key=f"{key}; b-axis 5")
    assert part(small, Polarization).ewald.alpha == pytest.approx((1 + induced.alpha) / 2)
    assert part(small, Multipoles).ewald.grid.tolist() == [64] * 3


def test_sites_follow_the_activity_of_their_frames_and_parents(load):
    vdw = "".join(f"vdw {t} 2 0.1 0.9; " for t in range(1, 6))
    setup = load(**CHAIN, prm=BASE + vdw + multipoles("4 3 2 0.0"), key="active 2")
    sites = part(setup, VanDerWaals)
    assert sites.parent.tolist() == [1, 1, 2, 3, 3]
    assert sites.reduction.tolist() == [0.9, 1, 1, 1, 0.9]
    assert np.flatnonzero(sites.weights.active).tolist() == [0, 1]
    assert np.flatnonzero(part(setup, Multipoles).weights.active).tolist() == [1, 3]


def test_a_charged_atom_without_a_polarizability_is_pointed_out(load):
    with pytest.warns(InputWarning, match=r"no polarize record for the type\(s\) 2"):
        load([1, 2], prm=multipoles("1 1.0", "2 -1.0") + "polarize 1 1 0.39")


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("multipole 1 0.5; 1 2 3; 4", "1: multipole: needs 4 more lines"),
        ("multipole 1 0.5; 1 2 3; 4; 5; 7 8 9", "4: multipole: needs 2"),
        ("multipole 1 0.5; 1 2 3; 4 5; 5 6; 7 8 9", "3: multipole: .* only 1"),
        (multipoles("-1 9 0.5"), "1: multipole: there is no atom 9"),
        (multipoles("-1 2 2 0.5"), "1: multipole: names one atom twice"),
        (multipoles("1 -2 0.5"), "1: multipole: .* needs an X"),
        ("polarize 5 1 0.39 4", "1: polarize: .* 4 does not list 5"),
        ("polarize 5 -1", "1: polarize: .* not be negative"),
        ("polarization mutal", "1: polarization: .*did you mean 'mutual'"),
        ("polar-iter 0", "1: polar-iter"),
        ("ppme-order 3; ewald", "1: ppme-order: 3 must be from 4"),
    ],
)
def test_bad_input_names_its_line(load, key, message):
    with pytest.raises(InputError, match=rf"a\.key:{message}"):
        load(**CHAIN, prm=BASE + GROUPS, key=key)
