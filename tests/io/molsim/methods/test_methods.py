import math

import numpy as np
import pytest

import colmol
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.monte_carlo import moves

CHAIN = {"Particle": "nct=1, ncct=1, npptct=4", "PotentialChain": "bond=2.,2,5."}


def test_each_type_gets_the_moves_that_have_a_weight(load):
    plan = load(
        MC="isamp=0, pspart=0.5,0, dtran=-3, lcl1spart=t, radcl1=6, lfixzcoord=t, pvol=1,"
        "ppivot=0.2, txpivot='upper', ipivotrotmode=3, drotminpivot=10, pslither=0.1,"
        "pchain=0.3, dtranchain=4, drotchain=20, lcl1chain=t, pselectcl1=0.8",
        **CHAIN,
    ).monte_carlo
    shift, pivot, chain, slither = plan.moves
    assert plan.in_turn
    assert [(move.bead, move.weight) for move in plan.moves] == [
        (1, x) for x in (0.5, 0.2, 0.3, 0.1)
    ]
    assert (shift.size, shift.spherical, shift.axes.tolist()) == (3, True, [True, True, False])
    assert (shift.cluster_radius, shift.cluster_probability) == (6, 0.8)
    assert (pivot.size, pivot.least_size, pivot.end, pivot.axis) == (360, 10, "last", "random")
    assert (pivot.cluster_radius, chain.cluster_radius, chain.size, chain.angle) == (0, 6, 4, 20)
    assert isinstance(slither, moves.Slither)


def test_clusters_tuned_steps_and_moves_of_all(load):
    cluster, tuned = load(
        MC="pspart=2*0, pspartcl2=1, radcl2=9, dtrancl2=2, txmembcl2='all', pspartsso(2)=1",
        SPartSSO="dtransso(2)=0.4",
    ).monte_carlo.moves
    assert (cluster.link_distance, cluster.size, cluster.any_type) == (9, 2, True)
    assert (tuned.bead, tuned.size, tuned.tune, tuned.spherical) == (2, 0.4, True, True)
    (move,) = load(System="txmethod='mcall'", MCAll="dtranall=0.2,-0.3", MC=None).monte_carlo.moves
    assert (move.size * move.share).tolist() == [0.2] * 4 + [-0.3] * 4


def test_an_ideal_gas_has_the_density_of_its_chemical_potential_in_the_inputs_units(
    write, tmp_path
):
    path = write(
        System="txensemb='mvt', boxlen=3*4., temp=1, nstep1=10, nstep2=200",
        Scale="scllen=3d-10, sclene=831.4472, scltem=100",
        Particle="npt=1, nppt=20",
        MC=f"pnpart=3, chempot={math.log(20 / 4**3)}",
    )
    count = colmol.run(path, tmp_path / "run.zarr").averages["particle_count"]
    assert count["mean"] == pytest.approx(20, abs=4 * count["stderr"])
    assert count["stderr"] < 0.5


def test_the_schedule_follows_the_input(load):
    settings = load(System="nstep1=3, nstep2=500, prsr=1").settings
    assert [settings[name] for name in ("steps", "macrostep", "save_every")] == [1500, 500, 100]
    assert not {"pressure", "ph", "pressure_every", "continues"} & set(settings)
    switches = {"System": "ldist=t, ldump=t, lstatic=t, limage=t", "Dist": "", "Dump": "idump=4"}
    with pytest.warns(InputWarning, match="left out: lvrml, limageuser;") as caught:
        settings = load(**switches, Static="", Image="lvrml=t, limageuser=t").settings
    assert len(caught) == 1
    assert (settings["save_every"], settings["pressure_every"]) == (4, 10)


def test_a_fixed_bias_covers_the_cell_and_is_not_radial_on_a_line(load):
    groups = {
        "at": [(0, 0, -5), (0, 0, 5), (3, 0, 0)],
        "System": "txbc='cyl', cylrad=15, cyllen=40, lstatic=t",
        "Particle": "nppt=2,1",
        "Static": "lpotmeanforce=t",
        "PotMeanForce": "",
        "MCWeight": "ipmcw1=1, ipmcw2=2, txpotmcw='polynomial', npolmcw=2, acoeffmcw=1,0,0.5",
    }
    umbrella = load(MC="lmcweight=t, lfixxycoord=t", **groups).monte_carlo.umbrella
    r = np.linspace(0, 50, 2 * len(umbrella.bias) + 1)[1::2]
    np.testing.assert_allclose(umbrella.bias * 4.184, 1 + r**2 / 2)
    assert (umbrella.high, umbrella.adaptive, umbrella.radial) == (50, False, False)
    unbiased = load(**groups).monte_carlo.umbrella
    assert unbiased.radial
    assert not unbiased.bias.any()


def test_adaptive_biases_take_their_grids(load):
    grid = "typeumb='ppdist', ipumb1=3, ipumb2=4, rminumbrella=2, delumb=0.5, numbgrid=12"
    plan = load(Particle="nppt=2,2", MC="lautumb=t", Umbrella=f"{grid}, umbcoord='y'").monte_carlo
    other = load(
        Particle="nppt=2,2",
        MC="lmcpmf=t",
        MCPmf="iptmcpmf=2, rlowmcpmf=2, ruppmcpmf=8, nbinmcpmf=12",
    ).monte_carlo
    for umbrella in (plan.umbrella, other.umbrella):
        assert (umbrella.low, umbrella.high, len(umbrella.bias)) == (2, 8, 12)
        assert (umbrella.atoms.tolist(), umbrella.adaptive) == ([2, 3], True)
    assert [move.axes.tolist() for move in plan.moves] == [[True] * 3, [False, True, False]]


def test_insertions_and_the_coupling_parameter(load):
    plan = load(
        System="lstatic=t, lti=t",
        Static="lwidom1=t, istatic=3",
        Widom1="ntimes=7, nset=2, nptset=1,3, iptset(1,1)=2, iptset(1,2)=1,2,2",
        ThermoInteg="lambda=0.4, powerkangle=2",
    ).monte_carlo
    found = [(x.atoms.tolist(), x.insertions, x.every) for x in plan.widom]
    assert found == [([4], 7, 3), ([0, 4, 4], 7, 3)]
    powers = [getattr(plan.coupling, x) for x in ("strength", "radius", "charge", "bond", "angle")]
    assert powers == [0.4, 1, 1, 9, 2]


@pytest.mark.parametrize(
    ("group", "text", "what"),
    [
        ("System", "txuser='jos'", "user code"),
        ("Particle", "txelec='dipdiel'", "dielectric boundary"),
        ("Particle", "lspma=t", "methacrylic"),
        ("Potential", "txpot='ewald_square_well'", "user code"),
    ],
)
def test_physics_that_is_not_implemented_is_refused_at_its_line(write, group, text, what):
    path, name = write(**{group: text}), text.partition("=")[0].partition("(")[0]
    line = path.read_text().split("\n").index(text) + 1
    with pytest.raises(InputError, match=rf":{line}: &nml{group} {name}\S*: not impl.*{what}"):
        colmol.load(path)
