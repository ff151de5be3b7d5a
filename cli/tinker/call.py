"""The answers to a program's questions, and the files that they lead to."""

import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import click

from colmol.cli.tinker.input_file import File
from colmol.engine.errors import InputError, InputWarning
from colmol.io.text.lines import has_decimal_comma, to_integer, to_real
from colmol.io.tinker.files.finding import free_version, with_extension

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
            elif word.startswith("-") and word.lstrip("-")[:1].isalpha():
                raise InputError(
                    f"{program}: the option {word} is not available; there are -k and -t, "
                    "and all other settings go in the key file"
                )
            elif has_decimal_comma(word) or _names_file(word):
                self._answers.append(word)
            else:  # an unset variable of a script, in quotes, is no answer
                self._answers += filter(None, word.split(","))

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

    def file(self, extension: str = "xyz") -> File:
        file = File(self.word(f"the name of the .{extension} file"), extension, self.key)
        for line in file.keywords.lines("echo"):
            click.echo(f" {line.text}".rstrip())
        return file

    def archive(self, extension: str) -> File:
        """A DCD archive is followed by the .xyz file with its atoms, unless that has its name."""
        if (file := self.file(extension)).is_dcd:
            name = self.word("the .xyz file with its atoms", str(file.atoms))
            if (named := with_extension(name, "xyz", file.key_lines)).is_file():
                file.atoms = named
            elif file.atoms.is_file() and not named.suffix:
                self._answers.appendleft(name)
            else:
                cause = (
                    f"there is no such file; name the .xyz file with the atoms after {file.path}"
                )
                raise InputError(cause, named if named.suffix else file.atoms)
        return file

    def new_file(self, file: File, extension: str) -> Path:
        """Return the first name that is free. With `noversion`, the user must name another."""
        if "noversion" in file.keywords and file.beside(extension).exists():
            return Path(self.word(f"the name of the new .{extension} file, because of noversion"))
        return free_version(file.beside(extension))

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


def _names_file(word: str) -> bool:
    """Whether a word is to be kept whole, although it may hold commas."""
    with suppress(OSError):  # a name that the system cannot hold
        return any(Path(word + x).is_file() for x in ("", ".xyz", ".arc", ".dcd", ".bar") if word)
    return False


def numbers(values: Iterable[float], width: int, decimals: int) -> str:
    """A blank keeps even a huge number apart from the one before."""
    return "".join(f" {value:{width - 1}.{decimals}f}" for value in values)
