"""Every name, argument and flag of a release still works. `support/surface.py` makes a record."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import surface

import colmol

ROOT = Path(__file__).parents[2]
RELEASES = sorted(Path(__file__).with_name("releases").glob("*.json"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_the_surface_of_a_release_is_still_there(release):
    now, then = surface.record(), json.loads(release.read_text(encoding="utf-8"))
    assert sorted(then.keys() - now.keys()) == []
    lost = {name: [x for x in entries if x not in now[name]] for name, entries in then.items()}
    assert {name: entries for name, entries in lost.items() if entries} == {}


def test_the_manual_lists_exactly_the_public_names():
    _, _, table = (ROOT / "docs/python-api.md").read_text(encoding="utf-8").partition("|---|")
    assert sorted(re.findall(r"`(\w+)`", table)) == sorted(colmol.__all__)


def test_no_package_hides_a_public_name():
    packages = {marker.parent.name for marker in ROOT.glob("api/*/__init__.py")}
    assert packages
    assert not packages & set(colmol.__all__)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, colmol.cli.main; print({'numpy', 'xarray', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
