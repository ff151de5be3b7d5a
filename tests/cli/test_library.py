"""The commands that are generated from the signatures and docstrings of analyses."""

import re
import shlex

import click
import pytest
from click.testing import CliRunner

import colmol
from colmol.cli.library import COMMANDS


def help_of(command):
    return CliRunner().invoke(command, ["--help"], catch_exceptions=False).stdout


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_the_help_is_prose_and_its_example_is_a_whole_command(command, monkeypatch):
    text = help_of(command)
    assert re.findall(r"`|---|::|\.\. \[|Parameters|xarray", text) == []
    example = text.partition("Example:\n")[2].partition("\n\n")[0]
    program, name, *words = shlex.split(example.replace("\\\n", ""))
    assert (program, name) == ("colmol", command.name)
    monkeypatch.setitem(vars(colmol), "load", str)
    context = command.make_context(name, words)
    assert context.params["output"]
    options = (x for x in context.command.params if isinstance(x, click.Option))
    assert [x.name for x in options if not (x.help or "").partition("[default")[0].strip()] == []


def test_an_option_gets_its_help_from_the_docstring():
    (msd,) = (command for command in COMMANDS if command.name == "msd")
    text = " ".join(help_of(msd).split())
    assert "--dt FLOAT The time between the file's frames, in ps" in text
    assert '"chain" or "assembly". [default: molecule]' in text
