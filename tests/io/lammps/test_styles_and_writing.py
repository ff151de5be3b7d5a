from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import colmol
from colmol.engine.errors import InputError, InputWarning
from colmol.io.frames import trajectory_from

BALL = np.pi / 6 * 2**3 * 1.5
MASSES, BONDS = "Masses\n\n1 7\n", "Bonds\n\n1 1 1 2\n"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def opened(style, row, *sections):
    counts = "1 bonds\n" * (BONDS in sections) + "1 ellipsoids\n" * ("ellipsoid" in style)
    head = f"title\n\n2 atoms\n1 atom types\n{counts}-1 9 xlo xhi\n0 9 ylo yhi\n2 9 zlo zhi\n"
    atoms = f"Atoms # {style}\n\n1 {row}\n2 {row}\n"
    Path("a.data").write_text("\n".join([head, atoms, *sections]))
    return colmol.open_trajectory("a.data")


@pytest.mark.parametrize(
    ("style", "row", "sections", "mass", "charge", "molecule"),
    [
        ("sphere", "1 2 1.5 3 4 5", (), BALL, 0, -1),
        ("", "1 0 1.5 3 4 5.5", (), 1.5, 0, -1),
        ("bpm/sphere/kk", "6 1 2 1.5 3 4 5 0 0 0", (), BALL, 0, 6),
        ("dipole", "1 -1 3 4 5 0 0 1", (MASSES,), 7, -1, -1),
        ("ellipsoid", "1 1 1.5 3 4 5", ("Ellipsoids\n\n1 1 2 4 1 0 0 0\n",), BALL, 0, -1),
        ("hybrid sphere dipole", "1 3 4 5 2 1.5 -1 0 0 1", (MASSES,), BALL, -1, -1),
        ("hybrid full dipole", "1 3 4 5 6 -1 0 0 1 0 0 0", (MASSES,), 7, -1, 6),
        ("hybrid", "1 3 4 5 6 -0.5 0 0 0", (MASSES, BONDS), 7, -0.5, 6),
    ],
)
def test_atom_styles(style, row, sections, mass, charge, molecule):
    found = opened(style, row, *sections)
    assert_allclose(found.position[0, 0], [3, 4, 5], atol=0.5)
    assert_allclose(
        [found.mass[0], found.charge[0], found.molecule_id[0]], [mass, charge, molecule]
    )
    assert found.cell_corner.values.tolist() == [[-1, 0, 2]]


def test_a_hybrid_whose_columns_are_open_is_read_with_a_warning():
    with pytest.warns(InputWarning, match="name them in order"):
        found = opened("hybrid", "1 3 4 5 1 1 1", MASSES)
    assert found.position[0, 0].values.tolist() == [3, 4, 5] and found.mass[0] == 7
    with pytest.raises(InputError, match="'tri' is not among"):
        opened("hybrid tri bond", "1 3 4 5 1 1 1", MASSES)


CELL = np.array([[10, 0, 0], [8, 11, 0], [-7, 9, 12.0]])
POSITION = np.array([[4.8, 0, 0], [-4.4, 0, 0], [4.6, 0.9, 0], [30, -20, 1.0]])


def written(**changes):
    atoms = {"name": ["O", "H", "H", "Na"], "mass": [15.999, 1.008, 1.008, 22.99]}
    atoms |= {"type": [1, 2, 2, 3], "charge": [-0.8, 0.4, 0.4, 1], "bonds": [[0, 1], [0, 2]]}
    by_frame = {"position": POSITION[None], "velocity": POSITION[None] / 3, "cell": CELL[None]}
    frames = trajectory_from(colmol.Topology(**atoms | changes), by_frame, reduced=False)
    colmol.convert(frames.assign_attrs(cell_shape="triclinic"), "a.data")
    return "a.data"


def test_ase_reads_what_is_written():
    ase_io, units = pytest.importorskip("ase.io"), pytest.importorskip("ase.units")
    atoms = ase_io.read(written(), format="lammps-data", units="real")
    assert atoms.get_chemical_symbols() == ["O", "H", "H", "Na"]
    assert_allclose(atoms.get_initial_charges(), [-0.8, 0.4, 0.4, 1])
    assert_allclose(atoms.positions, POSITION + [[0], [10], [0], [0]] * np.eye(3)[0], atol=1e-9)
    assert_allclose(atoms.get_velocities() * 1000 * units.fs, POSITION / 3, rtol=1e-6)
    basis = atoms.cell.array @ np.linalg.inv(CELL)
    assert_allclose(basis, basis.round(), atol=1e-12)
    assert np.abs(atoms.cell.array[1:, 0]).max() <= 5 and abs(atoms.cell[2, 1]) <= 5.5


def test_mdanalysis_and_colmol_read_what_is_written():
    universe = pytest.importorskip("MDAnalysis").Universe(written())
    found = colmol.open_trajectory("a.data")
    assert universe.bonds.indices.tolist() == found.bond.values.tolist() == [[0, 1], [0, 2]]
    assert universe.atoms.resids.tolist() == found.molecule_id.values.tolist() == [1, 1, 1, 2]
    assert_allclose(universe.atoms.masses, found.mass)
    assert found.element.values.tolist() == [8, 1, 1, 11] and found.molecule_type[0] == "H2O"
    inside = (found.position[0].values - found.cell_corner.values) @ np.linalg.inv(
        found.cell.values[0]
    )
    assert inside.min() >= 0 and inside.max() < 1


def test_types_that_lammps_cannot_have_are_numbered_anew():
    with pytest.warns(InputWarning, match="numbered anew"):
        found = colmol.open_trajectory(written(type=[0, 5, 5, 5]))
    assert found.type.values.tolist() == [1, 2, 2, 3]
