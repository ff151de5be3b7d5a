from colmol.engine.base.arrays import Flags, Floats, Integers

def link_molecules(
    position: Floats,
    cells: Floats,
    molecule: Integers,
    kind: Integers,
    group: Integers,
    endless: Flags,
    distance: float,
    contacts: int,
) -> tuple[Integers, Floats, Flags]: ...
