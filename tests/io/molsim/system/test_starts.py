import math
import time

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import colmol
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.terms import Chains, Titration
from colmol.io.molsim import start_mode

TWO_CHAINS = "nppt=8,4, nct=1, txct='poly', ncct=2, npptct(1,1)=4,2"
SPRINGS = "bond=2.,2,5."
WEAK = "txelec='weakcharge', zat=-1,1, latweakcharge=t, pK=4, pH=4, jatweakcharge=2, radat=2*1."


@pytest.mark.parametrize(
    ("boundary", "volume"),
    [
        ("'xyz', boxlen=20,30,40", 24000),
        ("'xy', boxlen=20,30,40", 24000),
        ("'z', boxlen=20,30,40", 24000),
        ("'to', cellside=10", 8000 * math.sqrt(2)),
        ("'rd', cellside=10", 16000 / math.sqrt(27)),
        ("'sph', sphrad=10", 4000 * math.pi / 3),
        ("'cyl', cylrad=10, cyllen=30", 3000 * math.pi),
        ("'ell', ellrad=10,15,20", 4000 * math.pi),
    ],
)
def test_each_boundary_has_its_volume_and_holds_a_random_start(load, boundary, volume):
    system = load(System=f"txbc={boundary}", Particle="nppt=20,20, radat=1,1").system
    assert system.cell.volume == pytest.approx(volume)
    assert system.cell.holds(system.position).all()
    assert pdist(system.position).min() >= 2


@pytest.mark.parametrize(
    ("particle", "groups", "expected"),
    [
        ("", {}, "111122111122"),
        ("txcopolymer='regular'", {}, "112112112112"),
        ("txcopolymer='sequence'", {"CopolymerSequence": "iptsegct=2,1,1,1,2,1"}, "211121211121"),
        (
            "txcopolymer='repeating', nblockict=2",
            {"Repeating": "rep_iblock_ict=2,1,1,3"},
            "211121211121",
        ),
    ],
)
def test_chains_take_the_lowest_particles_in_their_sequence(load, particle, groups, expected):
    setup = load(Particle=f"{TWO_CHAINS}, {particle}", PotentialChain=SPRINGS, **groups)
    (chains,), topology = setup.model.parts_of(Chains), setup.system.topology
    types = topology.type[chains.atoms]
    assert "".join(map(str, types)) == expected
    assert chains.atoms[types == 1].tolist() == list(range(8))
    assert topology.molecule[chains.atoms].tolist() == [0] * 6 + [1] * 6
    assert set(topology.molecule_type) == {"poly"}
    assert colmol.energy(setup).total == pytest.approx(0, abs=1e-20)


def test_the_seed_decides_random_places_and_sequences(load):
    def built(seed):
        particle = f"{TWO_CHAINS}, txcopolymer='random'"
        setup = load(System=f"iseed={seed}", Particle=particle, PotentialChain=SPRINGS)
        return setup.system.position.tolist(), setup.system.topology.bonds.tolist()

    assert built(1) == built(1)
    assert all(one != other for one, other in zip(built(1), built(2), strict=True))


def test_fixed_places_and_regions_are_kept(load):
    setup = load(
        Particle="npt=4, nppt=50,1,4,30, natpt=4*1, naatpt(1,3)=1, naatpt(1,4)=1, radat=.5,4,1,.5,"
        "nct=1, ncct=1, npptct(3,1)=4",
        PotentialChain=SPRINGS,
        SetConfiguration="txsetconf='random','origin','chaincircle','coreshell', bondscl=2,"
        "rclow(3,1)=2, rcupp(3,1)=3, radlimit=10,12",
    )
    slab, centre, ring, shell = np.split(setup.system.position, [50, 51, 55])
    assert (np.abs(slab[:, 2] - 2.5) <= 0.5).all()
    assert not centre.any()
    np.testing.assert_allclose(np.linalg.norm(np.diff(ring, axis=0), axis=1), 10)
    assert (np.abs(np.linalg.norm(shell, axis=1) - 11) <= 1).all()
    assert setup.system.topology.molecule_type[[0, 50]].tolist() == ["cation", "anion"]


def test_a_listed_start_is_in_free_format_and_can_be_stretched(load):
    top = "1, 2, 3 9*0.0 ! first\n-4 5\n6 9*0\n"
    system = load(top=top, System="txstart='readfin', lenscl=2", Particle="nppt=1,1").system
    assert system.position.tolist() == [[2, 4, 6], [-8, 10, 12]]
    assert system.cell.lengths.tolist() == [80] * 3


def test_spheres_can_be_kept_whole_within_the_walls(load):
    with pytest.warns(InputWarning, match="lradatbox"):
        setup = load(System="txbc='xy'", Particle="radat=2*3., lradatbox=t")
    assert setup.system.cell.lengths.tolist() == [40, 40, 34]


def test_a_restart_takes_cell_positions_charges_and_sequences_from_a_store(write, tmp_path):
    groups = {
        "Particle": f"{WEAK}, nppt=8,8, nct=1, ncct=2, npptct(1,1)=4,4, txcopolymer='random'",
        "Potential": "relpermitt=80",
        "PotentialChain": SPRINGS,
        "MC": "pcharge=1, pvol=0.1, dvol=500",
    }
    store = tmp_path / "first.zarr"
    colmol.run(write(System="txensemb='npt', prsr=1", **groups), store, steps=20)
    last = colmol.load(store).system
    assert not last.charged.all()
    path = write(System="txstart='zero', txensemb='npt', prsr=1, lenscl=1.5, iseed=8", **groups)
    assert start_mode(path) == "zero"
    system = colmol.load(path, configuration=store).system
    np.testing.assert_allclose(system.position, 1.5 * last.position)
    assert system.cell.volume == pytest.approx(1.5**3 * last.cell.volume)
    assert (system.charged == last.charged).all()
    assert (system.topology.bonds == last.topology.bonds).all()

    path = write(System="txstart='continue', lenscl=1.5", **groups)
    store.rename(path.with_suffix(".zarr"))
    with pytest.warns(InputWarning, match="boxlen: as in MOLSIM, the earlier run's"):
        setup = colmol.load(path)
    np.testing.assert_allclose(setup.system.position, last.position)
    assert setup.settings["continues"]
    with pytest.raises(InputError, match=r"nppt: the earlier run has \[8, 8\] particles"):
        colmol.load(write(System="txstart='zero'"), configuration=path.with_suffix(".zarr"))


def test_a_restart_keeps_cross_links_and_the_count_of_an_open_system(write, tmp_path):
    linked = {"Particle": "nppt=1,2, nct=1, ncct=1, npptct(2,1)=2, lclink=t", "PotentialChain": ""}
    first = write([(0, 0, 0), (3, 0, 0), (6, 0, 0)], top="1 3 0 0 0\n", **linked)
    colmol.save(colmol.load(first), tmp_path / "a.zarr")
    setup = colmol.load(write(System="txstart='zero'", **linked), configuration=tmp_path / "a.zarr")
    assert setup.system.topology.bonds.tolist() == [[1, 2], [0, 2]]

    gas = {"Particle": "npt=1", "MC": "pnpart=5, chempot=-18"}
    run = colmol.run(write(System="txensemb='mvt'", **gas), tmp_path / "b.zarr", steps=50)
    again = write(System="txensemb='mvt', txstart='zero'", **gas)
    count = colmol.load(again, configuration=run.path).system.n_atoms
    assert count == run.thermo["particle_count"][-1] > 4


def test_weak_charges_start_ionized_each_with_its_counterion(load):
    setup = load(Particle=WEAK)
    (weak,) = setup.model.parts_of(Titration)
    assert (weak.sites.tolist(), weak.partner.tolist()) == ([0, 1, 2, 3], [4, 5, 6, 7])
    assert setup.system.charged.all()
    assert (weak.pk[0], setup.settings["ph"]) == (4, 4)


def test_a_large_lattice_loads_quickly(load):
    began = time.perf_counter()
    setup = load(
        System="boxlen=3*250.",
        Particle="npt=1, nppt=400000, radat=1, sigat=3.4, epsat=1",
        Potential="txpot='(1,6,12)', rcut=8.5",
        SetConfiguration="txsetconf='fcclattice', nucell=3*47",
    )
    assert setup.system.n_atoms == 400_000
    assert time.perf_counter() - began < 10


def test_the_start_can_be_described_and_converted(write, tmp_path):
    path = write(Particle="zat=1,-2")
    summary = colmol.info(path)
    assert (summary["format"], summary["names"]) == ("molsim", {"Na": 4, "Cl": 4})
    assert summary["charge"] == -4
    colmol.convert(path, tmp_path / "start.zarr")
    found = colmol.open_trajectory(tmp_path / "start.zarr")["position"][0]
    np.testing.assert_allclose(found, colmol.load(path).system.position, atol=1e-5)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"Particle": f"{TWO_CHAINS}, ncct=3"}, r"&nmlParticle nppt\(1\): ncct × npptct puts 12 "),
        ({"Particle": "nppt=999999999999"}, "nppt: there must be 1 to"),
        ({"Particle": "radat=-1"}, r"radat\(1\): it must be at least 0"),
        ({"Particle": f"{WEAK}, nppt=4,3"}, "4 weak charges have only 3 counterions"),
        ({"Particle": "nppt=500,500, radat=2*3."}, r"txsetconf\(1\): .*too full"),
        ({"Particle": TWO_CHAINS}, "the group &nmlPotentialChain is needed"),
        ({"Scale": None, "Scael": ""}, "&nmlScale is needed.*misspelled"),
        ({"System": "txbc='sph'"}, "sphrad: a value is needed"),
        ({"System": "txbc='shp'"}, "txbc: 'shp' is none of .*did you mean 'sph'"),
        ({"System": "temp=-3"}, "temp: it must be positive"),
        ({"System": "txensemb='nve'"}, "txmethod='mc' takes nvt, npt, mvt"),
        ({"System": "txstart='zero'"}, "binary files cannot be read"),
        ({"IntList": "drlist=1"}, "did you mean 'drnlist'"),
        ({"SetConfiguration": "txsetconf='origin'"}, "places one particle, but nppt is 4"),
        ({"SetConfiguration": "txsetconf='pclattice', nucell=3*1"}, r"nucell\(1,1\): .*too few"),
        ({"SetConfiguration": "txsetconf='pclattice', nucell=3*9999"}, "far too many"),
        (
            {"SetConfiguration": "txsetconf=2*'fcclattice', nucell=6*1", "Particle": "radat=2*1."},
            r"txsetconf: atom \d \(Na.* and atom \d \(Cl.* overlap",
        ),
        (
            {"at": [(19, 0, 0), (-19, 0, 0)], "Particle": "nppt=1,1, radat=2*1.5"},
            "txstart: atom 1 .* and atom 2 .* overlap: they are 2.0000 Å apart.*radat",
        ),
        ({"at": [(0, 0, 21)], "Particle": "nppt=1,0", "System": "txbc='xy'"}, "outside the slab"),
        ({"at": [(0, 0, 0)]}, "must begin with 96 numbers .*nppt.*after 12 comes &nmlSystem"),
    ],
)
def test_bad_input_is_refused_with_its_variable_and_cause(load, groups, message):
    with pytest.raises(InputError, match=message) as caught:
        load(**groups)
    assert str(caught.value).count(".in:") == 1


def test_a_listed_start_with_decimal_commas_is_refused(load):
    with pytest.raises(InputError, match=r":1: .*'1,5' has a decimal comma"):
        load(at=[("1,5", 0, 0)], Particle="npt=1, nppt=1")
