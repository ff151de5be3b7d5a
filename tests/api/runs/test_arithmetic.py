"""A run that goes on with other arithmetic has the same bits, or says that it may not."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import specimens

import colmol
from colmol.engine.kernels import hardware
from colmol.runs import arithmetic


def test_a_change_is_named_once(tmp_path, monkeypatch):
    store = colmol.run(specimens.diffusing(), tmp_path / "a.zarr", steps=1, seed=1).path
    colmol.resume(store, steps=2)
    other = arithmetic._libraries() | {"blas": "another"}
    monkeypatch.setattr(arithmetic, "_libraries", lambda: other)
    with pytest.warns(colmol.InputWarning, match=r"last bits.*\(blas: [^;]*, now another\)"):
        colmol.resume(store, steps=3)
    colmol.resume(store, steps=4)


def test_tempering_warns_too(tmp_path, monkeypatch):
    argon, options = colmol.build({"argon": 40}, cutoff=5.0), {"temperatures": [90, 99], "seed": 1}
    colmol.temper(argon, tmp_path, steps=1, **options)
    monkeypatch.setattr(arithmetic, "_libraries", lambda: {"numpy": "1.0"})
    with pytest.warns(colmol.InputWarning, match="numpy: .*, now 1.0"):
        colmol.temper(argon, tmp_path, steps=2, **options)


@pytest.mark.skipif("avx2" not in hardware.available_isas(), reason="needs AVX2")
@pytest.mark.parametrize("recorded", [True, False])
def test_a_machine_that_lacks_the_instruction_set(tmp_path, monkeypatch, recorded):
    monkeypatch.delenv("COLMOL_ISA", raising=False)
    store = colmol.run(specimens.diffusing(), tmp_path / "a.zarr", steps=1, seed=1).path
    if not recorded:
        root = json.loads((store / "zarr.json").read_text())
        del root["attributes"]["arithmetic"]
        (store / "zarr.json").write_text(json.dumps(root))
    monkeypatch.setattr(hardware.machine, "has_avx2", lambda: False)
    with pytest.warns(colmol.InputWarning, match="avx2, now .*baseline"):
        colmol.resume(store, steps=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("OPENBLAS_CORETYPE", "Nehalem"),
        ("NPY_DISABLE_CPU_FEATURES", "X86_V3 X86_V4 AVX2 FMA3"),
        ("GLIBC_TUNABLES", "glibc.cpu.hwcaps=-AVX2,-FMA"),
        ("OPENBLAS_NUM_THREADS", "1"),
    ],
)
def test_libraries_that_take_the_code_of_another_processor(tmp_path, name, value):
    here, there = tmp_path / "a.zarr", tmp_path / "b.zarr"
    water = colmol.build({"tip3p": 40}, cutoff=4.5, seed=1)
    colmol.run(water, here, steps=4, seed=1, precision="double")
    shutil.copytree(here, there)
    colmol.resume(here, steps=40)
    command = [sys.executable, "-m", "colmol", "resume", there, "--steps", "40"]
    said = subprocess.run(command, env=os.environ | {name: value}, capture_output=True, check=True)
    same = np.array_equal(*(colmol.load(store).system.position for store in (here, there)))
    warned = b"last bits" in said.stderr
    assert (same and not warned) if name == "OPENBLAS_NUM_THREADS" else (same or warned)
