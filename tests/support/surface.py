"""The public surface: names, arguments and flags. Run this file to print a release's record."""

import dataclasses
import inspect
import json
import typing

import click

import colmol
from colmol.cli.main import commands


def public_objects():
    """Return the public functions and classes by name, as `run` or `terms.Bonds`."""
    found = {}
    for name in colmol.__all__:
        if inspect.ismodule(item := getattr(colmol, name)):
            found |= {f"{name}.{inner}": getattr(item, inner) for inner in item.__all__}
        else:
            found[name] = item
    return found


def members(kind):
    """Return the methods and properties that a class has from colmol."""
    ours = (base for base in kind.__mro__ if base.__module__.startswith("colmol"))
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    fields = {x.name for x in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    return {name: getattr(kind, name) for name in sorted(names - fields)}


def parameters(item):
    """Return the parameters of a callable, with the keys of a typed `**options` among them."""
    if inspect.isclass(item) and issubclass(item, BaseException) and "__init__" not in vars(item):
        return []
    found = []
    for each in inspect.signature(item).parameters.values():
        if typing.get_origin(each.annotation) is typing.Unpack:
            keys = typing.get_args(each.annotation)[0].__annotations__.items()
            found += [inspect.Parameter(k, each.KEYWORD_ONLY, annotation=x) for k, x in keys]
        elif each.name != "self":
            found.append(each)
    return found


def record():
    """Return, for each name, what a program may rely on."""
    found = {}
    for name, item in public_objects().items():
        found[name] = _arguments(item)
        for inner, member in members(item).items() if inspect.isclass(item) else ():
            found[f"{name}.{inner}"] = _arguments(member) if callable(member) else []
    for name, command in commands.commands.items():
        found[f"colmol {name}"] = list(_flags(command))
    return found


def _arguments(item):
    found = []
    for place, each in enumerate(parameters(item)):
        plain = isinstance(each.default, None | bool | int | float | str | tuple)
        text = f"{each.name}={each.default!r}" if plain else each.name
        found.append(f"{place}:{text}" if each.kind is each.POSITIONAL_OR_KEYWORD else text)
    return found


def _flags(command):
    context = command.make_context(command.name, [], resilient_parsing=True)
    for place, each in enumerate(context.command.get_params(context)):
        if isinstance(each, click.Argument):
            yield f"{place}:argument"
        else:
            takes = "" if each.is_flag else " VALUE" * each.nargs
            yield from (flag + takes for flag in each.opts + each.secondary_opts)


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(x)}" for name, x in sorted(record().items()))
    print("{\n" + ",\n".join(lines) + "\n}")
