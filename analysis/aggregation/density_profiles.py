"""Radial density profiles around the centres of molecules and of aggregates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.aggregation.aggregate_filter import AggregateOptions
from colmol.analysis.aggregation.aggregates import Aggregates
from colmol.analysis.core.accumulators import Sums, merged, ratio, tally
from colmol.analysis.core.arguments import Names
from colmol.analysis.core.datasets import by_atom
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.histograms import Axis
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.kernels.neighbours import count_in_shells
from colmol.analysis.particles.bodies import READS, Bodies, Placed
from colmol.analysis.particles.geometry import (
    first_cell,
    gathered,
    reach,
    require_few_images,
    require_within_half,
)
from colmol.analysis.particles.molecules import Molecules, bead_types
from colmol.analysis.particles.selection import require_known
from colmol.engine.base.arrays import Flags, Floats, Integers, Strings
from colmol.engine.errors import InputError, require_kind
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

_COUNTS_AT_ONCE = 2_000_000


@with_shared_options
def density_profile(
    trajectory: Trajectory,
    aggregates: Aggregates | None = None,
    *,
    molecule_types: Names | None = None,
    bin_width: float = 0.25,
    r_max: float | None = None,
    smooth: int = 1,
    centre: int | Mapping[str, int] | None = None,
    other_molecules: bool = False,
    joined: bool = False,
    **options: Unpack[AggregateOptions],
) -> xr.Dataset:
    """Return radial density profiles around aggregates, or else around molecules.

    Counted are the atoms in `select` that are the aggregate's or molecule's own, or are free beads.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    aggregates : path or xarray.Dataset, optional
        A result of `aggregates` for this trajectory, its store, or an .agg file. Without it, each
        molecule is taken on its own.
    molecule_types : str or sequence of str, optional
        Take only molecules of these types; by default all.
    bin_width : float, default 0.25
        The width of a shell, in Å.
    r_max : float, optional
        The range in Å, which is rounded down to whole bins; by default half the first cell.
    smooth : int, default 1
        Take a running mean over so many bins.
    centre : int or dict of int, optional
        The place in a molecule, from 0, of the atom from which r is measured; a mapping gives it by
        molecule type. By default, and always for aggregates, r is measured from the centre of mass.
    other_molecules : bool, default False
        Count the atoms of all other molecules too.
    joined : bool, default False
        Take the coordinates as they are, and do not make molecules whole.

    Returns
    -------
    xarray.Dataset
        `number(size, bead, r)` is the mean number of atoms in a shell, and `density(size, bead, r)`
        that over the shell's volume, in 1/Å³. Around molecules, `molecule_type` takes the place of
        `size`. Both have a standard error from blocks of frames, `<name>_error`, and one that takes
        all samples as independent, `<name>_sample_error`. `count(size)` has the samples, and
        `n_spanning` counts those that were left out because they span the cell. `r`, `r_low` and
        `r_high` are the centre and the edges of a bin, in Å.
    """
    bodies, scope = Bodies.of(
        trajectory, aggregates, options, molecule_types=molecule_types, joined=joined
    )
    frames, molecules = scope.frames, bodies.molecules
    if centre is not None and aggregates is not None:
        raise InputError("centre is an atom of a molecule, and does not go with aggregates")
    r_max = reach(frames, r_max)
    bins = Axis.up_to(r_max, bin_width, smooth, scope.units())
    require_within_half("r_max", r_max, first_cell(frames))
    names, kind = bead_types(frames)
    shown = np.unique(kind[scope.atoms])
    around = scope.atoms & (other_molecules | (by_atom(frames, "molecule_type") == ""))
    molecule = np.full(len(kind), -1)
    molecule[molecules.members] = molecules.molecule
    kind = np.searchsorted(shown, kind).astype(np.int32)
    analysis = _Densities(
        bodies,
        bins,
        centres=_central_members(molecules, centre),
        counted=scope.atoms[molecules.members],
        around=np.flatnonzero(around),
        around_molecule=molecule[around],
        kind=kind,
        names=names[shown],
        density_units=scope.units(power=-3),
    )
    settings = {"centre": centre, "other_molecules": other_molecules, **bins.settings}
    return bodies.run("density_profile", analysis, scope, **settings)


def _central_members(
    molecules: Molecules, centre: int | Mapping[str, int] | None
) -> NDArray[np.intp]:
    """Return the member that is each molecule's centre; -1 stands for the centre of mass."""
    names = molecules.type_names.tolist()
    if not isinstance(centre, Mapping):
        centre = {} if centre is None else dict.fromkeys(names, centre)
    require_known("molecule_type", list(centre), molecules.type_names)
    for place in centre.values():
        require_kind("centre", place, Integral, "a place in a molecule")
    places = np.array([centre.get(name, 0) for name in names])
    given = np.isin(molecules.type_names, list(centre))
    return np.where(given[molecules.kind], molecules.at_place(places[molecules.kind]), -1)


@dataclass(frozen=True)
class _Densities(Analysis):
    bodies: Bodies
    bins: Axis
    centres: NDArray[np.intp]
    counted: Flags  # by member
    around: NDArray[np.intp]
    around_molecule: NDArray[np.intp]  # -1 if none of the bodies' molecules
    kind: Integers  # by atom
    names: Strings
    density_units: str

    reads = READS

    def averages(self) -> list[str]:
        return ["density", "number"]

    def reduce(self, frames: Frames) -> BlockResult:
        placed = self.bodies.place(frames)
        require_few_images(self.bins.high, placed.cells)
        centres, body = self.bodies.centres(placed), placed.chosen.of_molecule
        frame, molecule = np.nonzero((body >= 0) & (self.centres >= 0))
        centres[body[frame, molecule]] = placed.position[frame, self.centres[molecule]]
        around, sums = gathered(frames, self.around), placed.sums
        for frame_row, batch in self._batches(placed, centres):
            counts = self._count(placed, frame_row, batch, centres, around[frame_row])
            sums = merged([sums, self._tally(placed.key[batch], counts)])
        nothing = np.zeros((0, len(self.names), self.bins.count), np.int32)
        return BlockResult(merged([sums, self._tally(placed.key[:0], nothing)]))

    def finish(self, sums: Sums) -> Result:
        variables, count = self.bodies.require_some(sums), sums["count"].values
        dimensions, profiles = (self.bodies.dimension, "bead", "r"), {}
        for name, units in (("density", self.density_units), ("number", "1")):
            mean, square = (ratio(sums[key].values, count) for key in (name, f"{name}_squared"))
            scatter = np.sqrt(ratio(np.maximum(square - mean**2, 0), np.maximum(count - 1, 0)))
            profiles[name] = (dimensions, mean, {"units": units})
            profiles[f"{name}_sample_error"] = (dimensions, scatter, {"units": units})
        return Result(
            profiles | variables | {"count": (dimensions[0], count, PURE)},
            self.bodies.coordinate(sums["count"].keys)
            | {"bead": ("bead", self.names, PURE)}
            | self.bins.coordinates(),
        )

    def _batches(self, placed: Placed, centres: Floats) -> Iterator[tuple[int, NDArray[np.intp]]]:
        """Yield a frame and some of its bodies: few enough to keep the counts of each."""
        step = max(1, _COUNTS_AT_ONCE // (len(self.names) * self.bins.count))
        starts = np.searchsorted(placed.chosen.frame, np.arange(len(placed.cells) + 1))
        for frame in range(len(placed.cells)):
            own = np.arange(starts[frame], starts[frame + 1])
            own = own[~np.isnan(centres[own, 0])]
            for first in range(0, len(own), step):
                yield frame, own[first : first + step]

    def _count(
        self, placed: Placed, frame: int, batch: NDArray[np.intp], centres: Floats, around: Floats
    ) -> Integers:
        molecules, bins, body = self.bodies.molecules, self.bins, placed.chosen.of_molecule[frame]
        counts = np.zeros((len(batch), len(self.names), bins.count), np.int32)
        around_body = np.append(body, -1)[self.around_molecule]
        kind, cell = self.kind[self.around], placed.cells[frame]
        count_in_shells(centres[batch], batch, around, around_body, kind, cell, bins.width, counts)
        own_body = body[molecules.molecule]
        own = np.flatnonzero(self.counted & np.isin(own_body, batch))
        distance = np.linalg.norm(placed.position[frame, own] - centres[own_body[own]], axis=1)
        shell = bins.index(distance)
        own, shell = own[shell >= 0], shell[shell >= 0]
        row = np.searchsorted(batch, own_body[own])
        np.add.at(counts, (row, self.kind[molecules.members[own]], shell), 1)
        return counts

    def _tally(self, key: NDArray[np.int64], counts: Integers) -> Sums:
        density, number = (
            self.bins.smoothed(counts / self.bins.shells()),
            self.bins.smoothed(counts),
        )
        return tally(
            key,
            np.zeros_like(key),
            count=np.ones_like(key),
            density=density,
            density_squared=density**2,
            number=number,
            number_squared=number**2,
        )
