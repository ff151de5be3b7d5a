"""Distributions of the energies of pairs, of particles and of whole frames."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.accumulators import Sums, merged, ratio, total
from colmol.analysis.core.arguments import require_positive
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import Axis, histogram, weighted_histogram
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.energetics.pair_energies import PairEnergies
from colmol.analysis.energetics.reevaluation import StateEnergy, setup_of
from colmol.analysis.particles.geometry import cells_of
from colmol.analysis.particles.items import Groups, Items
from colmol.analysis.particles.neighbour_pairs import close_pairs
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError, require_choice
from colmol.engine.simulation_setup import Setup
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

_QUANTITIES = ("pair", "binding", "partial", "total")


@with_shared_options
def energy_distribution(
    trajectory: Trajectory,
    *,
    quantity: str = "pair",
    limits: tuple[float, float] = (-10.0, 10.0),
    bins: int = 100,
    around: Groups = None,
    groups: Groups = None,
    r_max: float | None = None,
    real_space: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the distribution of a pair, binding or total energy in the store of a run.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    quantity : str, default "pair"
        The energy of each "pair" of a central particle and another; the "binding" energy of a
        particle with a whole group, or with "all" of them; the "partial" energy between two groups
        in a frame, or its "total" potential energy, each over the number of particles. All but the
        last have two-body terms only.
    limits : (float, float), default (-10.0, 10.0)
        The range of the histogram, in kcal/mol.
    bins : int, default 100
        The number of bins.
    around : str, sequence of str or dict of str by label, optional
        The groups of central particles, each a selection or a name; by default each type.
    groups : str, sequence of str or dict of str by label, optional
        The groups of their partners; by default each type.
    r_max : float, optional
        Take the pairs whose centres are within this distance, in Å; by default the range of the
        model.
    real_space : bool, default False
        Under an Ewald sum, take just its real-space part, and not Coulomb's law within the cutoff.

    Returns
    -------
    xarray.Dataset
        The density `distribution(around, group, energy)` in mol/kcal, which is normalised with the
        samples outside the limits too; the `mean(around, group)` in kcal/mol; and the number of
        `samples(around, group)`. The standard errors are `distribution_error` and `mean_error`.

    Examples
    --------
    From the shell::

        colmol energy-distribution run.zarr --quantity binding --limits -30 0 -o binding.csv
    """
    require_choice("the quantity", quantity, _QUANTITIES)
    scope, axis = Scope.of(trajectory, options), Axis.of("energy", limits, bins, "kcal/mol")
    settings = {"quantity": quantity, "limits": list(limits), "bins": bins, "r_max": r_max}
    if r_max is not None:
        require_positive("r_max", r_max)
    if quantity == "total":
        if not scope.atoms.all():
            raise InputError("the total energy is that of all atoms, and takes no `select`")
        everything = Items.of(scope, {"all": "all"}, "body")
        analysis: Analysis = _Total(axis, everything, setup_of(scope.frames))
    else:
        energies = PairEnergies.of(scope, real_space=real_space)
        centres, others = (Items.of(scope, each, energies.level) for each in (around, groups))
        reach = energies.reach if r_max is None else r_max
        analysis = _TwoBody(axis, centres, others, energies, quantity, reach)
    return run_analysis(
        "energy_distribution", analysis, scope, settings | {"real_space": real_space}
    )


@dataclass(frozen=True)
class _Distribution(Analysis):
    axis: Axis
    centres: Items

    reads = (*Items.READS, "box", "image")

    @property
    def partners(self) -> list[str]:
        return ["all"]

    def averages(self) -> list[str]:
        return ["distribution", "mean"]

    def finish(self, sums: Sums) -> Result:
        count, by_pair = total(sums, "samples"), ("around", "group")
        density = ratio(total(sums, "count"), count) / self.axis.width
        return Result(
            {
                "distribution": ((*by_pair, "energy"), density, {"units": "mol/kcal"}),
                "mean": (by_pair, ratio(total(sums, "energy"), count), {"units": "kcal/mol"}),
                "samples": (by_pair, count, PURE),
            },
            {"group": ("group", self.partners, PURE)}
            | self.centres.coordinate("around")
            | self.axis.coordinates(),
            {"shown": ["distribution"]},
        )

    def _add(self, frame: np.ndarray, own: np.ndarray, other: np.ndarray, energy: Floats) -> Sums:
        shape = len(self.centres.labels), len(self.partners)
        own, energy = np.where(np.isfinite(energy), own, -1), np.nan_to_num(energy)
        return (
            histogram("count", (*shape, self.axis.count), own, other, self.axis.index(energy))
            | histogram("samples", shape, own, other)
            | weighted_histogram("energy", shape, own, other, frame=frame, weights=energy)
        )


@dataclass(frozen=True)
class _Total(_Distribution):
    setup: Setup

    def reduce(self, frames: Frames) -> BlockResult:
        count = self.centres.census(frames)[:, 0]
        energy = ratio(StateEnergy(self.setup, 1).by_term(frames).sum(axis=1), count)
        return BlockResult(self._add(np.arange(len(count)), 0 * count, 0 * count, energy))


@dataclass(frozen=True)
class _TwoBody(_Distribution):
    others: Items
    energies: PairEnergies
    quantity: str
    reach: float

    @property
    def partners(self) -> list[str]:
        labels: list[str] = self.others.labels.tolist()
        return labels + ["all"] * (self.quantity == "binding" and len(labels) > 1)

    def reduce(self, frames: Frames) -> BlockResult:
        centres, others, sums = self.centres, self.others, list[Sums]()
        first, second = (self.energies.particle_of[x.leader] for x in (centres, others))
        place, n_frames = centres.centres(frames), len(frames["cell"])
        binding = np.zeros((n_frames, len(centres), len(others.labels)))
        for pairs in close_pairs(
            place, others.centres(frames), cells_of(frames), self.reach, (first, second)
        ):
            energy = self.energies.at(
                frames, pairs.frame, first[pairs.first], second[pairs.second], pairs.separation
            )
            partner = others.kind[pairs.second]
            if self.quantity == "pair":
                sums.append(self._add(pairs.frame, centres.kind[pairs.first], partner, energy))
            else:
                cell = np.ravel_multi_index((pairs.frame, pairs.first, partner), binding.shape)
                binding += np.bincount(cell, energy, binding.size).reshape(binding.shape)
        if self.quantity == "pair":
            return BlockResult(merged(sums))
        own = centres.kind
        if self.quantity == "partial":
            own = np.arange(len(centres.labels), dtype=np.int32)
            binding = np.stack([binding[:, centres.kind == k].sum(axis=1) for k in own], axis=1)
            # Within a group, each pair has come twice.
            binding /= 1 + (centres.labels[:, None] == others.labels)
            binding = ratio(binding, self.energies.particles.census(frames)[:, 0])
        else:
            binding[np.isnan(place[..., 0])] = np.nan
            if len(self.partners) > len(others.labels):
                binding = np.concatenate([binding, binding.sum(axis=2, keepdims=True)], axis=2)
        frame, partners = np.arange(n_frames)[:, None, None], np.arange(len(self.partners))
        return BlockResult(self._add(frame, own[:, None], partners, binding))
