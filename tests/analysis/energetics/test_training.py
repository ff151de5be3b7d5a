from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import colmol
from colmol.analysis.energetics.training import training_set
from colmol.cli.main import main
from colmol.engine.base.units import DEBYE_PER_E_ANGSTROM


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def short_run(water):
    setup = colmol.build({water: 8}, density=0.3, cutoff=4.5)
    return colmol.run(setup, "run.zarr", steps=4, save_every=2, seed=1, precision="double")


def test_ase_reads_the_energies_forces_and_dipoles_of_a_polarizable_run():
    ase = pytest.importorskip("ase")
    read, unit = pytest.importorskip("ase.io").read, ase.units.kcal / ase.units.mol
    run = short_run("amoeba")
    with pytest.raises(SystemExit) as end:
        main(["training-set", "run.zarr", "--start", "1", "-o", "train.xyz"])
    assert end.value.code == 0
    first, last = read("train.xyz", ":")
    setup = colmol.load(run.path, frame=2)
    expected = colmol.energy(setup)
    assert (first.info["step"], last.get_chemical_formula()) == (2, "H16O8")
    assert last.pbc.all()
    np.testing.assert_allclose(last.cell, setup.system.cell.vectors)
    np.testing.assert_allclose(last.positions, run.trajectory.position[2], atol=1e-8)
    assert last.get_potential_energy() / unit == pytest.approx(expected.total, abs=1e-4)
    np.testing.assert_allclose(last.get_forces() / unit, -expected.gradient, atol=1e-3)
    dipole = colmol.moments(setup).dipole / DEBYE_PER_E_ANGSTROM
    np.testing.assert_allclose(last.get_dipole_moment(), dipole, atol=1e-4)


def test_forces_are_the_slope_of_the_energy_with_virtual_sites_and_fixed_atoms():
    run = short_run("tip4p2005")
    data = training_set(run.path, output="train.zarr")
    xr.testing.assert_equal(xr.open_zarr("train.zarr").force, data.force)
    assert colmol.info("train.zarr")["atoms"] == 24
    assert data.element.values.tolist() == [8, 1, 1] * 8
    setup = colmol.load(run.path, frame=2)
    (sites,) = setup.model.parts_of(colmol.terms.VirtualSites)
    shift = np.random.default_rng(0).normal(size=(32, 3)) * 1e-6
    shift[sites.site] = np.einsum("nk,nkx->nx", sites.weight, shift[sites.parents])
    systems = (setup.system.replace(position=setup.system.position + x) for x in (shift, -shift))
    up, down = (colmol.energy(colmol.Setup(x, setup.model)).total for x in systems)
    work = np.vdot(data.force[2], np.delete(shift, sites.site, axis=0))
    assert (down - up) / 2 == pytest.approx(work, rel=1e-4)
    held = colmol.Setup(setup.system, setup.model + colmol.terms.FixedAtoms(atoms=[0]))
    np.testing.assert_allclose(training_set(run.path, model=held).force, data.force, atol=1e-9)


def test_nothing_is_replaced_unasked_and_a_run_never():
    short_run("tip3p")
    assert training_set("run.zarr", output="a.zarr", select="molecule 0 1").sizes["atom"] == 6
    with pytest.raises(colmol.InputError, match="exists already"):
        training_set("run.zarr", output="a.zarr")
    assert training_set("run.zarr", output="a.zarr", overwrite=True).sizes["atom"] == 24
    with pytest.raises(colmol.InputError, match="are the same"):
        training_set("run.zarr", output="run.zarr", overwrite=True)
    with pytest.raises(colmol.InputError, match="must end in"):
        training_set("run.zarr", output="a.csv")
    assert sorted(path.name for path in Path().iterdir()) == ["a.zarr", "run.zarr"]
