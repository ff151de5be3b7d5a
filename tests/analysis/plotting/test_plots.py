import numpy as np
import pytest

from colmol.analysis.aggregation.aggregates import aggregates
from colmol.analysis.plotting.plots import plot
from colmol.analysis.structure.rdf import rdf
from colmol.engine.errors import InputError
from colmol.io.store import write_result


def test_rdf_from_a_store_with_awkward_names(gas, tmp_path):
    result = rdf(gas(), ["A:A", "A:B"]).assign_coords(pair=["_A:A", r"$\x:B$"])
    write_result(result, tmp_path / "g.zarr")
    (axes,) = plot(tmp_path / "g.zarr", tmp_path / "g.png").axes
    assert [text.get_text() for text in axes.get_legend().texts] == ["_A:A", r"$\x:B$"]
    np.testing.assert_array_equal(axes.lines[-1].get_ydata(), result.g[1])
    assert (tmp_path / "g.png").read_bytes().startswith(b"\x89PNG")
    for name, message in [("g.png", "--overwrite"), ("g.bmp", "must end in")]:
        with pytest.raises(InputError, match=message):
            plot(result.isel(pair=0), tmp_path / name)


def test_aggregate_sizes(gas):
    result = aggregates(gas(5, 2), distance=1, types="A")
    result["aggregate"][:] = [[0, 0, 0, 1, -1], [0, 1, 2, 3, -1]]
    history, distribution = plot(result).axes
    assert [list(line.get_ydata()) for line in history.lines] == [[3, 1], [2.5, 1], [2, 1]]
    tips = [segment[1].tolist() for segment in distribution.collections[0].get_segments()]
    assert tips == [[1, 5 / 8], [3, 3 / 8]]


def test_a_trajectory_is_not_a_result(gas):
    with pytest.raises(InputError, match="only the results of"):
        plot(gas())


def test_a_result_that_was_cut_down_is_drawn_or_refused(gas):
    result = rdf(gas(), "A:B")
    assert plot(result.isel(pair=0)).axes[0].has_data()
    with pytest.raises(InputError, match="lacks a variable or a dimension"):
        plot(result[["count"]])
