"""From a PDB file to a run."""

import json
import sys

import numpy as np
import pytest

import colmol
from colmol.cli.main import commands

app = pytest.importorskip("openmm.app")
peptides = pytest.importorskip("peptides")

AMBER = ["amber14/protein.ff14SB.xml", "amber14/tip4pew.xml"]


@pytest.fixture
def pdb(tmp_path):
    (tmp_path / "peptide.pdb").write_text(peptides.peptide())
    return tmp_path / "peptide.pdb"


def test_a_prepared_store_runs_without_openmm(pdb, tmp_path, capsys, monkeypatch):
    store = tmp_path / "system.zarr"
    words = ["prepare", pdb, "--solvate", 4, "--salt", 0.5, "--cutoff", 6, "-o", store, "--json"]
    words += [word for name in AMBER for word in ("--forcefield", name)]
    commands.main(list(map(str, words)), standalone_mode=False)
    report, topology = json.loads(capsys.readouterr().out), colmol.load(store).system.topology
    assert report["atoms"] == topology.n_atoms
    assert report["settings"] == {"dt": 0.002, "ensemble": "npt", "temperature": 298.0}
    assert {"HOH", "NA", "CL"} < set(topology.molecule_type)
    assert topology.residue_name[topology.name == "CA"].tolist() == ["GLY", "LEU", "PHE"]
    assert topology.residue_id[topology.name == "CA"].tolist() == [33, 34, 35]
    assert topology.charge.sum() == pytest.approx(0, abs=1e-6)
    with pytest.raises(colmol.InputError, match="exists already"):
        commands.main(list(map(str, words)), standalone_mode=False)

    for name in [name for name in sys.modules if name.partition(".")[0] == "openmm"]:
        monkeypatch.setitem(sys.modules, name, None)
    run = colmol.run(store, tmp_path / "run.zarr", steps=50, report_every=10, seed=1, threads=1)
    assert 50 < run.thermo.temperature[-1] < 400
    with pytest.raises(colmol.InputError, match=r"colmol\[openmm\]"):
        colmol.prepare(pdb)


def test_a_cif_file_with_the_cell_of_a_crystal_gives_an_isolated_molecule(pdb):
    structure = app.PDBFile(str(pdb))
    structure.topology.setUnitCellDimensions((3, 3, 3))
    with pdb.with_suffix(".cif").open("w") as file:
        app.PDBxFile.writeFile(structure.topology, structure.positions, file)
    system = colmol.prepare(pdb.with_suffix(".cif"), forcefield=AMBER, relax=False).system
    assert not system.cell.periodic
    assert np.count_nonzero(system.topology.element > 1) == structure.topology.getNumAtoms()
    assert np.count_nonzero(system.topology.element == 1) == 25


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"forcefield": "amoeba218"}, "did you mean 'amoeba2018'"),
        ({"forcefield": "absent.xml"}, "absent.xml: OpenMM cannot read the force field"),
        ({"forcefield": "tip3p.xml"}, r"peptide.pdb: .*GLY"),
        ({"salt": 0.1}, "give `solvate` too"),
        ({"solvate": -1}, "solvate=-1"),
    ],
)
def test_bad_options(pdb, options, message):
    with pytest.raises(colmol.InputError, match=message):
        colmol.prepare(pdb, **options)


@pytest.mark.parametrize("text", ["", "ATOM      1  N   GLY A   1      no numbers\n"])
def test_bad_files(pdb, text):
    pdb.write_text(text)
    with pytest.raises(
        colmol.InputError, match=r"peptide\.pdb(: OpenMM cannot read it|:1: this line ends)"
    ):
        colmol.prepare(pdb)
