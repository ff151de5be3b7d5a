"""An .agg file as a lazy Dataset of labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Integers
from colmol.engine.errors import InputError
from colmol.io.aggregate_files.command import attributes_of
from colmol.io.aggregate_files.steps import Lists, Step, index_steps, read_steps
from colmol.io.blocks import Frames
from colmol.io.files.locations import AnyPath
from colmol.io.frames import lazy_arrays

_DIMENSIONS = {
    "aggregate": ("frame", "molecule"),
    "monomer_aggregate": ("frame", "monomer", "place"),
}


@dataclass(frozen=True)
class _AggregateFile:
    """What all steps share. With no `n_places`, monomeric beads are not read."""

    path: Path
    molecule_ids: Integers
    ids_are_given: bool
    monomers: Integers
    n_places: int

    def unlabelled(self, n_frames: int) -> Frames:
        shapes: dict[str, tuple[int, ...]] = {"aggregate": (len(self.molecule_ids),)}
        if self.n_places:
            shapes["monomer_aggregate"] = (len(self.monomers), self.n_places)
        return {name: np.full((n_frames, *shape), -1, np.int32) for name, shape in shapes.items()}

    def read(self, steps: Sequence[Step]) -> Frames:
        frames = self.unlabelled(len(steps))
        for frame, (molecules, beads) in enumerate(read_steps(self.path, steps)):
            label = self._label_molecules(molecules, frames["aggregate"][frame])
            if self.n_places:
                self._label_monomers(beads, label, frames["monomer_aggregate"][frame])
        return frames

    def _label_molecules(self, molecules: Lists, labels: Integers) -> Integers:
        """Fill in the labels by molecule, and return them by aggregate."""
        ids, owner, line = molecules
        if (empty := np.bincount(owner, minlength=len(line)) == 0).any():
            raise InputError("this aggregate has no molecules", self.path, line[empty][0])
        foreign = "; the file does not belong to this structure" if self.ids_are_given else ""
        if (unknown := ~np.isin(ids, self.molecule_ids)).any():
            where = "the structure" if self.ids_are_given else "the first step"
            cause = f"{where} has no molecule {ids[unknown][0]}{foreign or '; give a structure'}"
            raise InputError(cause, self.path, line[owner[unknown][0]])
        column = np.searchsorted(self.molecule_ids, ids)
        order = np.argsort(column, kind="stable")
        if len(repeats := order[1:][np.diff(column[order]) == 0]):
            cause = f"molecule {ids[repeats[0]]} is listed twice in this step{foreign}"
            raise InputError(cause, self.path, line[owner[repeats[0]]])
        first_molecule = np.unique(owner[order], return_index=True)[1]
        label = np.argsort(np.argsort(first_molecule)).astype(np.int32)
        labels[column] = label[owner]
        return label

    def _label_monomers(self, beads: Lists, label: Integers, labels: Integers) -> None:
        order = np.lexsort((label[beads.owner], beads.ids))
        ids, owner = beads.ids[order], beads.owner[order]
        if (repeated := (np.diff(ids) == 0) & (np.diff(owner) == 0)).any():
            cause = f"bead {ids[1:][repeated][0]} is listed twice for one aggregate"
            raise InputError(cause, self.path, beads.line[owner[1:][repeated][0]])
        place = np.arange(len(ids)) - np.searchsorted(ids, ids)
        if place.max(initial=0) >= self.n_places or not np.isin(ids, self.monomers).all():
            raise InputError("the file has changed since it was opened", self.path)
        labels[np.searchsorted(self.monomers, ids), place] = label[owner]


def open_aggregate_file(
    path: AnyPath, molecule_ids: Integers | None = None, *, monomers: bool = False
) -> xr.Dataset:
    """Open an .agg file of AnalysisTools 2 or 4; steps are read only when they are used.

    `aggregate(frame, molecule)` numbers each frame's aggregates from 0 in the order of their first
    molecules, and is -1 for a molecule that is not listed. The molecules are the ascending
    `molecule_ids`, or else those of the first step. `frame` is the step's number less 1.

    With `monomers`, a file of version 2 also gives `monomer_aggregate(frame, monomer, place)`: the
    aggregates that each free bead belongs to, ascending and padded with -1. Version 4 has none.
    """
    command, steps = index_steps(path)
    given = molecule_ids is not None
    if molecule_ids is None:
        molecule_ids = np.unique(next(read_steps(path, steps))[0].ids)
    ids = np.asarray(molecule_ids, np.int32)
    if ids.ndim != 1 or (np.diff(ids) <= 0).any():
        raise InputError("molecule_ids must ascend, with each id once")
    beads, n_places = np.empty(0, np.int32), 0
    for _, nearby in read_steps(path, steps) if monomers and steps[0].lists_monomers else ():
        listed, times = np.unique(nearby.ids, return_counts=True)
        beads, n_places = np.union1d(beads, listed), max(n_places, int(times.max(initial=1)))
    file = _AggregateFile(Path(path).absolute(), ids, given, beads, n_places)
    # A file of another system is refused now, not in the middle of an analysis.
    file.read(steps[:1])
    arrays = lazy_arrays(file.read, steps, file.unlabelled(0))
    coordinates = {
        "frame": ("frame", np.array([step.number - 1 for step in steps])),
        "molecule_id": ("molecule", ids),
        **({"monomer": ("monomer", beads)} if n_places else {}),
    }
    dataset = xr.Dataset(
        {name: (_DIMENSIONS[name], values) for name, values in arrays.items()},
        coordinates,
        {"analysis": "aggregates", **attributes_of(command)},
    )
    for variable in dataset.variables.values():
        variable.attrs["units"] = "1"
    dataset.encoding["source"] = str(path)
    return dataset


def describe_aggregate_file(path: AnyPath) -> dict[str, Any]:
    """Return what `info` says of a result."""
    result = open_aggregate_file(path)
    labels = {"dimensions": dict(result["aggregate"].sizes), "units": "1"}
    return {"variables": {"aggregate": labels}, "attributes": result.attrs}
