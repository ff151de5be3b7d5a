"""What a barostat moves: groups of atoms that follow the cell with their centres of mass."""

from dataclasses import dataclass

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.dynamics.choices import Context
from colmol.engine.forces.compilation import fixed_atoms, virtual_sites
from colmol.engine.system.topology import fragments


@dataclass(frozen=True)
class CarriedGroups:
    """The first `n_carried` groups follow the cell. Each later one has a fixed atom, and stays."""

    n_carried: int
    first: Integers  # of each group, in `atoms`; and then the end
    atoms: Integers
    share: Floats  # of its group's mass, for each of `atoms`
    mass: Floats  # by group

    @classmethod
    def of(cls, context: Context, *, molecules: bool) -> "CarriedGroups":
        """Group the atoms that are constrained together, or perhaps whole molecules."""
        system, fixed = context.system, fixed_atoms(context.model)
        ties = [virtual_sites(context.model)[0][:, :2], context.constraints.pairs]
        group = fragments(system.n_atoms, np.vstack(ties + [system.topology.bonds] * molecules))
        stays = np.isin(group, group[fixed])
        atoms = np.lexsort((group, stays))
        # The forces on fixed atoms are hidden, and the evaluator has allowed for them.
        atoms = atoms[~np.isin(atoms, fixed)]
        first = np.flatnonzero(np.diff(group[atoms], prepend=-1))
        mass = np.asarray(np.bincount(group, context.mass), float)[group[atoms]]
        return cls(
            n_carried=int(np.count_nonzero(~stays[atoms[first]])),
            first=np.append(first, len(atoms)),
            atoms=atoms.astype(np.int32),
            share=context.mass[atoms] / np.where(mass > 0, mass, 1),
            mass=mass[first],
        )
