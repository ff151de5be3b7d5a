from collections.abc import Sequence

from colmol.engine.arrays import Floats, Integers
from colmol.engine.kernels.force import Force

class Evaluator:
    vectors: Floats
    def __init__(
        self,
        forces: Sequence[Force],
        n_atoms: int,
        n_terms: int,
        sites: Integers,
        site_weights: Floats,
        fixed: Integers,
        bonds_cross_cell: bool,
        threads: int,
    ) -> None: ...
    @property
    def forces(self) -> tuple[Force, ...]: ...
    @property
    def position(self) -> Floats: ...
    @property
    def force(self) -> Floats: ...
    @property
    def energy(self) -> Floats: ...
    @property
    def virial(self) -> Floats: ...
    @property
    def volume(self) -> float: ...
    @property
    def culprit(self) -> int: ...
    def place_sites(self) -> None: ...
    def compute(self, virial: bool = False, atom_energy: Floats | None = None) -> int: ...
