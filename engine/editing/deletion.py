"""A system and its model without some of their molecules."""

import numpy as np

from colmol.engine.base.arrays import Flags
from colmol.engine.editing.arranging import pieces
from colmol.engine.errors import InputError
from colmol.engine.system.model import Model
from colmol.engine.system.subsets import model_of_subset, only_atoms
from colmol.engine.system.system import System


def whole_molecules(system: System, model: Model, atoms: Flags) -> Flags:
    piece = pieces(system, model)
    return np.isin(piece, piece[atoms])


def without(system: System, model: Model, gone: Flags) -> tuple[System, Model]:
    """Restraints on the atoms go with them, and so does a table that has lost all its rows."""
    if (rest := whole_molecules(system, model, gone) & ~gone).any():
        raise InputError(
            f"this would leave {system.topology.describe(int(rest.argmax()))} without a part of "
            "its molecule, which its parameters are not for; take whole molecules (`whole`)"
        )
    if gone.all():
        raise InputError("this would delete every atom")
    parts = []
    for part in model_of_subset(model, ~gone).parts:
        rows = [getattr(part, n) for n, x in part.layout().items() if x.dimensions[0] == "row"]
        if not rows or len(rows[0]):
            parts.append(part)
    system = only_atoms(system, ~gone)
    if (residue := system.topology.residue) is not None:
        renumbered = system.topology.replace(residue=np.unique(residue, return_inverse=True)[1])
        system = system.replace(topology=renumbered)
    return system, Model(parts=tuple(parts))
