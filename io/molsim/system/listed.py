"""The configuration that stands at the top of an input with txstart='readfin'."""

import functools
import itertools
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.system.particles import Particles
from colmol.io.text.lines import has_decimal_comma, to_integer, to_real

Number = TypeVar("Number", int, float)
_Lines = Iterator[tuple[int, list[str]]]

_PER_PARTICLE = 12  # its centre, and its three axes
_PARTNERS = 4
_REPEATED = re.compile(r"([0-9]{1,9})\*(.+)")
_WHERE = "&nmlSystem txstart='readfin'"


class Listed(NamedTuple):
    """By particle, in the input's units. `motion` has a linear and an angular velocity."""

    centre: Floats
    axes: Floats
    cross_links: Integers
    motion: Floats | None


def read_listed(source: InputFile, particles: Particles, moving: bool) -> Listed:
    lines, n_particles = _filled_lines(source), len(particles.kind)
    parse = functools.lru_cache(maxsize=64)(to_real)

    def rows(width: int, purpose: str = "") -> Floats:
        what = f"{width}{purpose} for each of the {n_particles} particles of &nmlParticle nppt"
        numbers = _numbers(source, lines, width * n_particles, parse, what)
        return np.fromiter(numbers, float).reshape(n_particles, -1, 3)

    placed, links = rows(_PER_PARTICLE), np.zeros((0, 2), np.int32)
    if source.particle.flag("lclink"):
        links = _cross_links(source, lines, int(particles.counts[0]), n_particles)
    motion = rows(6, " velocities, without lsetvel,") if moving else None
    line, words = next(lines, (0, [""]))
    if to_real(words[0]) is not None and source.system.text("txmethod").lower() != "md":
        cause = f"the numbers from line {line} on are not read: nppt has {n_particles} particles"
        source.system.warn("txstart", cause)
    return Listed(placed[:, 0], placed[:, 1:], links, motion)


def _cross_links(source: InputFile, lines: _Lines, n_nodes: int, n_particles: int) -> Integers:
    what = f"{1 + _PARTNERS} for the cross-links (lclink) of each particle of type 1"
    numbers = _numbers(source, lines, (1 + _PARTNERS) * n_nodes, to_integer, what)
    links = set()
    rows = np.fromiter(numbers, np.int64).reshape(-1, 1 + _PARTNERS).tolist()
    for node, (count, *listed) in enumerate(rows, 1):
        partners = {x for x in listed[:count] if 1 <= x <= n_particles and x != node}
        if len(partners) != count:
            cause = f"particle {node} has {count} cross-links, but {listed} are not so many others"
            raise source.particle.error("lclink", cause)
        links |= {(min(node, other) - 1, max(node, other) - 1) for other in partners}
    return np.array(sorted(links), np.int32).reshape(-1, 2)


def _filled_lines(source: InputFile) -> _Lines:
    for number, line in enumerate(source.lines, 1):
        spaced = line.partition("!")[0].split()
        # Numbers that are parted by blanks have no need of a comma between two digits.
        if len(spaced) > 1 and to_real(spaced[0].replace(",", ".")) is not None:
            for word in filter(has_decimal_comma, spaced):
                cause = f"'{word}' has a decimal comma; write it with a point"
                raise InputError(f"{_WHERE}: {cause}", source.path, number)
        if words := " ".join(spaced).replace(",", " ").split():
            yield number, words


def _numbers(
    source: InputFile, lines: _Lines, count: int, parse: Callable[[str], Number | None], what: str
) -> Iterator[Number]:
    """Read as Fortran does: across lines, and dropping the rest of the last one."""
    left, line = count, None
    while left:
        line, words = next(lines, (line, ["the end of the file"]))
        for word in words:
            repeated = _REPEATED.fullmatch(word) if "*" in word else None
            if (value := parse(repeated[2] if repeated else word)) is None:
                found = f"after {count - left} comes {word[:40]}"
                cause = f"the file must begin with {count} numbers ({what}), but {found}"
                raise InputError(f"{_WHERE}: {cause}", source.path, line)
            repeat = min(int(repeated[1]), left) if repeated else 1
            yield from itertools.repeat(value, repeat)
            if not (left := left - repeat):
                return
