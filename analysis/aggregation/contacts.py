"""The rule that links molecules into aggregates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.arguments import require_positive
from colmol.analysis.kernels.contacts import link_molecules
from colmol.analysis.particles.geometry import ROUNDING, require_within_half
from colmol.analysis.particles.molecules import Molecules, Whole
from colmol.analysis.particles.selection import atoms_called
from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.errors import InputError


@dataclass(frozen=True)
class Contacts:
    beads: NDArray[np.intp]  # among the members of the molecules
    molecule: Integers
    kind: Integers  # beads of one kind make no contact
    distance: float
    needed: int

    @classmethod
    def of(
        cls,
        frames: xr.Dataset,
        molecules: Molecules,
        taking_part: Flags,
        *,
        distance: float,
        types: Sequence[str],
        contacts: int,
        not_same_beads: bool,
    ) -> "Contacts":
        """`taking_part` says which members may be beads."""
        require_positive("distance", distance)
        if not 1 <= contacts < 2**31 or contacts != int(contacts):
            raise InputError(f"contacts={contacts} must be a whole number, at least 1")
        if len(types) < (2 if not_same_beads else 1):
            needed = "not_same_beads needs at least two" if not_same_beads else "give at least one"
            raise InputError(f"there are too few bead types: {needed}")
        kind = np.full(len(taking_part), -1, np.int32)
        for number, word in enumerate(types):
            kind[atoms_called(frames, word)[molecules.members] & taking_part] = number
        if not len(beads := np.flatnonzero(kind >= 0)):
            raise InputError(
                f"no atom of the types {', '.join(types)} is selected and in a molecule "
                "that is not excluded"
            )
        kinds = kind[beads] if not_same_beads else np.arange(len(beads), dtype=np.int32)
        return cls(beads, molecules.molecule[beads], kinds, distance, int(contacts))

    def link(
        self, whole: Whole, group: Integers, slack: float = 0
    ) -> tuple[Integers, Floats, Flags]:
        """Return, by frame and molecule: its aggregate, the shift that joins it, and if that spans.

        Only molecules of one group are linked, and those of group -1 are left out.
        """
        require_within_half("distance", self.distance, whole.cells)
        return link_molecules(
            np.take(whole.position, self.beads, axis=1),
            whole.cells,
            self.molecule,
            self.kind,
            np.where(whole.present, group, -1).astype(np.int32),
            whole.endless,
            self.distance * (ROUNDING + slack),
            self.needed,
        )
