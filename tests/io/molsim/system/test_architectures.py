"""Networks, hierarchies and brushes of an input, and its user's functions."""

import numpy as np
import pytest

import colmol
from colmol import InputError, InputWarning, UserCode, terms
from colmol.engine.base.table import same

GEL = {
    "System": "boxlen=3*200.",
    "Particle": "nppt=10,96, radat=2*2., massat=7.,3., lclink=t, nnwt=1, nct=1, ncct=32,"
    "npptct(2,1)=3",
    "NetworkConfiguration": "nnwnwt=2, iptclnwt=1, ncctnwt=16",
    "PotentialChain": "bond=2.,2,5., clink=2.,2,5.",
    "SetConfiguration": "txsetconf=2*'network', rnwt=25.",
    "MC": "pnetwork=1., dtrannetwork=2.",
}
COMB = {
    "System": "boxlen=3*200.",
    "Particle": "nppt=16,24, radat=2*2., lclink=t, nct=2, ncct=2,8, npptct(1,1)=8, npptct(2,2)=3,"
    "ngen=1, ictgen=1,2, nbranch=4, ibranchpbeg=2, ibranchpinc=-2",
    "PotentialChain": "bond=2.,2,5., 2.,2,5., clink=2.,2,5.",
    "SetConfiguration": "txsetconf=2*'hierarchicalrandom'",
    "MC": "phierarchical=0.1, dtranhierarchical=9.",
}
BRUSH = {
    "System": "boxlen=3*90.",
    "Particle": "nppt=3,108, radat=10.,2., nct=1, ncct=36, npptct(2,1)=3",
    "PotentialChain": "bond=2.,2,5.",
    "SetConfiguration": "txsetconf='random','sphbrushlattice'",
    "MC": "pspart=0,1, lfixchainstartspart=t, pbrush=1., dtranbrush=9., drotbrush=90., lcl1brush=t,"
    "radcl1=40., pbrushcl2=1., radcl2=35., drotbrushcl2=90.",
}


def changed(groups, **more):
    return groups | {name: f"{groups.get(name, '')}, {x}".lstrip(",") for name, x in more.items()}


def cross_links(setup):
    (term,) = (x for x in setup.model.terms if x.name == "crosslink")
    return term.atoms


def test_the_size_of_networks_does_not_depend_on_their_masses(load, tmp_path):
    setup = load(**GEL)
    (networks,) = setup.model.parts_of(terms.Assemblies)
    assert networks.length.tolist() == [53, 53]
    assert colmol.energy(setup).total == pytest.approx(0, abs=1e-12)
    run = colmol.run(setup, tmp_path / "run.zarr")
    position = colmol.load(run.path).system.position[networks.atoms.reshape(2, -1)]
    assert run.thermo["network_rg_squared"][-1] == pytest.approx(position.var(axis=1).sum() / 2)


def test_a_shifted_network_is_cropped_about_the_middle_of_a_strand(load):
    setup = load(
        **changed(
            GEL,
            Particle="nppt=2,21, ncct=7",
            NetworkConfiguration="nnwnwt=1, ncctnwt=7",
            SetConfiguration="rnwt=11., shiftnwt=3*1.125, txoriginnwt='origin'",
        )
    )
    np.testing.assert_allclose(np.abs(setup.system.position[:2]), 10 / 3**0.5)


def test_branches_sit_in_runs_for_a_negative_increment(load):
    links = cross_links(load(**COMB))
    assert links[:, 0].tolist() == [1, 2, 4, 5, 9, 10, 12, 13]
    assert links[:, 1].tolist() == list(range(16, 40, 3))


def test_hierarchies_can_start_on_a_lattice(load):
    lattice = "txsetconf=2*'hierarchicallattice', nucell=2,1,1, roshift=3*.5"
    setup = load(**changed(COMB, SetConfiguration=lattice))
    np.testing.assert_allclose(setup.system.position[[0, 8]], [[-50, 0, 0], [50, 0, 0]], atol=1e-6)
    assert colmol.energy(setup).total == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("start", ["sphbrushlattice", "sphbrushrandom"])
def test_grafts_stay_on_their_spheres(load, tmp_path, start):
    setup = load(**changed(BRUSH, SetConfiguration=f"txsetconf(2)='{start}'"))
    run = colmol.run(setup, tmp_path / "run.zarr", steps=30)
    position = colmol.load(run.path).system.position
    arms = position[3::3].reshape(3, 12, 3) - position[:3, None]
    np.testing.assert_allclose(np.linalg.norm(arms, axis=2), 12)
    assert (position[:3] != setup.system.position[:3]).all()


def test_a_planar_brush_stands_straight_on_rclow(load):
    start = "txsetconf(2)='planbrushrandom', rclow(3,2)=-30."
    setup = load(**changed(BRUSH, System="txbc='xy'", SetConfiguration=start) | {"MC": ""})
    chains = setup.system.position[3:].reshape(36, 3, 3)
    np.testing.assert_allclose(chains[..., 2], np.tile([-30, -25, -20], (36, 1)))


@pytest.mark.parametrize("groups", [GEL, COMB, BRUSH], ids=["gel", "comb", "brush"])
def test_a_restart_keeps_the_structures(write, tmp_path, groups):
    first = colmol.load(write(**groups))
    run = colmol.run(first, tmp_path / "run.zarr")
    longer = changed(groups, System="txstart='continue', nstep1=3")
    assert colmol.run(write(**longer), run.path).steps == 5
    anew = changed(groups, System="txstart='zero'") | {"SetConfiguration": None}
    parts = colmol.load(write(**anew), configuration=run.path).model.parts
    assert same(parts, first.model.parts)


def test_networks_that_are_read_are_found_by_their_links(load):
    built = load(**GEL)
    links = cross_links(built)
    top = "".join(f"4 {' '.join(map(str, links[links[:, 0] == k, 1] + 1))}\n" for k in range(10))
    read = load(built.system.position, top, **GEL)
    found, expected = (x.model.parts_of(terms.Assemblies)[0].atoms for x in (read, built))
    assert found.tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("groups", "change", "cause"),
    [
        (
            GEL,
            {"SetConfiguration": "rnwt=35."},
            r"17 nodes.*= 34, ncct\(1\) = 104, nppt\(2\) = 312",
        ),
        (GEL, {"NetworkConfiguration": "ncctnwt=15"}, r"ncctnwt\(1,1\).*must be 16"),
        (GEL, {"SetConfiguration": "txoriginnwt='origin'"}, "places one network"),
        (GEL, {"SetConfiguration": "txsetconf=2*'random'"}, "asks for 2 networks"),
        (GEL, {"Particle": "lclink=f"}, "needs lclink"),
        (GEL, {"Particle": "radat=3.,3."}, "overlaps"),
        (GEL, {"MC": "phierarchical=1."}, "no hierarchical polymer"),
        (
            GEL,
            {"SetConfiguration": "txsetconf=2*'periodicnetwork', nucell=3*1,iptnode=1,ictstrand=1"},
            r"nppt\(1\) = 8, ncct\(1\) = 16, nppt\(2\) = 48",
        ),
        (COMB, {"Particle": "nbranch=3"}, "need 6 chains of this type, not 8"),
        (COMB, {"Particle": "ibranchpinc=3"}, "bead 11 of a chain of 8"),
        (COMB, {"Particle": "lclink=f"}, "belong to no hierarchical polymer"),
        (BRUSH, {"Particle": "nppt(1)=5"}, "36 chains cannot be shared equally by 5"),
        (BRUSH, {"Particle": "radat(1)=2.1, nppt(1)=1"}, "no room for 36 chains"),
    ],
)
def test_a_structure_that_does_not_add_up_is_refused_with_the_cause(load, groups, change, cause):
    with pytest.raises(InputError, match=rf"\.in:\d+: &nml.*{cause}"):
        load(**changed(groups, **change))


def test_the_users_functions_stand_for_their_names(write, tmp_path):
    path = write(
        System="lgroup=t",
        Group="ref='Upper'",
        Potential="txpot(1)='ramp_down', rcut=15.",
        SetConfiguration="txsetconf(1)='Row'",
    )
    user = UserCode(
        potentials={"Ramp_Down": lambda r: 15 - r},
        starts={"row": lambda count, cell, random: np.outer(np.arange(count), [4, 0, 0])},
        groups={"upper": lambda system: system.position[:, 2] > 0},
    )
    setup = colmol.load(path, user=user)
    assert colmol.energy(setup).total == pytest.approx(3 * 11 + 2 * 7 + 3)
    run = colmol.run(setup, tmp_path / "run.zarr")
    assert run.trajectory["group"].shape == (3, 8)
    last = colmol.load(run.path).system.position
    assert run.trajectory["group"].values[-1].tolist() == (last[:, 2] > 0).tolist()


def test_a_function_that_is_not_used_or_returns_nonsense_is_named(write):
    path = write(SetConfiguration="txsetconf(1)='row'", Group="ref='upper'", System="lgroup=t")
    user = UserCode(
        groups={"upper": np.sign, "uper": np.sign}, starts={"row": lambda *_: [0, 0, 0]}
    )
    with (
        pytest.warns(InputWarning, match="is 'uper'.*did you mean 'upper'"),
        pytest.raises(InputError, match=r"txsetconf\(1\): the function 'row' must return 4 rows"),
    ):
        colmol.load(path, user=user)
