"""The order of the types along a copolymer. `counts` holds the beads of each type in one chain."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Integers
from colmol.engine.errors import InputError


def block_sequence(counts: ArrayLike) -> Integers:
    """All beads of the first type, then all of the second, and so on."""
    numbers = np.asarray(counts, int)
    return np.repeat(np.arange(len(numbers), dtype=np.int32), numbers)


def regular_sequence(counts: ArrayLike) -> Integers:
    """As many equal runs of blocks as the rarest type has beads; what is left over comes last."""
    numbers = np.asarray(counts, int)
    repeats = numbers[numbers > 0].min(initial=numbers.max() or 1)
    return repeating_sequence(numbers, list(enumerate((numbers // repeats).tolist())))


def random_sequence(counts: ArrayLike, generator: np.random.Generator) -> Integers:
    return generator.permutation(block_sequence(counts))


def repeating_sequence(counts: ArrayLike, blocks: Sequence[tuple[int, int]]) -> Integers:
    """Cycle through the `blocks`, each a type and a length, while a type has beads left."""
    left = np.array(counts, int)
    if any(not 0 <= kind < len(left) or length < 0 for kind, length in blocks):
        raise InputError("a repeating block has an unknown type or a negative length")
    if set(np.flatnonzero(left)) - {kind for kind, length in blocks if length}:
        raise InputError("the chain has beads of a type that is in none of its repeating blocks")
    sequence: list[int] = []
    while left.any():
        for kind, length in blocks:
            taken = min(length, int(left[kind]))
            sequence += [kind] * taken
            left[kind] -= taken
    return np.array(sequence, np.int32)


def given_sequence(counts: ArrayLike, types: ArrayLike) -> Integers:
    """Return `types`, once they are known to agree with the counts."""
    numbers, sequence = np.asarray(counts, int), np.asarray(types, np.int32)
    if not np.array_equal(np.sort(sequence), block_sequence(numbers)):
        found = [int((sequence == kind).sum()) for kind in range(len(numbers))]
        raise InputError(
            f"the sequence of {len(sequence)} beads has {found} of each type, "
            f"but the chain has {numbers.tolist()}"
        )
    return sequence


def chain_members(totals: ArrayLike, sequences: Sequence[Integers]) -> list[Integers]:
    """Return the particles of chains, where particles are numbered by type, `totals` of each.

    Each of `sequences` is an array of types, such as one row for each chain of a kind, and gives an
    array of that shape. Each bead in turn takes the lowest unused particle of its type.
    """
    available = np.asarray(totals, int)
    types = np.concatenate([np.zeros(0, int), *(np.ravel(rows) for rows in sequences)])
    needed = np.bincount(types, minlength=len(available))
    if len(needed) > len(available) or (needed > available).any():
        raise InputError(
            f"the chains need {needed.tolist()} particles of each type, "
            f"but there are {available.tolist()}"
        )
    passed_over = np.cumsum(available - needed) - (available - needed)
    members = (np.argsort(np.argsort(types, kind="stable")) + passed_over[types]).astype(np.int32)
    ends = np.cumsum([np.size(rows) for rows in sequences], dtype=int)
    parts = np.split(members, ends)[:-1]
    return [part.reshape(np.shape(rows)) for part, rows in zip(parts, sequences, strict=True)]
