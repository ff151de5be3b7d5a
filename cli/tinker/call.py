"""The answers to a program's questions, and the files that they lead to."""

import itertools
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import click

import colmol
from colmol.engine.errors import InputError, InputWarning
from colmol.io.text.lines import to_integer, to_real
from colmol.io.tinker.files.finding import find_key, last_version, read_keyword_file
from colmol.io.tinker.files.structures import read_structure
from colmol.io.tinker.keys.keywords import Keywords

Value = TypeVar("Value")


class Call:
    """Answers come from the command line, then from standard input, and then from defaults."""

    def __init__(self, program: str, words: list[str]) -> None:
        self.program, self._answers = program, deque[str]()
        self.key: str | None = None
        self.threads: int | None = None
        rest = iter(words)
        for word in rest:
            if word.lower() in ("-k", "-key", "-keyfile"):
                self.key = self._value(word, next(rest, None))
            elif word.lower() in ("-t", "-threads"):
                self.threads = self._read(word, self._value(word, next(rest, None)), to_integer)
            elif word.startswith("-") and word[1:2].isalpha():
                raise InputError(
                    f"{program}: the option {word} is not available; there are -k and -t"
                )
            elif word:  # an unset variable of a script, in quotes, is no answer
                self._answers.append(word)

    @property
    def next_word(self) -> str:
        """The next answer that has been given already, if any."""
        return self._answers[0] if self._answers else ""

    def word(self, question: str, default: str | None = None) -> str:
        if not self._answers:
            if sys.stdin.isatty():
                shown = "" if default is None else f" [{default}]"
                click.echo(f" {question.capitalize()}{shown}: ", nl=False, err=True)
            self._answers += sys.stdin.readline().replace(",", " ").split()
        return self._value(question, self._answers.popleft() if self._answers else default)

    def real(self, question: str, default: float) -> float:
        return self._read(question, self.word(question, str(default)), to_real)

    def integer(self, question: str, default: int | None = None) -> int:
        word = self.word(question, None if default is None else str(default))
        return self._read(question, word, to_integer)

    def letter(self, question: str, letters: str) -> str:
        """The first of the letters is the default."""
        if (letter := self.word(question, letters[0])[0].upper()) not in letters:
            raise InputError(
                f"{self.program}: {question} is one of {', '.join(letters)}, not {letter}"
            )
        return letter

    def file(self, extension: str = "xyz") -> "File":
        return File(self.word(f"the name of the .{extension} file"), extension, self.key)

    def finish(self) -> None:
        if self._answers:
            cause = f"{self.program} takes no more answers, and ignores {' '.join(self._answers)}"
            warnings.warn(cause, InputWarning, stacklevel=2)

    def _value(self, question: str, word: str | None) -> str:
        if word is None:
            raise InputError(f"{self.program} needs an answer for: {question}")
        return word

    def _read(self, question: str, word: str, parse: Callable[[str], Value | None]) -> Value:
        if (value := parse(word)) is None:
            kind = "a whole number" if parse is to_integer else "a number"
            raise InputError(f"{self.program}: {question} must be {kind}, not '{word}'")
        return value


class File:
    """An input with its key file. A name without an extension means the last version."""

    def __init__(self, name: str, extension: str, key: str | None) -> None:
        given = Path(name)
        self.path = given if given.is_file() or given.suffix else Path(f"{name}.{extension}")
        if not self.path.is_file():
            raise InputError("there is no such file", self.path)
        self.key = find_key(self.path, key)
        self.keywords = Keywords(read_keyword_file(self.key, True) if self.key else [])
        if self.path != given and "noversion" not in self.keywords:
            self.path = last_version(self.path)
        self.digits = min(max(int(self.keywords.real("digits", 4)) + 1 & ~1, 4), 8)

    @cached_property
    def title(self) -> str:
        return read_structure(self.path, 0).title

    def load(self, **options: Path | int | None) -> colmol.Setup:
        return colmol.load(self.path, key=self.key, **options)  # type: ignore[arg-type]

    def beside(self, extension: str) -> Path:
        return self.path.with_suffix(f".{extension}")

    def new_version(self, extension: str, call: Call) -> Path:
        """Return the first name that is free. With `noversion`, the user must name another."""
        if "noversion" in self.keywords and self.beside(extension).exists():
            return Path(call.word(f"the name of the new .{extension} file, because of noversion"))
        later = (self.beside(f"{extension}_{version}") for version in itertools.count(2))
        return next(x for x in itertools.chain([self.beside(extension)], later) if not x.exists())

    def number(self, value: float) -> str:
        return f" {value:{self.digits + 11}.{self.digits}f}"


def numbers(values: Iterable[float], width: int, decimals: int) -> str:
    """A blank keeps even a huge number apart from the one before."""
    return "".join(f" {value:{width - 1}.{decimals}f}" for value in values)
