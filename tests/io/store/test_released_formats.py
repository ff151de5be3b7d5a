"""Each fixture is what a release stored. Add one for a new format; never make one again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import colmol


@pytest.mark.parametrize(
    "fixture",
    sorted(Path(__file__).with_name("fixtures").glob("*.zip")),
    ids=lambda path: path.stem,
)
def test_an_old_store_opens_evaluates_and_resumes(fixture, tmp_path):
    shutil.unpack_archive(fixture, store := tmp_path / "old.zarr")
    frames, thermo = colmol.open_trajectory(store).load(), colmol.open_thermo(store).load()
    assert frames.step.values.tolist() == [0, 10, 20]
    assert frames.name.values[:3].tolist() == ["O", "H", "H"]
    stored = float(thermo.potential_energy[thermo.step == 20][0])
    assert colmol.energy(colmol.load(store, frame=2)).total == pytest.approx(stored, abs=1e-5)
    longer = colmol.resume(store, steps=30).trajectory
    np.testing.assert_array_equal(longer.position[:3], frames.position)
    assert longer.step.values.tolist() == [0, 10, 20, 30]


@pytest.mark.parametrize(
    "fixture",
    sorted(Path(__file__).with_name("fixtures").glob("*.tar.xz")),
    ids=lambda path: path.name,
)
def test_every_table_and_the_checkpoint_of_every_method_keep_their_meaning(fixture, tmp_path):
    shutil.unpack_archive(fixture, tmp_path, filter="data")
    for name, energies in json.loads((tmp_path / "energies.json").read_text()).items():
        assert colmol.energy(tmp_path / name).terms == pytest.approx(energies, rel=1e-6, abs=1e-6)
        if name.startswith("run"):
            longer = colmol.resume(tmp_path / name, steps=6).trajectory
            assert longer.step.values.tolist() == [0, 2, 4, 6]
    assert "g" in colmol.info(tmp_path / "result.zarr")["variables"]
