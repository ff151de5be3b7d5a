"""Aggregates of molecules, from their contacts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.driver import Scope, run_analysis
from colmol.analysis.geometry import ROUNDING, gathered, require_positive, require_within_half
from colmol.analysis.kernels.contacts import label_aggregates
from colmol.analysis.selection import atoms_called, by_atom, with_labels
from colmol.engine.arrays import Flags, Integers, Strings
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames, laid_out
from colmol.io.trajectory import Trajectory


def aggregates(
    trajectory: Trajectory,
    *,
    distance: float,
    types: str | Sequence[str | int],
    contacts: int = 1,
    not_same_beads: bool = False,
    exclude: str | Sequence[str] = (),
    start: int | None = None,
    stop: int | None = None,
    stride: int = 1,
    select: str | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Return `aggregate(frame, molecule)`: a label from 0 up, or -1 for an excluded molecule.

    A contact is a pair of beads of two molecules, at most `distance` (Å) apart. The beads are the
    atoms of the given `types` (names, or type numbers); with `not_same_beads`, the two must be of
    different types. Molecules with at least `contacts` contacts between them are linked, and an
    aggregate is a connected set, perhaps of one. Labels follow the aggregates' first molecules.

    Molecules of the molecule types in `exclude`, and those with no atom in `select`, are excluded.
    """
    scope = Scope.of(trajectory, start, stop, stride, select)
    words = list(dict.fromkeys(map(str, [types] if isinstance(types, str) else types)))
    excluded_types = [exclude] if isinstance(exclude, str) else list(exclude)
    require_positive("distance", distance)
    if not 1 <= contacts < 2**31 or contacts != int(contacts):
        raise InputError(f"contacts={contacts} must be a whole number, at least 1")
    if len(words) < (2 if not_same_beads else 1):
        needed = "not_same_beads needs at least two" if not_same_beads else "give at least one"
        raise InputError(f"there are too few bead types: {needed}")

    frames = scope.frames
    taking_part = scope.atoms & ~with_labels(frames, "molecule_type", excluded_types)
    kind = np.full(len(taking_part), -1, np.int32)
    for number, word in enumerate(words):
        kind[atoms_called(frames, word) & taking_part] = number
    if not len(beads := np.flatnonzero(kind >= 0)):
        raise InputError(f"no atom of the types {', '.join(words)} is selected and not excluded")
    ids, first_atoms, molecule = np.unique(
        by_atom(frames, "molecule"), return_index=True, return_inverse=True
    )
    included = np.bincount(molecule[taking_part], minlength=len(ids)) > 0
    analysis = _Aggregates(
        beads=beads,
        bead_molecule=(np.cumsum(included) - 1)[molecule[beads]].astype(np.int32),
        bead_kind=kind[beads] if not_same_beads else np.arange(len(beads), dtype=np.int32),
        included=included,
        molecule_ids=ids,
        molecule_types=by_atom(frames, "molecule_type")[first_atoms],
        distance=distance,
        contacts=int(contacts),
    )
    settings = {
        "distance": distance,
        "types": words,
        "contacts": contacts,
        "not_same_beads": not_same_beads,
        "exclude": excluded_types,
    }
    return run_analysis(
        "aggregates",
        analysis,
        scope,
        settings,
        threads=threads,
        scheduler=scheduler,
        progress=progress,
    )


def aggregate_sizes(result: xr.Dataset) -> list[NDArray[np.intp]]:
    """Return, for each frame of a result, the number of molecules in each aggregate."""
    labels = laid_out(result, "aggregate", ("frame", "molecule")).values
    counts = (np.bincount(frame[frame >= 0]) for frame in labels)
    return [sizes[sizes > 0] for sizes in counts]


@dataclass(frozen=True)
class _Aggregates:
    beads: NDArray[np.intp]
    bead_molecule: Integers  # counted among the included molecules
    bead_kind: Integers  # beads of one kind make no contact
    included: Flags
    molecule_ids: NDArray[Any]
    molecule_types: Strings
    distance: float
    contacts: int

    reads = ("position", "cell")
    averages = ()

    def reduce(self, frames: Frames) -> Integers:
        cells = np.ascontiguousarray(frames["cell"], float)
        for vectors in np.unique(cells, axis=0):
            require_within_half("distance", self.distance, vectors)
        labels = np.full((len(cells), len(self.included)), -1, np.int32)
        labels[:, self.included] = label_aggregates(
            gathered(frames["position"], self.beads),
            cells,
            self.bead_molecule,
            self.bead_kind,
            int(self.included.sum()),
            self.distance * ROUNDING,
            self.contacts,
        )
        return labels

    def merge(self, parts: Sequence[Integers]) -> Integers:
        return np.concatenate(parts)

    def finish(self, total: Integers) -> xr.Dataset:
        pure = {"units": "1"}
        return xr.Dataset(
            {"aggregate": (("frame", "molecule"), total, pure)},
            {
                "molecule": ("molecule", self.molecule_ids, pure),
                "molecule_type": ("molecule", self.molecule_types, pure),
            },
        )
