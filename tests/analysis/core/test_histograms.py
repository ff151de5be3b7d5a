import numpy as np

from colmol.analysis.core.histograms import Axis


def test_only_a_closed_axis_holds_its_last_edge():
    values = [-0.1, 0, 0.5, 1.99, 2, 2.1, np.nan]
    assert Axis.of("r", (0, 2), 4).index(values).tolist() == [-1, 0, 1, 3, 3, -1, -1]
    assert Axis.up_to(2.2, 0.5).index(values).tolist() == [-1, 0, 1, 3, -1, -1, -1]


def test_the_edges_are_not_moved_by_rounding():
    np.testing.assert_array_equal(Axis.up_to(0.3, 0.1).edges, np.arange(4) * 0.1)
    np.testing.assert_array_equal(Axis.of("x", (-0.7, 0.4), 9).edges, np.linspace(-0.7, 0.4, 10))


def test_a_smoothed_row_spans_its_bins():
    axis = Axis.up_to(4, 1.0, smooth=3)
    rows = {name: values.tolist() for name, (_, values, _) in axis.coordinates().items()}
    assert rows == {"r": [1.5, 2.5], "r_low": [0, 1], "r_high": [3, 4]}
    assert axis.smoothed(np.array([0, 3, 6, 0])).tolist() == [3, 3]
