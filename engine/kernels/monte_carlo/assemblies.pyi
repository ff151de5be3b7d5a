from colmol.engine.base.arrays import Integers

class AssemblyTable:
    def __init__(
        self, atoms: Integers, lengths: Integers, labels: Integers, bonds: Integers, n_atoms: int
    ) -> None: ...
