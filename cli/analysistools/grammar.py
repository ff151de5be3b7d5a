"""The one parser of all utilities: arguments, then options that may each take several words."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from colmol.engine.errors import InputError, nearest_match

HELP_FLAGS = ("-h", "--help")
_FLAG = re.compile(r"-[^0-9.].*")


class Kind(NamedTuple):
    """`read` returns None for a word that is not what is `wanted`."""

    wanted: str
    read: Callable[[str], Any]


def _whole_from(lowest: int) -> Kind:
    def read(word: str) -> int | None:
        return int(word) if re.fullmatch(r"\+?[0-9]{1,9}", word) and int(word) >= lowest else None

    return Kind(f"a whole number, at least {lowest}", read)


def _positive(word: str) -> float | None:
    try:
        return float(word) if 0 < float(word) < math.inf else None
    except ValueError:
        return None


NAME = Kind("a name", lambda word: word or None)
INPUT = Kind("the name of a file to read", lambda word: word or None)
AGG_OUTPUT = Kind("a name that ends in .agg", lambda word: word if word.endswith(".agg") else None)
LENGTH = Kind("a positive number", _positive)
FROM_ZERO, FROM_ONE, FROM_TWO = map(_whole_from, range(3))


class Value(NamedTuple):
    """One word, or with `many` a list of all the words that are left."""

    name: str
    kind: Kind = NAME
    many: bool = False
    optional: bool = False

    @property
    def usage(self) -> str:
        words = self.name.upper() + "..." * self.many
        return f"[{words}]" if self.optional else words


class Option(NamedTuple):
    flag: str
    help: str
    values: Sequence[Value] = ()

    @property
    def usage(self) -> str:
        return " ".join([self.flag, *(value.usage for value in self.values)])


_STANDARD = (
    Option("-i", "The structure; default: a .vtf's own, or traject.vsf.", [Value("vsf", INPUT)]),
    Option("-v", "Describe the types of beads and molecules."),
    Option("-V", "Describe each molecule as well."),
    Option("-s", "Print only results, warnings and errors."),
    Option("--script", "Show no progress bar."),
    Option("-h", "Show this help."),
)


class Utility(NamedTuple):
    """`runs` is the module and the function that do its work."""

    name: str
    purpose: str
    runs: str
    arguments: Sequence[Value]
    own_options: Sequence[Option] = ()

    @property
    def options(self) -> dict[str, Option]:
        return {option.flag: option for option in (*self.own_options, *_STANDARD)}

    @property
    def usage(self) -> str:
        return " ".join([self.name, *(value.usage for value in self.arguments), "[OPTIONS]"])

    def help(self) -> str:
        width = max(len(option.usage) for option in self.options.values()) + 2
        options = (f"  {option.usage:{width}}{option.help}" for option in self.options.values())
        heading = f"Usage: colmol analysistools {self.usage}\n\n  {self.purpose}\n\nOptions:"
        return "\n".join([heading, *options])


class CommandLine(NamedTuple):
    """`values` has each value under its name, and True under each flag that is given.

    In `words` the arguments stand ahead of the options, where readers of an .agg file expect them.
    """

    words: list[str]
    values: dict[str, Any]
    inputs: list[str]


def parse(utility: Utility, words: Sequence[str]) -> CommandLine:
    arguments, given = _grouped(utility, words)
    line = CommandLine([utility.name], {}, [])
    _read(line, utility.arguments, arguments, f"usage: {utility.usage}")
    for flag, own in given.items():
        option = utility.options[flag]
        line.words.append(flag)
        line.values[flag] = True
        _read(line, option.values, own, f"usage: {option.usage}")
    return line


def _grouped(utility: Utility, words: Sequence[str]) -> tuple[list[str], dict[str, list[str]]]:
    """Return the arguments, and the words of each option."""
    arguments: list[str] = []
    given: dict[str, list[str]] = {}
    options, current = utility.options, arguments
    room: float = math.inf
    for word in words:
        if _FLAG.fullmatch(word):
            if word not in options:
                known = f"it has {', '.join(options)}"
                cause = f"{utility.name} has no option '{word}' ({known})"
                raise InputError(cause + nearest_match(word, options))
            values = options[word].values
            if values and word in given:
                raise InputError(f"the option {word} is given twice")
            current = given[word] = []
            room = math.inf if any(value.many for value in values) else len(values)
            continue
        # Arguments may follow an option only while some lack: a stray word is never taken for one.
        if len(current) == room and len(arguments) < len(utility.arguments):
            current, room = arguments, math.inf
        current.append(word)
    return arguments, given


def _read(line: CommandLine, values: Sequence[Value], words: list[str], usage: str) -> None:
    line.words.extend(words)
    for value in values:
        count = len(words) if value.many else 1
        own, words = words[:count], words[count:]
        if not own and not value.optional:
            raise InputError(f"{value.name.upper()} is missing; {usage}")
        found = [value.kind.read(word) for word in own]
        if None in found:
            wrong = own[found.index(None)]
            cause = f"{value.name.upper()} must be {value.kind.wanted}, not '{wrong}'"
            raise InputError(f"{cause}; {usage}")
        if found:
            line.values[value.name] = found if value.many else found[0]
        if value.kind is INPUT:
            line.inputs.extend(own)
    if words:
        raise InputError(f"'{words[0]}' is one word too many; {usage}")
