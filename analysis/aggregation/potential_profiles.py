"""The electrostatic potential around aggregates."""

import math
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.aggregation.aggregate_filter import AggregateOptions
from colmol.analysis.aggregation.aggregates import Aggregates
from colmol.analysis.core.accumulators import Sums, ratio, tally
from colmol.analysis.core.arguments import require_positive
from colmol.analysis.core.datasets import by_atom
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.histograms import Axis
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.particles.bodies import READS, Bodies
from colmol.analysis.particles.geometry import ROUNDING, gathered, reach, vector_kernel
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

_MAX_IMAGES = 50


@with_shared_options
def potential_profile(
    trajectory: Trajectory,
    aggregates: Aggregates,
    *,
    bin_width: float = 0.25,
    r_max: float | None = None,
    bjerrum_length: float = 1.1,
    cutoff: float = 3.0,
    smearing: float = 0.2,
    images: int = 5,
    joined: bool = False,
    **options: Unpack[AggregateOptions],
) -> xr.Dataset:
    """Return the electrostatic potential around aggregates, as its exact mean over spheres.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    aggregates : path or xarray.Dataset
        A result of `aggregates` for this trajectory, its store, or an .agg file.
    bin_width : float, default 0.25
        The radii are the multiples of this length, in Å, below `r_max`.
    r_max : float, optional
        The range in Å; by default a third of the first cell.
    bjerrum_length : float, default 1.1
        The distance at which two unit charges have the energy kT, in Å.
    cutoff : float, default 3.0
        From this distance on, in Å, charges act as points.
    smearing : float, default 0.2
        The decay length of a charge's cloud, in Å.
    images : int, default 5
        The number of periodic images to each side of the nearest, from 0 to 50.
    joined : bool, default False
        Take the coordinates as they are, and do not make molecules whole.

    Returns
    -------
    xarray.Dataset
        `potential(size, r)` and `relative_potential(size, r)`, its difference from that at the last
        radius, in kT/e; `r` is in Å. The standard errors are `potential_error` and
        `relative_potential_error`. `count(size)` has the samples, and `n_spanning` counts those
        that were left out because they span the cell.

    Notes
    -----
    Each charged atom in `select`, at a distance s from a point of the sphere, adds

        bjerrum_length × q / s × [1 − (1 + β s) exp(−2 β s)],   β = 5 cutoff / (8 smearing),

    without the bracket from `cutoff` on. So do its images. Their number fixes an additive constant,
    of which the relative potential is free.
    """
    if aggregates is None:
        raise InputError("the potential is taken around aggregates, but none are given")
    bodies, scope = Bodies.of(trajectory, aggregates, options, joined=joined)
    constants = {"bjerrum_length": bjerrum_length, "cutoff": cutoff, "smearing": smearing}
    for name, value in constants.items():
        require_positive(name, value)
    if images not in range(_MAX_IMAGES + 1):
        raise InputError(f"images={images} must be from 0 to {_MAX_IMAGES}")
    if scope.cell_shape in ("slab", "channel") and images:
        raise InputError("in a cell with walls the sum takes only nearest images; give images=0")
    r_max = reach(scope.frames, r_max, share=2 / 3)
    Axis.up_to(r_max, bin_width)
    radii = np.arange(1, max(2, math.ceil(r_max / bin_width / ROUNDING))) * bin_width
    charge = by_atom(scope.frames, "charge")
    if not len(charged := np.flatnonzero(scope.atoms & (charge != 0))):
        raise InputError("no selected atom has a charge")
    analysis = _Potential(
        bodies,
        charged,
        charge=charge[charged].astype(float),
        bjerrum_length=bjerrum_length,
        radii=radii.astype(float),
        decay=5 * cutoff / (8 * smearing),
        cutoff=cutoff,
        images=int(images),
        length_units=scope.units(),
    )
    settings = {"bin_width": bin_width, "r_max": r_max, "images": images, **constants}
    return bodies.run("potential_profile", analysis, scope, **settings)


@dataclass(frozen=True)
class _Potential(Analysis):
    bodies: Bodies
    charged: NDArray[np.intp]
    charge: Floats
    bjerrum_length: float
    radii: Floats
    decay: float
    cutoff: float
    images: int
    length_units: str

    reads = (*READS, "charge_state")

    def averages(self) -> list[str]:
        return ["potential", "relative_potential"]

    def reduce(self, frames: Frames) -> BlockResult:
        placed, kernel = self.bodies.place(frames), vector_kernel("shell_potential")
        frame, constants = placed.chosen.frame, (self.radii, self.decay, self.cutoff, self.images)
        starts = np.searchsorted(frame, np.arange(1, len(placed.cells)))
        centres = np.split(self.bodies.centres(placed), starts)
        charges = np.tile(self.charge, (len(centres), 1))
        if "charge_state" in frames:
            charges = np.take(frames["charge_state"], self.charged, axis=1)
        potentials = [
            self.bjerrum_length * kernel.shell_potentials(own, position, charge, cell, *constants)
            for own, position, charge, cell in zip(
                centres, gathered(frames, self.charged), charges, placed.cells, strict=True
            )
        ]
        samples = {"count": np.ones_like(frame), "potential": np.concatenate(potentials)}
        return BlockResult(tally(placed.key, frame, **samples) | placed.sums)

    def finish(self, sums: Sums) -> Result:
        variables, count = self.bodies.require_some(sums), sums["count"].values
        potential, units = ratio(sums["potential"].values, count), {"units": "kT/e"}
        return Result(
            {
                "potential": (("size", "r"), potential, units),
                "relative_potential": (("size", "r"), potential - potential[:, -1:], units),
                "count": ("size", count, PURE),
                **variables,
            },
            self.bodies.coordinate(sums["count"].keys)
            | {"r": ("r", self.radii, {"units": self.length_units})},
        )
