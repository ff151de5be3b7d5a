"""Aggregates through time: identities, merges, splits, lifetimes and the exchange of molecules."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import xarray as xr

from colmol.analysis.aggregation.aggregate_filter import AggregateFilter, Counts
from colmol.analysis.aggregation.aggregates import Aggregates, as_aggregates, labels_of
from colmol.analysis.core.accumulators import Sums, ratio, tally, total, totals
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult, ByFrame
from colmol.engine.base.arrays import Floats
from colmol.io.blocks import Frames

_EVENTS = ("formations", "splits", "dissolutions", "merges", "entries", "exits", "transfers")


@with_shared_options
def track_aggregates(
    aggregates: Aggregates, *, min_size: int = 2, **options: Unpack[Options]
) -> xr.Dataset:
    """Follow aggregates through time: merges, splits, lifetimes and the exchange of molecules.

    Parameters
    ----------
    aggregates : path or xarray.Dataset
        A result of `aggregates`, its store, or an .agg file.
    min_size : int, default 2
        Aggregates of fewer molecules have the identity -1.
    select : str, optional
        It is refused, since this analysis sees only molecules.

    Returns
    -------
    xarray.Dataset
        `identity(frame, molecule)` is a number that stays with an aggregate. By `track`, there are
        its `first_frame`, `last_frame`, `lifetime` in ps, `mean_size` in molecules, how it `began`
        and `ended`, and its `parent` and `successor`, which are -1 for none.

        By frame, `formations`, `splits`, `dissolutions` and `merges` count aggregates. `entries`,
        `exits` and `transfers` count the molecules that come into an aggregate that goes on, that
        leave one, and that move between two such. Each has a `<name>_rate` in 1/ps, with a standard
        error. Frames take the place of ps if there are no times.

    Notes
    -----
    An aggregate keeps its identity in the next frame if the two share more molecules with each
    other than either does with a third. Otherwise it ends: "merged" if most of its molecules go
    into one aggregate, its successor, or else "dissolved". Likewise a new one has "split" from its
    parent, or has "formed". One in the first frame began "before", and one in the last ended
    "after".
    """
    scope = Scope.of_result(as_aggregates(aggregates), options)
    frames = scope.frames
    kind = np.zeros(frames.sizes["molecule"], np.int32)
    timed = "time" in frames.coords
    analysis = _Tracking(
        AggregateFilter.of(np.array([""]), kind, {"min_size": min_size}),
        frames["frame"].values,
        frames["time" if timed else "frame"].values.astype(float),
        scope.units("time") if timed else "frame",
        {
            name: array.variable
            for name, array in frames.coords.items()
            if array.dims == ("molecule",)
        },
    )
    return run_analysis("track_aggregates", analysis, scope, {"min_size": min_size})


def _closest(own: Counts, other: Counts, overlap: Counts, n: int) -> tuple[Counts, Counts]:
    """Return with whom each aggregate shares most, the first of equals, and how much."""
    order = np.lexsort((other, -overlap, own))
    owners, first = np.unique(own[order], return_index=True)
    partner, shared = np.full(n, -1), np.zeros(n, np.int64)
    partner[owners], shared[owners] = other[order[first]], overlap[order[first]]
    return partner, shared


@dataclass(frozen=True)
class _Tracking(Analysis):
    choice: AggregateFilter
    numbers: Counts
    clock: Floats
    clock_units: str
    coordinates: dict[Any, Any]

    reads = ("aggregate",)
    sequential = True

    def by_frame(self) -> dict[str, ByFrame]:
        identity = ByFrame({"molecule": len(self.choice.kind)}, np.int32)
        return {"identity": identity, **dict.fromkeys(_EVENTS, ByFrame({}, np.int32))}

    def averages(self) -> list[str]:
        return [f"{name}_rate" for name in _EVENTS]

    def reduce(self, frames: Frames) -> BlockResult:
        """Row 0 is the frame before the block; before the first block, it has no aggregates."""
        nothing = np.full(len(self.choice.kind), -1, np.int32)
        labels = np.vstack([frames.get("last_labels", nothing), labels_of(frames)])
        n_known, n_done = frames.get("progress", (0, 0))
        node, row, size, _ = self.choice.apply(labels)
        n, before, after = len(size), node[:-1], node[1:]
        both = (before >= 0) & (after >= 0)
        pairs, overlap = np.unique(before[both] * n + after[both], return_counts=True)
        target, passed_on = _closest(pairs // max(n, 1), pairs % max(n, 1), overlap, n)
        source, taken_over = _closest(pairs % max(n, 1), pairs // max(n, 1), overlap, n)
        own = np.arange(n)
        continued = (source >= 0) & (target[source] == own)
        goes_on = (target >= 0) & (source[target] == own)
        begins, ends = ~continued & (row > 0), ~goes_on & (row < len(labels) - 1)

        # The last entry is what the index -1, of no aggregate, finds.
        identity = np.full(n + 1, -1)
        identity[node[0]] = frames.get("last_identity", nothing)
        identity[:n][begins] = n_known + np.arange(begins.sum())
        origin = np.where(continued, source, own)
        while not np.array_equal(origin, earlier := origin[origin]):
            origin = earlier
        identity[:n] = identity[origin]

        split, merged = begins & (2 * taken_over > size), ends & (2 * passed_on > size)
        stays, was_there = np.append(goes_on, False)[before], np.append(continued, False)[after]
        moved = identity[before] != identity[after]
        # An end is noticed, and counted, in the frame after it.
        by_aggregate = (row[begins & ~split] - 1, row[split] - 1, row[ends & ~merged], row[merged])
        by_molecule = (was_there & (before < 0), stays & (after < 0), stays & was_there & moved)
        events = np.column_stack(
            [np.bincount(frame, minlength=len(after)) for frame in by_aggregate]
            + [flags.sum(axis=1) for flags in by_molecule]
        )
        events[0] *= n_done > 0
        sums = tally(
            identity[:n],
            np.zeros(n),
            frames=row > 0,
            size=size * (row > 0),
            first_row=(n_done + row - 1) * begins,
            parent=(identity[source] + 1) * split,
            successor=(identity[target] + 1) * merged,
        )
        steps = np.diff(self.clock[np.maximum(n_done - 1 + np.arange(len(labels)), 0)])
        carried = {
            "last_labels": labels[-1],
            "last_identity": identity[node[-1]],
            "progress": np.array([n_known + begins.sum(), n_done + len(after)]),
        }
        rows = {"identity": identity[after], **dict(zip(_EVENTS, events.T, strict=True))}
        return BlockResult(sums | totals(events=events, elapsed=steps), rows, carried)

    def finish(self, sums: Sums) -> Result:
        n_frames, first = sums["frames"].values, sums["first_row"].values
        last = np.clip(first + n_frames - 1, 0, len(self.clock) - 1)
        parent, successor = sums["parent"].values - 1, sums["successor"].values - 1
        columns = {
            "first_frame": self.numbers[first],
            "last_frame": self.numbers[last],
            "mean_size": ratio(sums["size"].values, n_frames),
            "began": np.select([first == 0, parent >= 0], ["before", "split"], "formed"),
            "ended": np.select(
                [last == len(self.clock) - 1, successor >= 0], ["after", "merged"], "dissolved"
            ),
            "parent": parent,
            "successor": successor,
        }
        # It is known to have gone only by the next frame.
        gone = self.clock[np.minimum(last + 1, len(self.clock) - 1)]
        variables: dict[str, Any] = {
            "lifetime": ("track", gone - self.clock[first], {"units": self.clock_units}),
            **{name: ("track", values, PURE) for name, values in columns.items()},
        }
        rates = ratio(total(sums, "events"), total(sums, "elapsed"))
        for name, rate in zip(self.averages(), rates, strict=True):
            variables[name] = ((), rate, {"units": f"1/{self.clock_units}".removesuffix("/1")})
        tracks = {"track": ("track", sums["frames"].keys[:, 0], PURE)}
        return Result(variables, self.coordinates | tracks)
