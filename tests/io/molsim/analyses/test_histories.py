import numpy as np
import pytest
from numpy.testing import assert_allclose

import colmol

CHAINS = {
    "Particle": "nppt=8,4, nct=1, txct='poly', ncct=2, npptct(1,1)=4,2",
    "PotentialChain": "bond=2.,2,5.",
    "Image": "lvtf=t, iimage=2",
}


def test_displacements_and_energies_are_correlated_by_step(load, tmp_path):
    setup = load(
        System="ldynamic=t, nstep2=4",
        Particle="zat=1,-1, radat=2*2.",
        Dynamic="lmsd=t, lutot=t",
        MSD="sf=2,6, cfin=2,2,2",
        UtotTCF="cfin%lsubmean=t",
    )
    run = colmol.run(setup, tmp_path / "run.zarr", save_every=1, report_every=1)
    later = colmol.msd(run.trajectory, max_lag=4, start=1, select="index 1 to 5")
    assert run.analyses["msd"].diffusion.units == "Å^2/step"
    assert_allclose(run.analyses["msd"].msd, later.msd, atol=1e-10)
    variance = run.thermo.potential_energy.values.var()
    assert run.analyses["energy_correlation"].correlation[0, 0] == pytest.approx(variance)


def test_images_are_whole_centred_and_as_frequent_as_asked(load, tmp_path):
    look = "txwhen='after_iimage', lframezero=f, tximage='frame','undopbc','center', atsize=1.5"
    setup = load(System="limage=t, boxlen=3*16.", VTF=look, **CHAINS)
    run = colmol.run(setup, tmp_path / "run.zarr")
    images = colmol.open_trajectory(tmp_path / "run.vtf")
    position, saved = images.position.values, run.trajectory.position.values[1:]
    assert len(position) == 5
    assert_allclose(position.mean(axis=1), 0, atol=1e-6)
    first, second = images.bond.values.T
    assert_allclose(
        position[:, first] - position[:, second], saved[:, first] - saved[:, second], atol=1e-6
    )
    assert "radius 1.5" in (tmp_path / "run.vtf").read_text()


def test_a_run_replaces_only_its_own_files(load, tmp_path):
    setup = load(System="limage=t", VTF="txfile='split'", **CHAINS)
    for _ in range(2):
        colmol.run(setup, tmp_path / "run.zarr", overwrite=True)
    start, end = sorted(tmp_path.glob("run.*.vtf"))
    assert (start.name, end.name) == ("run.00000000.vtf", "run.00000010.vtf")
    end.write_text("mine")
    with pytest.warns(colmol.InputWarning, match="is kept"):
        colmol.run(setup, tmp_path / "run.zarr", overwrite=True)
    assert end.read_text() == "mine"


def test_tracks_keep_to_their_box_and_the_crystal_starts_at_the_origin(load, tmp_path):
    setup = load(
        System="lstatic=t", Static="ltrajectory=t, lcrystalformat=t", Trajectory="iskip=2, rmin=0"
    )
    position = colmol.run(setup, tmp_path / "run.zarr").trajectory.position.values
    position = position - 40 * np.rint(position / 40)
    tracks = np.loadtxt(tmp_path / "run.tracks.csv", delimiter=",", skiprows=2)
    assert set(tracks[:, 0]) == {0, 2, 4, 6, 8, 10}
    assert_allclose(tracks[:, 2:], position[position[..., 0] >= 0], atol=1e-6)
    atoms = 40 * np.loadtxt(tmp_path / "run.cif", skiprows=14, usecols=(1, 2, 3))
    assert_allclose(atoms, sorted(position[-1], key=np.linalg.norm), atol=1e-6)
