from collections.abc import Sequence

from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.kernels.forces.force import Force

class MeanField(Force):
    def __init__(
        self,
        term: int,
        constant: Floats,
        coefficient: Floats,
        virial: float,
    ) -> None: ...

class SurfaceDipole(Force):
    def __init__(
        self,
        term: int,
        charge: Floats,
        coefficient: float,
        isolated_volume: float,
    ) -> None: ...

class CentreDistance(Force):
    def __init__(
        self,
        term: int,
        sides: Sequence[tuple[Integers, Floats]],
        stiffness: float,
        lower: float,
        upper: float,
        nearest: bool,
    ) -> None: ...

class UniformField(Force):
    def __init__(
        self,
        term: int,
        charge: Floats,
        field: Floats,
        frequency: float,
        order: ArrayLike,
        first: ArrayLike,
        weight: Floats,
        body_centred: bool,
    ) -> None: ...
