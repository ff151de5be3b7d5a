from colmol.engine.base.arrays import Floats
from colmol.engine.terms.nonbonded.local_moments import FrameTables

class LocalFrames:
    def __init__(self, tables: FrameTables) -> None: ...
    def in_laboratory(
        self, position: Floats, vectors: Floats, bonds_cross_cell: bool
    ) -> tuple[Floats, int]: ...
