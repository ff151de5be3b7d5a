"""Aggregates of molecules, from their contacts."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.aggregation.contacts import Contacts
from colmol.analysis.core.accumulators import Sums
from colmol.analysis.core.arguments import Names, listed
from colmol.analysis.core.datasets import by_atom
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult, ByFrame
from colmol.analysis.kernels.neighbours import labels_around
from colmol.analysis.particles.geometry import ROUNDING, gathered
from colmol.analysis.particles.molecules import Molecules, Whole
from colmol.analysis.particles.selection import with_labels
from colmol.engine.base.arrays import Flags, Integers
from colmol.engine.errors import InputError, require_kind
from colmol.io.blocks import Frames
from colmol.io.files.locations import AnyPath
from colmol.io.recognition import format_of
from colmol.io.store import names_store, open_store
from colmol.io.store.schema import fixed_variables
from colmol.io.trajectory import Trajectory, read_structure

Aggregates = xr.Dataset | AnyPath

# Enough aggregates around one free bead for all but very long contact distances.
_FIRST_PLACES = 8


@with_shared_options
def aggregates(
    trajectory: Trajectory,
    *,
    distance: float,
    types: str | Sequence[str | int],
    contacts: int = 1,
    not_same_beads: bool = False,
    exclude: Names = (),
    monomers: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Sort the molecules of each frame into aggregates, by their contacts.

    A contact is a pair of beads of two molecules that are close. Molecules with enough contacts
    between them are linked, and an aggregate is a connected set, perhaps of one. A molecule with no
    atom in `select` is excluded.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    distance : float
        The longest distance of a contact, in Å.
    types : str, or sequence of str or int
        The atoms that are beads, by name or type number.
    contacts : int, default 1
        The fewest contacts that link two molecules.
    not_same_beads : bool, default False
        Only beads of two different types make a contact.
    exclude : str or sequence of str, optional
        Molecule types that are excluded.
    monomers : bool, default False
        Also find the aggregates near each free bead.

    Returns
    -------
    xarray.Dataset
        `aggregate(frame, molecule)` is a label from 0 up, in the order of the aggregates' first
        molecules, or -1 for an excluded molecule. `spans_cell(frame, molecule)` flags an aggregate
        that is linked to its own periodic image. By frame, `n_aggregates` and `n_spanning` count
        aggregates, and `largest_size` the molecules of the largest. With `monomers`,
        `monomer_aggregate(frame, monomer, place)` lists for each free bead the aggregates that have
        any atom closer than `distance`, padded with -1. All are dimensionless.
    """
    scope = Scope.of(trajectory, options)
    frames = scope.frames
    molecules = Molecules.of(frames)
    taking_part = scope.atoms & ~with_labels(frames, "molecule_type", listed(exclude))
    taking_part = taking_part[molecules.members]
    rule: dict[str, Any] = {
        "distance": distance,
        "types": listed(types),
        "contacts": contacts,
        "not_same_beads": not_same_beads,
    }
    free = np.flatnonzero((by_atom(frames, "molecule_type") == "") & scope.atoms)
    analysis = _Aggregates(
        molecules,
        Contacts.of(frames, molecules, taking_part, **rule),
        included=np.bincount(molecules.molecule[taking_part], minlength=len(molecules)) > 0,
        coordinates=_described(molecules, frames),
        free=free if monomers else None,
    )
    while True:
        try:
            return run_analysis("aggregates", analysis, scope, rule | {"exclude": listed(exclude)})
        except _TooFewPlacesError:
            analysis = dataclasses.replace(analysis, n_places=4 * analysis.n_places)


def open_aggregates(
    path: AnyPath, *, structure: Trajectory | None = None, monomers: bool = False
) -> xr.Dataset:
    """Open a stored result of `aggregates`, or an .agg file; its frames are read when used.

    Parameters
    ----------
    path : path
        The store or the file.
    structure : path or xarray.Dataset, optional
        A file or a trajectory that gives the types and masses of the molecules, of which an .agg
        file knows only the ids.
    monomers : bool, default False
        Also read the monomeric beads of an .agg file.

    Returns
    -------
    xarray.Dataset
        The dimensionless labels `aggregate(frame, molecule)`, as `aggregates` gives them, with
        whatever else the source holds.
    """
    if names_store(path):
        return as_aggregates(open_store(path))
    from colmol.io.aggregate_files import open_aggregate_file

    if structure is None:
        result = open_aggregate_file(path, monomers=monomers)
    else:
        if not isinstance(structure, xr.Dataset):
            structure = _atoms_of(structure)
        molecules = Molecules.of(structure)
        result = open_aggregate_file(path, molecules.ids, monomers=monomers)
        result = result.assign_coords(_described(molecules, structure))
    result.encoding |= {"source": str(path), "format": "agg"}
    return result


def unlisted(found: xr.Dataset, present: Flags | None = None) -> str | None:
    """Say why an .agg file seems to be of a smaller system: it lists only part of a type.

    `present` flags the molecules that the first frame has. A store names all its molecules.
    """
    if found.encoding.get("format") != "agg" or found.attrs.get("settings", {}).get("select"):
        return None
    inside, kinds = found["aggregate"][0].values >= 0, found["molecule_type"].values
    lacking = ~inside & np.isin(kinds, kinds[inside]) & (True if present is None else present)
    if not lacking.any():
        return None
    number, kind = found["molecule_id"].values[lacking][0], kinds[lacking][0]
    return f"it lists {kind} molecules, but not resid {number}"


def as_aggregates(given: Aggregates, structure: Trajectory | None = None) -> xr.Dataset:
    if not isinstance(given, xr.Dataset):
        require_kind("aggregates", given, str | PathLike, "a result of `aggregates`, or its path")
        return open_aggregates(given, structure=structure)
    if "aggregate" not in given or {*given["aggregate"].dims} != {"frame", "molecule"}:
        source = given.encoding.get("source")
        raise InputError(
            "this is no result of `aggregates`: it lacks aggregate(frame, molecule)", source
        )
    if not given["aggregate"].size:
        raise InputError("these aggregates have no frame, or no molecule")
    return (
        given if "frame" in given.coords else given.assign_coords(frame=range(given.sizes["frame"]))
    )


def labels_of(frames: Frames) -> Integers:
    """Return a block's labels, which may come from a Dataset that a user has changed."""
    labels = frames["aggregate"]
    if labels.dtype.kind != "i" or labels.max() >= labels.shape[1] or labels.min() < -1:
        raise InputError(
            "a label of an aggregate must be an integer from -1 to below the number of molecules"
        )
    return np.ascontiguousarray(labels, np.int32)


def _atoms_of(path: AnyPath) -> xr.Dataset:
    atoms = xr.Dataset(fixed_variables(read_structure(path)))
    if names_store(path):
        atoms["mass"].attrs = open_store(path)["mass"].attrs
    elif format_of(path).name not in ("tinker", "xyz"):
        atoms["mass"].attrs["units"] = "1"
    return atoms


def _described(molecules: Molecules, frames: xr.Dataset) -> dict[str, Any]:
    coordinates = molecules.coordinates()
    coordinates["molecule_atoms"] = ("molecule", molecules.lengths, PURE)
    if "mass" in frames:
        mass = np.bincount(molecules.molecule, by_atom(frames, "mass")[molecules.members])
        coordinates["molecule_mass"] = ("molecule", mass, {"units": "Da", **frames["mass"].attrs})
    return coordinates


class _TooFewPlacesError(Exception):
    pass


@dataclass(frozen=True)
class _Aggregates(Analysis):
    molecules: Molecules
    contacts: Contacts
    included: Flags
    coordinates: dict[str, Any]
    free: NDArray[np.intp] | None
    n_places: int = _FIRST_PLACES

    def by_frame(self) -> dict[str, ByFrame]:
        by_molecule = {"molecule": len(self.molecules)}
        layouts = {
            "aggregate": ByFrame(by_molecule, np.int32),
            "spans_cell": ByFrame(by_molecule, bool),
            **dict.fromkeys(("n_aggregates", "n_spanning", "largest_size"), ByFrame({}, np.int32)),
        }
        if self.free is not None:
            sizes = {"monomer": len(self.free), "place": self.n_places}
            layouts["monomer_aggregate"] = ByFrame(sizes, np.int32)
        return layouts

    def reduce(self, frames: Frames) -> BlockResult:
        whole = self.molecules.whole(frames)
        labels, _, spans = self.contacts.link(whole, self.included - np.int32(1))
        n_frames, n_molecules = labels.shape
        slots = labels + n_molecules * np.arange(n_frames)[:, None]
        sizes, spanning = (
            np.bincount(slots[chosen], minlength=labels.size).reshape(labels.shape)
            for chosen in (labels >= 0, spans)
        )
        rows = {
            "aggregate": labels,
            "spans_cell": spans,
            "n_aggregates": labels.max(axis=1) + 1,
            "n_spanning": np.count_nonzero(spanning, axis=1),
            "largest_size": sizes.max(axis=1),
        }
        if self.free is not None:
            rows["monomer_aggregate"] = self._monomers(gathered(frames, self.free), whole, labels)
        return BlockResult(rows=rows)

    def finish(self, sums: Sums) -> Result:
        free = {} if self.free is None else {"monomer": ("monomer", self.free, PURE)}
        return Result(coords=self.coordinates | free)

    def _monomers(self, free: NDArray[Any], whole: Whole, labels: Integers) -> Integers:
        rows, closer = [], self.contacts.distance / ROUNDING
        for points, atoms, own, cell in zip(free, whole.position, labels, whole.cells, strict=True):
            row = labels_around(
                points, atoms, own[self.molecules.molecule], cell, closer, self.n_places
            )
            if row is None:
                raise _TooFewPlacesError
            rows.append(row)
        return np.stack(rows)
