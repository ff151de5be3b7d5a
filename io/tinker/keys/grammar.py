"""The grammar that .key and .prm files share: a keyword, then words and numbers."""

import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from colmol.engine.base.arrays import Integers
from colmol.engine.base.limits import LARGEST_NUMBER
from colmol.engine.errors import InputError, InputWarning, located, nearest_match
from colmol.io.files.locations import AnyPath
from colmol.io.text.lines import has_decimal_comma, to_integer, to_real
from colmol.io.tinker.keys.vocabulary import OLD_SPELLINGS

_NUMBER_LIKE = re.compile(r"[-+−–]?(\.?[0-9]|nan$|inf$|infinity$)", re.IGNORECASE)
_REMARK = re.compile(r"[#!].*")


@dataclass(eq=False)
class Line:
    """A keyword in its present spelling, and the text after it.

    `continuation` holds the lines of bare numbers that follow, each with its line number.
    """

    keyword: str
    text: str
    path: AnyPath
    number: int
    in_key_file: bool
    continuation: list[tuple[int, str]] = field(default_factory=list)

    @property
    def words(self) -> list[str]:
        return _REMARK.sub("", self.text).split()

    @property
    def fields(self) -> list[str]:
        """The words, split at commas too."""
        return _REMARK.sub("", self.text).replace(",", " ").split()

    @property
    def option(self) -> str:
        """The first word in lower case, or nothing."""
        return "".join(self.words[:1]).lower().replace("_", "-").strip("\"',")

    @property
    def begins_with_number(self) -> bool:
        """What tells a record from prose that happens to begin with a keyword."""
        return _NUMBER_LIKE.match(self.option) is not None

    def message(self, cause: str) -> str:
        return located(cause, self.path, self.number)

    def error(self, cause: str) -> InputError:
        return InputError(self.message(f"{self.keyword}: {cause}"))

    def warn(self, cause: str) -> None:
        warnings.warn(self.message(cause), InputWarning, stacklevel=2)

    def choice(self, choices: Iterable[str], otherwise: str | None = None) -> str:
        """Return the choice that the option means. Any other word gives `otherwise`, or fails."""
        known = list(choices)
        if self.option in known:
            return self.option
        if meant := self.completed(known):
            return meant
        listed = ", ".join(filter(None, known))
        cause, advice = f"'{self.option}' is not one of {listed}", nearest_match(self.option, known)
        if otherwise is None:
            raise self.error(cause + advice)
        result = f"'{self.keyword} {otherwise}'" if otherwise else f"a bare '{self.keyword}'"
        self.warn(f"{self.keyword}: {cause}, so the line acts as {result}{advice}")
        return otherwise

    def completed(self, names: Iterable[str]) -> str | None:
        """Return, with a warning, the one name that the option shortens or runs on from."""
        word = self.option.replace("-", "")
        plain = {name.replace("-", ""): name for name in names if name}
        longer = [word] if word in plain else [x for x in plain if x.startswith(word)]
        # A number after a name, as in `opt7`, makes it another method.
        shorter = [x for x in plain if word.startswith(x) and not word[len(x) :][:1].isdigit()]
        found = longer or sorted(shorter, key=len)[-1:]
        if not word or len(found) != 1:
            return None
        self.warn(f"{self.keyword}: '{self.option}' is read as '{plain[found[0]]}'")
        return plain[found[0]]

    def count(self, lowest: int) -> int | None:
        """Return the whole number of a setting that has a default, or None after a warning."""
        value = to_integer("".join(self.fields[:1]))
        if value is not None and lowest <= value < 2**31:
            return value
        self.warn(
            f"{self.keyword}: this needs a whole number from {lowest} to {2**31 - 1}, "
            "so the line is ignored"
        )
        return None

    def integers(self, count: int, skip: int = 0) -> list[int]:
        """Return the first `count` fields after `skip`, which must be whole numbers."""
        fields = self.fields[skip : skip + count]
        values = [to_integer(word) for word in fields]
        for word, value in zip(fields, values, strict=True):
            if value is None or abs(value) >= 2**31:
                raise self.error(f"'{word}' stands where a whole number is needed")
        if len(values) < count:
            raise self.error(f"needs {count} whole number(s), but has {len(values)}")
        return [value or 0 for value in values]

    def reals(self, least: int, most: int, skip: int = 0) -> list[float]:
        """Return up to `most` numbers after `skip` fields. Words after the numbers are a remark."""
        self._refuse_decimal_commas(skip, most)
        if re.search(r",\s*,[\s,]*[-+.0-9]", _REMARK.sub("", self.text)):
            raise self.error("a field between commas is empty; write its value out")
        fields = self.fields[skip : skip + most]
        values: list[float] = []
        for place, word in enumerate(fields):
            if (value := to_real(word)) is not None:
                if abs(value) > LARGEST_NUMBER:
                    raise self.error(f"{value:g} is too large; the limit is {LARGEST_NUMBER:g}")
                values.append(value)
                continue
            numbers_follow = any(map(_NUMBER_LIKE.match, fields[place:]))
            before_numbers = self.in_key_file and numbers_follow and not values
            if place < least or _NUMBER_LIKE.match(word) or before_numbers:
                raise self.error(f"'{word}' stands where a number is needed")
            if self.in_key_file and (numbers_follow or not values):
                self._warn_of_rest(word)
            break
        if len(values) < least:
            raise self.error(f"needs {skip + least} number(s), but has {skip + len(values)}")
        return values

    def real(self) -> float:
        return self.reals(1, 1)[0]

    def positive(self) -> float:
        if (value := self.real()) <= 0:
            raise self.error(f"{value:g} must be positive")
        return value

    def atoms(self, count: int, n_atoms: int, skip: int = 0) -> list[int]:
        """Return the indices of `count` different atoms that are given by their numbers."""
        numbers = self.integers(count, skip)
        if len(set(numbers)) < count:
            raise self.error("names one atom twice")
        return [self.atom_index(number, n_atoms) for number in numbers]

    def atom_list(self, n_atoms: int, skip: int = 0) -> Integers:
        """Return the indices of a list in which `-5 9` is the range from 5 to 9."""
        fields = self.fields[skip:]
        words = (place for place, x in enumerate(fields) if place and not _NUMBER_LIKE.match(x))
        if (length := next(words, len(fields))) < len(fields):
            self._warn_of_rest(fields[length])
        numbers = iter(self.integers(max(1, length), skip))
        ranges = []
        for number in numbers:
            last = next(numbers, None) if number < 0 else number
            if last is None or abs(last) < abs(number):
                raise self.error(f"the range that begins with {number} needs a higher end")
            first, last = (self.atom_index(abs(end), n_atoms) for end in (number, last))
            ranges.append(np.arange(first, last + 1, dtype=np.int32))
        return np.concatenate(ranges)

    def atom_index(self, number: int, n_atoms: int) -> int:
        if not 1 <= number <= n_atoms:
            raise self.error(f"there is no atom {number}: they run from 1 to {n_atoms}")
        return number - 1

    def _warn_of_rest(self, word: str) -> None:
        self.warn(f"{self.keyword}: '{word}' is no number, so the rest of the line is ignored")

    def _refuse_decimal_commas(self, skip: int, most: int) -> None:
        place = 0
        for word in self.words if "," in self.text else ():
            if skip <= place < skip + most and has_decimal_comma(word):
                raise self.error(
                    f"'{word}' is ambiguous: write a decimal point, or a blank between two numbers"
                )
            place += len(word.replace(",", " ").split())


def parse_lines(texts: Iterable[str], path: AnyPath, in_key_file: bool) -> Iterator[Line]:
    """Yield every line that begins with a letter; whether that is a keyword is decided later."""
    last: Line | None = None
    for number, text in enumerate(texts, 1):
        if not (words := text.split(maxsplit=1)):
            continue
        if words[0][0].isalpha():
            keyword = words[0].lower().replace("_", "-")
            keyword = OLD_SPELLINGS.get(keyword, keyword)
            last = Line(keyword, "".join(words[1:]).strip(), path, number, in_key_file)
            yield last
        elif last is not None and _NUMBER_LIKE.match(words[0]):
            last.continuation.append((number, text))
