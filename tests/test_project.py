"""The rules of the house: layers, the public names, and docs that run."""

import ast
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from click.shell_completion import ShellComplete

import colmol
from colmol.cli.main import commands

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "data": set(),
    "engine": set(),
    "io": {"engine", "data"},
    "analysis": {"engine", "io"},
}
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```python" in page.read_text(encoding="utf-8")
]


def imported_modules(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix in (".pyx", ".pxd"):
        return re.findall(r"^\s*(?:from|c?import) +([\w.]+)", text, re.MULTILINE)
    nodes = list(ast.walk(ast.parse(text)))
    plain = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    return plain + [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_each_layer_imports_only_those_below(folder):
    allowed = {f"colmol.{name}" for name in MAY_IMPORT[folder] | {folder}}
    for path in (ROOT / folder).rglob("*.p[xy]*"):
        for module in imported_modules(path) if path.suffix != ".pyc" else []:
            parts = module.split(".")
            assert parts[0] != "colmol" or ".".join(parts[:2]) in allowed, (path, module)
            assert folder != "engine" or parts[0] not in ("xarray", "zarr", "dask"), path


def test_every_public_name_loads_and_is_documented():
    for name in colmol.__all__:
        assert getattr(colmol, name).__doc__, name
    assert all(
        callable(getattr(colmol, name))
        for name in colmol.__all__
        if name not in ("edit", "moves", "potentials", "stages", "terms")
    )


def test_the_manual_lists_exactly_the_public_names():
    _, _, table = (ROOT / "docs/python-api.md").read_text(encoding="utf-8").partition("|---|")
    assert sorted(re.findall(r"`(\w+)`", table)) == sorted(colmol.__all__)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, colmol.cli.main; print({'numpy', 'xarray', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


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
