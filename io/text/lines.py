"""The one place where a path becomes text, and text becomes numbers, for every reader."""

import codecs
import hashlib
import io
import math
import re
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from colmol.engine.errors import InputError
from colmol.io.files.compression import is_file, open_as_stored
from colmol.io.files.compression import open_bytes as open_bytes
from colmol.io.files.locations import AnyPath
from colmol.io.files.naming import PACKED_ENDINGS

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_PACKED = {
    rb"PK\x03\x04": "a zip file",
    rb"\x28\xb5\x2f\xfd": "a zstd file",
    rb"(?s).{257}ustar[ \0]": "a tar file",
    rb"\x1f\x8b|BZh[1-9]1AY&SY|\xfd7zXZ": "compressed twice, or cut short",
}
_REAL = re.compile(r"[-+]?([0-9]++\.?[0-9]*+|\.[0-9]+)([eEdD][-+]?[0-9]+)?")
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+([eEdD][-+]?[0-9]+)?")
_LEGACY_BYTES = "colmol-latin-1"
# What editors, web pages and joined files leave in a table of numbers.
_LOOKALIKES = {"−": "-", "\xa0": " ", "\u202f": " ", "\ufeff": ""}
# Small enough to stay in the cache between reading and parsing.
CHUNK_BYTES = 1 << 18
_LONGEST_LINE = 1 << 26


def _as_latin_1(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return bytes(error.object[error.start : error.end]).decode("latin-1"), error.end


codecs.register_error(_LEGACY_BYTES, _as_latin_1)


class Offset(NamedTuple):
    """A place in a text file from which any process can go on reading."""

    cookie: int
    lines_before: int


class Chunk(NamedTuple):
    """Whole lines in UTF-8, each with a newline. Unless `ended`, the file lacks the last one."""

    text: bytes
    cookie: int
    ended: bool


class Place(NamedTuple):
    """A place among the chunks of a file: `skipped` bytes into the chunk with this cookie."""

    cookie: int = 0
    skipped: int = 0
    lines_before: int = 0


class Lines:
    """The lines of an open text file, each with its newline. `number` counts those read.

    `unended` says that the line read last is the file's last, and has no newline.
    """

    def __init__(self, stream: io.TextIOWrapper, path: AnyPath, number: int) -> None:
        self._stream = stream
        # Iterating over the stream itself would switch off its `tell`.
        self._lines = iter(stream.readline, "")
        self.path = path
        self.number = number
        self.unended = False

    def take(self, count: int) -> list[str]:
        """Return the next lines; fewer than `count` at the end of the file."""
        taken = list(islice(self._lines, count))
        self.number += len(taken)
        self.unended = not taken[-1].endswith("\n") if taken else self.unended
        return taken if all(map(str.isascii, taken)) else list(map(as_meant, taken))

    def read(self, n_letters: int) -> str:
        text = self._stream.read(n_letters)
        self.number += text.count("\n")
        return as_meant(text)

    def next_filled(self) -> str | None:
        """Return the next line that is not blank, or None at the end of the file."""
        for line in self._lines:
            self.number += 1
            self.unended = not line.endswith("\n")
            if filled := without_end(as_meant(line)).strip():
                return filled + "\n"
        return None

    def offset(self) -> Offset:
        return Offset(self._stream.tell(), self.number)

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Return an error at the given line, or else at the one read last."""
        return InputError(cause, self.path, line or self.number or None)


@contextmanager
def open_lines(path: AnyPath, start: Offset | None = None) -> Iterator[Lines]:
    """Stream a file in UTF-8, UTF-16 or UTF-32, with any line ends. Other bytes are Latin-1."""
    with open_bytes(path) as raw:
        encoding, mark_length = _encoding(raw.read(4096), path)
        with io.TextIOWrapper(raw, encoding, errors=_LEGACY_BYTES) as stream:
            cookie, lines_before = start or Offset(mark_length, 0)
            stream.seek(cookie)
            yield Lines(stream, path, lines_before)


def read_lines(path: AnyPath) -> list[str]:
    """Return all the lines of a file, without their ends."""
    with open_lines(path) as lines:
        return list(map(without_end, lines.take(2**62)))


def read_text(path: AnyPath) -> str:
    """Return a whole file as another library's parser needs it: decoded, with plain line ends."""
    return "\n".join([*read_lines(path), ""])


def without_end(line: str) -> str:
    """DOS editors end a file with Ctrl-Z."""
    return line.rstrip("\n\x1a")


def as_meant(text: str) -> str:
    """Replace the letters that only look like a minus or a blank."""
    for lookalike, meant in () if text.isascii() else _LOOKALIKES.items():
        text = text.replace(lookalike, meant)
    return text


def read_chunks(path: AnyPath, cookie: int = 0) -> Generator[Chunk, None, None]:
    """Stream the text that `open_lines` gives, for compiled code, from the chunk with a cookie."""
    with open_bytes(path) as raw:
        encoding, mark_length = _encoding(raw.read(4096), path)
        cookie, size = max(cookie, mark_length), CHUNK_BYTES
        while True:
            raw.seek(cookie)
            block = raw.read(size)
            if len(block) < size:
                if text := _plain(block, encoding).rstrip(b"\x1a"):
                    ended = text.endswith(b"\n")
                    yield Chunk(text if ended else text + b"\n", cookie, ended)
                return
            if length := _whole_lines(block, encoding):
                yield Chunk(_plain(block[:length], encoding), cookie, True)
                cookie, size = cookie + length, CHUNK_BYTES
            elif (size := 2 * size) > _LONGEST_LINE:
                raise InputError(f"a line is longer than {_LONGEST_LINE >> 20} MB", path)


def read_head(path: AnyPath) -> list[str]:
    """Return the first lines of a file, to tell its format by; none unless it is text."""
    try:
        with open_lines(path) as lines:
            return lines.read(1 << 14).split("\n")
    except InputError:
        return []


def sha256(path: AnyPath) -> str:
    with open_as_stored(path) as raw:
        digest = hashlib.sha256()
        while block := raw.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


def to_real(token: str) -> float | None:
    """Return the finite number that a token spells, Fortran's `1.5D+00` included, or None."""
    token = token.replace("−", "-")
    if not _REAL.fullmatch(token):
        return None
    value = float(token.lower().replace("d", "e"))
    return value if math.isfinite(value) else None


def to_integer(token: str) -> int | None:
    token = token.replace("−", "-")
    return int(token) if _INTEGER.fullmatch(token) else None


def has_decimal_comma(token: str) -> bool:
    """Whether a token such as `1,5` could as well be one number as two."""
    return _DECIMAL_COMMA.fullmatch(token) is not None


def comma_advice(text: str) -> str:
    """Return a clause for a message about this text, if it has a decimal comma."""
    commas = any(map(has_decimal_comma, text.split()))
    return "; numbers need a decimal point, not a comma" if commas else ""


def existing(path: Path) -> Path | None:
    """Return a file that another one implies, perhaps compressed or with capitals at its end."""
    packed = (Path(f"{path}{ending}") for ending in PACKED_ENDINGS)
    return next(filter(is_file, (path, path.with_suffix(path.suffix.upper()), *packed)), None)


def _whole_lines(block: bytes, encoding: str) -> int:
    """Return the length of a block up to its last line end, or 0."""
    feed, carriage = "\n".encode(encoding), "\r".encode(encoding)
    width = len(feed)
    # A carriage return at the very end may be the first half of a line end.
    for mark, stop in ((feed, len(block)), (carriage, len(block) - width)):
        while (found := block.rfind(mark, 0, stop)) >= 0:
            if found % width == 0:
                return found + width
            stop = found + width - 1
    return 0


def _plain(block: bytes, encoding: str) -> bytes:
    if encoding != "utf-8" or not block.isascii():
        block = as_meant(block.decode(encoding, _LEGACY_BYTES)).encode()
    return block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block


def _encoding(head: bytes, path: AnyPath) -> tuple[str, int]:
    """Return the encoding of a file that begins with these bytes, and the length of its mark."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding, len(mark)
    for magic, packing in _PACKED.items():
        if re.match(magic, head):
            raise InputError(f"this is {packing}; unpack it first", path)
    if b"\0" not in head:
        return "utf-8", 0
    even, odd = head[::2], head[1::2]
    for letters, zeros, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if b"\0" not in letters and zeros.count(0) > 0.9 * len(zeros):
            return encoding, 0
    raise InputError("this is a binary file, not text", path)
