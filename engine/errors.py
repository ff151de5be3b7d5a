"""The errors and warnings that are meant for users."""

import difflib
import reprlib
from collections.abc import Hashable, Iterable
from os import PathLike
from typing import Any


def located(cause: str, path: str | PathLike[str] | None = None, line: int | None = None) -> str:
    """Return `path:line: cause`, leaving out what is not known."""
    if path is None:
        return cause
    return f"{path}: {cause}" if line is None else f"{path}:{line}: {cause}"


def nearest_match(word: str, known: Iterable[str]) -> str:
    """Return a clause that suggests the known word most like `word`, or nothing."""
    matches = difflib.get_close_matches(word, list(known), n=1)
    return f"; did you mean '{matches[0]}'?" if matches else ""


def require_choice(what: str, value: str, choices: Iterable[str]) -> None:
    """Refuse, by name, a value that is not among the implemented choices."""
    known = list(choices)
    if not isinstance(value, Hashable) or value not in known:
        raise InputError(
            f"{what} '{value}' is not available (choose from {', '.join(known)})"
            + nearest_match(str(value), known)
        )


def require_kind(name: str, value: object, kind: Any, wanted: str) -> None:
    """Refuse an argument that is no instance of `kind`; `wanted` says so in a user's words."""
    if not isinstance(value, kind):
        raise InputError(f"{name}={reprlib.repr(value)} must be {wanted}")


class InputError(ValueError):
    """A file or an argument is wrong, or asks for something that is not implemented.

    It is a `ValueError`. Its message is ``path:line: cause``, without the parts that are unknown.

    Parameters
    ----------
    cause : str
        What is wrong.
    path : str or path-like, optional
        The file that is at fault.
    line : int, optional
        The line of that file, counted from 1.
    """

    def __init__(
        self, cause: str, path: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(located(cause, path, line))


class InputWarning(UserWarning):
    """Input is usable, but probably not what was meant, or a part of it is ignored.

    It is a `UserWarning`. ``warnings.simplefilter("error", colmol.InputWarning)`` makes it fatal.
    """


class SimulationError(RuntimeError):
    """A run, a minimisation or an evaluation of the energy failed on its way.

    It is a `RuntimeError`. Input that is refused before the work raises `InputError` instead.
    """
