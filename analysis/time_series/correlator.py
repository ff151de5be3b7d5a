"""The one correlator: over all saved frames by blocks of items, or over the windows of a run."""

import dataclasses
import itertools
import uuid
import warnings
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.accumulators import Sums, total, totals
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Scope
from colmol.analysis.core.statistics import block_standard_error
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.time_series.lags import Lags, LagSums, PowerSpectrum
from colmol.analysis.time_series.signals import Signal
from colmol.analysis.time_series.transposition import histories
from colmol.engine.base.arrays import Floats
from colmol.io.blocks import Frames, Graph, constant
from colmol.io.store import write_result

# Errors come from the scatter over sets of items or, for too few items, over stretches of time.
_SETS, _FEWEST_ITEMS, _STRETCHES = 10, 5, 8
_VALUES_IN_BLOCK = 1 << 18  # which stay in the cache
_BLOCKS_AT_ONCE = 12


class Estimate(NamedTuple):
    """A variable of one group."""

    dimensions: tuple[str, ...]
    values: Any
    units: str

    def by_direction(self, name: str) -> dict[str, "Estimate"]:
        """For values that have x, y and z along a further, first axis."""
        rows = zip("xyz", self.values, strict=True)
        return {f"{name}_{axis}": self._replace(values=row) for axis, row in rows}


@dataclass(frozen=True)
class Statistic:
    """What is correlated, and what is made of the sums."""

    lags: Lags

    squares = False
    """Whether `LagSums.ends` adds up squares."""

    def series(self, values: Floats, cells: Floats) -> Floats:
        """From a signal's values by frame and item to series by item, channel and frame."""
        return np.ascontiguousarray(values.transpose(1, 2, 0))

    @abstractmethod
    def estimates(self, sums: LagSums) -> dict[str, Estimate]:
        """The first of them is drawn."""

    def coordinates(self) -> dict[str, Any]:
        return {"lag": ("lag", self.lags.values, {"units": self.lags.units})}

    def power(self, series: Floats) -> PowerSpectrum:
        return PowerSpectrum.of(series, self.lags.last, self.squares)

    def result(self, labels: Any, groups: Sequence[dict[str, Estimate]]) -> Result:
        variables = {
            name: (("group", *dims), np.stack([x[name].values for x in groups]), {"units": units})
            for name, (dims, _, units) in groups[0].items()
        }
        coordinates = {"group": ("group", labels, PURE)}
        shown = {"shown": list(variables)[:1]}
        return Result(variables, coordinates | self.coordinates(), shown)


def correlate(
    name: str, signal: Signal, statistic: Statistic, scope: Scope, settings: Mapping[str, Any]
) -> xr.Dataset:
    """The blocks depend on the numbers of frames and items alone, and so no bit on the workers."""
    if statistic.lags.window is not None:
        return run_analysis(name, _Windows(signal, statistic), scope, settings)
    n_frames = scope.frames.sizes["frame"]
    blocks = list(_blocks(signal, n_frames))
    given = histories(name, signal, scope, [block.items for block in blocks])
    powers = zip(blocks, _powers(statistic, blocks, given, scope), strict=True)
    groups = []
    for _, of_group in itertools.groupby(powers, lambda x: x[0].group):
        sets = [
            reduce(lambda a, b: list(map(add, a, b)), (power for _, power in of_set))
            for _, of_set in itertools.groupby(of_group, lambda x: x[0].part)
        ]
        wholes = [whole for whole, *_ in sets]
        groups.append(with_errors(statistic, reduce(add, wholes), sets[0][1:] or wholes))
    result = statistic.result(signal.items.labels, groups).dataset()
    return delivered(scope.described(result, name, settings), scope)


def delivered(result: xr.Dataset, scope: Scope) -> xr.Dataset:
    if (output := scope.options.get("output")) is not None:
        write_result(result, output, scope.options.get("overwrite", False))
    return result


def in_stretches(statistic: Statistic, series: Floats) -> list[PowerSpectrum]:
    """Return the power of the whole series, and then of each stretch of it."""
    stretches = np.array_split(series, min(_STRETCHES, series.shape[2] // 2), axis=2)
    return [statistic.power(x) for x in (series, *stretches)]


def with_errors(
    statistic: Statistic, whole: PowerSpectrum, parts: Sequence[PowerSpectrum]
) -> dict[str, Estimate]:
    last = statistic.lags.last
    means = statistic.estimates(whole.by_lag(last))
    by_part = [statistic.estimates(part.by_lag(last)) for part in parts]
    sizes = np.array([part.n_items * part.series.shape[1] for part in parts])
    errors = {}
    for name, mean in means.items():
        error = block_standard_error(mean.values, [x[name].values for x in by_part], sizes)
        errors[f"{name}_error"] = mean._replace(values=error)
    return means | errors


class _Block(NamedTuple):
    group: int
    part: int
    items: NDArray[np.intp]
    stretched: bool


def _blocks(signal: Signal, n_frames: int) -> Iterator[_Block]:
    size = -(-_VALUES_IN_BLOCK // (3 * n_frames))
    for group, items in enumerate(signal.columns):
        few = len(items) < _FEWEST_ITEMS
        for part, own in enumerate(np.array_split(items, 1 if few else min(_SETS, len(items)))):
            for first in range(0, len(own), size):
                yield _Block(group, part, own[first : first + size], few)


def _powers(
    statistic: Statistic,
    blocks: Sequence[_Block],
    given: Iterable[tuple[Floats, Floats]],
    scope: Scope,
) -> Iterator[list[PowerSpectrum]]:
    workers = dataclasses.replace(scope.workers, progress=False)
    waiting = zip(blocks, given, strict=True)
    while batch := list(itertools.islice(waiting, _BLOCKS_AT_ONCE)):
        name = f"correlate-{uuid.uuid4().hex}"
        graph: Graph = {
            (name, k): (partial(_power, statistic, block.stretched, values), f"cells-{name}")
            for k, (block, (values, _)) in enumerate(batch)
        }
        keys = list(graph)
        graph[f"cells-{name}"] = constant(batch[0][1][1])
        with warnings.catch_warnings():
            # The histories travel in the graph, so that workers need not share a disk with us.
            warnings.filterwarnings("ignore", "Sending large graph")
            powers = workers.compute(name, graph, keys, {})
        del batch, graph
        yield from powers


def _power(
    statistic: Statistic, stretched: bool, values: Floats, cells: Floats
) -> list[PowerSpectrum]:
    series = statistic.series(values, cells)
    return in_stretches(statistic, series) if stretched else [statistic.power(series)]


class _Windows(Analysis):
    def __init__(self, signal: Signal, statistic: Statistic) -> None:
        self._signal, self._statistic = signal, statistic
        self.reads, self.window = signal.reads, statistic.lags.window

    def averages(self) -> list[str]:
        n_lags = self._statistic.lags.last + 1
        nothing = LagSums(np.zeros((3, n_lags)), np.zeros((3, n_lags)), np.zeros(n_lags))
        return list(self._statistic.estimates(nothing))

    def reduce(self, frames: Frames) -> BlockResult:
        rows, statistic = self._signal.reduce(frames).rows, self._statistic
        series = statistic.series(np.ascontiguousarray(rows["values"], float), rows["cell"])
        sums = [
            statistic.power(series[x]).by_lag(statistic.lags.last) for x in self._signal.columns
        ]
        by_name = zip(LagSums._fields, zip(*sums, strict=True), strict=True)
        return BlockResult(totals(**{name: np.array([values]) for name, values in by_name}))

    def finish(self, sums: Sums) -> Result:
        by_group = zip(*(total(sums, name) for name in LagSums._fields), strict=True)
        groups = [self._statistic.estimates(LagSums(*x)) for x in by_group]
        return self._statistic.result(self._signal.items.labels, groups)
