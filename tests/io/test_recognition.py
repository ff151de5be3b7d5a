"""Every reader takes compressed files, and files whose names say nothing or mislead."""

import bz2
import gzip
import json
import lzma
import pickle
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from text_samples import SAMPLES, read_sample, write_sample

import colmol
from colmol import InputError
from colmol.cli.main import commands
from colmol.io.recognition import format_of

PACKINGS = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}
KNOWN_BY_CONTENT = {
    **{f"a.{x}": x for x in ("pdb", "mol2", "sdf", "gro", "psf", "prmtop", "mdcrd")},
    **{"a.cif": "mmcif", "a.data": "lammps-data", "a.in": "molsim", "water.xyz": "tinker"},
}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def water():
    return colmol.build({"tip3p": 30}, cutoff=4)


def packed(path, ending=".gz"):
    path = Path(path)
    (target := Path(f"{path}{ending}")).write_bytes(PACKINGS[ending](path.read_bytes()))
    path.unlink()
    return target


def command(*words):
    result = CliRunner().invoke(commands, [*words, "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize("name", SAMPLES)
def test_every_text_may_be_compressed(tmp_path, name):
    plain = read_sample(path := write_sample(tmp_path, name))
    compress = list(PACKINGS.values())[len(name) % 3]
    path.write_bytes(compress(path.read_bytes()))
    assert read_sample(path) == plain


@pytest.mark.parametrize("name", ["a.dcd", "a.xtc", "a.trr", "a.nc", "a.vtf", "a.int", "a.arc"])
def test_written_files_are_read_compressed_and_renamed(water, name):
    system = water.system.replace(cell=colmol.Cell()) if name == "a.int" else water.system
    colmol.save(water, "start.zarr")
    frames = colmol.open_trajectory("start.zarr").load()
    frames["cell"][:], frames.attrs["cell_shape"] = system.cell.vectors, system.cell.shape
    colmol.convert(frames, name)
    plain = colmol.open_trajectory(name).load()
    found = pickle.loads(pickle.dumps(colmol.open_trajectory(path := packed(name))))
    xr.testing.assert_identical(found.load(), plain)
    path = path.rename("frames.crd")
    told = colmol.with_format(path, "int") if name == "a.int" else path
    xr.testing.assert_identical(colmol.open_trajectory(told).load(), plain)


@pytest.mark.parametrize("ending", PACKINGS)
def test_the_files_beside_a_compressed_one_are_found(tmp_path, ending):
    write_sample(tmp_path, "water.xyz"), write_sample(tmp_path, "a.vcf")
    energy, summary = colmol.energy("water.xyz").total, colmol.info("a.vcf")
    for name in ("water.xyz", "water.key", "a.vcf", "a.vsf"):
        packed(name, ending)
    assert colmol.energy(f"water.xyz{ending}").total == energy
    assert colmol.info(f"a.vcf{ending}") == summary
    assert colmol.info(f"a.vcf{ending}", structure=f"a.vsf{ending}") == summary
    with pytest.raises(InputError, match="not written"):
        colmol.save(colmol.load(f"water.xyz{ending}"), f"b.xyz{ending}")


@pytest.mark.parametrize("ending", PACKINGS)
def test_bad_archives_get_one_message(ending):
    content, path = PACKINGS[ending](SAMPLES["a.gro"].encode()), Path(f"a.gro{ending}")
    faults = {
        ": this .* file is cut short": content[:-20],
        ": this .* file is damaged": content[:40] + bytes(20) + content[60:] + bytes(200),
        ":4: expected a number": PACKINGS[ending](
            SAMPLES["a.gro"].replace("0.221", "0.2x1").encode()
        ),
    }
    for message, damaged in faults.items():
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=f"^{path}{message}"):
            colmol.info(path)


def test_an_archive_that_inflates_absurdly_is_refused_in_little_memory():
    Path("a.pdb.gz").write_bytes(gzip.compress(b"\n" * 2**20) * 2000)
    tracemalloc.start()
    with pytest.raises(InputError, match=r"a\.pdb\.gz: .* over 200 times its size"):
        colmol.info("a.pdb.gz")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**25


@pytest.mark.slow
def test_another_process_unpacks_for_itself(tmp_path):
    frames = colmol.open_trajectory(packed(write_sample(tmp_path, "a.gro")))
    code = "import pickle, sys; print(float(pickle.load(sys.stdin.buffer).position.sum()))"
    found = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(frames))
    assert float(found) == float(frames.position.sum())


@pytest.mark.parametrize("name", KNOWN_BY_CONTENT)
@pytest.mark.parametrize("other", ["b.top", "b", "b.dump", "b.xyz", "b.pdb", "b.vcf", "data.1"])
def test_the_content_wins_over_the_name(name, other):
    Path(other).write_text(SAMPLES[name])
    assert format_of(other).name == KNOWN_BY_CONTENT[name]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("; water\n[ moleculetype ]\nSOL 2\n", "a topology of GROMACS, which is not read"),
        ("* title\n*\n    1\n    1    1 TIP3 OH2    1.00000   2.00000   3.00000\n", "of CHARMM"),
        ("title\n    1\n   1.0000000   2.0000000   3.0000000\n", "a restart file of Amber"),
        ("Dear reader\n", "name the format with --input-format"),
    ],
)
def test_what_is_not_read_is_named(text, message):
    Path("a.crd").write_text(text)
    with pytest.raises(InputError, match=message):
        colmol.info("a.crd")


def test_commands_and_functions_are_told_the_format(tmp_path):
    Path("atoms").write_text("NOTE an unknown record\n" + SAMPLES["a.pdb"])
    with pytest.raises(InputError, match=r"atoms: .* with --structure-format"):
        colmol.info(write_sample(tmp_path, "a.pdb"), structure="atoms")
    told = ["--input-format", "pdb", "--structure", "atoms", "--structure-format", "pdb"]
    assert command("info", "atoms", *told) == colmol.info("a.pdb")
    command("convert", "atoms", "b", "--format", "xyz", *told)
    command("concatenate", "atoms", "atoms", "-o", "c.zarr", *told)
    assert format_of("b").name == "xyz"
    assert colmol.info(pickle.loads(pickle.dumps(colmol.with_format("atoms", "pdb"))))["atoms"]
    with pytest.raises(InputError, match="did you mean 'pdb'"):
        colmol.with_format("atoms", "pbd")


def test_a_system_is_told_its_format(tmp_path):
    setup = colmol.load(write_sample(tmp_path, "water.xyz"))
    setup = replace(setup, system=setup.system.replace(cell=colmol.Cell.orthorhombic(30)))
    colmol.save(setup, "water.frac")
    Path("water.frac").rename("water.in")
    found = colmol.load(colmol.with_format("water.in", "frac"))
    np.testing.assert_allclose(found.system.position, setup.system.position, atol=1e-6)
    total = command("energy", "water.in", "--input-format", "frac")["total"]
    assert total == pytest.approx(colmol.energy(found).total)
    with pytest.raises(InputError, match="a PDB file has no force field"):
        colmol.load(colmol.with_format("water.xyz", "pdb"))
