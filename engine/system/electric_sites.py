"""Point charges and multipoles in space, as the terms of a model declare them."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.system.system import System

# What a term does with its sites. Several terms may list the same charges, which must count once.
#   source    It holds their direct Coulomb energy.
#   coupling  It adds to that energy by the same law, as induced dipoles do.
#   reaction  It adds the answer of the surroundings to them, as image charges do.
#   field     It puts them in an external field.
#   table     It lists none, but its functions may include the Coulomb law of `Topology.charge`.
ElectricRole = Literal["source", "coupling", "reaction", "field", "table"]


class ElectricSites(NamedTuple):
    """Moments along the laboratory's axes. `atom` is -1 for a site that is on no atom."""

    atom: Integers
    position: Floats
    charge: Floats
    dipole: Floats
    quadrupole: Floats

    @classmethod
    def at(
        cls,
        position: Floats,
        charge: Floats | float = 0.0,
        dipole: Floats | float = 0.0,
        quadrupole: Floats | float = 0.0,
    ) -> "ElectricSites":
        n = len(position)
        moments = np.zeros(n) + charge, np.zeros((n, 3)) + dipole, np.zeros((n, 3, 3)) + quadrupole
        return cls(np.full(n, -1, np.int32), position, *moments)

    @classmethod
    def on_atoms(cls, system: System, *moments: Floats | float) -> "ElectricSites":
        atom = np.arange(system.n_atoms, dtype=np.int32)
        return cls.at(system.position, *moments)._replace(atom=atom)

    @classmethod
    def joined(cls, *several: "ElectricSites") -> "ElectricSites":
        return cls(*map(np.concatenate, zip(cls.at(np.zeros((0, 3))), *several, strict=True)))

    @property
    def ranks(self) -> Flags:
        """Flag, for each site, whether it has a charge, a dipole and a quadrupole."""
        found = self.charge != 0, self.dipole.any(axis=1), self.quadrupole.any(axis=(1, 2))
        return np.column_stack(found)

    def with_ranks(self, kept: Flags) -> "ElectricSites":
        return self._replace(
            charge=self.charge * kept[:, 0],
            dipole=self.dipole * kept[:, 1, None],
            quadrupole=self.quadrupole * kept[:, 2, None, None],
        )

    def merged(self) -> "ElectricSites":
        """Return one site for each place that has a moment."""
        kept = self.ranks.any(axis=1)
        moments = (self.charge[kept], self.dipole[kept], self.quadrupole[kept])
        position, first, place = np.unique(self.position[kept], True, True, axis=0)
        sums = (_summed(values, place.ravel(), len(first)) for values in moments)
        return ElectricSites(self.atom[kept][first], position, *sums)


def _summed(values: Floats, place: NDArray[np.intp], count: int) -> Floats:
    sums = np.zeros((count, *values.shape[1:]))
    np.add.at(sums, place, values)
    return sums
