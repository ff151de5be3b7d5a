"""The shape of the tree: layers, no cycles of imports, and small folders."""

import ast
import graphlib
import re
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = ("engine", "io", "analysis", "api", "cli", "data")
MAY_IMPORT = {
    "data": set(),
    "engine": set(),
    "io": {"engine", "data"},
    "analysis": {"engine", "io"},
}
# Each package of the engine imports only those before it.
ENGINE = [
    "errors",
    "base",
    "kernels",
    "system",
    "terms",
    "forces",
    "compatibility",
    "requests",
    "diagnosis",
    "single_point",
    "hessian",
    "minimization",
    "dynamics",
    "monte_carlo",
    "simulation_setup",
    "editing",
    "builders",
    "properties",
    "dimers",
]
MOST_MODULES = 22


def source_files(folder):
    return [x for x in (ROOT / folder).rglob("*.p[xy]*") if x.suffix in (".py", ".pyx", ".pxd")]


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["colmol", *(x for x in parts if x not in ("api", "__init__"))])


def imported_by(path):
    """Return what a file imports, also within functions and for annotations."""
    text = path.read_text(encoding="utf-8")
    if path.suffix != ".py":
        return re.findall(r"^\s*(?:from|c?import) +([\w.]+)", text, re.MULTILINE)
    nodes = list(ast.walk(ast.parse(text)))
    plain = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    inner = (node for node in nodes if isinstance(node, ast.ImportFrom))
    return plain + [f"{node.module}.{alias.name}" for node in inner for alias in node.names]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_each_layer_imports_only_those_below(folder):
    allowed = {f"colmol.{name}" for name in MAY_IMPORT[folder] | {folder}}
    for path in source_files(folder):
        for module in imported_by(path):
            parts = module.split(".")
            assert parts[0] != "colmol" or ".".join(parts[:2]) in allowed, (path, module)
            assert folder != "engine" or parts[0] not in ("xarray", "zarr", "dask"), path


def test_each_package_of_the_engine_imports_only_those_below():
    upwards = [
        (module_of(path), module)
        for path in source_files("engine")
        for module in imported_by(path)
        if module.startswith("colmol.engine.")
        and ENGINE.index(module.split(".")[2]) > ENGINE.index(module_of(path).split(".")[2])
    ]
    assert upwards == []


def test_no_modules_import_each_other():
    paths = {module_of(x): x for top in SOURCES for x in source_files(top) if x.suffix == ".py"}
    graph = defaultdict(set)
    for module, path in paths.items():
        for name in imported_by(path):
            graph[module].add(name if name in paths else name.rpartition(".")[0])
    del graph["colmol"]  # it loads each name on first use
    graphlib.TopologicalSorter(graph).prepare()  # it raises, and names the cycle


@pytest.mark.parametrize("top", [*SOURCES, "tests"])
def test_no_folder_is_crowded(top):
    modules = defaultdict(set)
    for path in source_files(top):
        modules[path.parent].add(path.stem)
    assert {folder: len(x) for folder, x in modules.items() if len(x) > MOST_MODULES} == {}
