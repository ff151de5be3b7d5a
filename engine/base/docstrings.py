"""Docstrings in numpydoc's format that share the descriptions of their parameters."""

import inspect
import re

_SECTION = re.compile(r"^Parameters\n-+\n(.*?)(?=\n\n\w[\w ]*\n-+\n|\Z)", re.MULTILINE | re.DOTALL)
_ENTRY = re.compile(r"^(\S[^:\n]*?) :.*(?:\n    .*)*", re.MULTILINE)


def with_inherited_parameters(kind: type) -> str | None:
    """Return a class's docstring, with the parameters that only its bases describe added."""
    text = inspect.cleandoc(kind.__doc__ or "")
    if (own := _SECTION.search(text)) is None:
        return kind.__doc__
    entries: dict[str, str] = {}
    for base in kind.__mro__:
        section = _SECTION.search(inspect.cleandoc(base.__doc__ or ""))
        for entry in _ENTRY.finditer(section[1] if section else ""):
            if not entries.keys() & set(names := entry[1].split(", ")):
                entries |= dict.fromkeys(names, entry[0])
    return text[: own.start(1)] + "\n".join(dict.fromkeys(entries.values())) + text[own.end(1) :]
