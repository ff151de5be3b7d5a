"""Other programs read what colmol writes."""

import gzip
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import colmol
from colmol import Cell, Topology
from colmol.io.frames import trajectory_from
from colmol.io.structures.labels import unique_names

gemmi, app = pytest.importorskip("gemmi"), pytest.importorskip("openmm.app")
mda = pytest.importorskip("MDAnalysis")
pytestmark = pytest.mark.filterwarnings("ignore:::MDAnalysis")

METHANOL = Topology(
    name=["C", "H", "H", "H1", "O", "H"],
    element=[6, 1, 1, 1, 8, 1],
    mass=[12, 1, 1, 1, 16, 1],
    bonds=[[0, 1], [0, 2], [0, 3], [0, 4], [4, 5]],
)
POSITION = np.random.default_rng(0).uniform(0, 5, (2, 6, 3)).round(2)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def frames(cell):
    by_frame = {"position": POSITION, "cell": np.array([cell.vectors] * 2)}
    return trajectory_from(METHANOL, by_frame, reduced=False, cell_shape=cell.shape)


@pytest.mark.parametrize("name", ["a.pdb", "a.cif"])
def test_every_atom_arrives(name):
    colmol.convert(frames(Cell.orthorhombic(20)), name)
    names = ["C", "H2", "H3", "H1", "O", "H4"]
    assert [site.atom.name for site in gemmi.read_structure(name)[1].all()] == names
    theirs = (app.PDBFile if name == "a.pdb" else app.PDBxFile)(name)
    assert [atom.name for atom in theirs.topology.atoms()] == names
    assert_allclose(10 * theirs.getPositions(True, 1)._value, POSITION[1])
    assert theirs.topology.getNumBonds() == 5
    if name == "a.pdb":
        universe = mda.Universe(name)
        assert universe.atoms.names.tolist() == names and len(universe.trajectory) == 2
        models = pytest.importorskip("ase.io").read(name, ":")
        assert_allclose([model.positions for model in models], POSITION)


@pytest.mark.parametrize("name", ["a.pdb", "a.cif"])
def test_openmm_finds_the_bonds_of_a_peptide_without_residues(name):
    lines = (files("openmm.app") / "data/test.pdb").read_text().splitlines(keepends=True)
    Path("b.pdb").write_text("".join([x for x in lines if x.startswith("ATOM")][:200]))
    peptide = colmol.open_trajectory("b.pdb").drop_vars(["residue", "residue_name", "residue_id"])
    peptide["name"] = peptide.name.str[:1]
    colmol.convert(peptide, name)
    theirs = (app.PDBFile if name == "a.pdb" else app.PDBxFile)(name).topology
    assert theirs.getNumResidues() > 1
    assert (
        sorted(sorted([a.index, b.index]) for a, b in theirs.bonds())
        == peptide.bond.values.tolist()
    )


def test_names_stay_unique_in_four_columns():
    names = np.array(["H", "CA", "HD11"] * 3000 + ["H", "H"])
    found = unique_names(names, (np.arange(9002) >= 9000).astype(np.int32), width=4).tolist()
    assert len(set(found[:9000])) == 9000 and max(map(len, found)) == 4
    assert found[:3] + found[-2:] == ["H1", "CA1", "HD12", "H1", "H2"]


@pytest.mark.parametrize("name", ["a.pdb", "a.cif"])
def test_prepare_keeps_the_atoms_of_our_own_compressed_file(name):
    water = colmol.build({"tip3p": 40}, cutoff=4.5)
    colmol.save(water, name)
    Path("a.txt.gz").write_bytes(gzip.compress(Path(name).read_bytes()))
    found = colmol.prepare("a.txt.gz", cutoff=4.5, relax=False)
    assert_allclose(found.system.position, water.system.position, atol=1e-3)


@pytest.mark.parametrize("name", ["a.gro", "a.xtc", "a.trr"])
@pytest.mark.parametrize(
    "cell",
    [Cell.from_vectors([[8, 0, 0], [13, 6, 0], [-5, 10, 7]]), Cell.dodecahedron(30)],
    ids=["skewed", "dodecahedron"],
)
def test_gromacs_gets_a_reduced_cell_of_the_same_lattice(name, cell):
    colmol.convert(frames(cell), name)
    last = mda.coordinates.core.reader(name)[-1]
    box = last.triclinic_dimensions
    assert np.abs(np.tril(box / np.diag(box), -1)).max() < 0.5005
    whole = box @ np.linalg.inv(cell.vectors)
    assert_allclose(whole, whole.round(), atol=1e-4)
    assert np.linalg.det(whole) == pytest.approx(1, abs=1e-4)
    assert_allclose(last.positions, POSITION[-1], atol=1e-4)
