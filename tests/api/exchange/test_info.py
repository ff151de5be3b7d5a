import json

import numpy as np
import pytest

from colmol.analysis.structure.rdf import rdf
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model
from colmol.engine.system.topology import Topology
from colmol.exchange.inspection import info
from colmol.io.store import StoreWriter, write_result


def test_a_tinker_file(tmp_path):
    (tmp_path / "a.xyz").write_text("2\n9 10 11 90 90 60\n1 O 0.0 0 0 1 2\n2 H 1.0 0 0 2 1\n")
    summary = info(tmp_path / "a.xyz")
    assert (summary["atoms"], summary["bonds"], summary["frames"]) == (2, 1, 1)
    assert summary["cell"]["angles"] == pytest.approx([90, 90, 60])
    assert summary["cell"]["volume"] == pytest.approx(990 * np.sqrt(3) / 2)


def test_a_run_and_a_result(tmp_path):
    path, cell = tmp_path / "run.zarr", Cell.octahedron(10)
    ions = Topology(name=["Na", "Cl", "Na"], mass=[23, 35, 23], charge=[1, -1, 1])
    with StoreWriter.create(
        path, ions, cell_shape=cell.shape, model=Model(), attributes={"seed": 3}
    ) as writer:
        writer.commit({"step": 0})
        assert info(path)["frames"] == info(path)["samples"] == 0
        for step in (10, 20):
            frame = {"step": step, "time": step / 4, "position": np.eye(3), "cell": cell.vectors}
            writer.add_frame(frame)
            writer.add_samples({"step": np.array([step])})
        writer.commit()
    summary = info(path)
    assert json.loads(json.dumps(summary)) == summary
    expected = {"kind": "run", "frames": 2, "samples": 2, "last_step": 20, "first_time": 2.5}
    expected |= {"molecule_types": {"Na": 2, "Cl": 1}, "charge": 1, "checkpoint": True}
    assert summary.items() >= expected.items()
    assert summary["density"] == pytest.approx(81 * 1.660539 / 500)
    assert summary["cell"]["shape"] == "octahedron" and summary["attributes"]["seed"] == 3

    write_result(rdf(path, "Na:Cl", r_max=2), tmp_path / "g.zarr")
    summary = info(tmp_path / "g.zarr")
    assert summary["kind"] == "result" and summary["attributes"]["source"] == str(path)
    assert summary["variables"]["g"] == {"dimensions": {"pair": 1, "r": 40}, "units": "1"}


@pytest.mark.parametrize("name", ["a.vsf", "a.vtf"])
def test_a_structure_with_free_beads(tmp_path, name):
    (tmp_path / name).write_text("default name W\natom 3:4 name A resname M resid 9\nbond 3:4\n")
    expected = {"kind": "structure", "frames": 0, "atoms": 5, "free_beads": 3, "molecules": 1}
    assert info(tmp_path / name).items() >= (expected | {"molecule_types": {"M": 1}}).items()
    (tmp_path / "b.vcf").write_text("pbc 1 2 4\nindexed\n3 0 0 0\n4 1 1 1\n")
    summary = info(tmp_path / "b.vcf", structure=tmp_path / name)
    assert (summary["format"], summary["units"], summary["density"]) == ("vcf", "reduced", 0.25)
