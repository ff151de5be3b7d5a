"""Once this module is imported, `MDAnalysis.Universe("run.zarr")` opens a store."""

import bisect
import errno
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from colmol.analysis.core.datasets import topology_of
from colmol.engine.base.extras import require
from colmol.exchange.conversion import with_residues
from colmol.io.blocks import Frames, frame_blocks, read_blocks
from colmol.io.mdanalysis.library import KJ_PER_KCAL
from colmol.io.mdanalysis.topologies import foreign_topology
from colmol.io.structures.standard_cells import VECTORS, cell_parameters, in_standard_axes
from colmol.io.trajectory import Trajectory, open_trajectory, select_frames

_Reader: Any = require("MDAnalysis.coordinates.base").ReaderBase
_Parser: Any = require("MDAnalysis.topology.base").TopologyReaderBase


def universe_of(trajectory: xr.Dataset) -> Any:
    universe = require("MDAnalysis").Universe(_topology(trajectory), to_guess=())
    universe.trajectory = StoreReader(trajectory)
    return universe


def _topology(trajectory: xr.Dataset) -> Any:
    return foreign_topology(topology_of(with_residues(trajectory)))


def _is_store(thing: object) -> bool:
    return isinstance(thing, str | PathLike) and Path(thing).suffix.lower() == ".zarr"


class StoreParser(_Parser):  # type: ignore[misc]
    """The atoms, bonds and residues of a store."""

    format = "ZARR"
    _format_hint = staticmethod(_is_store)

    def parse(self, **_: Any) -> Any:
        return _topology(open_trajectory(self.filename))


class StoreReader(_Reader):  # type: ignore[misc]
    """The frames of a store or a Dataset, with one chunk of them in memory."""

    format = "ZARR"
    units: ClassVar = {
        "time": "ps",
        "length": "Angstrom",
        "velocity": "Angstrom/ps",
        "force": "kJ/(mol*Angstrom)",
    }
    _format_hint = staticmethod(_is_store)

    def __init__(self, filename: Trajectory, **options: Any) -> None:
        self._auxs: dict[str, Any] = {}
        self._frames = frames = select_frames(filename)
        super().__init__(frames.encoding.get("source", "a Dataset"), **options)
        # MDAnalysis copies a reader by calling its class with these.
        self._kwargs = {"filename": frames, **options}
        self.n_atoms, self.n_frames = frames.sizes["atom"], frames.sizes["frame"]
        # A `dt` from the user replaces the store's times.
        clocks = ("step",) if "dt" in options else ("step", "time")
        self._names = [name for name in (*VECTORS, "cell", *clocks) if name in frames]
        self._bounds = [0, *(block.stop for block in frame_blocks(frames, ["position"])[1])]
        self._held: tuple[int, Frames] = (-1, {})
        self.ts = self._Timestep(self.n_atoms, **self._ts_kwargs)
        if "time" in self._names and self.n_frames > 1:
            self.ts.dt = float(np.diff(frames["time"][:2].values)[0])
        self._read_frame(0)

    def _read_frame(self, number: int) -> Any:
        chunk = bisect.bisect_right(self._bounds, number) - 1
        start, stop = self._bounds[chunk : chunk + 2]
        if self._held[0] != chunk:
            blocks = list(read_blocks(self._frames.isel(frame=slice(start, stop)), self._names))
            self._held = chunk, {x: np.concatenate([b[x] for b in blocks]) for x in self._names}
        frame = {name: values[number - start] for name, values in self._held[1].items()}
        frame = in_standard_axes(frame, self._frames.attrs.get("cell_shape", "none"))
        ts = self.ts
        ts.frame, ts.positions = number, frame["position"]
        ts.dimensions = cell_parameters(frame["cell"]) if frame["cell"].any() else None
        if "velocity" in frame:
            ts.velocities = frame["velocity"]
        if "force" in frame:
            ts.forces = frame["force"] * KJ_PER_KCAL
        ts.data.update({name: frame[name].item() for name in ("step", "time") if name in frame})
        return ts

    def _read_next_timestep(self, ts: Any = None) -> Any:
        if self.ts.frame + 1 >= self.n_frames:
            raise OSError(errno.EIO, "there are no more frames")
        return self._read_frame(self.ts.frame + 1)

    def _reopen(self) -> None:
        self.ts.frame = -1
