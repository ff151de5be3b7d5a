import tracemalloc

import dask.array
import numpy as np
import pytest
import xarray as xr

from colmol.analysis.aggregation.aggregates import aggregates
from colmol.analysis.structure.rdf import rdf
from colmol.engine.errors import InputError


def analyse(trajectory, **options):
    options |= {"start": 3, "stop": -2, "stride": 2}
    return xr.merge(
        [
            rdf(trajectory, ["A:B", "C:C"], **options),
            aggregates(trajectory, distance=1.5, types=["A", "B"], **options),
        ]
    )


@pytest.fixture(scope="module")
def unchunked(gas):
    return analyse(gas(20, 200))


@pytest.mark.parametrize(
    "chunks", [{"frame": 1}, {"frame": 7, "atom": 13}, {"frame": (2, 190, 8), "xyz": 1}], ids=str
)
@pytest.mark.parametrize("threads", [1, 3])
def test_any_chunking_gives_the_same_bits(gas, unchunked, chunks, threads):
    trajectory = gas(20, 200)
    chunked = trajectory.chunk(chunks).assign(cell=trajectory.cell.chunk(frame=11))
    xr.testing.assert_identical(analyse(chunked, threads=threads), unchunked)


def test_frames_are_chosen_as_from_a_list(gas):
    trajectory = gas(20, 30)
    expected = rdf(trajectory.isel(frame=list(range(30)[-20:25:3])), "A:B")
    result = rdf(trajectory.transpose("xyz", ...), "A:B", start=-20, stop=25, stride=3)
    xr.testing.assert_equal(result, expected)
    assert result.attrs["frames"] == 5 and result.attrs["settings"]["stride"] == 3


def test_errors_are_the_scatter_of_ten_blocks(gas):
    trajectory = gas(20, 30, breathing=0)
    blocks = [rdf(trajectory, "A:B", start=start, stop=start + 3).g for start in range(0, 30, 3)]
    expected = np.std(blocks, axis=0, ddof=1) / np.sqrt(10)
    np.testing.assert_allclose(rdf(trajectory, "A:B").g_error, expected, atol=1e-12)


def test_memory_follows_the_chunk(gas):
    trajectory = gas(1000, 1, breathing=0).isel(frame=0, drop=True)
    frames = dask.array.random.default_rng(0).random((800, 3000, 3), chunks=(10, -1, -1)) * 10
    trajectory["position"] = (("frame", "atom", "xyz"), frames)
    tracemalloc.start()
    try:
        result = rdf(trajectory, "C:C", r_max=0.3, threads=2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result["count"].sum() > 0 and peak < frames.nbytes / 5


def test_a_bad_coordinate_is_reported_with_its_frame(gas):
    trajectory = gas(20, 100)
    trajectory.position[57, 3, 1] = np.nan
    with pytest.raises(InputError, match="frame 57: a coordinate is not a finite number"):
        rdf(trajectory, "A:B", start=5)


def test_progress_goes_to_standard_error(gas, capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    rdf(gas(20, 25), "A:B", progress=True)
    printed = capsys.readouterr()
    assert "25/25" in printed.err and not printed.out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 4}, "none of the 4 frames"),
        ({"stride": 0}, "at least 1"),
        ({"threads": 0}, "from 1"),
        ({"threads": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
        ({"select": "name A and name B"}, "holds no atom"),
    ],
)
def test_bad_arguments(gas, options, message):
    with pytest.raises(InputError, match=message):
        rdf(gas(), "A:B", **options)


@pytest.mark.parametrize("name", ["position", "cell", "name"])
def test_a_missing_variable_is_named(gas, name):
    with pytest.raises(InputError, match=f"needs the variable {name}"):
        rdf(gas().drop_vars(name), "A:B")
