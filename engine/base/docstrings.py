"""The little of numpydoc's format that is needed to share the descriptions of parameters."""

import inspect
import re
from collections.abc import Mapping

_HEADING = re.compile(r"^([A-Z][\w ]*)\n-{3,}\n", re.MULTILINE)
_ENTRY = re.compile(r"^(\w[\w, ]*?)(?: :.*)?\n(?:(?: .*)?\n)+", re.MULTILINE)


def sections_of(item: object) -> dict[str, str]:
    """Return the sections of a docstring by title. The text before the first has the title ""."""
    parts = ["", *_HEADING.split(inspect.cleandoc(item.__doc__ or ""))]
    return {title: text.strip("\n") for title, text in zip(parts[::2], parts[1::2], strict=True)}


def entries_of(section: str) -> dict[str, str]:
    """Return, by name, each line `name : type` with the description below it."""
    entries = _ENTRY.finditer(section + "\n")
    return {name.strip(): entry[0].rstrip() for entry in entries for name in entry[1].split(",")}


def docstring_from(sections: Mapping[str, str]) -> str:
    return "\n\n".join(
        f"{title}\n{'-' * len(title)}\n{text}" if title else text
        for title, text in sections.items()
    )


def with_inherited_parameters(kind: type) -> str | None:
    """Return a class's docstring, with the parameters that only its bases describe added."""
    if "Parameters" not in (sections := sections_of(kind)):
        return kind.__doc__
    entries: dict[str, str] = {}
    for base in kind.__mro__:
        inherited = entries_of(sections_of(base).get("Parameters", ""))
        entries |= {name: entry for name, entry in inherited.items() if name not in entries}
    return docstring_from(sections | {"Parameters": "\n".join(dict.fromkeys(entries.values()))})
