from typing import Any

from numpy.typing import NDArray

from colmol.io.kernels.scanner import Scanner, Words

def read_ragged(
    scanner: Scanner, words: Words, limit: int, width: int, name_every: int
) -> list[NDArray[Any]]: ...
