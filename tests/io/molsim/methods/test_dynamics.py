"""Molecular and Brownian dynamics from nmlMD and nmlBD."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner

import colmol
from colmol.cli.commands.simulation import run
from colmol.engine.errors import InputError, InputWarning

NEWTON, BROWN = "txmethod='md', txensemb='nve'", "txmethod='bd'"
STEP = "integ='velver', tstep=0.01"
RODS = "naatpt(1,1)=2, rain(1,1,1)=0,0,1, rain(1,2,1)=0,0,-1"


@pytest.mark.parametrize("integrator", ["velver", "gear3", "gear4"])
def test_an_ideal_gas_keeps_the_heat_of_all_its_degrees_of_freedom(write, tmp_path, integrator):
    path = write(System=NEWTON, MD=f"{STEP}, integ='{integrator}', lzeromom=.t.")
    found = colmol.run(path, tmp_path / "run.zarr")
    averages, heat = found.averages, 8.31446e-3 * 298
    assert found.steps == 10
    assert averages["kinetic_energy_per_particle"]["mean"] == pytest.approx(1.5 * heat, rel=1e-5)
    assert averages["pressure"]["mean"] == pytest.approx(8 * heat / 40**3 * 1660.539, rel=1e-5)
    assert averages["pressure"]["unit"] == "MPa"
    assert colmol.load(found.path).system.velocity.sum(axis=0) == pytest.approx(0, abs=1e-12)


def test_velocities_are_scaled_by_molsims_rule_in_the_inputs_unit_of_time(write, tmp_path):
    path = write(System=NEWTON, Scale="scltim=1e-15", MD="integ='velver', tstep=2, tvscl=8")
    setup = colmol.load(path)
    warm = setup.system.replace(velocity=np.full((8, 3), 30.0))
    found = colmol.run(colmol.Setup(warm, setup.model, setup.settings), tmp_path / "run.zarr")
    excess = found.thermo["temperature"].values - 298
    assert excess == pytest.approx(excess[0] * 0.75 ** np.arange(11))
    assert found.thermo["time"].values[-1] == pytest.approx(0.02)


def test_translation_and_rotation_are_scaled_apart(write, tmp_path):
    path = write(System=NEWTON, Particle=RODS, MD=f"{STEP}, tvscl=0.01")
    averages = colmol.run(path, tmp_path / "run.zarr", discard=1).averages
    heat = 8.31446e-3 * 298
    assert averages["kinetic_energy_per_particle"]["mean"] == pytest.approx(2 * heat, rel=1e-5)
    assert averages["pressure"]["mean"] == pytest.approx(8 * heat / 40**3 * 1660.539, rel=1e-5)


def test_lengths_are_scaled_until_the_pressure_is_right(write, tmp_path):
    scaling = f"{STEP}, tlscl=0.1, compre=1"
    path = write(System=f"{NEWTON}, prsr=1, nstep2=100", MD=scaling)
    averages = colmol.run(path, tmp_path / "run.zarr", discard=150).averages
    assert averages["pressure"]["mean"] == pytest.approx(1, rel=1e-4)
    assert averages["temperature"]["mean"] == pytest.approx(298)


def test_without_lsetvel_the_particles_start_at_rest(write, tmp_path):
    path = write(System=NEWTON, MD=f"{STEP}, lsetvel=.f., tvscl=0.1")
    assert colmol.run(path, tmp_path / "run.zarr").averages["temperature"]["mean"] == 0


@pytest.mark.parametrize("method", [NEWTON, BROWN])
def test_continuing_gives_the_bits_of_one_run(write, tmp_path, method):
    groups = {"MD": f"{STEP}, tvscl=0.1", "BD": "tstep=0.1, dcoeff=1,2"}
    whole = colmol.run(write(System=f"{method}, nstep1=4", **groups), tmp_path / "whole.zarr")
    colmol.run(write(System=method, **groups), tmp_path / "split.zarr")
    longer = f"{method}, nstep1=4, txstart='continue'"
    split = colmol.run(write(System=longer, **groups), tmp_path / "split.zarr")
    assert (split.steps, split.averages) == (10, whole.averages)
    with pytest.raises(InputError, match="it changes temperature"):
        colmol.run(write(System=longer, **groups), tmp_path / "split.zarr", temperature=123.0)
    with pytest.raises(InputError, match="it changes dt"):
        shorter = {name: f"{text}, tstep=0.001" for name, text in groups.items()}
        colmol.run(write(System=longer, **shorter), tmp_path / "split.zarr")


def test_diffusion_is_reported_in_the_inputs_unit(write, tmp_path):
    groups = {"Particle": "nppt=500,500", "Scale": "scldif=1e-10", "BD": "tstep=0.1, dcoeff=2,6"}
    setup = colmol.load(write(System=BROWN, **groups))
    assert setup.model.parts[-1].coefficient[[0, -1]] == pytest.approx([0.02, 0.06])
    average = colmol.run(setup, tmp_path / "run.zarr").averages["diffusion_coefficient"]
    assert average["mean"] == pytest.approx(4, abs=4 * 3.7 / math.sqrt(2000))


def test_the_command_line_takes_coefficients_by_name(write, tmp_path):
    words = [str(write(System=NEWTON, MD=STEP)), "-o", str(tmp_path / "run.zarr"), "--json"]
    words += ["--method", "bd", "--diffusion", "Na=0.1", "--diffusion", "Cl=0"]
    assert "diffusion_coefficient" in json.loads(CliRunner().invoke(run, words).stdout)["averages"]
    position = colmol.open_trajectory(tmp_path / "run.zarr")["position"].values
    assert (position[0] != position[-1]).any(axis=1).tolist() == [True] * 4 + [False] * 4


def test_hard_cores_without_a_repulsion_get_a_message(load):
    cores, cause = "radat=2*2.", "radat: hard cores exert no force under txmethod='md'"
    with pytest.warns(InputWarning, match=f"{cause}.* pass through each other"):
        load(System=NEWTON, Particle=cores, MD=STEP)
    with pytest.raises(InputError, match=f"{cause}.* take txmethod='mc'"):
        load(System=f"{NEWTON}, nstep2=5000", Particle=cores, MD=STEP)
    soft = {"Particle": f"{cores}, sigat=2*4., epsat=2*1.", "Potential": "txpot=3*'(1,6,12)'"}
    assert load(System=f"{NEWTON}, nstep2=5000", MD=STEP, **soft).settings["steps"] == 10000


@pytest.mark.parametrize(
    ("groups", "cause"),
    [
        ({"System": NEWTON}, "the group &nmlMD is needed"),
        ({"System": NEWTON, "MD": f"{STEP}, integ='gear5'"}, "integ: 'gear5' is none of"),
        ({"System": NEWTON, "MD": f"{STEP}, tstep=0"}, "tstep: it must be positive"),
        ({"System": NEWTON, "MD": f"{STEP}, tlscl=1"}, "compre: a value is needed"),
        ({"System": BROWN, "BD": "tstep=0.1, dcoeff=1"}, r"dcoeff\(2\): a value is needed"),
        ({"System": BROWN, "BD": "tstep=0.1, dcoeff=1,1", "Particle": RODS}, "single atoms only"),
    ],
)
def test_bad_input_names_its_variable(load, groups, cause):
    with pytest.raises(InputError, match=cause):
        load(**groups)


def test_only_the_molecular_pressure_is_free_of_ewalds_parameter(write, tmp_path):
    atoms = "npt=1, nppt=8, natpt=2, zat=0.5,-0.5, naatpt(1:2,1)=1,1, rain(1,2,1)=0,0,1.5"
    found = []
    for alpha in (4, 5):
        ewald = f"rcut=19, lewald=.t., lsurf=.f., iewaldopt=0, ualphared={alpha}, ncut=14"
        path = write(System=NEWTON, Particle=atoms, Potential=ewald, MD=STEP)
        with pytest.warns(InputWarning, match="`pressure_molecular` is the physical one"):
            averages = colmol.run(path, tmp_path / f"{alpha}.zarr").averages
        found.append(averages["pressure_molecular"]["mean"])
        x = alpha / 19 * 1.5
        virial = 1389.354558 / 4 / 1.5 * (math.erf(x) - 2 * x * math.exp(-x * x) / math.pi**0.5)
        gap = 8 * virial / (3 * 40**3) * 1660.539
        assert found[-1] - averages["pressure"]["mean"] == pytest.approx(gap, rel=1e-5)
    assert found[0] == pytest.approx(found[1], rel=1e-4)


@pytest.mark.parametrize("integrator", ["velver", "gear4"])
def test_torques_on_dipoles_keep_the_energy_and_the_angular_momentum(write, tmp_path, integrator):
    atoms = "txelec='pol', npt=1, nppt=3, massat=5, sigat=3, epsat=1, naatpt(1,1)=3,"
    atoms += "rain(1,2,1)=0,0,1, rain(1,3,1)=1,0,0, dipain(1,2,1)=0.1,0.2,0, polain(1,1,1)=3*0.5"
    groups = {
        "Particle": atoms,
        "Potential": "txpot='(1,6,12)'",
        "PolarizationIter": "tpolit=1e-10",
    }
    groups["MD"] = f"integ='{integrator}', tstep=0.0005, lsetvel=.t."
    setup = colmol.load(write([(0, 0, 0), (4.3, 0, 0), (0, 4.3, 0)], System=NEWTON, **groups))
    options = {"steps": 1000, "save_every": 500, "report_every": 20, "precision": "double"}
    found = colmol.run(setup, tmp_path / "a.zarr", save_velocity=True, save_induced=True, **options)
    assert found.fluctuations["total_energy"] < 1e-3 * found.fluctuations["potential_energy"]
    frames = found.trajectory
    momentum = np.cross(frames["position"].values, frames["velocity"].values).sum(axis=1)
    assert momentum[-1] == pytest.approx(momentum[0], abs=1e-4)
    assert np.abs(frames["induced_dipole"].values).max() > 1e-4
