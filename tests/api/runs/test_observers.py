"""A user's function at each saved frame."""

import numpy as np
import pytest

import colmol
from colmol import Bead, Cell, Chain, InputError, build_beads, moves

SETUP = build_beads({"A": Bead()}, {Chain("AAA", bond=(1.0, 2.0)): 4}, cell=Cell.orthorhombic(9))


def height(step, system):
    return {"height": system.position[0, 2], "group": np.arange(system.n_atoms) % 2 + step}


@pytest.mark.parametrize("method", ["mc", "md"])
def test_what_an_observer_returns_is_stored_and_averaged(tmp_path, method):
    options = {"method": method, "save_every": 10, "report_every": 5, "discard": 10, "seed": 1}
    options |= {"observer": height, "precision": "double"}
    whole = colmol.run(SETUP, tmp_path / "whole.zarr", steps=60, **options)
    expected = [colmol.load(whole.path, frame=k).system.position[0, 2] for k in range(7)]
    series = whole.thermo["observed_height"].values
    np.testing.assert_allclose(series[::2], expected)
    assert np.isnan(series[1::2]).all()
    assert whole.averages["observed_height"]["mean"] == pytest.approx(np.mean(expected[2:]))
    assert whole.trajectory["group"].values[3, :3].tolist() == [30, 31, 30]

    split = colmol.run(SETUP, tmp_path / "split.zarr", steps=23, **options)
    with pytest.raises(InputError, match="had an observer that returned 'group', 'height'"):
        colmol.resume(split.path, steps=60)
    resumed = colmol.resume(split.path, steps=60, observer=height)
    np.testing.assert_allclose(resumed.thermo["observed_height"], series)


def test_an_observer_of_an_open_system_sees_the_atoms_that_are_present(tmp_path):
    gas = build_beads({"A": Bead()}, {"A": 2}, cell=Cell.orthorhombic(1))
    run = colmol.run(
        gas,
        tmp_path / "run.zarr",
        moves=[moves.Exchange(chemical_potential=0.3)],
        steps=40,
        save_every=1,
        seed=1,
        observer=lambda _, system: {"n": system.n_atoms, "group": np.zeros(system.n_atoms, int)},
    )
    count = run.thermo["particle_count"].values
    assert count.min() == 0
    assert np.nan_to_num(run.thermo["observed_n"].values).tolist() == count.tolist()
    assert ((run.trajectory["group"] == 0) == run.trajectory["present"]).all()


@pytest.mark.parametrize(
    ("observer", "cause"),
    [
        (lambda *_: 3.0, "a dict or None"),
        (lambda *_: {"a b": 1}, "letters, digits"),
        (lambda *_: {"a": [1, 2]}, "one number"),
        (lambda *_: {"group": [1, 2]}, "each of the 12 atoms"),
        (lambda step, _: {"a": 1} if step else None, "returned 'a', but before that nothing"),
    ],
)
def test_an_observer_that_returns_nonsense_is_refused(tmp_path, observer, cause):
    with pytest.raises(InputError, match=cause):
        colmol.run(SETUP, tmp_path / "run.zarr", method="mc", steps=100, observer=observer)
