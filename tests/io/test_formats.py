import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import colmol
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.system.cell import Cell
from colmol.io.frames import trajectory_from
from colmol.io.recognition import format_of
from colmol.io.structures.beads import bead_topology
from colmol.io.trajectory import open_trajectory, read_structure
from colmol.io.vtf.writing import write_vcf, write_vsf
from colmol.io.writing import write_trajectory

BEADS = bead_topology(
    np.array(["W", "A", "Bé", "W", "W"]),
    bonds=[[1, 2]],
    molecule_id=np.array([-1, 8, 8, -1, -1], np.int32),
    molecule_type=np.array(["", "Dimer", "Dimer", "", ""]),
    type=[1, 2, 3, 1, 1],
    mass=[1, 0.1, 1 / 3, 1, 1],
    charge=[0, -1, 1e-7, 0, 0],
)
POSITION = np.random.default_rng(0).uniform(-99, 99, (4, 5, 3)).round(9)
CELL = Cell.triclinic(9, 10, 11, 70, 80, 115).vectors * np.reshape([1, 1, 2, 3], (4, 1, 1))
PRESENT = np.array([[1, 1, 1, 1, 1], [0, 1, 1, 0, 1], [0, 0, 0, 0, 0], [1, 0, 0, 1, 0]], bool)
SAMPLES = {
    "a.vtf": "atom d n W\natom 1:2 name A resid 1 res M m 2\nbond 1::2\npbc 5 5 5\n"
    + "timestep\n1 2 3\n4 5 6\n7 8 9\nindexed\n2 1.5 2e0 3\n0 0 0 0\n",
    "a.xyz": '2\nLattice="5 0 0 0 5 0 0 0 5"\nO 1 2 3\nH 4 5 6\n2\n\nO 1 2 3\nH 4 5 6\n',
    "a.dump": 2 * "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS\n0 5\n0 5\n0 5\n"
    "ITEM: ATOMS id mol type x y z ix iy iz\n2 1 1 1 2 3 0 0 1\n1 1 2 4 5 6 0 0 0\n",
}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def beads(**changes):
    by_frame = {"position": POSITION, "cell": CELL} | changes
    attributes = {"cell_shape": "triclinic", "cell_origin": "corner"}
    return trajectory_from(BEADS, by_frame, reduced=True, **attributes)


def some_beads():
    return beads(position=np.where(PRESENT[..., None], POSITION, np.nan), present=PRESENT)


@pytest.mark.parametrize("make", [beads, some_beads])
@pytest.mark.parametrize("name", ["a.vtf", "a.vcf", "a.zarr"])
def test_round_trip(name, make):
    original = make()
    assert write_trajectory(original, "a.vsf", False) == 0
    assert write_trajectory(original, name, False) == 4
    found = open_trajectory(name)
    xr.testing.assert_equal(found.drop_vars("cell"), original.drop_vars("cell"))
    np.testing.assert_allclose(found.cell, CELL, atol=1e-12)
    assert found.attrs.items() >= original.attrs.items()
    assert {variable.attrs["units"] for variable in found.variables.values()} == {"1"}


def test_a_round_trip_through_xyz():
    colmol.save(beads(step=np.arange(4)), "a.xyz")
    found = open_trajectory("a.xyz")
    for name in ("position", "cell", "name", "step"):
        np.testing.assert_array_equal(found[name], beads(step=np.arange(4))[name])


def test_a_turned_cell_is_written_with_its_atoms_turned_back():
    turn = np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]])
    colmol.save(beads(position=POSITION @ turn, cell=CELL @ turn), "a.vtf")
    np.testing.assert_allclose(open_trajectory("a.vtf").position, POSITION, atol=1e-9)


def test_the_text_of_vcf_and_vsf():
    cell = np.array([np.diag([4, 5, 6.5])] * 2)
    two = beads(position=np.full((2, 5, 3), 0.256), cell=cell, present=PRESENT[[3, 3]])
    write_vcf(two, "a.vcf", decimals=2, comment="made here")
    frame = "\ntimestep indexed\n0 0.26 0.26 0.26\n3 0.26 0.26 0.26\n"
    assert Path("a.vcf").read_text() == "# made here\npbc 4.0 5.0 6.5\n" + frame * 2
    write_vcf(beads(), "a.vcf", indexed=True)
    assert Path("a.vcf").read_text().count("timestep indexed") == 4
    for use_default, ids in ((True, ["default", "1", "2", "4"]), (False, list("01234"))):
        write_vsf(BEADS, "a.vsf", use_default=use_default)
        lines = Path("a.vsf").read_text(encoding="utf-8").splitlines()
        assert [line.split()[1] for line in lines if line.startswith("atom")] == ids
        np.testing.assert_array_equal(read_structure("a.vsf").mass, BEADS.mass)


@pytest.mark.parametrize(
    ("dataset", "options", "message"),
    [
        (some_beads().drop_vars("present"), {}, "frame 1 has coordinates"),
        (some_beads(), {"indexed": False}, "frame 1 lacks some atoms"),
        (beads(), {"decimals": 40}, "from 0 to 15"),
        (beads(), {"format": "vft"}, "did you mean 'vtf'"),
        (beads().drop_vars("mass"), {}, "lacks the variables mass"),
    ],
)
def test_a_refused_write_leaves_nothing(dataset, options, message):
    with pytest.raises(InputError, match=message):
        write_trajectory(dataset, "a.vtf", False, **options)
    assert not list(Path().iterdir())


def test_a_store_with_absent_atoms_gives_a_structure_but_no_setup():
    colmol.convert(some_beads(), "a.zarr")
    np.testing.assert_array_equal(read_structure("a.zarr").molecule_id, BEADS.molecule_id)
    with pytest.raises(InputError, match="no force field"):
        colmol.load("a.zarr")


def test_a_store_takes_steps_that_start_again():
    colmol.convert(beads(step=np.array([0, 5, 5, 0])), "a.zarr")
    assert open_trajectory("a.zarr").step.values.tolist() == [0, 5, 5, 0]


@pytest.mark.parametrize("name", SAMPLES)
def test_content_is_recognised_without_a_suffix_and_has_no_force_field(name):
    for path in (name, "frames"):
        Path(path).write_text(SAMPLES[name])
    assert format_of("frames") == format_of(name) and open_trajectory("frames").sizes["frame"] == 2
    with pytest.raises(InputError, match="has no force field"):
        colmol.load(name)


@pytest.mark.parametrize("name", SAMPLES)
@settings(
    derandomize=True,
    max_examples=100,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.lists(st.tuples(st.integers(0, 250), st.integers(0, 4), st.binary(max_size=3)), max_size=3)
)
def test_damaged_bytes_give_finite_frames_or_an_input_error(name, edits):
    content = bytearray(SAMPLES[name].encode())
    for start, length, replacement in edits:
        content[start % len(content) : start % len(content) + length] = replacement
    Path(name).write_bytes(content)
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            found = open_trajectory(name).load(scheduler="synchronous")
    except InputError as error:
        assert name in str(error)
    else:
        assert (np.isfinite(found.position).all("xyz") == found.get("present", True)).all()
