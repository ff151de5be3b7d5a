"""Remedies for a command line that has no options: its settings are all in the key file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from colmol.engine.errors import InputError
from colmol.io.tinker.keys.keywords import Keywords

# What the functions behind the programs advise, and what works here in its place.
_REWORDED = {
    r"\n.*`--.*` overrides the file.*": "",
    r", or replace it with --overwrite.*": "",
    r"normal_modes\(count=\.\.\.\)": "`colmol vibrate FILE --count N`",
    r"with count= \(--count\)": "with `colmol vibrate FILE --count N`",
    r"lbfgs, truncated-newton and abnr need": "the programs minimize and newton need",
}
_METHODS = {
    "integrator": ("integrator",),
    "thermostat": ("thermostat",),
    "barostat": ("barostat",),
    "coupling": ("pressure", "aniso-pressure"),
}


@contextmanager
def without_options() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        message = str(error)
        for foreign, own in _REWORDED.items():
            message = re.sub(foreign, own, message)
        raise InputError(message) from None


@contextmanager
def naming_key_lines(keywords: Keywords) -> Iterator[None]:
    """Add to the refusal of a method the line that chose it, or one that would choose another."""
    try:
        yield
    except InputError as error:
        lines = [str(error)]
        for subject, names in _METHODS.items():
            line = keywords.last(*names)
            if line and (subject in lines[0] or f"'{line.option}'" in lines[0]):
                lines.append(line.message(f"change or remove this '{line.keyword}' line"))
            elif f"the {subject} '" in lines[0]:
                lines.append(f"a line '{names[0]} NAME' in the key file chooses another")
        raise InputError("\n".join(lines)) from None
