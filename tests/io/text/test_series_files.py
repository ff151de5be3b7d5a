import pytest

from colmol.engine.errors import InputError
from colmol.io.text.series_files import read_series


@pytest.fixture
def read(tmp_path):
    def column(name, text, column):
        (tmp_path / name).write_text(text)
        return read_series(tmp_path / name, column)[0].tolist()

    return column


@pytest.mark.parametrize(
    "text",
    [
        "step;Energy\n1;2.5\n;\n2;3.5\n",
        "step\tenergy\n1\t2.5\n2\t3.5\n",
        "sep=|\nstep|energy\n1|2.5\n2|3.5\n",
        '"a;b,c", "energy"\n1,\t2.5,\n2, "3.5"\n',
    ],
)
def test_what_spreadsheets_call_csv(read, text):
    assert read("a.csv", text, "energy") == [2.5, 3.5]


@pytest.mark.parametrize(
    ("name", "text", "column", "message"),
    [
        ("a.csv", "a,b\n1,2,5\n", 2, ":2: this line has 3 fields, but the first has 2"),
        ("a.dat", "1 2 3\n4 6\n", 2, ":2: this line has 2 fields, but the first has 3"),
        ("a.dat", "total energy volume\n1 2\n", "energy", ":2: this line has 2 fields"),
        ("a.dat", "nan\n1\n", 1, ":1: 'nan' is not a number"),
        ("a.csv", "a,a\n1,2\n", "a", ":1: 2 columns are named 'a'"),
        ("a.csv", "a,b\n1,2\n", "c", ":1: the column 'c' is not available"),
    ],
)
def test_columns_that_are_in_doubt_are_refused(read, name, text, column, message):
    with pytest.raises(InputError, match=name + message):
        read(name, text, column)
