"""A command for each analysis of the catalogue, made from its function when it is called."""

import inspect
import typing
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import click

import colmol
from colmol.analysis.catalogue import ENTRIES
from colmol.cli.analysing import analyse, trajectory_options
from colmol.cli.options import ListCommand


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

    described, _, example = inspect.cleandoc(function.__doc__ or "").partition("\n\nExample: ")
    command = click.command(
        name.replace("_", "-"),
        cls=ListCommand,
        help=described.replace("`", "") + f"\n\n\b\nExample:\n  {example}" * bool(example),
    )(trajectory_options(call))
    command.params[1:1] = [_option(x, hints[x.name]) for x in own]
    return command


def _option(parameter: inspect.Parameter, hint: Any) -> click.Option:
    flag, default = "--" + parameter.name.replace("_", "-"), parameter.default
    union = typing.get_origin(hint) in (typing.Union, type(int | None))
    kinds = [x for x in (typing.get_args(hint) if union else (hint,)) if x is not type(None)]
    if kinds == [bool]:
        return click.Option(
            [f"{flag}/--no-{flag[2:]}" if default else flag], is_flag=True, default=default
        )
    option = partial(
        click.Option,
        [flag],
        required=default is parameter.empty,
        help=None
        if default is None or default is parameter.empty
        else f"[default: {_shown(default)}]",
    )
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
