import base64
import csv
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

import colmol
from colmol import report
from colmol.analysis.plotting.snapshot import snapshot
from colmol.analysis.plotting.traces import shift_of
from colmol.cli.main import main
from colmol.reports.markup import with_error

NAMES = ["<script>alert(1)</script>", "$x^$", "a\"b'&"]


class Page(HTMLParser):
    """Reads a report, and holds it to having no script and no outside resource."""

    def __init__(self, path):
        super().__init__()
        self.text, self.drawn, self.formats = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        given = dict(attrs)
        assert (
            tag not in ("script", "link", "iframe", "object") and given.get("href", "#")[0] == "#"
        )
        assert not any(name.startswith("on") for name in given)
        if "src" in given:
            format, data = re.fullmatch(r"data:image/(.+);base64,(.*)", given["src"]).groups()
            self.formats.append(format)
            if format == "svg+xml":
                self.drawn += ElementTree.fromstring(base64.b64decode(data)).itertext()

    def handle_data(self, data):
        self.text.append(data)


def test_a_run_is_reported_with_its_names_as_text(tmp_path, capsys):
    argon, store = colmol.build({"argon": 500}), tmp_path / "<b>\"$x$'.zarr"
    groups = {name: f"index {k}" for k, name in enumerate(NAMES)}
    options = {"quantity": "centre_x", "groups": groups, "by": "group"}
    asked = {"<i>'$y$": colmol.Sampled("polymer_distribution", 2, options)}
    run = colmol.run(
        argon, store, steps=20, dt=0.002, temperature=90, report_every=2, discard=4, analyses=asked
    )
    with pytest.raises(SystemExit, match="0"):
        main(["report", str(store)])
    page = Page(store.with_suffix(".html"))
    assert capsys.readouterr().out.strip().endswith(".html")
    assert {store.name, *asked, "Energy drift", f"mean ({NAMES[0]})"} <= set(page.text)
    temperature = run.averages["temperature"]
    assert set(with_error(temperature["mean"], temperature["stderr"])) <= set(page.text)
    assert {*NAMES, "time (ps)"} <= set(page.drawn) and page.formats[0] == "jpeg"
    with pytest.raises(colmol.InputError, match="exists already"):
        report(store)
    with pytest.raises(colmol.InputError, match=r"end in \.html"):
        report(store, tmp_path / "page.pdf")


def test_a_run_that_was_stopped_says_so(tmp_path):
    def stop(*state):
        calls.append(state)
        if len(calls) == 2:
            raise KeyboardInterrupt

    calls, store = [], tmp_path / "run.zarr"
    with pytest.raises(KeyboardInterrupt):
        colmol.run(
            colmol.build({"argon": 500}),
            store,
            steps=99,
            dt=0.002,
            report_every=1,
            save_every=1,
            observer=stop,
        )
    assert any("was stopped" in text for text in Page(report(store)).text)


def test_converted_frames_and_a_lone_result(tmp_path):
    names = [*NAMES, "=1+1"]
    rows = "".join(f"{name} {k} 0 1\n" for k, name in enumerate(names))
    (tmp_path / "in.xyz").write_text(f"4\ntitle\n{rows}" * 2)
    colmol.convert(tmp_path / "in.xyz", tmp_path / "frames.zarr")
    assert {f"{name} (1)" for name in names} <= set(Page(report(tmp_path / "frames.zarr")).text)
    colmol.polymer_sizes(tmp_path / "frames.zarr", by="group", output=tmp_path / "sizes.zarr")
    page = Page(report(tmp_path / "sizes.zarr"))
    assert "centre x (=1+1)" in page.text and set(names) <= set(page.drawn)


def test_no_name_becomes_a_formula_in_a_table(tmp_path):
    names = ["=1+1", "+A", "-B", "@C", " =D", "Cl-"]
    result = xr.Dataset({"=x": ("name", -np.arange(6.0)), "text": ("name", names)}, {"name": names})
    colmol.save(result, tmp_path / "table.csv")
    head, *rows = csv.reader((tmp_path / "table.csv").read_text().splitlines())
    safe = [f"'{name}" for name in names[:-1]] + ["Cl-"]
    assert head == ["name", "'=x", "text"]
    assert rows == [[name, f"{-float(k)}", name] for k, name in enumerate(safe)]


def test_a_drift_is_told_from_correlated_noise():
    noise = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=(200, 1100)))[:, 100:]
    clock = np.linspace(0, 1, 1000)
    assert sum(shift_of(x) is not None for x in noise) <= 2
    for trend in (10 * clock, -30 * np.exp(-10 * clock)):
        assert all(shift_of(x + trend) > 0 for x in noise[:20])


def test_the_nearer_sphere_hides_the_farther():
    def seen(depth):
        position = [[[0, 0, 0], [0.05 * depth, 0.1 * depth, 0]]]
        frames = {
            "position": (("frame", "atom", "xyz"), position),
            "cell": (("frame", "axis", "xyz"), np.zeros((1, 3, 3))),
            "name": ("atom", ["O", "N"]),
            "element": ("atom", [8, 7]),
        }
        pixels = snapshot(xr.Dataset(frames)).pixels
        return pixels[len(pixels) // 2, pixels.shape[1] // 2].argmax()

    assert (seen(1), seen(-1)) == (0, 2)


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (-1937.117, 53.9, ("-1937", "± 54")),
        (0.99698, 0.00012, ("0.99698", "± 0.00012")),
        (3.14159e-9, 2.1e-11, ("3.142e-09", "± 2.1e-11")),
        (2.5, None, ("2.5", "")),
    ],
)
def test_a_value_is_rounded_by_its_error(value, error, shown):
    assert with_error(value, error) == shown
