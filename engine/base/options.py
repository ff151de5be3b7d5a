"""Options that are declared once, as fields of a dataclass.

The command line reads them as it starts, so nothing here may load numpy.
"""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from colmol.engine.base.validation import require_count, require_not_negative, require_number
from colmol.engine.errors import require_choice, require_kind

_LARGEST_COUNT = 2**63 - 1


class Range(Protocol):
    """The values that an option may have. As text, it describes them."""

    def check(self, name: str, value: Any) -> None: ...


@dataclass(frozen=True)
class Count:
    lowest: int
    highest: int = _LARGEST_COUNT

    def check(self, name: str, value: Any) -> None:
        require_count(name, value, self.lowest, self.highest)

    def __str__(self) -> str:
        end = "up" if self.highest == _LARGEST_COUNT else f"to {self.highest:.10g}"
        return f"from {self.lowest} {end}"


class Finite:
    def check(self, name: str, value: Any) -> None:
        require_number(name, value)

    def __str__(self) -> str:
        return "finite"


class NotNegative:
    def check(self, name: str, value: Any) -> None:
        require_not_negative(name, value)

    def __str__(self) -> str:
        return "from 0 up"


@dataclass(frozen=True)
class Positive:
    """With `any_size`, it may be larger than colmol's limit for numbers."""

    any_size: bool = False

    def check(self, name: str, value: Any) -> None:
        if not (self.any_size and isinstance(value, float) and 1 < value < math.inf):
            require_number(name, value, above=0)

    def __str__(self) -> str:
        return "above 0"


@dataclass(frozen=True)
class OneOf:
    choices: tuple[str, ...]

    def check(self, name: str, value: Any) -> None:
        require_choice(f"the {name.replace('_', ' ')}", value, self.choices)

    def __str__(self) -> str:
        return "one of " + ", ".join(f'"{choice}"' for choice in self.choices)


@dataclass(frozen=True)
class InstanceOf:
    kind: type
    wanted: str

    def check(self, name: str, value: Any) -> None:
        require_kind(name, value, self.kind, self.wanted)

    def __str__(self) -> str:
        return self.wanted


@dataclass(frozen=True, kw_only=True)
class Flag:
    """How the command line differs from Python. What is empty follows from the option."""

    name: str = ""
    metavar: str = ""
    help: str = ""
    repeated: bool = False
    unit: str = ""
    per_unit: float = 1  # so many of the flag's unit make one of the option's


@dataclass(frozen=True, kw_only=True)
class Option:
    """All that is known of an option, but for its name, type and default, which are its field's."""

    help: str  # whole sentences, which also suit the command line
    details: str = ""  # further sentences for the docstring
    unit: str = ""
    valid: Range | None = None  # None if it can be checked only with the system at hand
    default_text: str = ""  # for a default that is worked out
    methods: tuple[str, ...] = ("md", "bd", "mc")
    implies: str = ""  # the method that it selects, even against the input's
    needs: str = ""  # an option without which it is refused
    needs_move: str = ""  # the move without which it has no effect on Monte Carlo
    from_input: bool = True  # whether the settings of an input can supply it
    flag: Flag | None = dataclasses.field(
        default_factory=Flag
    )  # None if the command has no such flag


@dataclass(frozen=True, kw_only=True)
class Declaration(Option):
    name: str
    annotation: str
    default: Any


def option(default: Any, help: str, **details: Any) -> Any:
    """Declare a field as an `Option`. Its module must keep annotations as text."""
    return dataclasses.field(default=default, metadata={"option": Option(help=help, **details)})


def declarations(kind: type) -> dict[str, Declaration]:
    return {
        item.name: Declaration(
            name=item.name,
            annotation=str(item.type),
            default=None if item.default is dataclasses.MISSING else item.default,
            **vars(item.metadata["option"]),
        )
        for item in dataclasses.fields(kind)
        if "option" in item.metadata
    }


def check_ranges(settings: Any, declared: Mapping[str, Declaration]) -> None:
    """Check the fields of a dataclass that are options. None passes where it is the default."""
    for item in dataclasses.fields(settings):
        value, known = getattr(settings, item.name), declared.get(item.name)
        if known and known.valid and not (value is None and item.default is None):
            known.valid.check(item.name, value)
