"""The options of `run` in words, for its docstring and for `colmol run --help`."""

import inspect
import textwrap
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from colmol.engine.base.options import Declaration, OneOf
from colmol.engine.dynamics.options import METHODS
from colmol.engine.dynamics.settings import CHOICES, choices_with
from colmol.runs.options import OPTIONS

Function = TypeVar("Function", bound=Callable[..., Any])

_WIDTH = 96


def choices_of(option: Declaration) -> tuple[str, ...]:
    if isinstance(option.valid, OneOf):
        return option.valid.choices
    return tuple(CHOICES.get(option.name, ()))


def flag_help(option: Declaration) -> str:
    assert option.flag is not None
    flag, default = option.flag, option.default
    text = _with_unit(flag.help or option.help, flag.unit or option.unit)
    for selector, names in choices_with(option.name).items():
        text += f" With the {selector} {_either(names)}."
    if "md" not in option.methods:
        text += f" For {_either(list(option.methods))}."
    if isinstance(default, float):
        default = f"{default * flag.per_unit:g}"
    shown = option.default_text or default
    return f"{text}  [default: {shown}]" if shown else text


def with_options(function: Function) -> Function:
    """Put the options among a function's parameters where its docstring says `{options}`."""
    if function.__doc__:
        names = (name for name in inspect.signature(function).parameters if name in OPTIONS)
        entries = "\n".join(line for name in names for line in _entry(OPTIONS[name]))
        function.__doc__ = inspect.cleandoc(function.__doc__).replace("{options}", entries)
    return function


def _entry(option: Declaration) -> Iterator[str]:
    kind = option.annotation.removesuffix(" | None")
    kind = "callable" if kind.startswith("Callable") else kind.replace(" | ", " or ")
    has_default = option.default is not None
    default = f'"{option.default}"' if isinstance(option.default, str) else option.default
    yield f"{option.name} : {kind}, {f'default {default}' if has_default else 'optional'}"
    yield from _wrapped(" ".join(filter(None, _sentences(option))), "    ")
    if choices := CHOICES.get(option.name):
        yield ""
        for name, choice in choices.items():
            yield from _wrapped(f'- "{name}": {choice.summary}', "      ")


def _sentences(option: Declaration) -> Iterator[str]:
    yield _with_unit(option.help, option.unit)
    yield option.details
    if option.valid:
        yield f"It must be {option.valid}."
    if option.default_text:
        yield f"The default is {option.default_text}."
    for selector, choices in CHOICES.items():
        for name, choice in choices.items():
            if (value := choice.defaults.get(option.name)) is not None:
                yield f'With the `{selector}` "{name}", the default is {value:g}.'
            if preferred := choice.prefers.get(option.name):
                yield f'With the `{selector}` "{name}", the default is "{preferred}".'
    if len(option.methods) < len(METHODS):
        yield f"Only {_either([METHODS[name] for name in option.methods])} takes it."
    if option.implies:
        yield f'It makes "{option.implies}" the default method.'
    for selector, names in choices_with(option.name).items():
        quoted = _either([f'"{name}"' for name in names])
        yield f"It applies with the `{selector}` {quoted}."
    if option.needs_move:
        yield f"Monte Carlo uses it in the move `{option.needs_move}`."
    if option.needs:
        yield f"It needs `{option.needs}`."


def _with_unit(text: str, unit: str) -> str:
    if not unit:
        return text
    return text[:-1] + (" (dimensionless)." if unit == "dimensionless" else f", in {unit}.")


def _either(names: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _wrapped(text: str, hanging: str) -> list[str]:
    return textwrap.wrap(
        text, _WIDTH, initial_indent="    ", subsequent_indent=hanging, break_on_hyphens=False
    )
