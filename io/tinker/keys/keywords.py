"""The lines of a key file and of its parameter files, looked up by keyword."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TypedDict

from colmol.io.tinker.keys.grammar import Line
from colmol.io.tinker.keys.vocabulary import (
    KEYWORDS,
    OPTIONAL_SWITCHES,
    PARAMETER_FILE_KEYWORDS,
    SWITCH_FAMILIES,
    misspelt_keyword,
)


class HigherPowers(TypedDict):
    cubic: float
    quartic: float
    pentic: float
    sextic: float


class Keywords:
    """Lines in the order in which they act: those of the parameter files, then the key file's."""

    def __init__(self, lines: Iterable[Line]) -> None:
        self._by_keyword: dict[str, list[tuple[int, Line]]] = defaultdict(list)
        for place, line in enumerate(lines):
            if line.in_key_file or line.keyword in PARAMETER_FILE_KEYWORDS:
                self._by_keyword[line.keyword].append((place, line))

    def __contains__(self, keyword: str) -> bool:
        return keyword in self._by_keyword

    def lines(self, *keywords: str) -> list[Line]:
        found = (entry for keyword in keywords for entry in self._by_keyword.get(keyword, ()))
        return [line for _, line in sorted(found)]

    def numeric_lines(self, *keywords: str) -> list[Line]:
        """The lines of keywords that take numbers, without the prose of parameter files."""
        return [x for x in self.lines(*keywords) if x.in_key_file or x.begins_with_number]

    def last(self, *keywords: str) -> Line | None:
        return next(reversed(self.lines(*keywords)), None)

    def real(self, keyword: str, default: float) -> float:
        lines = self.numeric_lines(keyword)
        return lines[-1].real() if lines else default

    def positive(self, keyword: str, default: float) -> float:
        lines = self.numeric_lines(keyword)
        return lines[-1].positive() if lines else default

    def not_negative(self, keyword: str, default: float) -> float:
        if (value := self.real(keyword, default)) < 0:
            raise self.numeric_lines(keyword)[-1].error(f"{value:g} must not be negative")
        return value

    def count(self, keyword: str, default: int, lowest: int = 0) -> int:
        values = [line.count(lowest) for line in self.lines(keyword)]
        return next((value for value in reversed(values) if value is not None), default)

    def choice(self, keyword: str, choices: Sequence[str], default: str | None = None) -> str:
        """Return the option of the keyword's last line, else `default` or the first choice.

        A `default` is also what Tinker takes an unknown word for. Without one, that is an error.
        """
        line = self.last(keyword)
        return (default or choices[0]) if line is None else line.choice(choices, default)

    def anharmonic(self, stem: str, per_unit: float = 1.0, highest: int = 6) -> HigherPowers:
        """Return the constants `stem-cubic` and higher, for a unit `per_unit` times the file's."""
        cubic, quartic, pentic, sextic = (
            self.real(f"{stem}-{name}", 0.0) * per_unit ** (power - 2) if power <= highest else 0.0
            for power, name in enumerate(HigherPowers.__annotations__, 3)
        )
        return HigherPowers(cubic=cubic, quartic=quartic, pentic=pentic, sextic=sextic)

    def is_on(self, switch: str) -> bool:
        return switch in self._switched_on

    def switch_off(self, switches: frozenset[str]) -> None:
        self._switched_on -= switches

    def warn_of_unknown(self) -> None:
        for line in self.lines(*(self._by_keyword.keys() - KEYWORDS)):
            meant = misspelt_keyword(line.keyword.partition("=")[0])
            suggestion = f"; did you mean '{meant}'?" if meant else ""
            line.warn(f"'{line.keyword}' is not a keyword, so its line is ignored{suggestion}")

    def warn_of_excluded_moments(self) -> None:
        if line := self.last("exc-moment"):
            line.warn("not implemented: 'exc-moment', so the moments are those of all atoms")

    @cached_property
    def _switched_on(self) -> frozenset[str]:
        on = frozenset(SWITCH_FAMILIES) - OPTIONAL_SWITCHES
        for line in self.lines(*SWITCH_FAMILIES):
            family, option = SWITCH_FAMILIES[line.keyword], line.option
            if option not in ("", "none", "only"):
                # Not even `no` is completed: Tinker's energy would have the term.
                line.warn(
                    f"{line.keyword}: as in Tinker, '{option}' leaves this switched on; "
                    "'none' switches it off"
                )
                option = ""
            on = {"": on | family, "none": on - family, "only": family}[option]
        return on
