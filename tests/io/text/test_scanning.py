import codecs
import locale
import math
from decimal import Decimal, getcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from colmol.engine.errors import InputError
from colmol.io.kernels.printer import exact_decimals, format_rows
from colmol.io.kernels.scanner import Scanner, Words
from colmol.io.text.lines import Chunk, Place, read_chunks, to_real
from colmol.io.text.scanning import scan

seeded = settings(derandomize=True, max_examples=200, deadline=None, database=None)


def scanner_of(content):
    return Scanner(iter([Chunk(content, 0, True)]), "sample", Place())


def parsed(words):
    table = np.empty((len(words), 1))
    scanner = scanner_of("".join(f"{word}\n" for word in words).encode())
    assert scanner.read_rows("r", "a number", False, None, table) == len(words)
    return table[:, 0]


def assert_as_python(words):
    expected = np.array([float(word.lower().replace("d", "e")) for word in words])
    np.testing.assert_array_equal(parsed(words).view(np.int64), expected.view(np.int64))


@pytest.mark.parametrize("form", ["%.3f", "%.9f", "%.15g", "%.17g", "%.16E", "%.30f", "%r"])
def test_printed_numbers_come_back_as_float_gives_them(form):
    random = np.random.default_rng(1)
    values = random.normal(size=5000) * 10.0 ** random.integers(-30, 30, 5000)
    assert_as_python([form % value for value in values.tolist()])


def test_ties_of_seventeen_to_nineteen_digits():
    odd = np.random.default_rng(3).integers(2**52, 2**53, 1000) * 2 + 1
    near = [number * 125 + miss for number in odd.tolist() for miss in (-1, 0, 1)]
    assert_as_python([f"{number // 1000}.{number % 1000:03}" for number in near] + [*map(str, odd)])


def test_ties_and_extremes(monkeypatch):
    monkeypatch.setattr(getcontext(), "prec", 2000)
    words = [
        "-0",
        "+.5",
        "5.",
        "1D+02",
        "9007199254740993",
        "1e23",
        "4.9e-324",
        "2e-324",
        "1e-9999",
    ]
    words += ["18446744073709551617", "0" * 900 + "1", "0." + "0" * 900 + "1e901", "0e99999999999"]
    for value in (1.0, 0.1, 5e-324, 2.2250738585072014e-308, 1e300):
        tie = f"{(Decimal(value) + Decimal(math.nextafter(value, math.inf))) / 2:.1200f}"
        words += [tie, tie + "1"]
    assert_as_python(words)


@seeded
@given(st.text("0123456789" * 3 + "..+-eEdDxn,", min_size=1, max_size=25))
def test_a_word_is_a_number_for_the_scanner_if_it_is_one_for_python(word):
    if to_real(word) is None:
        with pytest.raises(InputError, match="sample:1: expected a number"):
            parsed([word])
    else:
        assert_as_python([word])


@pytest.mark.parametrize("word", ["nan", "inf", "1e999", "0x10", "1_0", ".", "-", "1e", "1.2.3"])
def test_words_that_are_no_finite_number(word):
    with pytest.raises(InputError, match="sample:2: "):
        parsed(["1", word])


def test_the_locale_does_not_matter():
    before = locale.setlocale(locale.LC_NUMERIC)
    try:
        locale.setlocale(locale.LC_NUMERIC, "de_DE.UTF-8")
    except locale.Error:
        pytest.skip("no locale with a decimal comma is installed")
    try:
        assert_as_python(["0.12345678901234567890123"])
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)


def test_words_are_numbered_in_order_of_appearance():
    names, words = [f"w{i % 3000}" for i in range(6000)], Words()
    table = np.empty((6000, 1))
    scanner_of("\n".join([*names, ""]).encode()).read_rows("w", "a word", False, words, table)
    assert table[:, 0].tolist() == [*range(3000)] * 2
    assert words.in_order() == names[:3000]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [
        ("utf-8", codecs.BOM_UTF8),
        ("latin-1", b""),
        ("utf-16-le", codecs.BOM_UTF16_LE),
        ("utf-16-be", b""),
        ("utf-32-be", codecs.BOM_UTF32_BE),
    ],
)
def test_chunks_and_places_in_any_encoding(tmp_path, monkeypatch, encoding, mark, newline):
    lines = [f"Å{'é' * (i % 23)} {i}" for i in range(40)]
    # The bytes of these two letters hold those of a newline, across their border.
    lines[20] += "\u0a41\u4100\u0a41" if mark and encoding != "utf-8" else ""
    (path := tmp_path / "a.txt").write_bytes(mark + newline.join(lines).encode(encoding))
    monkeypatch.setattr("colmol.io.text.lines.CHUNK_BYTES", 16)
    chunks = list(read_chunks(path))
    assert b"".join(chunk.text for chunk in chunks).decode() == "\n".join(lines) + "\n"
    assert [chunk.ended for chunk in chunks] == [True] * (len(chunks) - 1) + [False]
    with scan(path) as scanner:
        places = [(scanner.place(), scanner.next_line())[0] for _ in lines]
    for number, place in enumerate(places):
        with scan(path, place) as scanner:
            assert (scanner.next_line(), scanner.line) == (lines[number], number + 1)


@pytest.mark.parametrize("decimals", [0, 1, 3, 8, 15])
def test_numbers_are_printed_as_by_printf(decimals):
    random = np.random.default_rng(2)
    wide = random.normal(size=3000) * 10.0 ** random.integers(-9, 17, 3000)
    near_ties = (random.integers(-9999, 9999, 3000) + 0.5) / 10**decimals
    values = np.concatenate([wide, near_ties, np.arange(-297, 300) / 16, [-0.0, 0.9999999, 1e-300]])
    rows = values.reshape(-1, 3)
    printed = format_rows(np.zeros((len(rows), 1), np.uint8), rows, decimals).decode()
    assert printed.splitlines() == [" ".join(f"{x:.{decimals}f}" for x in row) for row in rows]


def test_the_fewest_decimals_that_lose_nothing():
    assert exact_decimals(np.array([[1.5, -2.25, 100.12345]]), 3, 12) == 5
    assert exact_decimals(np.array([[1.0, 0, 0]]), 3, 12) == 3
    assert exact_decimals(np.array([[math.pi, 0, 0]]), 3, 12) == 12
