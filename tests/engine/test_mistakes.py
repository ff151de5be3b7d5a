"""No call crashes, hangs or exhausts memory. COLMOL_MISTAKES=all tries every one, for minutes."""

import copy
import os
import pickle
import signal

import isolation
import mistakes
import numpy as np
import pytest
import specimens

import colmol
from colmol import Bead, Cell, InputError, edit, moves, terms
from colmol.engine.base import memory_budget

import samples


def test_wrong_fields_of_every_table():
    calls, seen = mistakes.table_calls(specimens.specimens())
    public = {getattr(module, name) for module in (terms, moves) for name in module.__all__}
    assert public - seen == {terms.mix}
    isolation.assert_survived(isolation.some_of(calls, 150))


def test_wrong_arguments():
    isolation.assert_survived(isolation.some_of(mistakes.argument_calls(), 40))


def test_a_crash_a_hang_and_a_traceback_would_be_seen():
    def spin():
        while True:
            pass

    calls = {"crash": lambda: os.kill(os.getpid(), signal.SIGKILL), "hang": spin, "sound": int}
    found = dict(isolation.outcomes(calls | {"bug": lambda: 1 / 0}, cpu_seconds=0.1))
    assert [x.split()[0] for x in found.values()] == ["crash", "hang", "ok", "ZeroDivisionError"]


def test_absurd_requests_are_refused_at_once(tmp_path):
    water, box = samples.water(2), Cell.orthorhombic(30)
    far_reaching = colmol.Model(parts=[water.model.parts[2].replace(cutoff=1e6)])
    hot = range(300, 10**6)
    calls = {
        "6,000,000,000 atoms": lambda: colmol.build({"tip3p": 2 * 10**9}),
        "2,000,000,000 atoms": lambda: colmol.build_beads(
            {"A": Bead()}, {"A": 2 * 10**9}, cell=box
        ),
        "24,000,000,000 atoms": lambda: edit.replicate(water, 1000),
        "atoms are too many": lambda: edit.solvate(water, padding=1e4),
        "points an axis": lambda: terms.Ewald(alpha=0.4, grid=100_000),
        "points of a mesh": lambda: terms.Ewald(alpha=0.4, grid=2048),
        "40 widths": lambda: colmol.energy(colmol.Setup(water.system, far_reaching)),
        "kinds of atoms": lambda: terms.TabulatedPairs.of([0, 10**9], {}),
        "bins=": lambda: moves.Umbrella.between(0, 1, 1.0, 2.0, bins=10**9),
        "steps=": lambda: colmol.run(water, tmp_path / "a.zarr", steps=10**18),
        "replicas": lambda: colmol.temper(water, tmp_path, temperatures=hot),
        "the limit is 100": lambda: terms.PowerBonds(
            atoms=[[0, 1]], stiffness=1.0, length=1.0, power=10**9
        ),
    }
    for message, outcome in isolation.outcomes(calls):
        assert outcome.startswith("refused") and message in outcome


def test_what_is_within_the_limits_must_also_fit_the_memory(monkeypatch):
    monkeypatch.setattr(memory_budget, "available_memory", lambda: 2e7)
    water = samples.water(2)
    fine = water.model.parts[3].replace(ewald=terms.Ewald(alpha=0.4, grid=200))
    heap = colmol.Setup(samples.atoms(np.zeros((2000, 3))), colmol.Model())
    for call in (
        lambda: colmol.build({"argon": 10**6}),
        lambda: colmol.energy(colmol.Setup(water.system, colmol.Model(parts=[fine]))),
        lambda: colmol.energy(heap),
    ):
        with pytest.raises(InputError, match=r"GB of memory, but 0\.02 GB are free"):
            call()


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_the_copy_of_a_table_cannot_be_changed_either(copied):
    with pytest.raises(ValueError, match="read-only"):
        copied(samples.water(2).model).parts[0].atoms[0] = -7


def test_an_excluded_pair_that_lies_very_many_cells_apart_excludes_no_other():
    # Among the keys of the tile list, this shift would be taken for the next cell along y.
    plain = terms.Coulomb(charge=[1.0, 1.0], cutoff=4.0)
    for shift in (10 * 1024, -10 * 1024):
        far = samples.atoms([[0, 4, 0], [0, -4, shift]], Cell.orthorhombic(10))
        scaled = plain.replace(scaled=terms.ScaledPairs(atoms=[[0, 1]]))
        found = colmol.energy(colmol.Setup(far, colmol.Model(parts=[scaled]))).total
        assert found == pytest.approx(plain.constant / 2)


def test_indices_are_not_taken_for_flags():
    with pytest.raises(InputError, match="must hold flags"):
        terms.SoftCore(ligand=[0, 1, 2], strength=0.5)
