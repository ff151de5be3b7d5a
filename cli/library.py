"""A command for each analysis of the catalogue, made from its function when it is called."""

import inspect
import re
import textwrap
import typing
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import click

import colmol
from colmol.analysis.catalogue import ENTRIES
from colmol.cli.analysing import analyse, trajectory_options
from colmol.cli.options import ListCommand
from colmol.engine.base.docstrings import entries_of, sections_of


class _Generated(click.Command):
    """Stands in for the command in lists, so that these need not import the analysis."""

    def make_context(self, info_name: str | None, args: list[str], *rest: Any, **more: Any) -> Any:
        return _command(str(self.name).replace("-", "_")).make_context(
            info_name, args, *rest, **more
        )


COMMANDS = [
    _Generated(name.replace("_", "-"), short_help=entry.summary)
    for name, entry in ENTRIES.items()
    if entry.summary
]


def _command(name: str) -> click.Command:
    function = getattr(colmol, name)
    hints = typing.get_type_hints(function)
    _, *own = (
        x for x in inspect.signature(function).parameters.values() if x.kind != x.VAR_KEYWORD
    )

    def call(**options: Any) -> None:
        unset = {x.name for x in own if options[x.name] is None or options[x.name] == ()}
        analyse(name, **{key: value for key, value in options.items() if key not in unset})

    sections = sections_of(function)
    plain = partial(_plain, {x.name for x in own} | {"select", "stride", "output"})
    generate = click.command(name.replace("_", "-"), cls=ListCommand, help=plain(_help(sections)))
    command = generate(trajectory_options(call))
    entries = entries_of(sections.get("Parameters", ""))
    described = {key: plain(" ".join(x.partition("\n")[2].split())) for key, x in entries.items()}
    command.params[1:1] = [_option(x, hints[x.name], described.get(x.name, "")) for x in own]
    return command


def _help(sections: Mapping[str, str]) -> str:
    """Join what a docstring says, but for its parameters, into paragraphs for click."""
    returned = textwrap.dedent(sections.get("Returns", "").partition("\n")[2])
    prose = [sections[""], returned and f"Result: {returned}", sections.get("Notes", "")]
    paragraphs = [x for text in prose for x in text.split("\n\n") if x]
    if papers := re.sub(r"\.\. \[\d+\]", "", sections.get("References", "")).split():
        paragraphs.append(" ".join(["References:", *papers]))
    # click leaves the lines of a paragraph as they are after a \b, as formulas need.
    paragraphs = [f"\b\n{x}" if x.startswith(" ") else x for x in paragraphs]
    if example := textwrap.dedent(sections.get("Examples", "").partition("::\n\n")[2]):
        paragraphs.append(f"\b\nExample:\n{textwrap.indent(example, '  ')}")
    return "\n\n".join(paragraphs)


def _plain(arguments: set[str], text: str) -> str:
    """Drop the backquotes, and call an argument by its flag."""
    return re.sub("`([^`]*)`", lambda x: _flag(x[1]) if x[1] in arguments else x[1], text)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _option(parameter: inspect.Parameter, hint: Any, help: str) -> click.Option:
    flag, default = _flag(parameter.name), parameter.default
    union = typing.get_origin(hint) in (typing.Union, type(int | None))
    kinds = [x for x in (typing.get_args(hint) if union else (hint,)) if x is not type(None)]
    if kinds == [bool]:
        flags = f"{flag}/--no-{flag[2:]}" if default else flag
        help += "  [default: on]" if default else ""
        return click.Option([flags], is_flag=True, default=default, help=help)
    if default not in (None, (), parameter.empty):
        help += f"  [default: {_shown(default)}]"
    option = partial(click.Option, [flag], required=default is parameter.empty, help=help)
    if getattr(kinds[0], "__name__", "") == "Setup":
        return option(metavar="FILE", callback=lambda _, __, path: path and colmol.load(path))
    origins = {typing.get_origin(kind): typing.get_args(kind) for kind in kinds}
    if tuple in origins and Ellipsis not in origins[tuple]:
        return option(type=origins[tuple][0], nargs=len(origins[tuple]))
    if Sequence in origins:
        return option(type=origins[Sequence][0], multiple=True, metavar="VALUE ...")
    if Mapping in origins:
        convert = click.types.convert_type(origins[Mapping][1])
        return option(multiple=True, metavar="NAME=VALUE ...", callback=partial(_mapping, convert))
    return option(type=kinds[0] if kinds[0] in (int, float) else str)


def _shown(default: object) -> str:
    return " ".join(map(str, default)) if isinstance(default, tuple | list) else str(default)


def _mapping(convert: Any, _: object, __: object, words: Sequence[str]) -> dict[str, Any] | None:
    parts = [word.rpartition("=") for word in words]
    if not all(name for name, _, _ in parts):
        raise click.BadParameter("write each as NAME=VALUE")
    return {name: convert(value) for name, _, value in parts} or None
