"""One list gives the analyses their public names, their static types and their commands."""

import ast
import importlib
import inspect

import pytest

import colmol
from colmol.analysis import catalogue


def typed_names(module):
    """Return what a module re-exports to type checkers, with the module that each comes from."""
    (block,) = (x for x in ast.parse(inspect.getsource(module)).body if isinstance(x, ast.If))
    return {x.name: node.module for node in block.body for x in node.names if x.asname == x.name}


def test_type_checkers_see_the_analyses_of_the_catalogue():
    entries = catalogue.ENTRIES.items()
    listed = {name: f"colmol.analysis.{entry.module}" for name, entry in entries if entry.public}
    assert typed_names(catalogue) == listed


def test_type_checkers_see_the_objects_that_programs_get():
    typed = [*typed_names(colmol).items(), *typed_names(catalogue).items()]
    assert sorted(name for name, _ in typed) == colmol.__all__ == dir(colmol)
    for name, module in typed:
        assert getattr(colmol, name) is getattr(importlib.import_module(module), name)


def test_a_run_can_be_asked_only_for_what_is_marked_so():
    assert catalogue.function_of("rdf") is colmol.rdf
    assert callable(catalogue.function_of("write_images")) and not hasattr(colmol, "write_images")
    with pytest.raises(colmol.InputError, match="the analysis"):
        catalogue.function_of("plot")
