"""Radial profiles about the centres of networks and other polymers."""

from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.accumulators import Sums, merged, ratio, total
from colmol.analysis.core.datasets import by_atom
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import Axis, histogram, weighted_histogram
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.particles.columns import with_columns
from colmol.analysis.particles.geometry import (
    cells_of,
    first_box,
    first_cell,
    half_width,
    require_within_half,
)
from colmol.analysis.particles.items import Groups, Items
from colmol.analysis.particles.neighbour_pairs import close_pairs
from colmol.analysis.polymers.chains import Polymers
from colmol.analysis.polymers.conformations import Conformations
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError, require_choice
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

_OF_PARTICLES = ("number", "density", "reduced_density")
_OF_CHARGES = ("charge", "cumulative_charge", "ionization")
_OF_CHAINS = ("chain_number", "chain_radius")


@with_shared_options
def polymer_profile(
    trajectory: Trajectory,
    quantity: str = "density",
    groups: Groups = None,
    *,
    around: Groups = None,
    by: str = "assembly",
    each: bool = False,
    limits: tuple[float, float] | None = None,
    bins: int = 100,
    beyond_half: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return a quantity by the distance from the centres of mass of polymers.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    quantity : str, default "density"
        The "number" of particles in a shell, their "density", or their "reduced_density" (over its
        mean between the limits); the "charge" in a shell, the "cumulative_charge" within its outer
        edge, or the "ionization" of the sites in it; or the "chain_number" of chains whose centres
        are in it, or "chain_radius", their mean radius of gyration.
    groups : str, sequence of str or dict of str by label, optional
        Selections of what is counted, whether it belongs to the polymer or not. By default these
        are each type of particle or of chain, or all charges together.
    around : str, sequence of str or dict of str by label, optional
        Selections of the polymers at the centre; by default their types.
    by : str, default "assembly"
        What a polymer is: a "chain", a "molecule", an "assembly" such as a network, or a whole
        "group".
    each : bool, default False
        Give every polymer its own row.
    limits : (float, float), optional
        The range of the distance, in Å; by default from 0 to half the first cell.
    bins : int, default 100
        The number of bins of the distance.
    beyond_half : bool, default False
        Allow a range past half the cell, where only the minimum image counts.

    Returns
    -------
    xarray.Dataset
        A variable with the name of the quantity, such as `density(around, group, r)`, and
        `count(around, group, r)`, the samples in a shell. The density is in 1/Å³, charges are in e
        and the chains' radius is in Å; the others are dimensionless. `r`, `r_low` and `r_high` are
        the centre and the edges of a bin, in Å. The quantity has a standard error, `<name>_error`.

    Examples
    --------
    From the shell::

        colmol polymer-profile gel.zarr --quantity cumulative_charge -o charge.csv
    """
    require_choice("`quantity`", quantity, (*_OF_PARTICLES, *_OF_CHARGES, *_OF_CHAINS))
    scope = Scope.of(trajectory, options)
    scope = scope.with_frames(with_columns(scope.frames))
    if limits is None:
        if not (box := first_box(scope.frames)).any():
            raise InputError("there is no cell to take the range from; give limits")
        limits = (0.0, half_width(box))
    axis = Axis.of("r", limits, bins, scope.units())
    if axis.low < 0:
        raise InputError(f"a distance is not negative, but the limits begin at {axis.low:g}")
    if not beyond_half:
        require_within_half("the upper limit", axis.high, first_cell(scope.frames))
    units = {"density": scope.units(power=-3), "chain_radius": scope.units()}.get(
        quantity, "e" if quantity.endswith("charge") else "1"
    )
    centres = Polymers.of(scope, around, by, each, mass_weighted=True)
    analysis = _Profile(centres, _counted(quantity, scope, groups), quantity, axis, units)
    settings: dict[str, Any] = {
        "quantity": quantity,
        "groups": groups,
        "around": around,
        "by": by,
        "each": each,
    }
    settings |= {"limits": [axis.low, axis.high], "bins": bins}
    return run_analysis("polymer_profile", analysis, scope, settings)


def _counted(quantity: str, scope: Scope, groups: Groups) -> Items | Polymers:
    if quantity in _OF_CHAINS:
        return Polymers.of(scope, groups, "chain", mass_weighted=True)
    if quantity in _OF_PARTICLES:
        return Items.of(scope, groups, "body")
    if quantity == "ionization":
        scope = replace(scope, atoms=scope.atoms & by_atom(scope.frames, "titrates"))
        if not scope.atoms.any():
            raise InputError(
                "the quantity ionization needs the store of a run with titrating sites"
            )
    elif not {"charge", "charge_state"} & set(scope.frames.variables):
        raise InputError("the trajectory has no charges")
    return Items.of(scope, "all" if groups is None else groups)


@dataclass(frozen=True)
class _Profile(Analysis):
    centres: Polymers
    others: Items | Polymers
    quantity: str
    axis: Axis
    units: str

    reads = Polymers.READS

    def averages(self) -> list[str]:
        return [self.quantity]

    def reduce(self, frames: Frames) -> BlockResult:
        axis, others, row = self.axis, self.others, self.centres.row
        centres, (points, values) = Conformations(self.centres, frames).centre, self._seen(frames)
        kind = others.row if isinstance(others, Polymers) else others.kind
        # One more bin, the last, takes what lies within the lower limit.
        shape = (len(self.centres.labels), len(others.labels), axis.count + 1)
        parts = [histogram("centres", shape[:1], np.where(np.isnan(centres[..., 0]), -1, row))]
        distinct = np.zeros(len(row)), np.ones(len(kind))
        for pairs in close_pairs(centres, points, cells_of(frames), axis.high, distinct):
            distance = pairs.distance
            shell = np.where(distance < axis.low, axis.count, axis.index(distance))
            cell = row[pairs.first], kind[pairs.second], shell
            parts.append(histogram("count", shape, *cell))
            if values is not None:
                weights = values[pairs.frame, pairs.second]
                parts.append(
                    weighted_histogram("sum", shape, *cell, frame=pairs.frame, weights=weights)
                )
        return BlockResult(merged(parts))

    def _seen(self, frames: Frames) -> tuple[Floats, Floats | None]:
        """Return where the counted things are, and what each adds."""
        if isinstance(self.others, Polymers):
            chains, sized = Conformations(self.others, frames), self.quantity == "chain_radius"
            return chains.centre, chains.measure("gyration_radius") if sized else None
        points = self.others.centres(frames)
        if self.quantity in _OF_PARTICLES:
            return points, None
        charges = self.others.charges(frames)
        return points, (charges != 0).astype(float) if self.quantity == "ionization" else charges

    def finish(self, sums: Sums) -> Result:
        count, dimensions = total(sums, "count"), ("around", "group", "r")
        added, shells = total(sums, "sum") if "sum" in sums else count, self.axis.shells()
        each = ratio(added, total(sums, "centres"))
        values = each[..., :-1]
        if self.quantity in ("ionization", "chain_radius"):
            values = ratio(added, count)[..., :-1]
        elif self.quantity == "cumulative_charge":
            values = values.cumsum(axis=-1) + each[..., -1:]
        elif self.quantity == "density":
            values = values / shells
        elif self.quantity == "reduced_density":
            values = ratio(values / shells, values.sum(axis=-1) / shells.sum())
        variables: dict[str, Any] = {
            self.quantity: (dimensions, values, {"units": self.units}),
            "count": (dimensions, count[..., :-1], PURE),
        }
        labels = self.centres.coordinate("around") | self.others.coordinate("group")
        return Result(variables, labels | self.axis.coordinates(), {"shown": [self.quantity]})
