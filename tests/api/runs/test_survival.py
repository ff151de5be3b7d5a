"""Kills, a full disk and a second writer, for each method. COLMOL_KILLS sets how many kills."""

import os
import time
import warnings

import numpy as np
import pytest
import victims
import xarray as xr

import colmol
from colmol.io.store import open_store, open_thermo, read_checkpoint

KILLS = int(os.environ.get("COLMOL_KILLS", 4))
EVERY = {"save_every": 2, "report_every": 1, "seed": 3, "threads": 1}


def polyacid():
    beads = {
        "A": colmol.Bead(radius=2, charge=-1, pk=4.5, counterion="Na"),
        "Na": colmol.Bead(radius=2, charge=1),
    }
    chain, cell = colmol.Chain("A" * 20, bond=(0.3, 5.0)), colmol.Cell.orthorhombic(60)
    return colmol.build_beads(beads, {chain: 1, "Na": 20}, cell=cell, permittivity=78.4)


def soft_chains():
    return colmol.build_beads(
        {"B": colmol.Bead(radius=0.0)},
        {colmol.Chain("B" * 10, bond=(0.3, 5.0)): 4},
        cell=colmol.Cell.orthorhombic(40),
        potentials={("B", "B"): colmol.potentials.ramp(0.3, 3.0, 8.0, smoothing=1.0)},
        cutoff=10.0,
    )


def water(model):
    return colmol.minimize(colmol.build({model: 64}, cutoff=6.0), rms_gradient=5.0).setup


METHODS = {
    "md": (lambda: water("tip3p"), {"dt": 0.002, "ensemble": "npt"}),
    "amoeba": (lambda: water("amoeba"), {"thermostat": "langevin", "save_induced": True}),
    "mc": (polyacid, {"ph": 5.0, "discard": 6, "macrostep": 5}),
    "bd": (soft_chains, {"method": "bd", "diffusion": 0.2, "dt": 0.1, "macrostep": 5}),
}


def assert_same_run(one, other):
    for opened in (open_store, open_thermo):
        xr.testing.assert_equal(opened(one).compute(), opened(other).compute())
    np.testing.assert_equal(read_checkpoint(one), read_checkpoint(other))


@pytest.mark.parametrize("method", METHODS)
def test_nothing_is_lost_and_every_resume_is_exact(method, tmp_path):
    make, options = METHODS[method]
    setup, options, store, log = make(), options | EVERY, tmp_path / "run.zarr", tmp_path / "log"
    colmol.run(setup, store, steps=10, **options)
    endless, safe = ("resume", store, "--steps", 10**9, "--threads", 1), 10

    def check(committed):
        with warnings.catch_warnings(action="error"):
            frames = xr.open_zarr(store, chunks=None)
        assert np.isfinite(frames.position).all()
        np.testing.assert_array_equal(frames.step, 2 * np.arange(frames.sizes["frame"]))
        assert frames.step[-1] >= max(safe, committed.value)
        return int(frames.step[-1])

    for number, delay in enumerate(np.random.default_rng(0).uniform(0, 0.1, KILLS)):
        process, committed = victims.start(endless, log)
        # Every fourth kill comes while the store is being opened.
        while number % 4 != 3 and committed.value <= safe:
            assert process.is_alive(), log.read_text()
            time.sleep(0.002)
        if number == 0:
            for second in (colmol.resume, lambda x: colmol.run(setup, x, overwrite=True)):
                with pytest.raises(colmol.InputError, match="another process is writing it"):
                    second(store)
        time.sleep(delay)
        process.kill()
        process.join()
        safe = check(committed)

    process, committed = victims.start(endless, log, room_ends=True)
    process.join()
    assert process.exitcode == 1
    assert log.read_text().splitlines()[-1].endswith("File too large")
    assert "Traceback" not in log.read_text()

    steps = check(committed) + 7
    colmol.resume(store, steps=steps, threads=2)
    assert_same_run(store, colmol.run(setup, tmp_path / "whole.zarr", steps=steps, **options).path)
