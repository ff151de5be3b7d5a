"""Tinker's coordinate files: an .xyz is one frame, and an .arc is frames one after the other."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TextIO

import numpy as np

from colmol.engine.base.arrays import Floats, Integers, Strings
from colmol.engine.base.limits import MOST_ATOMS
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import Topology
from colmol.engine.system.z_matrix import ZMatrix
from colmol.io.files.locations import AnyPath
from colmol.io.text.lines import Lines, Offset, has_decimal_comma, open_lines, to_integer, to_real
from colmol.io.text.scanning import skip_last_frame
from colmol.io.tinker.connectivity import Graph, distinct_rows
from colmol.io.tinker.files.atom_lines import AtomColumns, bonds_of, parse_atoms
from colmol.io.tinker.files.box import cell_from_numbers, in_file_axes

# Bounds the memory that the words of a huge frame take.
_LINES_AT_ONCE = 1 << 15


@dataclass(frozen=True, eq=False)
class Frame:
    """One frame as the file has it. `first_line` is the number of its first atom's line.

    A file cannot say that its cell is an octahedron or a dodecahedron: only the key file does.
    """

    title: str
    name: Strings
    type: Integers
    bonds: Integers
    position: Floats
    cell: Cell
    first_line: int = 0
    z_matrix: ZMatrix | None = None


class _CutShort(InputError):
    """The file ends within a frame."""


@dataclass(frozen=True)
class _Head:
    n_atoms: int
    title: str
    cell: Cell
    line: int
    first_atom: str


def read_frames(
    path: AnyPath, start: Offset | None = None, count: int | None = None
) -> Iterator[Frame]:
    """Yield `count` frames, or all, from the start of the file or from one of `frame_offsets`."""
    with open_lines(path, start) as lines:
        for index in itertools.islice(itertools.count(), count):
            if (head := _read_head(lines, first=index == 0)) is None:
                return
            yield _read_atoms(lines, head)


def read_frame(path: AnyPath, frame: int = 0) -> Frame:
    """Return one frame; a negative number counts from the end."""
    offsets = frame_offsets(path, None if frame < 0 else frame + 1)
    if not -len(offsets) <= frame < len(offsets):
        raise InputError(f"there is no frame {frame}: they run from 0 to {len(offsets) - 1}", path)
    (found,) = read_frames(path, offsets[frame], 1)
    return found


class FrameIndex(NamedTuple):
    """Where the whole frames begin, and where one that a run has not finished writing does."""

    offsets: list[Offset]
    cut: Offset | None
    n_atoms: int


def frame_offsets(path: AnyPath, count: int | None = None, alike: bool = False) -> list[Offset]:
    """Return where the first `count` frames, or all, begin. A cut last one gets a warning."""
    offsets, cut, _ = index_frames(path, count, alike)
    if cut is not None:
        if not offsets:
            list(read_frames(path, cut, 1))  # this says what is missing
        skip_last_frame(path, cut.lines_before + 1, "ends before its last atom", len(offsets))
    return offsets


def index_frames(path: AnyPath, count: int | None = None, alike: bool = False) -> FrameIndex:
    """Atom lines are counted, not read. If `alike`, all frames must have as many atoms."""
    offsets: list[Offset] = []
    n_atoms = n_fields = 0
    with open_lines(path) as lines:
        while True:
            offset, head = lines.offset(), None
            try:
                if (head := _read_head(lines, first=not offsets)) is None:
                    return FrameIndex(offsets, None, n_atoms)
                if len(offsets) + 1 == count:
                    return FrameIndex([*offsets, offset], None, head.n_atoms)
                if alike and offsets and head.n_atoms != n_atoms:
                    cause = f"this frame has {head.n_atoms} atoms, not {n_atoms}"
                    raise lines.error(cause, head.line)
                for _, block in _atom_blocks(lines, head):
                    last = block[-1]
            except InputError as cause:
                # A count that is too high would swallow the later frames.
                resized = offsets and head and head.n_atoms != n_atoms
                if resized or not (isinstance(cause, _CutShort) or lines.unended):
                    raise
                return FrameIndex(offsets, offset, n_atoms)
            if lines.unended and head.n_atoms == n_atoms and _after_position(last) < n_fields:
                return FrameIndex(offsets, offset, n_atoms)
            n_atoms, n_fields = head.n_atoms, _after_position(last)
            offsets.append(offset)


def _after_position(line: str) -> int:
    """Count the letters of an atom's type and neighbours, which are the same in every frame."""
    return len("".join(line.replace(",", " ").split()[5:]))


def write_frame(
    stream: TextIO,
    topology: Topology,
    position: Floats,
    cell: Cell,
    title: str = "",
    decimals: int = 6,
) -> None:
    """Append a frame in Tinker's columns, which widen together when a value needs it.

    Velocities, forces and dipoles have the same layout, and take the place of `position`.
    """
    if position.shape != (topology.n_atoms, 3) or not np.isfinite(position).all():
        raise InputError(f"a frame needs {topology.n_atoms} × 3 finite coordinates")
    position = in_file_axes(np.asarray(position, float), cell)
    largest = max(np.abs(position).max(), cell.lengths.max())
    real = f"%{max(decimals + 6, len(f'{largest:.{decimals}f}') + 2)}.{decimals}f"
    stream.write(f"{topology.n_atoms:6d}  {' '.join(title.split())}".rstrip() + "\n")
    if cell.periodic:
        stream.write(f" {real * 6}\n" % (*cell.lengths, *cell.angles))
    stream.write(_atom_template(topology, real) % tuple(position.ravel().tolist()))


def written_name(name: str) -> str:
    word = "_".join(name.replace(",", " ").split())
    # Readers tell an atom line from a box line by the letter that begins its name.
    return word if word[:1].isalpha() else f"X{word}"


@lru_cache(maxsize=1)
def _atom_template(topology: Topology, real: str) -> str:
    """Return all the atom lines with blanks for the coordinates, which alone differ by frame."""
    bonds = np.sort(topology.bonds)
    neighbours = Graph(topology.n_atoms, bonds[distinct_rows(bonds)[0]]).neighbours
    written = {name: written_name(name) for name in set(topology.name.tolist())}
    name_width = max(3, *map(len, written.values()))
    written = {name: word.ljust(name_width).replace("%", "%%") for name, word in written.items()}
    width = max(6, len(str(max(topology.n_atoms, np.abs(topology.type).max()))) + 1)
    whole, listed = f" %{width - 1}d", iter((neighbours.member + 1).tolist())
    atoms = zip(
        topology.name.tolist(), topology.type.tolist(), neighbours.count.tolist(), strict=True
    )
    return "".join(
        f"{label:{width}d}  {written[name]}{real * 3}"
        + (whole * (1 + count) + "\n") % (atom_type, *itertools.islice(listed, count))
        for label, (name, atom_type, count) in enumerate(atoms, 1)
    )


def _read_head(lines: Lines, first: bool) -> _Head | None:
    if (header := lines.next_filled()) is None:
        if first:
            raise InputError("the file holds no frame", lines.path)
        return None
    count, *title = header.strip().split(maxsplit=1)
    n_atoms, header_line = to_integer(count.rstrip(",")), lines.number
    if n_atoms is None or n_atoms < 1:
        found = header.strip()[:60]
        raise lines.error(f"a frame must begin with its number of atoms, not with '{found}'")
    if n_atoms > MOST_ATOMS:
        raise lines.error(f"{n_atoms:,} atoms are too many; the limit is {MOST_ATOMS:,}")
    if title and _looks_like_atom(title[0]):
        raise lines.error(
            "an atom stands where a frame should begin: "
            + ("the line with the number of atoms is missing" if first else "its count is too low")
        )
    cell, line = Cell(), lines.next_filled()
    if line is not None and (numbers := _box_numbers(line, lines)):
        try:
            cell = cell_from_numbers(numbers)
        except InputError as cause:
            raise lines.error(str(cause)) from None
        line = lines.next_filled()
    if line is None:
        raise _cut_short(lines, header_line, 0, n_atoms)
    return _Head(n_atoms, "".join(title), cell, header_line, line)


def _looks_like_atom(after_label: str) -> bool:
    words = after_label.split()
    return (
        len(words) >= 5
        and all("." in word and to_real(word) is not None for word in words[1:4])
        and all(word.isdigit() for word in words[4:])
        and to_real(words[0]) is None
    )


def _box_numbers(line: str, lines: Lines) -> list[float]:
    """Return the numbers of a box line, which unlike an atom line holds no name."""
    numbers = [to_real(word) for word in line.replace(",", " ").split()]
    if None in numbers[:2]:
        return []
    if numbers[6:7] == [None]:  # a remark
        del numbers[6:]
    if None in numbers or len(numbers) > 6 or any(map(has_decimal_comma, line.split())):
        raise lines.error(
            "expected a box 'a b c alpha beta gamma' with decimal points, or an atom with a name, "
            f"but found '{line.strip()[:80]}'"
        )
    return [number or 0.0 for number in numbers]


def _atom_blocks(lines: Lines, head: _Head) -> Iterator[tuple[int, list[str]]]:
    """Yield the atom lines of a frame in blocks, each with the index of its first atom."""
    done, block = 0, [head.first_atom]
    while done < head.n_atoms:
        wanted = min(_LINES_AT_ONCE, head.n_atoms - done)
        block += lines.take(wanted - len(block))
        if len(block) < wanted:
            n_found = done + sum(1 for line in block if line.strip())
            raise _cut_short(lines, head.line, n_found, head.n_atoms)
        yield done, block
        done, block = done + wanted, []


def _read_atoms(lines: Lines, head: _Head) -> Frame:
    first_line = lines.number
    words = head.first_atom.replace(",", " ").split()
    typed = len(words) > 5 and not words[0][0].isalpha()
    blocks = [
        parse_atoms(block, index, typed, lines.path, first_line + index)
        for index, block in _atom_blocks(lines, head)
    ]
    atoms = AtomColumns._make(map(np.concatenate, zip(*blocks, strict=True)))
    bonds = bonds_of(atoms, lines.path, first_line)
    return Frame(head.title, atoms.name, atoms.type, bonds, atoms.position, head.cell, first_line)


def _cut_short(lines: Lines, header_line: int, n_found: int, n_atoms: int) -> InputError:
    cause = (
        f"the file ends after {n_found} of the {n_atoms} atoms that line {header_line} announces"
    )
    return _CutShort(cause, lines.path, lines.number)
