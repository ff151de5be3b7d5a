"""Parallel tempering against exact averages. The coldest replica has kT = 1."""

import numpy as np
import pytest
from error_bars import TEMPERATURE, UNIT_PRESSURE, assert_mean, sample, settled

import colmol
from colmol import Bead, Cell, InputError, build_beads, moves
from colmol.runs.recording import Recorder

BEADS = {"A": Bead()}
EDGE, INNER, OUTER, DEPTH, BARRIER = 4.2, 1.0, 2.0, 4.0, 20.0
STEP = [moves.Translate(size=1.98, spherical=True)]


def pair_in_a_well():
    """No step can jump the barrier, and at kT = 1 none climbs it."""

    def energy(r):
        return np.where(r < INNER, -DEPTH, BARRIER)

    return build_beads(
        BEADS,
        {"A": 2},
        cell=Cell.orthorhombic(EDGE),
        potentials={("A", "A"): energy},
        cutoff=OUTER,
        positions={"A": [[0, 0, 0], [0.5, 0, 0]]},
    )


def temper(setup, folder, heats, **options):
    return colmol.temper(
        setup, folder, temperatures=TEMPERATURE * np.array(heats), seed=1, **options
    )


def test_exchanges_carry_a_pair_over_a_barrier(tmp_path):
    setup, heats = pair_in_a_well(), [1, 2, 12]
    assert np.ptp(sample(tmp_path, setup, STEP, 20_000).thermo["potential_energy"].values) < 1e-6
    result = temper(
        setup,
        tmp_path,
        heats,
        moves=STEP,
        steps=100_000,
        exchange_every=25,
        save_every=10**6,
        report_every=20,
    )
    volume = np.diff([0, 4 / 3 * np.pi * INNER**3, 4 / 3 * np.pi * OUTER**3, EDGE**3])
    for heat, run in zip(heats, result.runs, strict=True):
        weight = volume * np.exp(np.array([DEPTH, -BARRIER, 0]) / heat)
        inside = settled(run.thermo["potential_energy"].values) < -1
        assert_mean(inside, weight[0] / weight.sum(), within=0.25)
    assert all(0.3 < rate < 1 for rate in result.exchange_rates)
    assert f"{result.exchange_rates[0]:.1%}" in result.report()


def test_replicas_keep_the_volumes_and_the_numbers_of_an_ideal_gas(tmp_path):
    gas, heats = build_beads(BEADS, {"A": 4}, cell=Cell.orthorhombic(2)), [1, 1.5]
    options = {"steps": 10_000, "exchange_every": 10, "save_every": 10_000, "macrostep": 10_000}
    squeeze = [moves.ChangeVolume(size=8.0)]
    closed = temper(gas, tmp_path / "npt", heats, moves=squeeze, pressure=UNIT_PRESSURE, **options)
    reservoir = [moves.Exchange(chemical_potential=-1.0)]
    opened = temper(gas, tmp_path / "muvt", heats, moves=reservoir, **options)
    for heat, npt, muvt in zip(heats, closed.runs, opened.runs, strict=True):
        assert_mean(settled(npt.thermo["volume"].values), 5 * heat, within=0.06)
        assert_mean(settled(muvt.thermo["particle_count"].values), 8 * np.exp(-1 / heat), 0.06)
    assert 0.3 < closed.exchange_rates[0] < 0.8


def test_a_run_that_dies_between_two_commits_goes_on_to_the_same_bits(tmp_path, monkeypatch):
    def go(name, steps):
        options = {"moves": STEP, "save_every": 10, "macrostep": 25, "exchange_every": 3}
        return temper(pair_in_a_well(), tmp_path / name, [1, 4, 12], steps=steps, **options)

    whole, _ = go("whole", 200), go("split", 47)
    commit, allowed = Recorder.commit, iter([True, False])
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Recorder, "commit", lambda self: 1 / next(allowed) and commit(self))
        go("split", 120)
    split = go("split", 200)
    assert split.exchange_rates == whole.exchange_rates
    for one, other in zip(split.runs, whole.runs, strict=True):
        assert one.thermo.equals(other.thermo)
        assert one.trajectory["position"].equals(other.trajectory["position"])
    with pytest.raises(InputError, match="one replica of parallel tempering"):
        colmol.resume(split.runs[1].path, steps=300)
    with pytest.raises(InputError, match="changes `temperatures`"):
        temper(pair_in_a_well(), tmp_path / "split", [1, 5, 12], moves=STEP, exchange_every=3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"temperatures": [300]}, "two or more"),
        ({"temperatures": [300, 200]}, "rising order"),
        ({"temperatures": [200, 300], "exchange_every": 0}, "exchange_every"),
        ({"temperatures": [200, 300], "step": 5}, "did you mean 'steps'"),
    ],
)
def test_a_ladder_that_makes_no_sense_is_refused(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        colmol.temper(pair_in_a_well(), tmp_path, **options)
