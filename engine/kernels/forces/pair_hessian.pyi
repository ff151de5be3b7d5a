from colmol.engine.base.arrays import Floats, Integers

def add_products(
    pairs: Integers, separation: Floats, along: Floats, across: Floats, vectors: Floats, out: Floats
) -> None: ...
def add_blocks(
    pairs: Integers,
    separation: Floats,
    along: Floats,
    across: Floats,
    start: Integers,
    atom: Integers,
    share: Floats,
    matrix: Floats,
) -> None: ...
