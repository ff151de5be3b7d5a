"""Seeded damage to sample files."""

import random
import warnings

from colmol.engine.errors import InputError, InputWarning

_INSERTS = (b"\n", b" ", b"-", b"9", b"99999999999", b"2000000000", b"x", b"1e999", b"#", b"\xff")


def damaged_copies(content: bytes, count: int):
    generator = random.Random(1)
    for _ in range(count):
        at, insert = generator.randrange(len(content)), generator.choice(_INSERTS)
        before, after = content[:at], content[at:]
        yield generator.choice(
            [
                before,
                before + after[generator.randint(1, 12) :],
                before + insert + after,
                before + insert + after[len(insert) :],
            ]
        )


def count_refusals(read, path, count=60):
    """Read damaged copies of a file. Each must succeed, or be refused with the file's name."""
    refusals = 0
    for content in damaged_copies(path.read_bytes(), count):
        path.write_bytes(content)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)
                read(path)
        except InputError as error:
            assert path.name in str(error), content
            refusals += 1
    return refusals
