"""What every text format that is written gives back."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import colmol
from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import Topology
from colmol.io.frames import trajectory_from
from colmol.io.trajectory import open_trajectory

# The error in Å that its decimals allow
FORMATS = {"a.arc": 1e-6, "a.frac": 1e-4, "a.extxyz": 0, "a.vtf": 0, "CONFIG": 1e-6}
FORMATS |= {"a.pdb": 1e-3, "a.cif": 1e-4, "a.mol2": 1e-4, "a.gro": 1e-2}


def chain(position, cell):
    n = len(position)
    bonds = np.arange(n - 1)[:, None] + [0, 1]
    atoms = Topology(name=["C"] * n, type=[1] * n, element=[6] * n, mass=12.011, bonds=bonds)
    frame = {"position": position[None], "cell": cell.vectors[None]}
    return trajectory_from(atoms, frame, reduced=False, cell_shape=cell.shape)


@pytest.mark.filterwarnings("ignore:the orders of")
@pytest.mark.parametrize("name", FORMATS)
def test_random_atoms_in_a_random_triclinic_cell(tmp_path, name):
    random = np.random.default_rng(1)
    for _ in range(3):
        cell = Cell.triclinic(*random.uniform(9, 900, 3).round(3), *random.integers(70, 110, 3))
        position = (random.uniform(-1, 1, (5, 3)) * 10.0 ** random.integers(-3, 4, (5, 3))).round(9)
        colmol.convert(chain(position, cell), tmp_path / name, overwrite=True)
        found = open_trajectory(tmp_path / name)
        assert_allclose(found.position[0], position, rtol=0, atol=FORMATS[name])
        if name == "a.gro":  # its cell is reduced
            whole = (found.cell.values[0] @ np.linalg.inv(cell.vectors)).round()
            cell = Cell.from_vectors(whole @ cell.vectors)
        assert_allclose(found.cell[0], cell.vectors, rtol=0, atol=1e-3)


def test_a_chain_of_more_beads_than_five_digits_count_is_one_molecule(tmp_path):
    (tmp_path / "a.vsf").write_text("atom 0:100001 name A\nbond 0::100001\n")
    position = np.arange(3 * 100_002.0).reshape(-1, 3)
    colmol.convert(chain(position, Cell()), tmp_path / "a.vcf")
    found = open_trajectory(tmp_path / "a.vcf")
    assert_array_equal(found.position[0], position)
    assert found.bond.values[-1].tolist() == [100_000, 100_001] and not found.molecule.any()
