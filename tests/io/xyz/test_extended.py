from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import colmol
from colmol.engine.errors import InputWarning

KCAL_PER_EV = 23.060548


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def opened(text):
    Path("a.extxyz").write_text(text)
    return colmol.open_trajectory("a.extxyz")


def test_momenta_and_forces_go_from_ase_and_back():
    ase, ase_io = pytest.importorskip("ase"), pytest.importorskip("ase.io")
    position, velocity, force = np.random.default_rng(0).uniform(1, 4, (3, 2, 3))
    atoms = ase.Atoms("OH", position, cell=[5, 5, 5], pbc=True, masses=[16, 2], charges=[-1, 1])
    atoms.set_velocities(velocity / (1000 * ase.units.fs))
    atoms.arrays["forces"] = force / KCAL_PER_EV
    ase_io.write("a.extxyz", atoms)
    found = colmol.open_trajectory("a.extxyz")
    assert_allclose([found.velocity[0], found.force[0]], [velocity, force], rtol=1e-5)
    assert found.mass.values.tolist() == [16, 2] and found.charge.values.tolist() == [-1, 1]
    assert found.cell_origin == "corner"
    colmol.convert(found.assign_coords(time=("frame", [0.25])), "b.extxyz")
    back = ase_io.read("b.extxyz")
    assert_allclose(back.get_velocities(), atoms.get_velocities(), rtol=1e-5)
    assert_allclose(back.get_forces(), force / KCAL_PER_EV, rtol=1e-5)
    assert colmol.open_trajectory("b.extxyz").time == 0.25


@pytest.mark.parametrize(("time", "ps", "kcal"), [(0.02, 1, KCAL_PER_EV), (20, 1e-3, 1)])
def test_the_units_of_lammps(time, ps, kcal):
    columns = "Properties=species:S:1:pos:R:3:vel:R:3:forces:R:3"
    found = opened(
        "".join(
            f"1\nTimestep={10 * k} Time={time * k} {columns}\nAr 0 0 0 2 0 0 3 0 0\n"
            for k in range(3)
        )
    )
    assert found.step.values.tolist() == [0, 10, 20]
    assert_allclose(found.time, [0, 0.02, 0.04])
    assert_allclose([found.velocity[1, 0, 0], found.force[1, 0, 0]], [2 / ps, 3 * kcal])
    with pytest.warns(InputWarning, match="names no units"):
        colmol.time_correlation(found, quantity="velocity")


def test_types_and_elements_are_the_files():
    found = opened("2\nAtoms. Timestep: 70\n3 0 0 0\n1 1 0 0\n")
    assert found.type.values.tolist() == [3, 1] and found.step == 70
    found = opened("2\nProperties=Z:I:1:pos:R:3:type:I:1\n8 0 0 0 7\n1 1 0 0 0\n")
    assert found.name.values.tolist() == ["O", "H"] and found.type.values.tolist() == [7, 0]
    assert found.mass.values.tolist() == [15.999, 1.008]
