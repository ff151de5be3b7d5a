"""Tinker's .bar files: the frames of two trajectories, each with its energy in two states."""

from dataclasses import dataclass

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.io.files.locations import AnyPath
from colmol.io.files.output import new_file
from colmol.io.text.lines import Lines, has_decimal_comma, open_lines, to_integer, to_real
from colmol.io.text.scanning import warn_of_cut_number

_WIDEST_FIXED = 1e11  # a larger number would run into the column before it
_LARGEST = 1e99


@dataclass(frozen=True, eq=False)
class Samples:
    """The frames of one trajectory."""

    temperature: float
    energy: Floats  # by frame, in state 0 and in state 1
    volume: Floats  # zeros without a cell
    title: str = ""

    def sliced(self, frames: slice) -> "Samples":
        return Samples(self.temperature, self.energy[frames], self.volume[frames], self.title)


def read_bar(path: AnyPath) -> tuple[Samples, Samples]:
    """Return the samples that were drawn in state 0, and those drawn in state 1."""
    with open_lines(path) as lines:
        first, second = _read_block(lines, "first"), _read_block(lines, "second")
        if lines.next_filled() is not None:
            raise lines.error(f"text follows the {len(second.volume)} frames of the second block")
        if first.volume.any() != second.volume.any():
            raise lines.error("only one of the two trajectories has volumes")
    warn_of_cut_number(path, len(second.volume))
    return first, second


def write_bar(path: AnyPath, first: Samples, second: Samples, overwrite: bool = False) -> None:
    with new_file(path, overwrite) as draft, draft.open("w", encoding="utf-8") as stream:
        for block in (first, second):
            title = " ".join(block.title.split())
            stream.write(
                f"{len(block.volume):8d}{block.temperature:10.2f}  {title}".rstrip() + "\n"
            )
            columns = [np.clip(block.energy, -_LARGEST, _LARGEST)]
            rows = np.column_stack(columns + [block.volume] * bool(block.volume.any()))
            for number, row in enumerate(rows.tolist(), 1):
                fields = (f"{x:18.4f}" if abs(x) < _WIDEST_FIXED else f"{x:18.9e}" for x in row)
                stream.write(f"{number:8d}  {''.join(fields)}\n")


def _read_block(lines: Lines, which: str) -> Samples:
    if (header := lines.next_filled()) is None:
        raise lines.error(f"the file ends before the {which} of its two trajectories")
    words = [*header.split(maxsplit=2), "", ""]
    count, temperature = to_integer(words[0]), to_real(words[1])
    if count is None or temperature is None or count < 1 or temperature <= 0:
        raise lines.error(
            f"the {which} trajectory must begin with its number of frames and its temperature, "
            f"both positive, not with '{' '.join(header.split()[:2])[:40]}'"
        )
    rows: list[list[float]] = []
    last = 0
    while len(rows) < count:
        if (line := lines.next_filled()) is None:
            raise lines.error(f"the {which} trajectory ends after {len(rows)} of {count} frames")
        label, *fields = line.split()
        if (number := to_integer(label)) is None or number <= last:
            raise lines.error(
                f"'{label[:40]}' is no frame number above {last}; "
                f"the {which} trajectory has had {len(rows)} of its {count} frames"
            )
        if len(fields) not in ((len(rows[0]),) if rows else (2, 3)):
            raise lines.error(
                "a frame needs its number, two energies and, in all frames or in none, a volume"
            )
        rows.append([_number(word, lines) for word in fields])
        if len(fields) == 3 and (rows[-1][2] < 0 or (rows[-1][2] == 0) != (rows[0][2] == 0)):
            raise lines.error(f"the volume {fields[2]} must be positive, or 0 in all frames")
        last = number
    table = np.array(rows)
    volume = table[:, 2] if table.shape[1] == 3 else np.zeros(count)
    return Samples(temperature, table[:, :2], volume, words[2].strip())


def _number(word: str, lines: Lines) -> float:
    if (value := to_real(word)) is not None:
        return value
    advice = "; write a decimal point" if has_decimal_comma(word) else ""
    if "**" in word:
        advice = "; the value overflowed its column, so these two states are too far apart"
    raise lines.error(f"'{word[:40]}' stands where a number is needed{advice}")
