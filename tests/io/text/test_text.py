import gzip
import hashlib

import pytest

from colmol.engine.errors import InputError
from colmol.io.text.lines import open_lines, read_lines, sha256, to_integer, to_real

LINES = ["3  Ångström", "", "one\ttwo", "last"]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"]
)
def test_every_encoding_and_line_end_gives_the_same_lines_from_any_offset(tmp_path, encoding, end):
    path = tmp_path / "text"
    path.write_bytes(end.join(LINES).encode(encoding))
    assert read_lines(path) == LINES
    with open_lines(path) as lines:
        offsets = [(lines.offset(), lines.take(1))[0] for _ in LINES]
    for number, offset in enumerate(offsets):
        with open_lines(path, offset) as lines:
            assert [line.rstrip("\n") for line in lines.take(9)] == LINES[number:]
            assert lines.number == len(LINES)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"\x54\0\0\0CORD\0\0", "binary"), (gzip.compress(gzip.compress(b"a")), "twice")],
    ids=["binary", "packed twice"],
)
def test_files_that_are_not_text_are_refused(tmp_path, content, cause):
    (tmp_path / "data").write_bytes(content)
    with pytest.raises(InputError, match=f"data: .*{cause}"):
        read_lines(tmp_path / "data")


def test_missing_file_and_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="absent: there is no such file"):
        read_lines(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        sha256(tmp_path)


def test_hash_is_of_the_bytes(tmp_path):
    (tmp_path / "text").write_bytes(b"a\r\n")
    assert sha256(tmp_path / "text") == hashlib.sha256(b"a\r\n").hexdigest()


def test_numbers():
    assert [to_real(x) for x in ("1.5D+01", "-.5", "2.", "1e-2")] == [15.0, -0.5, 2.0, 0.01]
    assert {to_real(x) for x in ("nan", "inf", "1e999", "1_0", "1,5", "", "****")} == {None}
    assert to_real("9" * 200_000 + "x") is None  # minutes, if the pattern went back over the digits
    assert [to_integer(x) for x in ("+7", "-7", "7.0")] == [7, -7, None]
