"""Dipole moments: their distributions, and the dielectric constant from their fluctuations."""

import math
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.accumulators import Sums, ratio, total, totals
from colmol.analysis.core.arguments import require_positive
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import Axis, histogram, weighted_histogram
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.particles.geometry import first_cell, first_frame, volumes
from colmol.analysis.particles.items import Groups, Items
from colmol.engine.base.arrays import Floats
from colmol.engine.base.units import BOLTZMANN, COULOMB
from colmol.engine.errors import InputError, require_choice
from colmol.engine.system.cell import WALLED_SHAPES
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

_DIPOLE = {"units": "e Å"}
_COMPONENTS = ["x", "y", "z", "length"]


@with_shared_options
def dipole_distribution(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    quantity: str = "total",
    by: str = "molecule",
    summed: bool = False,
    limits: tuple[float, float] | None = None,
    bins: int = 100,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the distributions of the x, y and z components and the length of dipoles.

    The dipole of an item is taken about its centre of mass.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    groups : str, sequence of str or dict of str by label, optional
        The groups of items, each a selection, an atom name or a molecule type. By default each type
        is a group.
    quantity : str, default "total"
        "permanent" for charges and point dipoles, "induced", or "total".
    by : str, default "molecule"
        What an item is: an "atom", or the centre of mass of a "body", "molecule", "chain" or
        "assembly".
    summed : bool, default False
        Take the sum of the dipoles over all groups.
    limits : (float, float), optional
        The range of the histogram, in e Å. By default it leaves room around the dipoles of the
        first frame.
    bins : int, default 100
        The number of bins.

    Returns
    -------
    xarray.Dataset
        The density `probability(group, component, dipole)` in 1/(e Å), the `mean(group, component)`
        in e Å, and `outside(group, component)`, the share of the samples beyond the limits. The
        standard errors are `probability_error` and `mean_error`.

    Examples
    --------
    From the shell::

        colmol dipole-distribution run.zarr --quantity induced --limits -0.3 0.3 -o out.csv
    """
    scope = Scope.of(trajectory, options)
    require_choice("`quantity`", quantity, ("total", "permanent", "induced"))
    items = Items.of(scope, groups, by)
    if quantity != "induced":
        require_moments(scope, items)
    elif "induced_dipole" not in scope.frames:
        raise InputError("the frames have no induced dipoles; save them in a polarizable run")
    reads = tuple(x for x in Items.READS if (x, quantity) != ("induced_dipole", "permanent"))
    analysis = _Distribution(items, quantity, summed, Axis.of("dipole", (0, 1), 1), reads)
    if limits is None:
        first = np.nan_to_num(analysis.dipoles(first_frame(scope.frames, reads))[0])
        reach = 2 * np.linalg.norm(first, axis=1).max()
        if summed:
            reach = np.linalg.norm(first.sum(axis=0)) + 5 * np.linalg.norm(first)
        limits = (-float(reach or 1), float(reach or 1))
    analysis = replace(analysis, axis=Axis.of("dipole", limits, bins, "e Å"))
    settings = {"groups": groups, "quantity": quantity, "by": by, "summed": summed}
    return run_analysis(
        "dipole_distribution", analysis, scope, settings | {"limits": limits, "bins": bins}
    )


@with_shared_options
def dielectric_constant(
    trajectory: Trajectory,
    *,
    temperature: float,
    by: str = "molecule",
    surroundings: float | None = None,
    optical: float = 1.0,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the static dielectric constant from the fluctuations of the total dipole.

    The cell must be periodic in all directions.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    temperature : float
        The temperature, in K.
    by : str, default "molecule"
        What an item is: an "atom", or the centre of mass of a "body", "molecule", "chain" or
        "assembly".
    surroundings : float, optional
        The relative permittivity ε' of the surroundings or of the reaction field (dimensionless).
        By default they conduct, as with Ewald sums.
    optical : float, default 1.0
        The dielectric constant at high frequency, ε∞ (dimensionless).

    Returns
    -------
    xarray.Dataset
        The `dielectric_constant` ε and the `kirkwood_factor`, which are dimensionless, the
        `mean_dipole(component)` ⟨M⟩ in e Å, and the `dipole_variance` in e² Å². The standard errors
        are `dielectric_constant_error`, `kirkwood_factor_error` and `mean_dipole_error`.

    Notes
    -----
    M adds up the dipoles μ of the items, each about its centre of mass. In Gaussian units,

        y = 4π (⟨M²⟩ − ⟨M⟩²) / (3 ⟨V⟩ kT).

    In conducting surroundings ε = ε∞ + y. Otherwise f(ε) = f(ε∞) + y, with f(ε) = (ε − 1)(2ε' +
    1)/(2ε' + ε), and ε is NaN if y is too large for that. The Kirkwood factor is (⟨M²⟩ − ⟨M⟩²)/⟨Σ
    μ²⟩.

    References
    ----------
    .. [1] M. Neumann, Mol. Phys. 50, 841 (1983).

    Examples
    --------
    From the shell::

        colmol dielectric-constant run.zarr --temperature 298 -o out.csv
    """
    scope = Scope.of(trajectory, options)
    require_positive("temperature", temperature)
    require_positive("optical", optical)
    if surroundings is not None and not surroundings >= 1:
        raise InputError(f"surroundings={surroundings:g} must be at least 1")
    if scope.cell_shape in WALLED_SHAPES or not first_cell(scope.frames).any():
        raise InputError("the dielectric constant needs a cell that is periodic in all directions")
    if scope.frames.sizes["frame"] < 2:
        raise InputError("one frame has no fluctuations; save more frames, or choose more of them")
    require_moments(scope, items := Items.of(scope, None, by))
    screening = 0.0 if surroundings is None else 1 / (2 * surroundings + 1)
    settings = {"temperature": temperature, "by": by, "surroundings": surroundings}
    analysis = _Fluctuations(items, temperature, screening, optical)
    return run_analysis("dielectric_constant", analysis, scope, settings | {"optical": optical})


def require_moments(scope: Scope, items: Items) -> None:
    changing = "charge_state" in scope.frames or "induced_dipole" in scope.frames
    if not (changing or items.charge.any() or items.dipole.any()):
        raise InputError("the chosen atoms have neither charges nor dipoles")


@dataclass(frozen=True)
class _Distribution(Analysis):
    items: Items
    quantity: str
    summed: bool
    axis: Axis
    reads: tuple[str, ...] = ()

    def averages(self) -> list[str]:
        return ["probability", "mean"]

    def dipoles(self, frames: Frames) -> Floats:
        if self.quantity != "induced":
            return self.items.dipoles(frames)
        induced = self.items.added(
            np.asarray(frames["induced_dipole"][:, self.items.members], float)
        )
        if "present" in frames:
            return np.where(frames["present"][:, self.items.leader, None], induced, np.nan)
        return induced

    def reduce(self, frames: Frames) -> BlockResult:
        dipoles, kind, n = self.dipoles(frames), self.items.kind, len(self.items.labels)
        if self.summed:
            dipoles, kind, n = np.nansum(dipoles, axis=1, keepdims=True), np.zeros(1, np.int32), 1
        values = np.concatenate([dipoles, np.linalg.norm(dipoles, axis=2, keepdims=True)], axis=2)
        cells = np.where(np.isnan(values), -1, kind[:, None]), np.arange(4)
        rows = np.arange(len(values))[:, None, None]
        return BlockResult(
            histogram("count", (n, 4, self.axis.count), *cells, self.axis.index(values))
            | histogram("items", (n, 4), *cells)
            | weighted_histogram("dipole", (n, 4), *cells, frame=rows, weights=values)
        )

    def finish(self, sums: Sums) -> Result:
        items, count, each = total(sums, "items"), total(sums, "count"), ("group", "component")
        density = ratio(count, items) / self.axis.width
        return Result(
            {
                "probability": ((*each, "dipole"), density, {"units": "1/(e Å)"}),
                "mean": (each, ratio(total(sums, "dipole"), items), _DIPOLE),
                "outside": (each, ratio(items - count.sum(axis=2), items), PURE),
            },
            ({"group": ("group", ["all"], PURE)} if self.summed else self.items.coordinate("group"))
            | {"component": ("component", _COMPONENTS, PURE)}
            | self.axis.coordinates(),
        )


@dataclass(frozen=True)
class _Fluctuations(Analysis):
    items: Items
    temperature: float
    screening: float  # 1/(2ε' + 1)
    optical: float

    reads = Items.READS

    def averages(self) -> list[str]:
        return ["dielectric_constant", "kirkwood_factor", "mean_dipole"]

    def reduce(self, frames: Frames) -> BlockResult:
        dipoles = np.nan_to_num(self.items.dipoles(frames))
        moment = dipoles.sum(axis=1)
        return BlockResult(
            totals(
                moment=moment,
                square=(moment**2).sum(axis=1),
                own=(dipoles**2).sum(axis=2).sum(axis=1),
                volume=volumes(frames, ""),
                frames=[len(moment)],
            )
        )

    def finish(self, sums: Sums) -> Result:
        moment, square, own, volume = (
            total(sums, x) / total(sums, "frames") for x in ("moment", "square", "own", "volume")
        )
        variance, excess = square - moment @ moment, self.optical - 1
        response = 4 * math.pi * COULOMB * variance / (3 * volume * BOLTZMANN * self.temperature)
        response += excess / (1 + self.screening * excess)
        # No permittivity goes with a response that the surroundings cannot hold.
        constant = 1 + ratio(response, max(1 - self.screening * response, 0))
        return Result(
            {
                "dielectric_constant": ((), constant, PURE),
                "kirkwood_factor": ((), ratio(variance, own), PURE),
                "mean_dipole": ("component", moment, _DIPOLE),
                "dipole_variance": ((), variance, {"units": "e^2 Å^2"}),
            },
            {"component": ("component", _COMPONENTS[:3], PURE)},
        )
