"""Molecules or aggregates as bodies in space, free of the periodic boundaries."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from colmol.analysis.aggregation.aggregate_filter import (
    CHOICES,
    AggregateFilter,
    AggregateOptions,
    Chosen,
    Counts,
)
from colmol.analysis.aggregation.aggregates import Aggregates, as_aggregates, labels_of, unlisted
from colmol.analysis.aggregation.contacts import Contacts
from colmol.analysis.core.accumulators import Sums, total, totals
from colmol.analysis.core.arguments import Names, listed
from colmol.analysis.core.datasets import by_atom, warn_of_assumed_masses
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.results import PURE
from colmol.analysis.core.scope import Scope
from colmol.analysis.core.tasks import Analysis
from colmol.analysis.kernels.bodies import moments
from colmol.analysis.particles.molecules import Molecules, Whole
from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.errors import InputError, InputWarning
from colmol.io.blocks import Frames, laid_out
from colmol.io.trajectory import Trajectory, open_trajectory

READS = ("position", "cell", "present", "aggregate")
# Coordinates that were rounded after the aggregates were found may have stretched a contact.
_SLACK = 0.01
# Gives a body without mass the plain mean of its atoms as a centre.
_LEAST_WEIGHT = 1e-150
_FOREIGN = "the aggregates do not belong to this trajectory"


class Placed(NamedTuple):
    """The bodies of a block. `key` is an aggregate's size, or the index of a molecule's type."""

    position: Floats  # by frame and member
    cells: Floats
    chosen: Chosen
    key: Counts
    sums: Sums


@dataclass(frozen=True)
class Bodies:
    molecules: Molecules
    mass: Floats  # by member
    choice: AggregateFilter
    contacts: Contacts | None  # None if each molecule is a body
    joined: bool
    settings: dict[str, Any]

    @classmethod
    def of(
        cls,
        trajectory: Trajectory,
        aggregates: Aggregates | None,
        options: AggregateOptions,
        *,
        molecule_types: Names | None = None,
        joined: bool = False,
    ) -> tuple["Bodies", Scope]:
        """Return the bodies, and a scope whose frames hold the labels of the aggregates."""
        dataset = (
            open_trajectory(trajectory) if isinstance(trajectory, str | PathLike) else trajectory
        )
        scope = Scope.of(dataset, options, AggregateOptions)
        frames, contacts = scope.frames, None
        molecules = Molecules.of(frames, molecule_types or None)
        choice = AggregateFilter.of(molecules.type_names, molecules.kind, options)
        settings: dict[str, Any] = {"joined": joined}
        if aggregates is None:
            for name in (name for name in CHOICES if choice.settings[name] is not None):
                raise InputError(f"{name} chooses among aggregates, but none are given")
            settings["molecule_types"] = listed(molecule_types or ())
        elif molecule_types:
            raise InputError("give aggregates or molecule types, not both")
        else:
            found = as_aggregates(aggregates, frames)
            scope = scope.with_frames(_with_labels(frames, found, molecules, dataset))
            contacts = _contacts(frames, molecules, found.attrs.get("settings", {}))
            settings |= choice.settings | {"aggregates": found.encoding.get("source", "")}
        if not joined:
            molecules.warn_without_bonds(frames)
        mass = by_atom(frames, "mass")[molecules.members].astype(float)
        return cls(molecules, mass, choice, contacts, joined, settings), scope

    @property
    def dimension(self) -> str:
        return "molecule_type" if self.contacts is None else "size"

    def coordinate(self, keys: Counts) -> dict[str, Any]:
        values = self.molecules.type_names[keys[:, 0]] if self.contacts is None else keys[:, 0]
        return {self.dimension: (self.dimension, values, PURE)}

    def place(self, frames: Frames, *, spanning: bool = False) -> Placed:
        """Join the bodies. One that spans the cell has no shape, and is left out by default."""
        whole = self.molecules.whole(frames)
        if self.contacts is None:
            own = np.arange(len(self.molecules), dtype=np.int32)
            labels, spans = np.where(whole.present, own, np.int32(-1)), whole.endless
        else:
            labels = labels_of(frames)
            spans = self._join(self.contacts, whole, labels)
        position = self.molecules.as_given(frames) if self.joined else whole.position
        chosen = self.choice.apply(labels)
        shapeless = (chosen.added(spans) > 0) & (not self.joined and not spanning)
        left_out = np.bincount(chosen.frame[shapeless], minlength=len(labels))
        chosen = chosen.kept(~shapeless & (chosen.added(whole.present) > 0))
        key = chosen.members.argmax(axis=1) if self.contacts is None else chosen.size
        return Placed(position, whole.cells, chosen, key, totals(spanning=left_out))

    def moments(
        self, placed: Placed, weight: Floats, tensors: bool
    ) -> tuple[Floats, Floats, Floats]:
        body, n_bodies = placed.chosen.of_molecule, len(placed.key)
        return moments(placed.position, self.molecules.molecule, weight, body, n_bodies, tensors)

    def centres(self, placed: Placed) -> Floats:
        return self.moments(placed, np.maximum(self.mass, _LEAST_WEIGHT), False)[1]

    def run(self, name: str, analysis: Analysis, scope: Scope, **settings: Any) -> xr.Dataset:
        """Run an analysis whose result has `n_spanning`, and warn of what is missing."""
        owner = np.full(scope.frames.sizes["atom"], -1)
        owner[self.molecules.members] = self.molecules.molecule * (self.contacts is None)
        warn_of_assumed_masses(scope.frames, None if settings.get("mass_weighted") else owner)
        result = run_analysis(name, analysis, scope, settings | self.settings)
        what = "molecules" if self.contacts is None else "aggregates"
        if left_out := int(result["n_spanning"]):
            cause = f"{what} that span the cell have no centre or shape; {left_out} were left out"
            warnings.warn(cause, InputWarning, stacklevel=3)
        for size in sorted(
            {*(self.choice.sizes or ())} - {*result[self.dimension].values.tolist()}
        ):
            warnings.warn(f"no aggregate has the size {size}", InputWarning, stacklevel=3)
        return result

    def require_some(self, sums: Sums) -> dict[str, Any]:
        """Refuse a result without bodies; return the variable that counts those left out."""
        left_out = total(sums, "spanning")
        if not len(sums["count"].keys):
            reason = "spans the cell" if left_out else "is absent or left out by the options"
            raise InputError(
                f"every {'molecule' if self.contacts is None else 'aggregate'} {reason}"
            )
        return {"n_spanning": ((), left_out, PURE)}

    def _join(self, contacts: Contacts, whole: Whole, labels: Integers) -> Flags:
        """Shift the molecules of each aggregate together; return those of one that spans."""
        found, shifts, spans = contacts.link(whole, labels)
        broken = _broken(labels, found)
        if self.joined:
            broken[np.isnan(whole.position[:, contacts.beads, 0]).any(axis=1)] = False
        if (again := broken.any(axis=1)).any():
            part = Whole._make(column[again] for column in whole)
            found[again], shifts[again], spans[again] = contacts.link(part, labels[again], _SLACK)
            if (broken := _broken(labels[again], found[again])).any():
                raise InputError(
                    f"{_FOREIGN}, or it lacks the beads that make their contacts: molecule "
                    f"{self.molecules.ids[broken.any(axis=0).argmax()]} is apart from its own"
                )
        whole.position[:] += np.take(shifts, self.molecules.molecule, axis=1)
        return spans


def _broken(labels: Integers, found: Integers) -> Flags:
    """Flag molecules that were found apart from another with their label."""
    frame, molecule = np.nonzero(found >= 0)
    first = np.empty(labels.shape, np.int32)
    first[frame[::-1], labels[frame, molecule][::-1]] = found[frame, molecule][::-1]
    broken: Flags = (found >= 0) & (np.take_along_axis(first, labels, axis=1) != found)
    return broken


def _contacts(frames: xr.Dataset, molecules: Molecules, settings: Mapping[str, Any]) -> Contacts:
    if "distance" not in settings:
        raise InputError("the aggregates do not say at what distance they were found")
    names = np.unique(by_atom(frames, "name")[molecules.members]).tolist()
    try:
        return Contacts.of(
            frames,
            molecules,
            np.ones(len(molecules.members), bool),
            distance=settings["distance"],
            types=settings.get("types") or names,
            contacts=settings.get("contacts", 1),
            not_same_beads=settings.get("not_same_beads", False),
        )
    except InputError as cause:
        raise InputError(f"{_FOREIGN}: {cause}") from None


def _with_labels(
    frames: xr.Dataset, found: xr.Dataset, molecules: Molecules, unsliced: xr.Dataset
) -> xr.Dataset:
    """Return the frames for which there are aggregates, with their labels."""

    def foreign(cause: str) -> InputError:
        return InputError(f"{_FOREIGN}: {cause}", found.encoding.get("source"))

    if found.sizes["molecule"] != len(molecules):
        raise foreign(f"they have {found.sizes['molecule']} molecules, and it has {len(molecules)}")
    for name, (_, values, _) in molecules.coordinates().items():
        if name != "molecule" and name in found and not np.array_equal(found[name], values):
            raise foreign(f"they differ in {name}")
    theirs, n_frames = found["frame"].values, unsliced.sizes.get("frame", 1)
    if "frame" not in unsliced.coords and theirs.max() >= n_frames:
        raise foreign(f"they go on to frame {theirs.max()}, and its last is frame {n_frames - 1}")
    common, own_rows, their_rows = np.intersect1d(frames["frame"], theirs, return_indices=True)
    if not len(common):
        raise InputError("there are no aggregates for any of the chosen frames")
    if (n_missing := frames.sizes["frame"] - len(common)) > 0:
        cause = f"{n_missing} of the chosen frames have no aggregates, and are left out"
        warnings.warn(cause, InputWarning, stacklevel=4)
    frames, found = frames.isel(frame=_as_slice(own_rows)), found.isel(frame=_as_slice(their_rows))
    for name in {"step", "time"} & {*frames.variables} & {*found.variables}:
        if not np.array_equal(laid_out(frames, name, ["frame"]), found[name]):
            raise foreign(f"they differ in {name}")
    if "molecule_type" in found and unlisted(found):
        seen = np.ones(frames.sizes["atom"], bool)
        if "present" in frames:
            seen = laid_out(frames, "present", ("frame", "atom"))[0].values
        if lack := unlisted(found, np.bincount(molecules.molecule, seen[molecules.members]) > 0):
            raise foreign(lack)
    labels = laid_out(found, "aggregate", ("frame", "molecule")).data
    return frames.assign(aggregate=(("frame", "labelled"), labels))


def _as_slice(rows: Counts) -> slice | Counts:
    """A slice keeps the chunks of a lazy array as they are."""
    steps = np.unique(np.diff(rows)) if len(rows) > 1 else [1]
    return slice(rows[0], rows[-1] + 1, steps[0]) if len(steps) == 1 and steps[0] > 0 else rows
