"""What every analysis is asked: which frames and atoms, who computes, and where the result goes."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import xarray as xr

from colmol.analysis.core.datasets import frames_of, require_slice
from colmol.analysis.core.results import described
from colmol.analysis.particles.planes import with_dimensions
from colmol.analysis.particles.selection import select_atoms
from colmol.engine.base.arrays import Flags
from colmol.engine.base.limits import MOST_THREADS
from colmol.engine.base.validation import require_count
from colmol.engine.errors import InputError, nearest_match
from colmol.io.files.locations import AnyPath
from colmol.io.parallel.scheduling import Workers
from colmol.io.store import check_result_output
from colmol.io.trajectory import Trajectory, sliced


class FrameOptions(TypedDict, total=False):
    """A choice of frames, as in a slice."""

    start: int | None
    stop: int | None
    stride: int


class Options(FrameOptions, total=False):
    """The keywords of every analysis."""

    select: str | None
    threads: int | None
    scheduler: str | None
    progress: bool
    output: AnyPath | None
    overwrite: bool
    attributes: Mapping[str, Any]


@dataclass(frozen=True)
class Scope:
    frames: xr.Dataset
    atoms: Flags
    options: Options

    @classmethod
    def of(cls, trajectory: Trajectory, options: Options, known: type = Options) -> "Scope":
        """`known` is the TypedDict of all the keywords that the analysis takes."""
        _check(options, known)
        frames = with_dimensions(frames_of(trajectory, *_slice(options)))
        select = options.get("select")
        atoms = select_atoms(frames, "all" if select is None else select)
        if not atoms.any():
            raise InputError(f"the selection '{select}' holds no atom")
        return cls(frames, atoms, options)

    @classmethod
    def of_result(cls, result: xr.Dataset, options: Options, known: type = Options) -> "Scope":
        """The scope of an analysis that goes on from another's result, and sees no atoms."""
        _check(options, known)
        if options.get("select") is not None:
            raise InputError("select chooses atoms, and this analysis sees only molecules")
        require_slice(*_slice(options))
        return cls(sliced(result, *_slice(options)), np.zeros(0, bool), options)

    def with_frames(self, frames: xr.Dataset) -> "Scope":
        return dataclasses.replace(self, frames=frames)

    @property
    def cell_shape(self) -> str:
        return str(self.frames.attrs.get("cell_shape", ""))

    @property
    def workers(self) -> Workers:
        given = self.options
        return Workers(given.get("threads"), given.get("scheduler"), given.get("progress", False))

    def described(self, result: xr.Dataset, name: str, settings: Mapping[str, Any]) -> xr.Dataset:
        """Record in a result how it came about."""
        start, stop, stride = _slice(self.options)
        own = {"start": start, "stop": stop, "stride": stride, "select": self.options.get("select")}
        return described(
            result,
            name,
            frames=self.frames.sizes["frame"],
            settings={**settings, **own},
            source=self.frames.encoding.get("source", ""),
        ).assign_attrs(self.options.get("attributes", {}))

    def units(self, name: str = "position", power: int = 1) -> str:
        """The units of a variable, to some power; reduced units stay "1"."""
        usual = {"position": "Å", "time": "ps"}.get(name, "Da")
        unit = str(self.frames[name].attrs.get("units", usual)) if name in self.frames else usual
        if unit == "1" or power == 1:
            return unit
        return f"{unit}^{power}" if power > 0 else f"1/{unit}^{-power}"


def _slice(options: Options) -> tuple[int | None, int | None, int]:
    return options.get("start"), options.get("stop"), options.get("stride", 1)


def _check(options: Options, known: type) -> None:
    for name in options.keys() - known.__annotations__.keys():
        raise TypeError(f"there is no option '{name}'{nearest_match(name, known.__annotations__)}")
    if (threads := options.get("threads")) is not None:
        require_count("threads", threads, 1, MOST_THREADS)
    if (output := options.get("output")) is not None:
        if Path(output).suffix.lower() != ".zarr":
            raise InputError("output must be a .zarr store; `save` writes other formats", output)
        check_result_output(output, options.get("overwrite", False))
