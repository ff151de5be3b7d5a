"""What every analysis is asked: which frames and atoms, who computes, and where the result goes."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import xarray as xr

from colmol.analysis.selection import select_atoms
from colmol.engine.arrays import Flags
from colmol.engine.errors import InputError, nearest_match
from colmol.io.locations import AnyPath
from colmol.io.scheduling import Workers
from colmol.io.store import check_result_output
from colmol.io.trajectory import Trajectory, select_frames, sliced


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
        frames = select_frames(trajectory, *_slice(options))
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
        return cls(sliced(result, *_slice(options)), np.zeros(0, bool), options)

    def with_frames(self, frames: xr.Dataset) -> "Scope":
        return dataclasses.replace(self, frames=frames)

    @property
    def workers(self) -> Workers:
        given = self.options
        return Workers(given.get("threads"), given.get("scheduler"), given.get("progress", False))

    @property
    def settings(self) -> dict[str, Any]:
        start, stop, stride = _slice(self.options)
        return {
            "start": start,
            "stop": stop,
            "stride": stride,
            "select": self.options.get("select"),
        }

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
    if (output := options.get("output")) is not None:
        if Path(output).suffix.lower() != ".zarr":
            raise InputError("output must be a .zarr store; `save` writes other formats", output)
        check_result_output(output, options.get("overwrite", False))
