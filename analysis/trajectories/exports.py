"""Files that an input asks for, which are written beside a run's store from its frames."""

import csv
import json
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.datasets import by_atom
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult, ByFrame, TaskGraph
from colmol.analysis.particles.geometry import (
    cells_of,
    first_box,
    without_walls,
    wrapped_about_origin,
)
from colmol.analysis.particles.items import Items
from colmol.analysis.time_series.signals import particles_of
from colmol.engine.base.arrays import Flags, Floats
from colmol.engine.errors import InputError, InputWarning, require_choice
from colmol.engine.system.cell import Cell
from colmol.io.blocks import Frames, read_blocks
from colmol.io.files.locations import first_bytes, locate
from colmol.io.files.output import new_file
from colmol.io.trajectory import Trajectory
from colmol.io.vtf.writing import write_vtf

_CENTRED = {"": (0, 0, 0), "xy": (1, 1, 0), "xyz": (1, 1, 1)}


def write_images(
    trajectory: Trajectory,
    *,
    interval: int | None = None,
    first: bool = True,
    split: bool = False,
    whole: bool = False,
    centred: str = "",
    radii: Sequence[float] | None = None,
    **options: Unpack[Options],
) -> None:
    """Write RUN.vtf beside RUN.zarr or, if `split`, RUN.STEP.vtf for each frame.

    It has a frame every `interval` steps, or else the last one, and the start if `first`. Bodies
    are wrapped into the cell unless molecules are to be `whole`. The centre of mass goes to the
    origin along the axes of `centred`, "xy" or "xyz". `radii` are by type, from 1.
    """
    require_choice("`centred`", centred, _CENTRED)
    scope = _of_all_atoms(trajectory, options)
    steps = _steps(scope.frames)
    due = _due(steps, interval) if interval else steps == steps[-1]
    due[0] = first or (len(steps) == 1 and not interval)
    if not due.any():
        raise InputError(f"no saved frame is at a multiple of {interval} steps")
    frames = scope.frames.isel(frame=np.flatnonzero(due))
    items = particles_of(scope, None, "molecule" if whole else "body")
    placing = _Placing(items, by_atom(frames, "mass").astype(float), _CENTRED[centred], whole)
    plan = TaskGraph("images", placing, frames, [0, frames.sizes["frame"]])
    frames = frames.assign(position=plan.lazy_rows("position"))
    radius = None if radii is None else np.array(radii, float)[by_atom(frames, "type") - 1]
    files = {".vtf": frames}
    if split:
        files = {f".{step:08}.vtf": frames.isel(frame=[k]) for k, step in enumerate(steps[due])}
    for suffix, own in files.items():
        with _beside(scope, suffix, [interval, first, whole, centred, radii]) as (path, mark):
            write_vtf(own, path, comment=mark, radius=radius)


def write_tracks(
    trajectory: Trajectory,
    *,
    interval: int = 1,
    low: Sequence[float] | None = None,
    high: Sequence[float] | None = None,
    **options: Unpack[Options],
) -> None:
    """Write RUN.tracks.csv: every `interval` steps, the centres of the bodies within a box.

    Its corners are `low` and `high`, in a cell around the origin. Bodies are numbered from 1.
    """
    scope = _of_all_atoms(trajectory, options)
    items, steps = Items.of(scope, None, "body"), _steps(scope.frames)
    if not (due := _due(steps, interval)).any():
        raise InputError(f"no saved frame is at a multiple of {interval} steps")
    frames = scope.frames.isel(frame=np.flatnonzero(due))
    places = (
        centres
        for block in _blocks(frames)
        for centres in wrapped_about_origin(items.centres(block), cells_of(block))
    )
    corners = np.array(-np.inf if low is None else low), np.array(np.inf if high is None else high)
    with (
        _beside(scope, ".tracks.csv", [interval, low, high]) as (path, mark),
        path.open("w", newline="", encoding="utf-8") as stream,
    ):
        stream.write(f"# {mark}\n")
        table = csv.writer(stream, lineterminator="\n")
        table.writerow(["step", "body", "x", "y", "z"])
        for step, centres in zip(steps[due].tolist(), places, strict=True):
            inside = np.flatnonzero(((centres >= corners[0]) & (centres <= corners[1])).all(axis=1))
            table.writerows([step, k + 1, *centres[k].round(6).tolist()] for k in inside.tolist())


def write_crystal(trajectory: Trajectory, **options: Unpack[Options]) -> None:
    """Write the last frame as RUN.cif, with the bodies in order of their distance from the origin.

    Without a cell, a cube around the atoms stands in for one.
    """
    scope = _of_all_atoms(trajectory, options)
    items, last = Items.of(scope, None, "body"), scope.frames.isel(frame=[-1])
    (block,) = _blocks(last)
    (centres,) = wrapped_about_origin(items.centres(block), cells_of(block))
    (position,) = items.positions(block)
    position += (centres - items.centres(block)[0])[items.item]
    order = np.argsort(np.linalg.norm(centres, axis=1)[items.item], kind="stable")
    order = order[np.isfinite(position[order, 0])]
    if not (vectors := first_box(last)).any():
        vectors = np.eye(3) * (2 * np.abs(position[order]).max(initial=0) + 1)
    cell, names = Cell.from_vectors(vectors), by_atom(last, "name")[items.members]
    sizes = [f"length_{x}" for x in "abc"] + [f"angle_{x}" for x in ("alpha", "beta", "gamma")]
    lines = ["data_colmol", "_space_group_name_H-M_alt 'P 1'"]
    lines += [
        f"_cell_{name} {x:.6f}"
        for name, x in zip(sizes, [*cell.lengths, *cell.angles], strict=True)
    ]
    lines += ["loop_", "_atom_site_label", *(f"_atom_site_fract_{x}" for x in "xyz")]
    for k, (x, y, z) in zip(order, position[order] @ np.linalg.inv(vectors), strict=True):
        label = "".join(filter(str.isalnum, names[k])) or "X"
        lines.append(f"{label}_{items.members[k] + 1} {x:.8f} {y:.8f} {z:.8f}")
    with _beside(scope, ".cif", []) as (path, mark):
        path.write_text("\n".join([f"# {mark}", *lines, ""]), encoding="utf-8")


def _of_all_atoms(trajectory: Trajectory, options: Options) -> Scope:
    scope = Scope.of(trajectory, options)
    if not scope.frames.encoding.get("source") or "step" not in scope.frames:
        raise InputError("this file is written beside the store of a run, when it has ended")
    if not scope.atoms.all() or options.get("output") is not None:
        raise InputError("this file has all atoms and a name of its own; `convert` lets you choose")
    return scope


def _steps(frames: xr.Dataset) -> NDArray[np.int64]:
    return np.asarray(frames["step"].values, np.int64)


def _due(steps: NDArray[np.int64], interval: int) -> Flags:
    if interval < 1:
        raise InputError(f"interval={interval} must be at least 1")
    due: Flags = steps % interval == 0
    if due.sum() < steps[-1] // interval - (steps[0] - 1) // interval:
        cause = f"some frames for a file were not saved: save_every must divide {interval}"
        warnings.warn(cause, InputWarning, stacklevel=3)
    return due


@contextmanager
def _beside(scope: Scope, suffix: str, settings: object) -> Iterator[tuple[Path, str]]:
    """Yield where to write, and a first comment by which the run knows its own file again."""
    store = locate(scope.frames.encoding["source"]).resolve()
    path = store.with_name(store.stem + suffix)
    owner = f"Written by colmol from {json.dumps(store.name)}"
    mark = f"{owner}, settings {zlib.crc32(repr(settings).encode()):08x}"
    if path.is_file():
        found = first_bytes(path, len(mark) + 3).decode(errors="replace").partition("\n")[0]
        if not found.startswith(f"# {owner}"):
            raise InputError("it was not written from this store, and is kept; move it away", path)
        if found.strip() != f"# {mark}":
            cause = f"{path} was written with other settings, and is replaced"
            warnings.warn(cause, InputWarning, stacklevel=4)
    with new_file(path, overwrite=True) as draft:
        yield draft, mark


def _blocks(frames: xr.Dataset) -> Iterator[Frames]:
    return read_blocks(without_walls(frames), [x for x in Analysis.reads if x in frames])


@dataclass(frozen=True)
class _Placing(Analysis):
    items: Items
    mass: Floats
    centred: tuple[int, ...]
    whole: bool

    def by_frame(self) -> dict[str, ByFrame]:
        return {"position": ByFrame({"atom": len(self.mass), "xyz": 3}, units="Å")}

    def reduce(self, frames: Frames) -> BlockResult:
        items, cells = self.items, cells_of(frames)
        own = self._wrapped(items.positions(frames), cells)
        if any(self.centred):
            mass = self.mass[items.members, None] if self.mass.any() else 1.0
            weight = np.isfinite(own) * mass
            total = np.maximum(weight.sum(axis=1), np.finfo(float).tiny)
            own -= (np.nansum(own * weight, axis=1) / total * self.centred)[:, None]
            if not self.whole:
                own = self._wrapped(own, cells)
        position = np.empty_like(own)
        position[:, items.members] = own
        return BlockResult(rows={"position": position})

    def _wrapped(self, position: Floats, cells: Floats) -> Floats:
        centres = self.items.mean(position)
        moved: Floats = (
            position + (wrapped_about_origin(centres, cells) - centres)[:, self.items.item]
        )
        return moved
