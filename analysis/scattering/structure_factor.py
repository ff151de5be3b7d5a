"""Static structure factors and scattering intensities."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.accumulators import Sums, merged, ratio, total, totals
from colmol.analysis.core.arguments import listed
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import Axis
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.particles.geometry import first_cell, vector_kernel
from colmol.analysis.particles.items import Groups, Items
from colmol.analysis.particles.planes import is_planar
from colmol.analysis.scattering.form_factors import Shells
from colmol.analysis.scattering.wave_vectors import wave_numbers, waves_along_axes, waves_between
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError, require_choice
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

_VALUES_AT_ONCE = 500_000
_LONGEST_PHASE = 5e6
_DEFAULT_HARMONICS = 20


@with_shared_options
def structure_factor(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    by: str = "atom",
    waves: str | None = None,
    limits: tuple[float, float] | None = None,
    bins: int = 100,
    logarithmic: bool = False,
    dimensions: int | None = None,
    shells: Sequence[str] = (),
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the partial and total static structure factors, and the scattering intensity.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    groups : str, sequence of str or dict of str by label, optional
        The groups of items, each a selection, an atom name or a molecule type. By default each type
        is a group.
    by : str, default "atom"
        What an item is: an "atom", or the centre of mass of a "body", "molecule", "chain" or
        "assembly".
    waves : str, optional
        "cell" takes all wave vectors of the periodic cell between the limits, in bins. "axes" takes
        the first `bins` multiples of the directions 100, 110 and 111. "debye" takes the mean over
        all directions, at `bins` values of q from one limit to the other. The default is "cell" in
        a periodic cell, and else "debye".
    limits : (float, float), optional
        The range of q, in 1/Å. By default it holds 20 waves along the longest edge for "cell", and
        is from 0.01 to 1 for "debye". "axes" takes none.
    bins : int, default 100
        The number of bins, multiples or values of q.
    logarithmic : bool, default False
        Space the values of q for "debye" in logarithmic steps.
    dimensions : int, optional
        3, or 2 to keep "cell" and "axes" to the plane of the first two edges, as is the default in
        a slab.
    shells : sequence of str, optional
        Each is GROUP:RADIUS:CONTRAST, with the outer radius in Å. They make the items spheres of
        uniform shells, with amplitudes f(q).

    Returns
    -------
    xarray.Dataset
        `partial(pair, q)` and `total(q)`, which are dimensionless; `mean_q(q)`, the mean wave
        number of a bin in 1/Å; and `count(q)`, its waves over all frames. Shells add the
        `intensity(q)` per item and the `form_factor(group, q)` f², both in Å⁶. The standard errors
        are `partial_error`, `total_error` and `intensity_error`.

    Notes
    -----
    With ρ_a = Σ exp(i q·r) over the centres of the N_a items of group a, and N items in all,

        partial = Re ⟨ρ_a ρ_b*⟩ / √(N_a N_b)
        total = ⟨|Σ ρ_a|²⟩ / N
        intensity = ⟨|Σ f_a ρ_a|²⟩ / N

    References
    ----------
    .. [1] N. W. Ashcroft and D. C. Langreth, Phys. Rev. 156, 685 (1967).
    .. [2] P. Debye, Ann. Phys. 351, 809 (1915).

    Examples
    --------
    From the shell::

        colmol structure-factor run.zarr --groups O --limits 0 6 --bins 60 -o out.csv
    """
    scope = Scope.of(trajectory, options)
    items, cell, shape = Items.of(scope, groups, by), first_cell(scope.frames), scope.cell_shape
    periodic = {"slab": 2, "channel": 1}.get(shape, 3 if cell.any() else 0)
    periodic = min(periodic, 2) if is_planar(scope.frames) else periodic
    waves = waves or ("cell" if periodic else "debye")
    require_choice("`waves`", waves, ("cell", "axes", "debye"))
    common = items, Shells.of(shells, items.labels.tolist()) if np.size(shells) else None
    units = {"units": scope.units(power=-1).replace("^1", "")}
    analysis: _Scattering
    if waves == "debye":
        axis = Axis.of("q", (0.01, 1.0) if limits is None else limits, bins)
        if axis.low < 0 or (logarithmic and axis.low == 0) or dimensions not in (None, 3):
            raise InputError("Debye's formula needs positive limits and three dimensions")
        q = (np.geomspace if logarithmic else np.linspace)(axis.low, axis.high, axis.count)
        analysis = _Debye(*common, {"q": ("q", q, units)}, np.maximum(q, 1e-12 * axis.high))
    elif (dimensions := dimensions or max(periodic, 2)) not in (2, 3):
        raise InputError(f"dimensions={dimensions} must be 2 or 3")
    elif dimensions > periodic:
        raise InputError(f"the cell is not periodic in {dimensions} directions; take waves='debye'")
    elif logarithmic or (waves == "axes" and limits is not None):
        raise InputError(
            f"waves='{waves}' takes no {'logarithmic steps' if logarithmic else 'limits'}"
        )
    elif waves == "axes":
        chosen, member, q, kinds = waves_along_axes(cell, bins, dimensions)
        labels = {"q": ("q", q, units), "direction": ("q", kinds, PURE)}
        analysis = _OnWaves(*common, labels, chosen, member)
    else:
        longest = float(np.linalg.norm(cell[:dimensions], axis=1).max())
        limits = (0.0, 2 * math.pi * _DEFAULT_HARMONICS / longest) if limits is None else limits
        axis = Axis.of("q", limits, bins, units["units"])
        chosen = waves_between(cell, axis.low, axis.high, dimensions)
        analysis = _OnWaves(*common, axis.coordinates(), chosen, axis)
    settings = {"groups": groups, "by": by, "waves": waves, "limits": limits, "bins": bins}
    settings |= {"logarithmic": logarithmic, "dimensions": dimensions, "shells": listed(shells)}
    return run_analysis("structure_factor", analysis, scope, settings)


@dataclass(frozen=True)
class _Scattering(Analysis):
    items: Items
    shells: Shells | None
    coordinates: dict[str, Any]

    def averages(self) -> list[str]:
        return ["partial", "total", *(["intensity"] if self.shells else [])]

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return list(itertools.combinations_with_replacement(range(len(self.items.labels)), 2))

    @property
    def n_bins(self) -> int:
        return len(self.coordinates["q"][1])

    @abstractmethod
    def sample(self, points: list[Floats], cells: Floats) -> tuple[Floats, Floats, NDArray[Any]]:
        """Return ρ_a ρ_b* by pair, frame and wave; and q and its bin by frame and wave."""

    @property
    def n_waves(self) -> int:
        return self.n_bins

    def reduce(self, frames: Frames) -> BlockResult:
        centres, census = self.items.centres(frames), self.items.census(frames)
        points = [centres[:, self.items.kind == k] for k in range(census.shape[1])]
        step = max(_VALUES_AT_ONCE // (self.n_waves * len(self.pairs)), 1)
        sums: Sums = {}
        for some in (slice(k, k + step) for k in range(0, len(centres), step)):
            samples = self.sample(
                [np.ascontiguousarray(x[some]) for x in points], frames["cell"][some]
            )
            sums = merged([sums, self._binned(*samples, census[some])])
        return BlockResult(sums)

    def _binned(self, products: Floats, q: Floats, index: NDArray[Any], census: Any) -> Sums:
        cell = (np.arange(len(q))[:, None] * (self.n_bins + 1) + index + 1).ravel()

        def added(values: Floats | None) -> NDArray[Any]:
            weights = None if values is None else values.ravel()
            sums = np.bincount(cell, weights, len(q) * (self.n_bins + 1))
            return sums.reshape(len(q), -1)[:, 1:]

        count = added(None)
        sums = totals(
            product=np.stack([added(x) for x in products], axis=1),
            items=census[:, :, None] * count[:, None],
            q=added(q),
            count=count,
        )
        if self.shells:
            f = self.shells.amplitudes(q)
            each = zip(self.pairs, products, strict=True)
            terms = [(1 + (a != b)) * f[a] * f[b] * product for (a, b), product in each]
            sums |= totals(intensity=added(np.sum(terms, axis=0)))
        return sums

    def finish(self, sums: Sums) -> Result:
        product, items = total(sums, "product"), total(sums, "items").astype(float)
        first, second = np.transpose(self.pairs)
        q = ratio(total(sums, "q"), total(sums, "count"))
        everything = (np.where(first == second, 1, 2)[:, None] * product).sum(axis=0)
        names = [":".join(self.items.labels[list(pair)]) for pair in self.pairs]
        partial = ratio(product, np.sqrt(items[first] * items[second]))
        variables: dict[str, Any] = {
            "partial": (("pair", "q"), partial, PURE),
            "total": ("q", ratio(everything, items.sum(axis=0)), PURE),
            "mean_q": ("q", q, self.coordinates["q"][2]),
            "count": ("q", total(sums, "count"), PURE),
        }
        labels = self.coordinates | {"pair": ("pair", names, PURE)}
        if self.shells:
            units, intensity = {"units": "Å^6"}, ratio(total(sums, "intensity"), items.sum(axis=0))
            variables["intensity"] = ("q", intensity, units)
            variables["form_factor"] = (("group", "q"), self.shells.amplitudes(q) ** 2, units)
            labels |= self.items.coordinate("group")
        return Result(variables, labels)


@dataclass(frozen=True)
class _OnWaves(_Scattering):
    waves: Integers
    bins: Axis | NDArray[np.intp]  # or each wave's bin

    @property
    def n_waves(self) -> int:
        return len(self.waves)

    def sample(self, points: list[Floats], cells: Floats) -> tuple[Floats, Floats, NDArray[Any]]:
        if not np.linalg.det(cells).all():
            raise InputError("a frame has no cell; take waves='debye'")
        kernel, inverse = vector_kernel("wave_sums"), np.linalg.inv(cells)
        rho = [kernel.sum_waves(x @ inverse, self.waves) for x in points]
        products = [rho[a].real * rho[b].real + rho[a].imag * rho[b].imag for a, b in self.pairs]
        q = wave_numbers(self.waves, cells)
        index = self.bins.index(q) if isinstance(self.bins, Axis) else self.bins
        return np.array(products), q, index


@dataclass(frozen=True)
class _Debye(_Scattering):
    q: Floats

    def sample(self, points: list[Floats], cells: Floats) -> tuple[Floats, Floats, NDArray[Any]]:
        joined = np.nan_to_num(np.concatenate(points, axis=1))
        longest = float(np.linalg.norm(np.ptp(joined, axis=1), axis=1).max())
        if longest * self.q.max() > _LONGEST_PHASE:
            raise InputError(f"the items are up to {longest:g} apart; take lower limits of q")
        kernel, products = vector_kernel("wave_sums"), []
        for a, b in self.pairs:
            sums = kernel.sum_pairs(points[a], None if a == b else points[b], self.q, longest)
            present = np.isfinite(points[a][..., :1]).sum(axis=1)
            products.append(2 * sums + present if a == b else sums)
        q = np.broadcast_to(self.q, products[0].shape)
        return np.array(products), q, np.arange(len(self.q))
