"""Later versions of files, and labels after atoms."""

from pathlib import Path

import pytest

import colmol

ATOM = 'atom 1 Ar "" 18 40 0\n'


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.xyz").write_text("2\n1 Ar 0 0 0 1\n2 Ar 4 0 0 1\n")


def write_versions(name, head=""):
    """The energy is minus the version's number; the fifth is beyond a gap."""
    for version, ending in ((1, ""), (2, "_2"), (3, "_3"), (5, "_5")):
        Path(name + ending).write_text(f"{head}{ATOM}vdw 1 2 {version}\n")


def version_read(key=None):
    return round(-colmol.energy(colmol.load("a.xyz", key=key)).total)


@pytest.mark.parametrize("name", ["a.key", "tinker.key", "a.prm", "tinker.prm"])
def test_an_implied_file_is_its_last_version(name):
    write_versions(name)
    assert version_read() == 3


def test_a_typed_extension_is_literal():
    write_versions("b.key")
    write_versions("b.prm")
    assert [version_read(key) for key in ("b", "b.key", "b.key_2")] == [3, 1, 2]
    for lines, version in (("b", 3), ("b.prm", 1), ("b\nnoversion", 1)):
        Path("a.key").write_text(f"parameters {lines}\n")
        assert version_read() == version


def test_noversion_cannot_hide_a_later_key_file():
    write_versions("a.key", "noversion\n")
    with pytest.warns(colmol.InputWarning, match="a.key_3 is read instead"):
        assert version_read() == 3


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.xyz", "2\n9 9 9 90 90 90 box\n1 Ar 0 0 0 1 2 RES 7\n2 Ar 0 0 4 1 1 0.25 A\n"),
        ("a.int", "2\n1 Ar 1 RES 7\n2 Ar 1 1 4.0 RES\n"),
    ],
)
def test_labels_after_atoms(name, text):
    Path(name).write_text(text)
    Path("a.key").write_text(f"{ATOM}bond 1 1 2 1\n")
    assert colmol.energy(name).total == pytest.approx(18)
    assert colmol.open_trajectory(name).sizes["atom"] == 2
