"""Profiles along an axis of the cell, from its origin, or from its z axis."""

import math
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import xarray as xr
from scipy.spatial.distance import cdist

from colmol.analysis.core.accumulators import Sums, ratio, total, totals
from colmol.analysis.core.arguments import require_positive
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import histogram, weighted_histogram
from colmol.analysis.core.results import Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.particles.extents import Layers
from colmol.analysis.particles.geometry import first_box, first_cell
from colmol.analysis.particles.items import Groups, Items
from colmol.engine.base.arrays import Floats
from colmol.engine.base.units import COULOMB
from colmol.engine.errors import InputError, require_choice
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

_READS = {
    "density": (),
    "charge": ("charge_state",),
    "potential": ("charge_state",),
    "orientation": ("orientation",),
}
_SHOWN = {
    "density": ["density"],
    "charge": ["charge_density", "potential"],
    "potential": ["potential"],
    "orientation": ["cosine", "order"],
}
_DISTANCES_AT_ONCE = 1_000_000


@with_shared_options
def spatial_profile(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    along: str = "z",
    quantity: str = "density",
    by: str = "atom",
    limits: tuple[float, float] | None = None,
    bins: int = 100,
    permittivity: float = 1.0,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return profiles of the number density, and of charge, potential or orientation.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    groups : str, sequence of str or dict of str by label, optional
        The groups of items, each a selection, an atom name or a molecule type. By default each type
        is a group.
    along : str, default "z"
        "x", "y" or "z" for slices, "r" for shells about the origin, or "rho" for rings about the z
        axis, whose densities are per area.
    quantity : str, default "density"
        What is added to the "density": "charge", "potential" or "orientation".
    by : str, default "atom"
        What an item is: an "atom", or the centre of mass of a "body", "molecule", "chain" or
        "assembly".
    limits : (float, float), optional
        The range of the layers, in Å. By default slices span the first cell, wherever the file
        has it, and shells and rings reach from 0 to half of it.
    bins : int, default 100
        The number of layers.
    permittivity : float, default 1.0
        The relative permittivity (dimensionless), by which potentials are divided.

    Returns
    -------
    xarray.Dataset
        By group and layer, such as `density(group, z)`: the number `density` in 1/Å³;
        `reduced_density`, which is relative to the mean within the limits; `cumulative`, the items
        up to a layer's upper edge; `cumulative_fraction`, their share; and `count`, the samples in
        a layer.

        "charge" adds the `charge_density` of the groups' atoms in e/Å³, the `enclosed_charge` in e
        and, except for rings, the `potential` of all groups together in kcal/mol/e. "potential"
        adds the mean `potential` at the items' centres. "orientation" adds the mean `cosine`
        between the items' own z axes and the direction in which the layers follow each other, and
        the `order`, the mean of (3 cos² − 1)/2. Where no unit is named, a variable is
        dimensionless. All but `count` and `enclosed_charge` have a standard error, `<name>_error`.

    Notes
    -----
    For "charge", the potential solves Poisson's equation with no field at the lower limit, and is 0
    at the upper. For "potential", it is the Coulomb potential of the charges of all other selected
    atoms, which needs a system without a periodic cell.

    Examples
    --------
    From the shell::

        colmol spatial-profile run.zarr --groups O --along z --bins 50 -o out.csv
    """
    scope = Scope.of(trajectory, options)
    require_choice("`quantity`", quantity, _READS)
    require_positive("permittivity", permittivity)
    items, layers = Items.of(scope, groups, by), Layers.of(scope, along, limits, bins)
    sources = Items.of(scope) if quantity == "potential" else items
    if quantity in ("charge", "potential"):
        if not (sources.charge.any() or "charge_state" in scope.frames):
            raise InputError("the chosen atoms have no charges")
        if quantity == "potential" and first_cell(scope.frames).any():
            raise InputError("in a periodic cell, take quantity='charge' for the potential")
    unit = scope.units(power=-2 if along == "rho" else -3)
    analysis = _Profile(
        items,
        sources,
        layers,
        quantity,
        first_box(scope.frames),
        COULOMB / permittivity,
        unit,
        (*Analysis.reads, "box", *_READS[quantity]),
    )
    settings = {"groups": groups, "along": along, "quantity": quantity, "by": by, "bins": bins}
    more = {"limits": (layers.axis.low, layers.axis.high), "permittivity": permittivity}
    return run_analysis("spatial_profile", analysis, scope, {**settings, **more})


@dataclass(frozen=True)
class _Profile(Analysis):
    items: Items
    sources: Items
    layers: Layers
    quantity: str
    box: Floats
    coulomb: float
    density_units: str
    reads: tuple[str, ...] = ()

    def averages(self) -> list[str]:
        counts = ["density", "reduced_density", "cumulative", "cumulative_fraction"]
        return list(dict.fromkeys(counts + self._shown))

    @property
    def _shown(self) -> list[str]:
        projected = self.layers.axis.name == "rho" and self.quantity == "charge"
        return ["charge_density"] if projected else _SHOWN[self.quantity]

    def reduce(self, frames: Frames) -> BlockResult:
        items, axis, centres = self.items, self.layers.axis, self.items.centres(frames)
        shape, rows = (len(items.labels), axis.count), np.arange(len(centres))[:, None]
        kind, layer = items.kind, axis.index(self.layers.places(centres, frames))
        sums = histogram("count", shape, kind, layer) | totals(
            section=self.layers.cross_sections(frames), frames=[len(centres)]
        )
        values = {}
        if self.quantity == "charge":
            kind = kind[items.item]
            layer = axis.index(self.layers.places(items.positions(frames), frames))
            values = {"charge": items.charges(frames)}
        elif self.quantity == "potential":
            values = {"potential": self._potentials(centres, frames)}
        elif self.quantity == "orientation":
            own = items.axes(frames)[:, :, 2]
            cosine = np.einsum("fpk,fpk->fp", own, self.layers.directions(centres, frames))
            values = {"cosine": cosine, "order": 1.5 * cosine**2 - 0.5}
        for name, weights in values.items():
            sums |= weighted_histogram(name, shape, kind, layer, frame=rows, weights=weights)
        return BlockResult(sums)

    def _potentials(self, centres: Floats, frames: Frames) -> Floats:
        position, charge = self.sources.positions(frames), self.sources.charges(frames)
        owner = np.full(frames["position"].shape[1], -1)
        owner[self.items.members] = self.items.item
        owner, potential = owner[self.sources.members], np.zeros(centres.shape[:2])
        step = max(_DISTANCES_AT_ONCE // len(owner), 1)
        for frame, start in np.ndindex(len(centres), -(-len(self.items) // step)):
            some = np.arange(start * step, min((start + 1) * step, len(self.items)))
            apart = cdist(centres[frame, some], position[frame])
            apart[(owner == some[:, None]) | ~(apart > 0)] = np.inf
            potential[frame, some] = (charge[frame] / apart).sum(axis=1)
        return self.coulomb * potential

    def finish(self, sums: Sums) -> Result:
        count, n_frames, axis = total(sums, "count"), total(sums, "frames"), self.layers.axis
        sizes = self.layers.sizes(self.box)
        room = np.where(sizes > 0, sizes, np.inf) * total(sums, "section")
        within, mean_density = count.sum(axis=1), count.sum(axis=1) / room[sizes > 0].sum()
        found: dict[str, Any] = {
            "density": (count / room, self.density_units),
            "reduced_density": (ratio(count / room, mean_density), "1"),
            "cumulative": (count.cumsum(axis=1) / n_frames, "1"),
            "cumulative_fraction": (ratio(count.cumsum(axis=1), within), "1"),
            "count": (count, "1"),
        }
        for name, units in (("potential", "kcal/mol/e"), ("cosine", "1"), ("order", "1")):
            if name in sums:
                found[name] = (ratio(total(sums, name), count), units)
        if self.quantity == "charge":
            charge = total(sums, "charge")
            found["charge_density"] = (charge / room, "e" + self.density_units[1:])
            found["enclosed_charge"] = (charge.cumsum(axis=1) / n_frames, "e")
            if axis.name != "rho":
                potential = self._poisson(charge.sum(axis=0) / total(sums, "section"))
                found["potential"] = (potential, "kcal/mol/e")
        return Result(
            {
                name: (("group", axis.name)[-values.ndim :], values, {"units": units})
                for name, (values, units) in found.items()
            },
            self.items.coordinate("group") | axis.coordinates(),
            {"shown": self._shown},
        )

    def _poisson(self, charge: Floats) -> Floats:
        """Take each layer's charge, per area for slices, as a sheet at its middle."""
        places = np.append(self.layers.axis.midpoints, self.layers.axis.high)
        drops = np.diff(4 * math.pi * places if self.layers.flat else -1 / places) * charge.cumsum()
        return np.asarray(self.coulomb * drops[::-1].cumsum()[::-1])
