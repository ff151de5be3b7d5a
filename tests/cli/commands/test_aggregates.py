import json
import shutil
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from micelles import CONTACT, Micelles

import colmol
from colmol.cli.main import commands


def call(line):
    return json.loads(CliRunner().invoke(commands, f"{line} --json", catch_exceptions=False).stdout)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("inputs")):
        colmol.save(Micelles(4).trajectory, "run.vtf")
        call(f"aggregates run.vtf --distance {CONTACT} --types B --monomers -o found.agg")
    return folder


@pytest.fixture(autouse=True)
def run(inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path, dirs_exist_ok=True))


@pytest.mark.parametrize(
    ("line", "options"),
    [
        (
            "gyration --aggregates found.agg --size-by Long --min-size 3",
            {"size_by": "Long", "min_size": 3},
        ),
        (
            "gyration --molecule-types Long --mass-weighted",
            {"molecule_types": "Long", "mass_weighted": True},
        ),
        (
            "density-profile --centre Long:-1 Short:0 --smooth 2",
            {"centre": {"Long": -1, "Short": 0}, "smooth": 2},
        ),
        ("potential-profile --aggregates found.agg --images 0", {"images": 0}),
        ("bond-lengths --atoms 0,1 -1,0", {"atoms": [(0, 1), (-1, 0)]}),
        ("angles --molecule-types Long --joined", {"molecule_types": "Long", "joined": True}),
        ("dihedrals --molecule-types Long --stride 2", {"molecule_types": "Long", "stride": 2}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_command_is_its_function(line, options):
    name, rest = line.split(maxsplit=1)
    call(f"{name} run.vtf {rest} -o out.zarr")
    given = {"aggregates": "found.agg"} if "found.agg" in line else {}
    expected = getattr(colmol, name.replace("-", "_"))("run.vtf", **options, **given)
    xr.testing.assert_equal(xr.open_zarr("out.zarr"), expected)


def test_sizes_as_tables():
    report = call("size-distribution found.agg --structure run.vtf -o sizes.csv")
    counts = [len({*labels}) for labels in Micelles(4).labels]
    assert report["number_average_size"] == pytest.approx(24 / np.mean(counts))
    assert pd.read_csv("sizes_frame_weighting.csv").count_by_frame[::3].tolist() == counts
    assert pd.read_csv("sizes.csv").fraction.sum() == pytest.approx(3)
    assert not list(Path().glob(".*"))
    assert {"sizes.csv", *report["further_tables"]} == {*map(str, Path().glob("*.csv"))}


def test_further_tables_are_named():
    said = CliRunner().invoke(commands, "angles run.vtf --molecule-types Long -o a.csv").stdout
    assert "Also wrote a_frame_molecule_atoms.csv, with value\n" in said


@pytest.mark.parametrize(
    "line",
    [
        "size-distribution found.zarr -o found.zarr",
        "join run.vtf --aggregates found.zarr -o found.zarr",
        "subset run.vcf --structure run.vtf -o run.vtf",
        "average found.zarr --column n_aggregates -o found.zarr",
    ],
)
def test_an_input_is_never_the_output(line):
    with pytest.raises(colmol.InputError, match="the source and the target are the same"):
        call(f"{line} --overwrite")


def test_compositions_and_tracks():
    call("composition-distribution found.agg --structure run.vtf -o kinds.csv")
    assert pd.read_csv("kinds.csv").eval("members * count").sum() == 4 * 24
    assert call("track-aggregates found.agg --min-size 1 -o tracks.zarr")["tracks"] >= 3


def test_joining_cutting_and_concatenating():
    call("join run.vtf --aggregates found.agg -o joined.zarr")
    call("subset joined.zarr --select 'molecule_type Long' -o long.vtf")
    assert call("concatenate long.vtf long.vtf -o twice.zarr")["frames"] == 8
    radius = colmol.gyration("twice.zarr", joined=True).radius
    np.testing.assert_allclose(
        radius, colmol.gyration("run.vtf", molecule_types="Long").radius, rtol=1e-5
    )
    call("subset run.vtf --select 'name P' -o heads.vcf")
    heads = colmol.open_trajectory("heads.vcf", structure="run.vtf")
    assert (heads.present == (heads.name == "P")).all()
