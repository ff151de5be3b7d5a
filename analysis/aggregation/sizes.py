"""Distributions of the size and the composition of aggregates."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple, Unpack

import numpy as np
import xarray as xr

from colmol.analysis.aggregation.aggregate_filter import (
    WEIGHTINGS,
    AggregateFilter,
    AggregateOptions,
    added_by,
    means,
    weighted,
)
from colmol.analysis.aggregation.aggregates import Aggregates, as_aggregates, labels_of, unlisted
from colmol.analysis.core.accumulators import Sums, ratio, tally, total, totals
from colmol.analysis.core.datasets import warn_of_assumed_masses
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Scope
from colmol.analysis.core.tasks import Analysis, BlockResult, ByFrame
from colmol.analysis.particles.molecules import in_order_of
from colmol.engine.base.arrays import Floats, Strings
from colmol.engine.errors import InputError, InputWarning, located
from colmol.io.blocks import Frames
from colmol.io.store.schema import plain_array
from colmol.io.trajectory import Trajectory

_NONE_CHOSEN = "every aggregate is left out by the options"


@with_shared_options
def size_distribution(
    aggregates: Aggregates,
    *,
    structure: Trajectory | None = None,
    **options: Unpack[AggregateOptions],
) -> xr.Dataset:
    """Return the number, weight and z distributions of the size of aggregates, and their means.

    Parameters
    ----------
    aggregates : path or xarray.Dataset
        A result of `aggregates`, its store, or an .agg file.
    structure : path or xarray.Dataset, optional
        A file or a trajectory that gives the molecules of an .agg file.
    select : str, optional
        It is refused, since this analysis sees only molecules.

    Returns
    -------
    xarray.Dataset
        `fraction(size, weighting)`; `volume_fraction(size)`, the share of the atoms;
        `mean_size(weighting)` in molecules; and `mean_mass(weighting)` in Da. The two means also
        come as `<name>_by_frame`. `count(size)` and `count_by_frame` count aggregates.
        `members(size, molecule_type)` and `mean_members(molecule_type)` are their mean make-up, and
        `share(molecule_type)` is the part of the molecules that is in the chosen ones. All but the
        masses are dimensionless. The averages over all frames have a standard error,
        `<name>_error`.

        With `size_by`, size, mass and volume are those of the named molecule types, and the
        variables that begin with `whole_` are those of all molecules.

    Notes
    -----
    The weightings "number", "weight" and "z" count an aggregate of mass m with 1, m and m².
    """
    scope, type_names, choice = _prepare(aggregates, structure, options)
    found = scope.frames
    if "molecule_mass" not in found or "molecule_atoms" not in found:
        raise InputError(
            "the aggregates do not know the masses of their molecules; find them again"
        )
    warn_of_assumed_masses(xr.Dataset(attrs=found["molecule_mass"].attrs))
    mass, atoms = found["molecule_mass"].values, found["molecule_atoms"].values
    shares = {"": choice.counted[choice.kind]}
    if choice.settings["size_by"]:
        shares["whole_"] = np.ones(len(mass), bool)
    measures = {
        name: _Measure(s.astype(float), mass * s, 1.0 * atoms * s) for name, s in shares.items()
    }
    analysis = _Sizes(choice, type_names, measures, scope.units("molecule_mass"))
    return run_analysis("size_distribution", analysis, scope, choice.settings)


@with_shared_options
def composition_distribution(
    aggregates: Aggregates,
    *,
    structure: Trajectory | None = None,
    **options: Unpack[AggregateOptions],
) -> xr.Dataset:
    """Return each make-up of an aggregate that occurs, and how often it does.

    Parameters
    ----------
    aggregates : path or xarray.Dataset
        A result of `aggregates`, its store, or an .agg file.
    structure : path or xarray.Dataset, optional
        A file or a trajectory that gives the molecules of an .agg file.
    select : str, optional
        It is refused, since this analysis sees only molecules.

    Returns
    -------
    xarray.Dataset
        `members(composition, molecule_type)` is the number of molecules of each type.
        `count(composition)` is how often that occurs, and `fraction(composition)` its share of the
        aggregates of its `size`. All are dimensionless. The standard error is `fraction_error`.
    """
    scope, type_names, choice = _prepare(aggregates, structure, options)
    analysis = _Compositions(choice, type_names)
    return run_analysis("composition_distribution", analysis, scope, choice.settings)


def _prepare(
    aggregates: Aggregates, structure: Trajectory | None, options: AggregateOptions
) -> tuple[Scope, Strings, AggregateFilter]:
    found = as_aggregates(aggregates, structure)
    if "molecule_type" not in found:
        cause = "an .agg file does not know the types of its molecules; give a structure"
        raise InputError(cause, found.encoding.get("source"))
    # Without coordinates, a molecule that is absent looks like one of another system.
    if lack := unlisted(found):
        cause = located(f"{lack}; does it belong to this structure?", found.encoding["source"])
        warnings.warn(cause, InputWarning, stacklevel=3)
    by_molecule = plain_array(found["molecule_type"].values)
    type_names, kind = in_order_of(by_molecule, np.arange(len(by_molecule)))
    scope = Scope.of_result(found, options, AggregateOptions)
    return scope, type_names, AggregateFilter.of(type_names, kind, options)


class _Measure(NamedTuple):
    """What each molecule adds to its aggregate."""

    size: Floats
    mass: Floats
    atoms: Floats


@dataclass(frozen=True)
class _Sizes(Analysis):
    choice: AggregateFilter
    type_names: Strings
    measures: dict[str, _Measure]  # by the prefix of their variables
    mass_units: str

    reads = ("aggregate",)

    def by_frame(self) -> dict[str, ByFrame]:
        layouts = {"count_by_frame": ByFrame({}, np.int32)}
        for prefix in self.measures:
            for name, units in (("size", "1"), ("mass", self.mass_units)):
                layouts[f"{prefix}mean_{name}_by_frame"] = ByFrame({"weighting": 3}, units=units)
        return layouts

    def averages(self) -> list[str]:
        own = ("fraction", "volume_fraction", "mean_size", "mean_mass")
        shared = ["members", "mean_members", "share"]
        return [prefix + name for prefix in self.measures for name in own] + shared

    def reduce(self, frames: Frames) -> BlockResult:
        labels = labels_of(frames)
        chosen = self.choice.apply(labels)
        rows: Frames = {"count_by_frame": np.bincount(chosen.frame, minlength=len(labels))}
        samples: Frames = {"count": np.ones_like(chosen.size), "members": chosen.members}
        for prefix, measure in self.measures.items():
            size, mass, samples[prefix + "atoms"] = map(chosen.added, measure)
            samples[prefix + "moments"] = moments = weighted(mass, np.column_stack([size, mass]))
            rows[prefix + "mean_size_by_frame"], rows[prefix + "mean_mass_by_frame"] = means(
                added_by(chosen.frame, len(labels), moments)
            )
        listed = np.bincount(self.choice.kind, (labels >= 0).sum(axis=0)).astype(int)
        return BlockResult(
            tally(chosen.size, chosen.frame, **samples) | totals(listed=[listed]), rows
        )

    def finish(self, sums: Sums) -> Result:
        count, members = sums["count"].values, sums["members"].values
        if not len(count):
            raise InputError(_NONE_CHOSEN)
        variables: dict[str, Any] = {}
        for prefix in self.measures:
            moments, atoms = sums[prefix + "moments"].values, sums[prefix + "atoms"].values
            size, mass = means(moments.sum(axis=0))
            weights = moments[:, :, 0].T
            variables |= {
                prefix + "fraction": (
                    ("size", "weighting"),
                    ratio(weights, weights.sum(axis=1)).T,
                    PURE,
                ),
                prefix + "volume_fraction": ("size", ratio(atoms, atoms.sum()), PURE),
                prefix + "mean_size": ("weighting", size, PURE),
                prefix + "mean_mass": ("weighting", mass, {"units": self.mass_units}),
            }
        variables |= {
            "count": ("size", count, PURE),
            "members": (("size", "molecule_type"), ratio(members, count), PURE),
            "mean_members": ("molecule_type", ratio(members.sum(axis=0), count.sum()), PURE),
            "share": ("molecule_type", ratio(members.sum(axis=0), total(sums, "listed")), PURE),
        }
        labels = {
            "size": sums["count"].keys[:, 0],
            "weighting": list(WEIGHTINGS),
            "molecule_type": self.type_names,
        }
        return Result(variables, {name: (name, row, PURE) for name, row in labels.items()})


@dataclass(frozen=True)
class _Compositions(Analysis):
    choice: AggregateFilter
    type_names: Strings

    reads = ("aggregate",)

    def averages(self) -> list[str]:
        return ["fraction"]

    def reduce(self, frames: Frames) -> BlockResult:
        chosen = self.choice.apply(labels_of(frames))
        key = np.column_stack([chosen.size, chosen.members])
        return BlockResult(tally(key, chosen.frame, count=np.ones_like(chosen.size)))

    def finish(self, sums: Sums) -> Result:
        keys, count = sums["count"].keys, sums["count"].values
        if not len(count):
            raise InputError(_NONE_CHOSEN)
        size = keys[:, 0]
        return Result(
            {
                "fraction": ("composition", ratio(count, np.bincount(size, count)[size]), PURE),
                "count": ("composition", count, PURE),
                "members": (("composition", "molecule_type"), keys[:, 1:], PURE),
            },
            {
                "size": ("composition", size, PURE),
                "molecule_type": ("molecule_type", self.type_names, PURE),
            },
        )
