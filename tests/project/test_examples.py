"""The examples of the docs and of the commands run."""

import re
import runpy
import sys
from pathlib import Path

import pytest
from click.shell_completion import ShellComplete

import colmol
from colmol.cli.main import commands

ROOT = Path(__file__).parents[2]
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```python" in page.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_in_the_docs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    assert blocks
    exec(compile("\n".join(blocks), page.name, "exec"), {"__name__": "example"})


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_the_example_scripts_run(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script.name])
    runpy.run_path(script, run_name="__main__")
    assert capsys.readouterr().out


def test_every_command_has_an_example_in_its_help(capsys):
    for name in commands.commands:
        commands.main([name, "--help"], prog_name="colmol", standalone_mode=False)
        _, _, after_usage = capsys.readouterr().out.partition("\n")
        assert f"colmol {name}" in " ".join(after_usage.split()), name


def test_the_shell_completes_commands_and_their_options():
    complete = ShellComplete(commands, {}, "colmol", "_COLMOL_COMPLETE").get_completions
    assert [item.value for item in complete([], "resu")] == ["resume"]
    assert [item.value for item in complete(["msd"], "--stri")] == ["--stride"]


def test_notebooks_show_names_as_text(tmp_path):
    beads = colmol.build_beads(
        {"<b>": colmol.Bead(radius=1)}, {"<b>": 3}, cell=colmol.Cell.sphere(9)
    )
    run = colmol.run(beads, tmp_path / "<b>.zarr", method="mc", steps=20)
    assert "Setup(System(3 atoms" in repr(beads)
    assert "total" in colmol.energy(beads)._repr_html_()
    for shown in (beads._repr_html_(), run._repr_html_()):
        assert "<td>" in shown
        assert "<b>" not in shown
