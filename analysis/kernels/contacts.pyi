from colmol.engine.arrays import Floats, Integers

def label_aggregates(
    position: Floats,
    cells: Floats,
    molecule: Integers,
    kind: Integers,
    n_molecules: int,
    distance: float,
    contacts: int,
) -> Integers: ...
