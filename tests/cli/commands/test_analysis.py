import json
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

from colmol.cli.commands.aggregates import aggregates
from colmol.cli.commands.analysis import rdf
from colmol.engine.errors import InputError

FRAME = """4
10 10 10 90 90 90
1 O  4.6 0.0 0.0 1
2 N -4.3 0.0 0.0 2
3 O  0.0 0.0 0.0 1
4 C  0.0 1.1 0.0 3
"""


@pytest.fixture(autouse=True)
def archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.arc").write_text(FRAME * 3)


def call(command, line):
    return CliRunner().invoke(command, line, catch_exceptions=False).stdout


@pytest.mark.parametrize("pairs", ["--pairs O:N O:3", "--pairs=O:N O:3", "--pairs O:N --pairs O:3"])
def test_rdf(pairs):
    printed = call(rdf, f"a.arc {pairs} --start -2 --r-max 2 --bin-width 0.5 -o g.zarr --json")
    assert json.loads(printed) == {"output": "g.zarr", "frames": 2}
    result = xr.open_zarr("g.zarr")
    assert result.pair.values.tolist() == ["O:N", "O:3"]
    assert result["count"].values.tolist() == [[0, 0, 2, 0]] * 2


def test_aggregates_as_a_table_and_a_plot():
    line = "a.arc --distance 1.2 --types O N C --exclude C --not-same-beads -o a.csv --plot a.svg"
    report = json.loads(call(aggregates, f"{line} --json"))
    assert (report["mean_aggregates"], report["largest_size"]) == (2, 2)
    assert pd.read_csv("a.csv")["aggregate"].tolist() == [0, 0, 1, -1] * 3
    assert "<svg" in Path("a.svg").read_text()


@pytest.mark.parametrize("outputs", ["-o old.csv", "-o new.csv --plot old.png"])
def test_existing_output_is_refused_before_anything_is_read(outputs):
    for name in ("old.csv", "old.png"):
        Path(name).write_text("kept")
    with pytest.raises(InputError, match="exists already"):
        call(rdf, f"absent.arc --pairs O:O {outputs}")
    assert Path("old.csv").read_text() == Path("old.png").read_text() == "kept"
