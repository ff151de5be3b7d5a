from colmol.engine.base.arrays import Floats, Integers
from colmol.io.kernels.scanner import Scanner, Words

COLUMNS: tuple[str, ...]

class StructureLines:
    names: Words
    labels: Words
    unknown_keywords: dict[str, int]
    highest_bonded: int
    highest_bonded_line: int
    def __init__(self, limit: int) -> None: ...
    @property
    def default(self) -> Floats: ...
    @property
    def beads(self) -> Floats: ...
    @property
    def bonds(self) -> Integers: ...
    def read(self, scanner: Scanner) -> None: ...
