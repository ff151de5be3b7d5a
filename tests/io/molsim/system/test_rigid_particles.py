"""Inputs with particles of several sites, dipoles and hard shapes, and the mixed mode."""

import math

import numpy as np
import pytest
import xarray as xr

import colmol
from colmol.engine.forces.rigid_bodies import overlapping_bodies
from colmol.engine.terms.coarse.body_frames import Bodies

COULOMB = 1389.354558
WATER = (
    "npt=1, txpt='water', nppt={}, natpt=3, txat='o','h','m', massat=16,1.008,0, naatpt(1,1)=1,2,1,"
    "rain(1,2,1)=0,0.756950,0.585882, rain(1,3,1)=0,-0.756950,0.585882, rain(1,4,1)=0,0,{}"
)
ROD = "npt=1, txpt='rod', nppt={}, natpt=2, txat='a','b', naatpt(1,1)=1,1, rain(1,2,1)={}"
PAIR = (
    "txpt1='{0}', txpt2='{0}', ip=1, coord1=0,0,{1},1,0,0,0,1,0,0,0,1, coord2=3*0,1,0,0,0,1,0,0,0,1"
)
MIXED = "txmode='mixed'"


def kilojoules(setup):
    return colmol.energy(setup).total * 4.184


def test_sites_turn_with_their_particle_about_its_centre_of_mass(load):
    setup = load(
        top="1 2 3  0 1 0  0 0 1  1 0 0\n",
        System="txstart='readfin'",
        Particle=ROD.format(1, "4,0,0") + ", massat=3,1",
    )
    np.testing.assert_allclose(setup.system.position, [[1, 1, 3], [1, 5, 3]], atol=1e-12)
    assert setup.system.topology.molecule_type.tolist() == ["rod", "rod"]


def test_a_slanted_particle_and_its_dipole_take_the_principal_axes(load):
    slanted = ROD.format(1, "3,0,4") + ", txelec='dip', dipain(0,1,1)=2,3,0,4"
    setup = load(at=[(0, 0, 0)], Particle=slanted)
    np.testing.assert_allclose(setup.system.position, [[0, 0, -2.5], [0, 0, 2.5]], atol=1e-12)
    np.testing.assert_allclose(setup.model.terms[0].dipole[0], [0, 0, 2], atol=1e-12)


@pytest.mark.parametrize(("cutoff", "counted"), [(5.1, True), (4.9, False)])
def test_the_cutoff_takes_all_sites_of_two_particles_or_none(load, cutoff, counted):
    charged = ROD.format(2, "2,0,0") + ", zat=1,-1"
    setup = load(at=[(-18, 0, 0), (17, 0, 0)], Particle=charged, Potential=f"rcut={cutoff}")
    assert kilojoules(setup) == pytest.approx(counted * COULOMB * (2 / 5 - 1 / 3 - 1 / 7))


def test_interaction_sites_may_lie_apart_from_the_masses(load):
    apart = ROD.format(2, "2,0,0") + ", zat=1,0, lintsite=.t., raintin(1,1,1)=0.5,0,0, 2,0,0"
    setup = load(
        top="0 0 0 1 0 0 0 1 0 0 0 1\n5 0 0 -1 0 0 0 -1 0 0 0 1\n",
        System="txstart='readfin'",
        Particle=apart,
    )
    assert kilojoules(setup) == pytest.approx(COULOMB / 6)
    np.testing.assert_allclose(
        setup.system.topology.molecule_centres(setup.system.position)[:, 0], [0, 5], atol=1e-12
    )


def test_bonds_join_the_centres_of_larger_particles(load, tmp_path):
    chain = ROD.format(3, "0,0,2") + ", nct=1, ncct=1, npptct(1,1)=3"
    groups = {
        "PotentialChain": "bond=2.,2,4.",
        "MC": "drot=60, ppivot=1, pslither=1, pchain=1, drotchain=40",
    }
    setup = load(at=[(0, 0, 0), (5, 0, 0), (5, 6, 0)], Particle=chain, **groups)
    assert kilojoules(setup) == pytest.approx(5)
    run = colmol.run(setup, tmp_path / "run.zarr", steps=50)
    last = colmol.load(run.path)
    bonds = np.linalg.norm(np.diff(Bodies.of(last.system, last.model).centre, axis=0), axis=1)
    assert kilojoules(last) == pytest.approx(((bonds - 4) ** 2).sum())


@pytest.mark.parametrize(
    ("model", "site", "published"), [("tip4p", 0.15, -6.24), ("mcy", 0.2677, -5.87)]
)
def test_the_built_in_waters_have_their_published_dimers(write, tmp_path, model, site, published):
    path = write(
        System=MIXED,
        Particle=WATER.format(2, site) + ", radat=3*0.5",
        Potential=f"txpot='{model}'",
        Mixed="mode=3, " + PAIR.format("water", 4),
        Mixed3="",
    )
    found = colmol.run(path, tmp_path / "run.zarr").averages["minimum_energy"]
    assert (found["mean"] / 4.184, found["unit"]) == (pytest.approx(published, abs=0.02), "kJ/mol")


def test_the_modes_of_an_input_land_in_one_store(write, tmp_path):
    path = write(
        System=MIXED,
        Particle="npt=1, txpt='ion', nppt=2, zat=0.1, radat=1",
        Mixed="mode=1,5,1,2,4,6, " + PAIR.format("ion", 4),
        Mixed1="dzz=1, mstep=2 /\n&nmlMixed1 dzz=-1, mstep=9, umax=100",
        Mixed2="iaxis=3, rdist=3, rlow1=0, rupp1=4, nrdiv1=2, rlow2=0, rupp2=0, nrdiv2=1",
        Mixed4="rlow=0, rupp=9, ulow=2, uupp=3, no=5, ntry=1000",
        Mixed5="rlow=0, rupp=2, iwr=2, no=100",
        Mixed6="rlow=5, rupp=5, ulow=0, uupp=5, no=10, nbin=5",
    )
    run = colmol.run(path, tmp_path / "run.zarr")
    found, unit = xr.open_zarr(run.path, consolidated=False), 0.01 * COULOMB / 4.184
    np.testing.assert_allclose(found["curve_energy"], unit / np.array([4, 5, 6]))
    np.testing.assert_allclose(found["curve2_energy"], unit / np.array([4, 3, 2]))
    np.testing.assert_allclose(found["map_energy"][:, 0], unit / np.array([3, 5]))
    assert (np.abs(found["sample_energy"].values * 4.184 - 2.5) <= 0.5).sum() == 5
    assert run.averages["second_virial_coefficient"]["mean"] == pytest.approx(16 * math.pi / 3)
    assert run.averages["average_mean_energy"]["mean"] == pytest.approx(0.01 * COULOMB / 5)


@pytest.mark.parametrize(
    ("form", "row", "energy"),
    [
        (
            "exponential repulsion",
            "9 1 2.5 -7",
            lambda r: 9 * math.exp(-r) + (2.5 / r) ** 20 + 7 * math.expm1(-((r / 1.2) ** 4)) / r**6,
        ),
        (
            "r-7 repulsion",
            "900 -7",
            lambda r: 900 / r**7 + 7 * math.expm1(-((r / 1.2) ** 4)) / r**6,
        ),
        (
            "modified interactions",
            "9 1 50 800 8",
            lambda r: 9 * math.exp(-r) - 50 / r**6 + 800 / r**8,
        ),
        (
            "damping exponential",
            "9 1 50 800 4 2 0",
            lambda r: 9 * math.exp(-r) - 50 / r**6 + 4 * math.exp(-2 * r),
        ),
        (
            "full damping",
            "9 1 0 0 0 1 0",
            lambda r: 9 * math.exp(-r) * sum(720 / math.factorial(6 - m) / r**m for m in range(7)),
        ),
    ],
)
def test_the_forms_of_the_library(load, tmp_path, form, row, energy):
    (tmp_path / "molsim.lib").write_text(f"c a comment\nnemo:xy\n{form}\n 1 0.1 -0.2 {row}\n")
    setup = load(at=[(0, 0, 0), (0, 0, 2.2)], Particle="npt=1, nppt=2", Potential="txpot='nemo:xy'")
    assert kilojoules(setup) == pytest.approx(energy(2.2) - 0.02 * COULOMB / 2.2, rel=1e-9)
    assert "molsim.lib" in setup.inputs


@pytest.mark.parametrize(
    ("library", "message"),
    [
        (None, "needs the file molsim.lib"),
        ("nemo:xz\n", "has no entry 'nemo:xy'"),
        ("nemo:xy\nfull dampng\n", r"molsim.lib:2: 'full dampng' is none of .*full damping"),
        ("nemo:xy\nr-7 repulsion\n1 0 0 5\n", r"molsim.lib:3: .* needs 1 rows of 5 numbers"),
    ],
)
def test_a_library_that_does_not_serve_is_named(load, tmp_path, library, message):
    if library:
        (tmp_path / "molsim.lib").write_text(library)
    with pytest.raises(colmol.InputError, match=message):
        load(Particle="npt=1, nppt=2", Potential="txpot='nemo:xy'")


@pytest.mark.parametrize(
    "groups",
    [
        {
            "Particle": "npt=1, nppt=100",
            "Potential": "lellipsoid=.t., radellipsoid=2.7, aellipsoid=2.5",
        },
        {"Particle": ROD.format(250, "0,0,4") + ", radat=2,2"},
    ],
)
def test_a_dense_random_start_has_no_overlap(load, groups):
    setup = load(**groups)
    bodies = Bodies.of(setup.system, setup.model)
    assert not len(overlapping_bodies(setup.model, bodies, setup.system.cell))
    assert np.ptp(bodies.orientation, axis=0).min() > 1


def test_a_restart_keeps_the_orientations(write, tmp_path):
    groups = {"Particle": WATER.format(6, 0.15), "Potential": "txpot='tip4p'", "MC": "drot=50"}
    first = colmol.run(write(**groups), tmp_path / "first.zarr")
    again = colmol.load(write(System="txstart='zero'", **groups), configuration=first.path)
    np.testing.assert_allclose(
        again.system.position, colmol.load(first.path).system.position, atol=1e-12
    )


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (
            {
                "Particle": ROD.format(1, "1,0,0"),
                "System": "txstart='readfin'",
                "top": "0 0 0 1 0 0 0 1 0 0 0 -1\n",
            },
            "no right-handed set",
        ),
        (
            {"Particle": ROD.format(2, "4,0,0") + ", radat=1,1", "at": [(0, 0, 0), (5, 0, 0)]},
            "hard spheres of the bodies .* overlap",
        ),
        ({"Particle": "txelec='dip'", "Potential": "relpermitt=2"}, "relpermitt: it must be 1"),
        (
            {"Particle": "txelec='pol'", "PolarizationIter": "ldamping=.t."},
            "ldamping: not implemented",
        ),
        ({"Potential": "txpot='mcy'"}, "needs one type of particle with the atom types O, H and M"),
        ({"Potential": "lsuperball=.t., qsuperball=0.3"}, "not implemented: concave"),
        ({"Potential": "lrf=.t., lewald=.t."}, "does not go with Ewald"),
        (
            {"System": MIXED, "Mixed": "mode=5, " + PAIR.format("cation", 4)},
            "needs a group &nmlMixed5",
        ),
    ],
)
def test_bad_input_gets_its_cause(load, groups, message):
    with pytest.raises(colmol.InputError, match=message):
        load(**groups)
