import numpy as np
import pytest
from scipy.signal import lfilter

import colmol
from colmol import InputError


@pytest.mark.parametrize("blocks", [None, 200])
def test_the_correlation_time_of_a_known_process(blocks):
    series = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=200_000))
    result = colmol.average(series, blocks=blocks)
    # The variance of 200 block means is uncertain by a tenth.
    assert result.correlation_time == pytest.approx(1.8 / 0.2 / 2, rel=0.3)
    assert abs(result["mean"]) < 4 * result.mean_error
    assert colmol.plot(result).axes[0].has_data()


def test_values_are_dropped_from_the_start(tmp_path):
    (tmp_path / "a.csv").write_text("# note\nstep,x\n\n0,99\n1,99\n2,1\n3,3\n4,5\n5,7\n")
    for column in ("x", 2):
        result = colmol.average(tmp_path / "a.csv", column, discard=1, blocks=2)
        assert (result["mean"], result.mean_error, result.correlation_time) == (4, 2, 1.6)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1 2\n3\n", {"column": 2}, "a.txt:2: there is no column 2"),
        ("1\n2,5\n", {}, "a.txt:2: '2,5' is not a number; write a decimal point"),
        ("# empty\n", {}, "holds no numbers"),
        ("1\n2\n3\n", {"blocks": 4}, "from 2 to the 3 values"),
        ("1\n2\n3\n", {"discard": 2}, "must leave at least 2"),
        ("a b\n1 2\n", {"column": "c"}, "choose from a, b"),
    ],
)
def test_bad_input(tmp_path, text, options, message):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        colmol.average(tmp_path / "a.txt", **options)


def test_labels_in_a_table_do_not_shift_its_columns(tmp_path):
    (tmp_path / "a.csv").write_text('atoms,"x"\n"0,1,2",10\nC#1,20 # note, or two\n')
    assert colmol.average(tmp_path / "a.csv", "x")["mean"] == 15
