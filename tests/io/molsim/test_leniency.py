"""What MOLSIM runs gets a warning at most."""

import numpy as np
import pytest

import colmol
from colmol import InputError, InputWarning


@pytest.mark.parametrize(("text", "name"), [("7", "7"), ("Li", "Li"), ("1*K+", "K+")])
def test_text_may_lack_its_quotes(load, text, name):
    with pytest.warns(InputWarning, match=r"\.in:\d+: &nmlParticle txat: .* has no quotes"):
        assert load(Particle=f"txat(1)={text}").system.topology.name[0] == name


def test_an_omitted_count_of_atoms_is_zero(load):
    particle = "natpt=2,1, txat='Na','X','Cl', zat=1,5,-1, radat=3*1."
    with pytest.warns(InputWarning, match=r"naatpt\(2,1\): it is not given, so it is 0"):
        topology = load(Particle=particle).system.topology
    assert topology.name.tolist() == ["Na"] * 4 + ["Cl"] * 4
    assert topology.charge.tolist() == [1] * 4 + [-1] * 4
    explicit = load(Particle=f"{particle}, naatpt(2,1)=0")
    assert explicit.system.topology.name.tolist() == topology.name.tolist()


def test_an_omitted_count_of_particles_is_zero(load):
    with pytest.warns(InputWarning, match=r"nppt\(3\): it is not given, so it is 0"):
        setup = load(
            Particle="npt=3, natpt(3)=1, naatpt(1,3)=1", SetConfiguration="txsetconf(3)='random'"
        )
    assert setup.system.n_atoms == 8


def test_a_particle_needs_an_atom(load):
    with pytest.raises(InputError, match=r"naatpt\(1,2\): the particle needs an atom"):
        load(Particle="naatpt(1,2)=0")


@pytest.mark.parametrize(("ensemble", "fixed"), [("npt", "volume"), ("mvt", "number of particles")])
def test_an_ensemble_without_its_move_is_canonical(load, tmp_path, ensemble, fixed):
    with pytest.warns(InputWarning, match=f"so the {fixed} stays fixed"):
        setup = load(System=f"txensemb='{ensemble}', prsr=0.1")
    ends = [
        colmol.run(x, tmp_path / f"{k}.zarr").trajectory.position[-1]
        for k, x in enumerate([setup, load()])
    ]
    np.testing.assert_array_equal(*ends)


def test_a_label_that_picks_a_user_analysis_is_left_out(load):
    with pytest.warns(InputWarning, match="txuser: MOLSIM's user code for 'ellipsoid' is left out"):
        assert load(System="txuser='ellipsoid'").system.n_atoms == 8


def test_between_walls_whole_chains_start_within_their_region(load):
    setup = load(
        System="txbc='xy'",
        Particle="nct=1, ncct=20, npptct(1,1)=10, nppt=200,4, radat=2*1.",
        PotentialChain="bond=1., 2, 3.",
        SetConfiguration="rclow(3,1)=-10., rcupp(3,1)=12.",
    )
    height = setup.system.position[setup.system.topology.name == "Na", 2]
    assert -10 <= height.min() < -8 and 10 < height.max() <= 12
