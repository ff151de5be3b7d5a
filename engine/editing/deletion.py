"""A system and its model without some of their molecules."""

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Flags
from colmol.engine.editing.arranging import pieces
from colmol.engine.errors import InputError
from colmol.engine.system.model import Model, Part
from colmol.engine.system.subsets import only_atoms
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
    for old in model.parts:
        if (part := _trimmed(old, gone)) is not None:
            part = only_atoms(part, ~gone)
            rows = [getattr(part, n) for n, x in part.layout().items() if x.dimensions[0] == "row"]
            if not rows or len(rows[0]):
                parts.append(part)
    system = only_atoms(system, ~gone)
    if (residue := system.topology.residue) is not None:
        renumbered = system.topology.replace(residue=np.unique(residue, return_inverse=True)[1])
        system = system.replace(topology=renumbered)
    return system, Model(parts=tuple(parts))


def _trimmed(part: Part, gone: Flags) -> Part | None:
    """Deal with the parts in which atoms belong together in other ways than by rows."""
    if isinstance(part, terms.Chains | terms.Assemblies):
        owner = np.repeat(np.arange(len(part.length)), part.length)
        lost = np.bincount(owner[gone[part.atoms]], minlength=len(part.length))
        if ((lost > 0) & (lost < part.length)).any():
            raise part.error("one of them would lose only some of its atoms")
        columns = {
            name: getattr(part, name)[lost == 0] for name in part.layout() if name != "atoms"
        }
        return part.replace(atoms=part.atoms[~gone[part.atoms]], **columns)
    if isinstance(part, terms.CentreRestraint):
        if gone[part.first].all() or gone[part.second].all():
            return None
        if gone[part.first].any() or gone[part.second].any():
            raise part.error("one of its groups would lose only some of its atoms")
    if isinstance(part, terms.Titration):
        if ((gone[part.sites] != gone[part.partner]) & (part.partner >= 0)).any():
            raise part.error("a site and its partner can only be deleted together")
    elif isinstance(part, terms.Decoupling) and (part.ligand & gone).any():
        raise part.error("atoms of the ligand cannot be deleted; delete first, and decouple then")
    return part
