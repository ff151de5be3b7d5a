from colmol.engine.dynamics.rigid_bodies import BodyTables
from colmol.engine.kernels.dynamics.motion import Constraint

class BodySet(Constraint):
    def __init__(self, tables: BodyTables) -> None: ...
