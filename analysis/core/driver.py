"""The one driver of all analyses: scheduling, output, error bars and provenance."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.accumulators import Sums, merged
from colmol.analysis.core.scope import Scope
from colmol.analysis.core.statistics import block_standard_error
from colmol.analysis.core.tasks import Analysis, TaskGraph
from colmol.analysis.particles.planes import warn_if_planar
from colmol.io.blocks import laid_out
from colmol.io.store.chunks import stored_rows
from colmol.io.store.results import new_result

_ERROR_BLOCKS = 10


class Planned(Exception):
    """Hands an analysis to a run that asked for it with a template in place of a trajectory."""

    def __init__(self, name: str, analysis: Analysis, settings: dict[str, Any]) -> None:
        self.name, self.analysis, self.settings = name, analysis, settings


def run_analysis(
    name: str, analysis: Analysis, scope: Scope, settings: Mapping[str, Any]
) -> xr.Dataset:
    """Return the result over all frames, with errors from its scatter over blocks of frames.

    With an `output`, workers write the tables by frame there, and the result reads them lazily.
    """
    frames, output = scope.frames, scope.options.get("output")
    if frames.encoding.get("planning"):
        raise Planned(name, analysis, {**settings, "select": scope.options.get("select")})
    warn_if_planar(name, frames)
    n_frames, layouts = frames.sizes["frame"], analysis.by_frame()
    n_blocks = min(_ERROR_BLOCKS, n_frames)
    bounds = [n_frames * block // n_blocks for block in range(n_blocks + 1)]
    plan = TaskGraph(name, analysis, frames, bounds)
    rows = {key: plan.lazy_rows(key) for key in layouts if output and layouts[key].sizes}
    kept = [key for key in layouts if key not in rows]
    keys = plan.parts(kept)
    with ExitStack() as stack:
        if output is not None:
            overwrite = scope.options.get("overwrite", False)
            draft = stack.enter_context(new_result(output, overwrite, rows))
            plan.graph |= draft.graph
            keys += draft.rows
        parts = scope.workers.compute(name, plan.graph, keys, plan.work)[:n_blocks]
        for key in kept:
            sizes, dtype, units = layouts[key]
            values = np.concatenate([part.rows[key] for part in parts]).astype(dtype, copy=False)
            rows[key] = xr.Variable(("frame", *sizes), values, {"units": units})
        result = finished(analysis, [part.sums for part in parts], np.diff(bounds))
        result = _labelled(result.assign({key: rows[key] for key in layouts}), frames)
        result = scope.described(result, name, settings)
        if output is not None:
            draft.complete(result)
    if output is not None:
        for key, metadata in draft.lazy.items():
            result.variables[key].data = stored_rows(output, key, metadata)
    return result


def lazy_result(
    name: str, analysis: Analysis, scope: Scope, settings: Mapping[str, Any]
) -> xr.Dataset:
    """Return an analysis that has only rows by frame, as dask arrays that are not yet computed."""
    frames, n_frames = scope.frames, scope.frames.sizes["frame"]
    plan = TaskGraph(name, analysis, frames, [0, n_frames])
    result = analysis.finish({}).dataset(**{x: plan.lazy_rows(x) for x in analysis.by_frame()})
    return scope.described(_labelled(result, frames), name, settings)


def finished(analysis: Analysis, blocks: list[Sums], lengths: NDArray[Any]) -> xr.Dataset:
    """Return the averages of all blocks of frames, with errors from their scatter."""
    total = merged(blocks)
    result = analysis.finish(total)
    if not analysis.averages():
        return result.dataset()
    by_block = [
        analysis.finish({name: block[name].widened_to(total[name]) for name in total})
        for block in blocks
    ]
    errors = {}
    for name in analysis.averages():
        dimensions, mean, attributes = result.variables[name]
        error = block_standard_error(
            mean, [block.variables[name][1] for block in by_block], lengths
        )
        errors[f"{name}_error"] = (dimensions, error, {"units": attributes["units"]})
    return result.dataset(**errors)


def _labelled(result: xr.Dataset, frames: xr.Dataset) -> xr.Dataset:
    clock = [label for label in ("frame", "step", "time") if label in frames]
    labels = {label: laid_out(frames, label, ["frame"]).compute() for label in clock}
    return result.assign_coords(labels) if "frame" in result.dims else result
