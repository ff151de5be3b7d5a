"""Energies are in kJ/mol here, as in the inputs."""

import math

import numpy as np
import pytest
from scipy.special import erf, erfc

import colmol
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.terms import BeadCoulomb, HardSpheres, TabulatedPairs

K = 1389.354558
R = 4.6
LJ = 4 * math.sqrt(0.5 * 2) * ((4.5 / R) ** 12 - (4.5 / R) ** 6)
IONS = "nppt=1,1, zat=2,-1, radat=1.5,2.5, sigat=4,5, epsat=0.5,2"
SERIES = "npot(2)=2, ipot(1,2)=1,6, ucoff(1,2)=30,-900"
ROCK_SALT = {
    "Particle": "nppt=32,32, zat=1,-1",
    "SetConfiguration": "txsetconf=2*'fcclattice', nucell=6*2, roshift(1,2)=0.5",
}


def energy(setup):
    return colmol.energy(setup).total * 4.184


def step(x, width):
    return 0.5 - math.atan(x / width) / math.pi


def size_factor(radius):
    return math.exp(radius / 7) / (1 + radius / 7)


@pytest.mark.parametrize(
    ("particle", "potential", "expected"),
    [
        ("", "relpermitt=80", -2 * K / 80 / R),
        ("", "rcut=4.5", 0),
        ("", SERIES, -2 * K / R - 900 / R**6),
        ("zat=0,0", SERIES, 30 / R - 900 / R**6),
        ("zat=1,0", SERIES, -900 / R**6),
        ("zat=0,0", f"{SERIES}, lscrc=t, scrlen=7", 30 / R * math.exp(-R / 7) - 900 / R**6),
        ("", f"txpot(2)='(1,6,12)', {SERIES}", -2 * K / R + LJ),
        ("zat=0,0", "txpot(2)='(1,6,12)', lljcut=t", LJ + 1),
        ("zat=0,0", "txpot(2)='(1,6,12)', lljcut=t, ljrcut=1.01", 0),
        ("zat=0,0", "txpot(2)='(1,6,12)', lljcut=t, ljrcut=2, ljushift=0.25", LJ + 0.25),
        ("", "txpot='(1,6,12)'", -2 * K / R),
        ("", "lscrc=t, scrlen=7", -2 * K / R * math.exp(-R / 7)),
        (
            "",
            "lscrc=t, scrlen=7, lscrhs=t",
            -2 * K / R * math.exp(-R / 7) * size_factor(1.5) * size_factor(2.5),
        ),
        (
            "",
            "lscrc=t, scrlen=7, lscrhs=t, txpot(2)='(1,6,12)'",
            -2 * K / R * math.exp(-R / 7) + LJ,
        ),
        ("zatalpha=0.3,0.4", "", -2 * K / R * erf(0.24 * R)),
        ("zatalpha=0.3", "", -2 * K / R * erf(0.3 * R)),
        ("zatalpha=0.3,0.4", "txpot='sw'", -2 * K / R * erf(0.24 * R)),
        ("", "txpot=3*'setx', rcut=10, ualphared=2", -2 * K / R * erfc(0.2 * R)),
        ("", "txpot(2)='sw', lambda_sw=1.2, epsilon_sw=3, alpha_sw=0.1", -3 * step(R - 4.8, 0.1)),
        ("", "txpot(2)='ramp', lambda_ramp=1.5, epsilon_ramp=3", 1.5 * (R - 6) * step(R - 6, 1e-3)),
        (
            "",
            "txpot(2)='asakura-oosawa', rad_dep=1.5, rho_dep=0.01",
            -8.314472e-3 * 298 * 0.01 * 36 * math.pi * (1 - R / 4 + R**3 / 432),
        ),
    ],
)
def test_each_pair_potential_has_its_closed_form(load, particle, potential, expected):
    setup = load([(18, 0, 0), (R - 22, 0, 0)], Particle=f"{IONS}, {particle}", Potential=potential)
    assert energy(setup) == pytest.approx(expected, rel=1e-8, abs=1e-12)


def test_an_unknown_potential_is_the_default_series_with_a_warning(load):
    with pytest.warns(InputWarning, match=r"txpot\(2\): 'rmap' is unknown.*did you mean 'ramp'"):
        setup = load([(0, 0, 0), (R, 0, 0)], Particle=IONS, Potential="txpot(2)='rmap'")
    assert energy(setup) == pytest.approx(-2 * K / R)


def test_pairs_that_are_alike_share_a_table_of_their_true_reach(load):
    setup = load(
        Particle="sigat=2*4., epsat=2*1., zat=1,-1",
        Potential="txpot='(1,6,12)',,'(1,6,12)', lljcut=t",
    )
    (pairs,), (coulomb,) = map(setup.model.parts_of, (TabulatedPairs, BeadCoulomb))
    assert pairs.table.tolist() == [[0, -1], [-1, 0]]
    assert pairs.tables[0].reach == pytest.approx(4 * 2 ** (1 / 6))
    assert coulomb.cutoff is None


def test_hard_cores_begin_where_molsims_tables_end(load):
    def contact(**groups):
        return load(**groups).model.parts_of(HardSpheres)[0].contact

    assert not load().model.parts
    assert contact(Particle="radat=1,3", Potential="rcut=5").tolist() == [[2, 4], [4, 5]]
    wall = "npot=1, ipot=12, ucoff=4096., umaxtab=1"
    found = contact(Particle="zat=0,0.1", Potential=wall)
    np.testing.assert_allclose(found, [[2, 0], [0, K / 100]], rtol=1e-9)
    assert contact(Particle="zat=1,1")[0, 1] == pytest.approx(math.sqrt(0.1))


@pytest.mark.parametrize(
    "options",
    [
        "iewaldopt=0, rcut=5, ualphared=4, ncut=12",
        "iewaldopt=0, rcut=5, ualphared=4, ncut=11, ncutregion='cube'",
        "iewaldopt=1, rcut=5, ualphared=4",
        "iewaldopt=2, ualpha=0.85, uewaldtol=1d-6",
        "iewaldopt=3, rcut=5, uewaldtol=1d-6",
        "iewaldopt=4, ncut=13, uewaldtol=1d-6",
        "iewaldopt=3, rcut=5, uewaldtol=1d-6, txewaldrec='spm', order=8, nmesh=48",
    ],
)
def test_every_choice_of_ewalds_parameters_gives_madelungs_constant(load, options):
    setup = load(System="boxlen=3*10.", Potential=f"lewald=t, lsurf=f, {options}", **ROCK_SALT)
    assert -energy(setup) / 32 / (K / 2.5) == pytest.approx(1.7475645946, rel=1e-6)


def test_ewalds_options_invert_one_another(load):
    def chosen(options):
        setup = load(Potential=f"lewald=t, uewaldtol=1d-4, {options}", **ROCK_SALT)
        (term,) = setup.model.parts_of(BeadCoulomb)
        return term.ewald.alpha, term.cutoff, term.ewald.highest

    alpha, cutoff, waves = chosen("iewaldopt=4, ncut=6")
    x = alpha * cutoff
    assert K * math.sqrt(cutoff / 2 / 40**3) * math.exp(-x * x) / x**2 == pytest.approx(1e-4)
    longer = cutoff * 1.001
    assert chosen(f"iewaldopt=3, rcut={longer}") == pytest.approx((alpha, longer, waves), rel=2e-3)
    assert chosen(f"iewaldopt=2, ualpha={alpha * 1.001}") == pytest.approx(
        (alpha, cutoff, 7), rel=2e-3
    )


def test_the_surface_term_is_on_by_default(load):
    ions = {"at": [(0, 0, 0), (R, 0, 0)], "Particle": "nppt=1,1, zat=1,-1"}
    on, off = (load(Potential=f"lewald=t, iewaldopt=1, {x}", **ions) for x in ("", "lsurf=f"))
    assert energy(on) - energy(off) == pytest.approx(2 * math.pi / 3 * K * R**2 / 40**3)


@pytest.mark.parametrize("power", [2, 3, 4])
def test_bonds_angles_and_cross_links_have_any_power_and_take_nearest_images(load, power):
    setup = load(
        [(18, 0, 7), (18, 0, 0), (-18, 0, 0), (-18, 3, 0)],
        top="1 3 0 0 0\n",
        Particle="nppt=1,3, nct=1, ncct=1, npptct(2,1)=3, lclink=t",
        PotentialChain=f"bond=2,{power},1 angle=0.01,{power},120 clink=3,{power},5",
    )
    expected = {
        "bond": 2 / power * (3**power + 2**power),
        "angle": 0.01 / power * math.degrees(1) ** 2 * math.radians(-30) ** power,
        "crosslink": 3 / power * (math.hypot(4, 7) - 5) ** power,
    }
    terms = {name: value * 4.184 for name, value in colmol.energy(setup).terms.items()}
    assert terms == pytest.approx(expected)
    assert setup.system.position[2].tolist() == [22, 0, 0]
    assert setup.system.topology.bonds.tolist() == [[1, 2], [2, 3], [0, 2]]


def test_other_units_give_the_same_physics(load):
    def in_units(length, work, kelvin, pascal, turn, mass):
        setup = load(
            System=f"boxlen=3*{40 / length}, temp={298 / kelvin},txensemb='npt', prsr={2 / pascal}",
            Scale=f"scllen={length}d-10, sclene={work}d3, scltem={kelvin}, sclpre={pascal}d6,"
            f"sclang={math.radians(turn)}, sclmas={mass}d-3",
            Particle=f"nct=1, ncct=1, npptct=4, zat=1,-1, radat=2*{1 / length}, sigat={3 / length},"
            f"epsat={0.7 / work}, massat=2*{12 / mass}",
            Potential=f"txpot='(1,6,12)', npot(2)=1, ipot(1,2)=4,"
            f"ucoff(1,2)={90 / work / length**4},"
            f"rcut={18 / length}, lewald=t, iewaldopt=3, uewaldtol={1e-4 / work}, relpermitt=80,"
            f"r2uminin={0.1 / length**2}, umaxtab={2e4 / work}",
            PotentialChain=f"bond={2 / work * length**4},4,{4 / length} "
            f"angle={0.002 / work * turn**2},2,{150 / turn}",
            SetConfiguration=f"anglemin={100 / turn}, bondscl=1.2",
            MC=f"dtran=2*{3 / length}, ppivot=1, drotpivot={90 / turn},"
            f"pvol=1, dvol={50 / length**3}",
        )
        settings = [setup.settings[name] for name in ("temperature", "pressure")]
        sizes = [move.size for move in setup.monte_carlo.moves]
        columns = [*setup.system.position.flat, *setup.system.topology.mass]
        return [*colmol.energy(setup).terms.values(), *settings, *sizes, *columns], setup.settings

    (usual, _), (other, settings) = in_units(1, 1, 1, 1, 1, 1), in_units(2.5, 4.0, 149, 0.5, 2, 3)
    assert other == pytest.approx(usual, rel=1e-7)
    assert usual[4:6] == pytest.approx([298, 2 / 0.101325])
    scales = [settings[f"{name}_scale"] for name in ("length", "energy", "pressure")]
    assert scales == pytest.approx([2.5, 4, 0.5])


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"Potential": "lewald=t, iewaldopt=1, txpot='sw'"}, "lewald needs one Coulomb law"),
        ({"Potential": "lewald=t, iewaldopt=1, lscrc=t, scrlen=9"}, "screening does not go with"),
        ({"Potential": "lewald=t, iewaldopt=1", "System": "txbc='xy'"}, "needs a periodic cell"),
        ({"Potential": "lewald=t, iewaldopt=1, rcut=0.5"}, "iewaldopt: this leads to ncut="),
        ({"Potential": "lewald=t, iewaldopt=3"}, "uewaldtol: a value is needed"),
        ({"Potential": "txpot=3*'setx'", "System": "lti=t"}, "lti needs one Coulomb law"),
    ],
)
def test_electrostatics_that_would_be_inconsistent_are_refused(load, groups, message):
    with pytest.raises(InputError, match=message):
        load(Particle="zat=1,-1, radat=2*1.", **groups)
