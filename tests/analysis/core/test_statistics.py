import numpy as np
import pytest
from scipy.signal import lfilter

from colmol.analysis.core.statistics import block_average
from colmol.engine.errors import InputError


@pytest.mark.parametrize("memory", [0, 0.5, 0.95])
def test_the_error_of_an_autoregressive_series(memory):
    n = 20_000
    series = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(30, n)))
    means, errors = np.array([block_average(values) for values in series]).T
    np.testing.assert_allclose(means, series.mean(axis=1))
    assert errors.mean() == pytest.approx(1 / (1 - memory) / np.sqrt(n), rel=0.1)


def test_short_and_constant_series():
    assert block_average([2, 4]) == pytest.approx((3, 1))
    assert block_average([5.0] * 100) == (5, 0)
    assert np.isnan(block_average([1.0])[1])
    with pytest.raises(InputError, match="series"):
        block_average([])
