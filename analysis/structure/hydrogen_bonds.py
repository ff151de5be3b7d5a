"""Hydrogen bonds by distance and angle."""

import math
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.accumulators import Sums, ratio, total, totals
from colmol.analysis.core.arguments import require_positive
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import add_counts, empty_histogram
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult, ByFrame
from colmol.analysis.particles.geometry import cells_of
from colmol.analysis.particles.items import Groups
from colmol.analysis.particles.neighbourhood import Neighbourhood, with_one_centre
from colmol.analysis.particles.vectors import cosine
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory


@with_shared_options
def hydrogen_bonds(
    trajectory: Trajectory,
    donors: Groups,
    hydrogens: str,
    acceptors: Groups = None,
    *,
    distance: float = 3.0,
    angle: float = 150.0,
    bond_length: float = 1.2,
    exclude_same: str | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Count hydrogen bonds by a distance and an angle.

    The pair "D:A" has a group of donors and one of acceptors.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    donors : str, sequence of str or dict of str by label
        The groups of donor atoms, each a selection or a name.
    hydrogens : str
        A selection or the name of the hydrogen atoms.
    acceptors : str, sequence of str or dict of str by label, optional
        The groups of acceptor atoms; by default the donors.
    distance : float, default 3.0
        The longest distance from the donor to the acceptor, in Å.
    angle : float, default 150.0
        The angle donor-hydrogen-acceptor must be wider than this, in degrees.
    bond_length : float, default 1.2
        A donor has the hydrogens within this distance, in Å.
    exclude_same : str, optional
        Leave out the pairs within one "body", "molecule", "chain" or "assembly".

    Returns
    -------
    xarray.Dataset
        The number of `bonds(frame, pair)`, their `mean(pair)` in a frame, and the mean
        `per_donor(pair)`. `donated_hydrogens` is the mean number of hydrogens that the donors have
        in a frame. All are dimensionless. The standard errors are `mean_error` and
        `per_donor_error`.

    Examples
    --------
    From the shell::

        colmol hydrogen-bonds water.arc --donors O --hydrogens H --distance 3.5 -o out.csv
    """
    scope = Scope.of(trajectory, options)
    require_positive("distance", distance)
    require_positive("bond_length", bond_length)
    if not 0 <= angle <= 180:
        raise InputError(f"angle={angle:g} must be from 0 to 180 degrees")
    if donors is None:
        raise InputError("donors are needed, such as 'name O'")
    to_acceptors = Neighbourhood.of(
        scope, donors if acceptors is None else acceptors, donors, "atom", None, exclude_same
    )
    to_hydrogens = Neighbourhood.of(scope, hydrogens, donors, "atom")
    to_acceptors.require_reach(max(distance, bond_length))
    settings = {
        **{"donors": donors, "hydrogens": hydrogens, "acceptors": acceptors},
        **{"distance": distance, "angle": angle, "bond_length": bond_length},
        "exclude_same": exclude_same,
    }
    analysis = _HydrogenBonds(
        to_acceptors, to_hydrogens, distance, math.cos(math.radians(angle)), bond_length
    )
    return run_analysis("hydrogen_bonds", analysis, scope, settings)


@dataclass(frozen=True)
class _HydrogenBonds(Analysis):
    acceptors: Neighbourhood
    hydrogens: Neighbourhood
    distance: float
    cosine: float
    bond_length: float

    def by_frame(self) -> dict[str, ByFrame]:
        return {"bonds": ByFrame({"pair": self.acceptors.n_kinds}, np.int64)}

    def averages(self) -> list[str]:
        return ["mean", "per_donor"]

    def reduce(self, frames: Frames) -> BlockResult:
        near, cells, points = self.acceptors, cells_of(frames), self.acceptors.points(frames)
        bonds, n_held = empty_histogram(len(cells), near.n_kinds), 0
        for held in self.hydrogens.pairs(self.hydrogens.points(frames), cells, self.bond_length):
            n_held += len(held.frame)
            for close in near.beside(held, points, cells, self.distance):
                for bond, pair in with_one_centre(held, close):
                    at_hydrogen = cosine(bond.separation, bond.separation - pair.separation)
                    kinds = np.where(at_hydrogen < self.cosine, near.kinds(pair), -1)
                    add_counts(bonds, pair.frame, kinds)
        donors = near.census(points, every_pair=True)[0]
        sums = totals(bonds=bonds, donors=donors, frames=[len(cells)], held=[n_held])
        return BlockResult(sums, {"bonds": bonds})

    def finish(self, sums: Sums) -> Result:
        bonds, n_frames = total(sums, "bonds"), total(sums, "frames")
        return Result(
            {
                "mean": ("pair", bonds / n_frames, PURE),
                "per_donor": ("pair", ratio(bonds, total(sums, "donors")), PURE),
                "donated_hydrogens": ((), total(sums, "held") / n_frames, PURE),
            },
            self.acceptors.coordinate(),
        )
