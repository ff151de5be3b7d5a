"""An .agg file as a lazy Dataset of labels."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from colmol.engine.arrays import Integers
from colmol.engine.errors import InputError, InputWarning, located
from colmol.io.aggregate_files.command import attributes_of
from colmol.io.aggregate_files.steps import CutShortError, Lists, Step, read_header, read_step
from colmol.io.blocks import Frames
from colmol.io.frames import lazy_arrays
from colmol.io.text import AnyPath, Lines, Offset, open_lines

_DIMENSIONS = {
    "aggregate": ("frame", "molecule"),
    "monomer_aggregate": ("frame", "monomer", "place"),
}
_CHANGED = "the file has changed since it was opened"


@dataclass(frozen=True)
class _AggregateFile:
    """What all steps share. With no `n_places`, monomeric beads are not read."""

    path: Path
    lists_monomers: bool
    molecule_ids: Integers
    ids_are_given: bool
    monomers: Integers
    n_places: int

    def unlabelled(self, n_frames: int) -> Frames:
        shapes: dict[str, tuple[int, ...]] = {"aggregate": (len(self.molecule_ids),)}
        if self.n_places:
            shapes["monomer_aggregate"] = (len(self.monomers), self.n_places)
        return {name: np.full((n_frames, *shape), -1, np.int32) for name, shape in shapes.items()}

    def read(self, places: Sequence[Offset]) -> Frames:
        frames = self.unlabelled(len(places))
        with open_lines(self.path, places[0]) as lines:
            for frame in range(len(places)):
                try:
                    step = read_step(lines, self.lists_monomers)
                except CutShortError:
                    step = None
                if step is None:
                    raise InputError(_CHANGED, self.path)
                molecules, beads = step.parse(lines)
                label = self._label_molecules(lines, molecules, frames["aggregate"][frame])
                if self.n_places:
                    self._label_monomers(lines, beads, label, frames["monomer_aggregate"][frame])
        return frames

    def _label_molecules(self, lines: Lines, molecules: Lists, labels: Integers) -> Integers:
        """Fill in the labels by molecule, and return them by aggregate."""
        ids, owner, line = molecules
        if (empty := np.bincount(owner, minlength=len(line)) == 0).any():
            raise lines.error("this aggregate has no molecules", line[empty][0])
        foreign = "; the file does not belong to this structure" if self.ids_are_given else ""
        if (unknown := ~np.isin(ids, self.molecule_ids)).any():
            where = "the structure" if self.ids_are_given else "the first step"
            cause = f"{where} has no molecule {ids[unknown][0]}{foreign}"
            raise lines.error(cause, line[owner[unknown][0]])
        column = np.searchsorted(self.molecule_ids, ids)
        order = np.argsort(column, kind="stable")
        if len(repeats := order[1:][np.diff(column[order]) == 0]):
            cause = f"molecule {ids[repeats[0]]} is listed twice in this step{foreign}"
            raise lines.error(cause, line[owner[repeats[0]]])
        first_molecule = np.unique(owner[order], return_index=True)[1]
        label = np.argsort(np.argsort(first_molecule)).astype(np.int32)
        labels[column] = label[owner]
        return label

    def _label_monomers(
        self, lines: Lines, beads: Lists, label: Integers, labels: Integers
    ) -> None:
        order = np.lexsort((label[beads.owner], beads.ids))
        ids, owner = beads.ids[order], beads.owner[order]
        if (repeated := (np.diff(ids) == 0) & (np.diff(owner) == 0)).any():
            cause = f"bead {ids[1:][repeated][0]} is listed twice for one aggregate"
            raise lines.error(cause, beads.line[owner[1:][repeated][0]])
        place = np.arange(len(ids)) - np.searchsorted(ids, ids)
        if place.max(initial=0) >= self.n_places or not np.isin(ids, self.monomers).all():
            raise InputError(_CHANGED, self.path)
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
    with open_lines(path) as lines:
        header = read_header(lines)
    ids, beads, n_places = molecule_ids, np.empty(0, np.int32), 0
    places, numbers = [], []
    with open_lines(path, header.end) as lines:
        for place, step in _whole_steps(lines, header.lists_monomers):
            places.append(place)
            numbers.append(step.number)
            if ids is None:
                ids = np.unique(step.parse(lines)[0].ids)
            if monomers and header.lists_monomers:
                listed, times = np.unique(step.parse(lines)[1].ids, return_counts=True)
                beads = np.union1d(beads, listed)
                n_places = max(n_places, int(times.max(initial=1)))
    if ids is None or not places:
        raise InputError("it holds no complete step", path)
    ids, given = np.asarray(ids, np.int32), molecule_ids is not None
    if ids.ndim != 1 or (np.diff(ids) <= 0).any():
        raise InputError("molecule_ids must ascend, with each id once")
    file = _AggregateFile(Path(path).absolute(), header.lists_monomers, ids, given, beads, n_places)
    # A file of another system is refused now, not in the middle of an analysis.
    file.read(places[:1])
    arrays = lazy_arrays(file.read, places, file.unlabelled(0))
    coordinates = {
        "frame": ("frame", np.array(numbers) - 1),
        "molecule_id": ("molecule", ids),
        **({"monomer": ("monomer", beads)} if n_places else {}),
    }
    dataset = xr.Dataset(
        {name: (_DIMENSIONS[name], values) for name, values in arrays.items()},
        coordinates,
        {"analysis": "aggregates", **attributes_of(header.command)},
    )
    for variable in dataset.variables.values():
        variable.attrs["units"] = "1"
    dataset.encoding["source"] = str(path)
    return dataset


def _whole_steps(lines: Lines, lists_monomers: bool) -> Iterator[tuple[Offset, Step]]:
    previous = 0
    try:
        while True:
            place = lines.offset()
            if (step := read_step(lines, lists_monomers)) is None:
                return
            if step.number <= previous:
                cause = f"step {step.number} cannot follow step {previous}"
                raise lines.error(cause, step.first_line - 2)
            yield place, step
            previous = step.number
    except CutShortError:
        if previous:
            advice = f"the step after step {previous} is cut short, and is skipped"
            warnings.warn(located(advice, lines.path, lines.number), InputWarning, stacklevel=3)
