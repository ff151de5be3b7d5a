"""Which kernels are chosen, and that they are not slow ones."""

import pytest
import specimens

import colmol
from colmol.engine.kernels import hardware
from colmol.engine.kernels.hardware import Platform
from colmol.engine.monte_carlo.compilation.deltas import compile_deltas


def test_a_processor_without_avx2_gets_the_baseline_and_the_run_says_so(tmp_path, monkeypatch):
    monkeypatch.delenv("COLMOL_ISA", raising=False)
    monkeypatch.setattr(hardware.machine, "has_avx2", lambda: False)
    run = colmol.run(specimens.diffusing(), tmp_path / "a.zarr", steps=1, seed=1)
    assert (run.isa, run.threads, run.precision) == ("baseline", 1, "mixed")
    with pytest.raises(colmol.InputError, match="on this machine"):
        Platform.choose(10, "mixed", isa="avx2")


def test_threads_are_taken_only_where_they_pay(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "64")
    monkeypatch.setattr(hardware.machine, "has_openmp", lambda: True)
    assert [Platform.choose(n, "mixed").threads for n in (100, 1000, 10**6)] == [1, 4, 64]


def test_no_term_of_beads_is_computed_whole_for_a_local_move():
    setup = specimens.beads()
    assert not compile_deltas(setup.system, setup.model, [], Platform.choose(0, "double")).whole
