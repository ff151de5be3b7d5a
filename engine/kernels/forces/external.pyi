from colmol.engine.base.arrays import Flags, Floats
from colmol.engine.forces.radial import RadialTables
from colmol.engine.kernels.forces.force import Force
from colmol.engine.kernels.monte_carlo.state import DeltaEnergy
from colmol.engine.terms.external.walls_and_fields import (
    Coordinate,
    CoordinateEnergy,
    ElectricField,
    HardRegion,
    LennardJonesWalls,
)

class SiteEnergy:
    def select(self, selected: Flags, offset: Floats | None, body_centred: bool) -> None: ...

class Profile(SiteEnergy):
    def __init__(
        self, term: CoordinateEnergy, coordinate: Coordinate, tables: RadialTables
    ) -> None: ...

class Region(SiteEnergy):
    def __init__(self, term: HardRegion, coordinate: Coordinate, slack: float) -> None: ...

class Walls(SiteEnergy):
    def __init__(self, term: LennardJonesWalls, rows: Floats) -> None: ...

class Field(SiteEnergy):
    def __init__(self, term: ElectricField) -> None: ...

class ExternalForce(Force):
    def __init__(self, term: int, energy: SiteEnergy, charge: Floats) -> None: ...

class ExternalDelta(DeltaEnergy):
    def __init__(self, slot: int, energy: SiteEnergy, charge: Floats, titrates: Flags) -> None: ...
