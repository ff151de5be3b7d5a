"""Tinker's .int and .frac files."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import colmol
from colmol.engine.system.cell import Cell
from colmol.io.tinker import load_system

import samples

Z_MATRIX = """5 a ring with a branch
1 C 1
2 C 1 1 1.5
3 C 1 2 2.0 1 90.0
4 C 1 3 1.0 2 90.0 1 90.0 0
5 O 2 2 1.0 1 90.0 3 90.0 -1

1 4
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text, name="a.int"):
    Path(name).write_text(text)
    return load_system(name)


def test_a_z_matrix_is_built_by_its_conventions():
    system = read(Z_MATRIX)
    expected = [[0, 0, 0], [0, 0, 1.5], [2, 0, 1.5], [2, 1, 1.5], [0, 1, 1.5]]
    assert_allclose(system.position, expected, atol=1e-12)
    assert system.topology.bonds.tolist() == [[0, 1], [0, 3], [1, 2], [1, 4], [2, 3]]
    assert [1, 4] not in read(Z_MATRIX + "\n5 2\n").topology.bonds.tolist()
    assert colmol.info("a.int")["molecules"] == 2


def shapes():
    rng = np.random.default_rng(0)
    yield samples.chains(20, Cell())
    yield samples.atoms(rng.normal(size=(9, 3)), bonds=[[0, 8], [8, 3], [3, 0], [2, 7], [7, 1]])
    flat = np.column_stack([rng.normal(size=(6, 2)), np.zeros(6)])
    yield samples.atoms(flat, bonds=[[0, 1], [0, 2], [0, 3], [3, 4], [3, 5]])
    rod = [[0, 0, 0], [1, 0, 0], [2, 0, 0], [3, 0, 0], [3, 1, 0], [4, 0, 1], [-1, 1, 1]]
    yield samples.atoms(rod, bonds=[[0, 1], [1, 2], [2, 3], [3, 4], [3, 5], [0, 6]])
    yield samples.atoms([[1, 2, 3]])


@pytest.mark.parametrize("system", list(shapes()), ids=["chains", "rings", "flat", "rod", "atom"])
def test_shape_hand_and_bonds_survive_a_z_matrix(system):
    colmol.save(colmol.Setup(system, colmol.Model()), "a.xyz")
    colmol.convert("a.xyz", "a.int")
    before, after = load_system("a.xyz"), load_system("a.int")
    assert after.topology.bonds.tolist() == before.topology.bonds.tolist()
    old, new = (x.position - x.position.mean(axis=0) for x in (before, after))
    left, _, right = np.linalg.svd(new.T @ old)
    proper = left * [1, 1, np.linalg.det(left @ right)] @ right
    assert_allclose(new @ proper, old, atol=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5 a ring", "6 a ring", r":7: expected atom 6"),
        ("5 a ring", "4 a ring", r":6: after its 4 atoms"),
        ("90.0 0\n", "90.0\n", r":5: expected atom 4"),
        ("90.0 -1", "90.0 2", r":6: .* flag 2"),
        ("3 C 1 2 2.0", "3 C 1 4 2.0", r":4: .* refers to atom 4"),
        ("1.5", "1,5", r":3: .* decimal comma"),
        ("1.5", "-1.5", r":3: .* must be positive"),
        ("1.5", "nan", r":3: .* finite"),
        ("2.0 1 90.0", "2.0 1 90.0 7", r":4: expected atom 3"),
        ("1 90.0 3 90.0", "1 10.0 3 10.0", r":6: .* no direction makes both"),
        ("\n1 4\n", "\n1 9\n", r":8: .* not a pair"),
        ("\n1 4\n", "\n\n1 4\n", r":9: .* not bonded"),
    ],
)
def test_damage_is_named_with_its_line(old, new, message):
    with pytest.raises(colmol.InputError, match="a.int" + message):
        read(Z_MATRIX.replace(old, new))


def test_fractions_take_the_cell_of_the_key_file():
    text = "2\n1 Na 0 0 0 1\n2 Cl 0.5 0.5 0.25 2\n"
    with pytest.raises(colmol.InputError, match="need a cell"):
        read(text, "a.frac")
    Path("a.key").write_text("a-axis 4\nb-axis 6\nc-axis 8\ngamma 120\n")
    assert_allclose(load_system("a.frac").position[1], [0.5, 1.5 * 3**0.5, 2])
    Path("a.key").write_text("a-axis 4\nspacegroup Fm3(-)m\n")
    with pytest.warns(colmol.InputWarning, match="a.key:2: the space group is not applied"):
        load_system("a.frac")


def test_a_crystal_survives_fractions_but_has_no_z_matrix():
    setup = colmol.Setup(samples.chains(10, samples.CELLS["triclinic"]), colmol.Model())
    colmol.save(setup, "a.frac")
    colmol.convert("a.frac", "b.frac")
    assert_allclose(load_system("b.frac").position, setup.system.position, atol=1e-8)
    with pytest.raises(colmol.InputError, match=r"c\.int: a Z-matrix cannot"):
        colmol.convert("a.frac", "c.int")
    read(Z_MATRIX)
    with pytest.raises(colmol.InputError, match=r"c\.frac: .* need a periodic cell"):
        colmol.convert("a.int", "c.frac")
