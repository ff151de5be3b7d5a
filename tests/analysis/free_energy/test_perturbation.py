"""Free energies of harmonic oscillators, which are known exactly."""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

import colmol
from colmol.analysis.core.statistics import statistical_inefficiency
from colmol.analysis.free_energy.perturbation import bar_file_estimates
from colmol.engine.base.units import ATM_PER_ENERGY_DENSITY, BOLTZMANN
from colmol.io.tinker.files.bar import Samples, write_bar

TEMPERATURE = 300.0
THERMAL = BOLTZMANN * TEMPERATURE
STIFFNESS, CENTRE, FLOOR = np.array([[1.0, 1.2, 1.44], [0.0, 0.3, 0.6], [0.0, 1.0, 3.0]])
FREE_ENERGY = FLOOR[-1] + THERMAL / 2 * np.log(STIFFNESS[-1])
EXACT = dict.fromkeys(("free_energy", "forward_fep", "backward_fep"), FREE_ENERGY)
EXACT |= dict.fromkeys(("enthalpy", "enthalpy_direct"), FLOOR[-1])
EXACT["entropy"] = (FLOOR[-1] - FREE_ENERGY) / TEMPERATURE


def noise(generator, shape, memory):
    white = generator.normal(size=(*shape[:-1], shape[-1] + 100))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], white)[..., 100:]


def oscillators(seed, n=2000, memory=0.0, centre=CENTRE):
    x = noise(np.random.default_rng(seed), (3, n), memory) * np.sqrt(THERMAL / STIFFNESS[:, None])
    x += centre[:, None]
    energy = np.full((3, n, 5), np.nan)
    energy[..., 1:4] = FLOOR + STIFFNESS / 2 * (x[..., None] - centre) ** 2
    return xr.Dataset(
        {
            "energy": (("window", "frame", "state"), [energy[k, :, k : k + 3] for k in range(3)]),
            "volume": (("window", "frame"), np.zeros((3, n))),
        },
        {"window": range(3), "state": ["previous", "own", "next"]},
        {"temperature": TEMPERATURE},
    )


def as_bar_files(windows, folder, volumes=(0, 0, 0)):
    energy, paths = windows.energy.values, [folder / f"{k}.bar" for k in range(2)]
    volume = np.outer(volumes, np.ones(windows.sizes["frame"]))
    for k, path in enumerate(paths):
        first = Samples(TEMPERATURE, energy[k, :, 1:], volume[k])
        write_bar(path, first, Samples(TEMPERATURE, energy[k + 1, :, :2], volume[k + 1]))
    return paths


def test_estimates_are_right_and_their_errors_are_calibrated():
    results = [colmol.free_energy(oscillators(seed, memory=0.8)) for seed in range(120)]
    for name, exact in EXACT.items():
        values, errors = (
            [float(x[f"total_{name}{end}"]) for x in results] for end in ("", "_error")
        )
        scatter = np.std(values, ddof=1)
        assert abs(np.mean(values) - exact) < 4 * scatter / np.sqrt(120), name
        # The scatter of 120 values is itself uncertain by 6.5%.
        assert np.mean(errors) == pytest.approx(scatter, rel=0.2), name


def test_the_inefficiency_of_a_series_with_known_memory():
    series = noise(np.random.default_rng(0), (200_000,), 0.8)
    assert statistical_inefficiency(series) == pytest.approx(1.8 / 0.2, rel=0.08)
    assert statistical_inefficiency(np.ones(5)) == 1


def test_bar_files_give_what_their_windows_give(tmp_path):
    windows = oscillators(0)
    direct, read = colmol.free_energy(windows), colmol.free_energy(as_bar_files(windows, tmp_path))
    for name in direct.data_vars:
        np.testing.assert_allclose(read[name], direct[name], rtol=2e-3, err_msg=name)
    assert len(colmol.plot(read).axes) == 3


def test_unequal_numbers_of_frames(tmp_path):
    path = as_bar_files(oscillators(1, n=6000), tmp_path)[0]
    result = bar_file_estimates(path, slice(None), slice(0, None, 10))
    exact = {"free_energy": 1 + THERMAL / 2 * np.log(1.2), "enthalpy": 1}
    for name, value in exact.items():
        assert abs(result[name] - value) < 4 * result[f"{name}_error"] < 0.1


def test_the_work_of_expansion_is_in_the_enthalpy_alone(tmp_path):
    paths = as_bar_files(oscillators(0), tmp_path, volumes=(1000, 1010, 1030))
    low, high = (colmol.free_energy(paths, pressure=pressure) for pressure in (0, 1000))
    assert high.total_free_energy == low.total_free_energy
    work = float(high.total_enthalpy_direct - low.total_enthalpy_direct)
    assert work == pytest.approx(30 * 1000 / ATM_PER_ENERGY_DENSITY)


def test_overlap_is_one_for_equal_states_and_poor_overlap_is_told():
    windows = oscillators(0)
    equal = windows.assign(energy=windows.energy.sel(state="own", drop=True) + 0 * windows.energy)
    np.testing.assert_allclose(colmol.free_energy(equal).overlap, 1)
    for far in (6.0, 600.0):
        with pytest.warns(colmol.InputWarning, match="windows 1 and 2: the overlap is only"):
            colmol.free_energy(oscillators(0, centre=np.array([0, 0.3, far])))


def test_an_infinite_energy_in_the_other_state_has_no_weight():
    windows = oscillators(0)
    windows.energy[1, 0, 0] = 1e4
    large = colmol.free_energy(windows)
    windows.energy[1, 0, 0] = np.inf
    xr.testing.assert_allclose(colmol.free_energy(windows), large)


def test_what_makes_no_sense_is_refused(tmp_path):
    windows, block = oscillators(0), Samples(300, np.zeros((2, 2)), np.zeros(2))
    write_bar(tmp_path / "a.bar", block, Samples(310, block.energy, block.volume))
    for source, options, cause in [
        (tmp_path / "a.bar", {}, "different temperatures"),
        (tmp_path, {}, "has no windows.zarr"),
        (windows.isel(window=[0, 2]), {}, "without a gap"),
        (windows.drop_vars("energy"), {}, "not the result of `run_windows`"),
        (windows, {"start": -1}, "two frames or more"),
        (windows, {"stride": 0}, "stride"),
        (windows, {"pressure": 2}, "is for .bar files"),
    ]:
        with pytest.raises(colmol.InputError, match=cause):
            colmol.free_energy(source, **options)
