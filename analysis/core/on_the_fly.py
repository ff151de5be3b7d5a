"""Analyses that follow a run, so that its frames need not be kept."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from colmol.analysis.catalogue import function_of
from colmol.analysis.core.accumulators import Accumulator, Sums, merged
from colmol.analysis.core.driver import Planned, finished
from colmol.analysis.core.results import described
from colmol.engine.base.checkpoints import Checkpoint
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.requests import Sampled
from colmol.engine.system.cell import WALLED_SHAPES, lattice_of
from colmol.io.blocks import Frames

_MOST_BLOCKS = 20  # then each two become one
_BYTES_AT_ONCE = 2 << 20


class Follower:
    """Adds up one analysis in blocks of samples, for its errors. How the run is cut into stretches,
    or stopped and resumed, changes no bit of the result.

    `template` holds two frames, `every` steps apart, with all the variables that the run can give.
    """

    def __init__(self, label: str, request: Sampled, template: xr.Dataset) -> None:
        self.label, self.every = label, request.every or 1
        template.encoding["planning"] = True
        try:
            function_of(request.analysis)(template, **request.options)
        except Planned as plan:
            self._name, self._analysis, self._settings = plan.name, plan.analysis, plan.settings
        except TypeError as cause:
            raise InputError(str(cause)) from None
        else:
            raise InputError("it cannot be sampled during a run; give no interval")
        if self._analysis.sequential or not self._analysis.averages():
            raise InputError("it needs the saved frames; give no interval")
        self._shape = template.attrs["cell_shape"]
        self.reads = [
            x for x in self._analysis.reads if x in template and "frame" in template[x].dims
        ]
        self._blocks: list[Sums] = []
        self._waiting: list[Mapping[str, ArrayLike]] = []
        # A unit is a frame, or the window of frames that the analysis wants to see together.
        self._unit = self._analysis.window or 1
        self._in_block, self._n_added, self._at_once = self._unit, 0, 0
        self.failure: str | None = None

    def add(self, frame: Mapping[str, ArrayLike]) -> None:
        if self.failure is not None:
            return
        self._waiting.append({name: np.array(frame[name]) for name in self.reads})
        if not self._at_once:
            size = sum(np.asarray(x).nbytes for x in self._waiting[-1].values())
            self._at_once = max(_BYTES_AT_ONCE // size, self._unit)
        if len(self._waiting) >= self._at_once:
            self._catch_up()

    def result(self) -> xr.Dataset | None:
        self._catch_up()
        blocks, n_frames = list(self._blocks), self._n_added + len(self._waiting)
        lengths = np.diff(np.append(np.arange(len(blocks)) * self._in_block, self._n_added))
        if len(self._waiting) > 1 and (rest := self._reduced(len(self._waiting))) is not None:
            blocks, lengths = [*blocks, rest], np.append(lengths, len(self._waiting))
        if self.failure is not None or not blocks:
            return None
        result = finished(self._analysis, blocks, lengths)
        settings = self._settings | {"every": self.every}
        return described(result, self._name, frames=n_frames, settings=settings)

    def state(self) -> Checkpoint:
        """The names of the sums are in the keys, and their blocks are joined into few arrays."""
        self._catch_up()
        counts = [self._n_added, self._in_block, len(self._blocks), self.failure is not None]
        state: dict[str, NDArray[Any]] = {"counts": np.array(counts)}
        for name in dict.fromkeys(name for block in self._blocks for name in block):
            parts = [(k, block[name]) for k, block in enumerate(self._blocks) if name in block]
            keys = [np.column_stack([np.full(len(x.keys), k), x.keys]) for k, x in parts]
            state[f"keys.{name}"] = np.concatenate(keys).astype(np.int64)
            kind = "real" if parts[0][1].real else "whole"
            state[f"{kind}.{name}"] = np.concatenate([x.digits for _, x in parts])
        for name in self.reads if self._waiting else ():
            state[f"waiting.{name}"] = np.array([frame[name] for frame in self._waiting])
        return state

    def restore(self, state: Checkpoint) -> None:
        self._n_added, self._in_block, n_blocks, failed = state["counts"].tolist()
        self._blocks, self.failure = [{} for _ in range(n_blocks)], "" if failed else None
        for key, values in state.items():
            kind, _, name = key.partition(".")
            for k, block in enumerate(self._blocks if kind in ("real", "whole") else ()):
                own = (keys := state[f"keys.{name}"])[:, 0] == k
                block[name] = Accumulator(keys[own, 1:], values[own], kind == "real")
        columns = [state.get(f"waiting.{name}", ()) for name in self.reads]
        self._waiting = [dict(zip(self.reads, x, strict=True)) for x in zip(*columns, strict=True)]

    def _catch_up(self) -> None:
        while len(self._waiting) >= self._unit:
            if self._n_added == _MOST_BLOCKS * self._in_block:
                self._blocks = [merged(self._blocks[k : k + 2]) for k in range(0, _MOST_BLOCKS, 2)]
                self._in_block *= 2
            filled = self._n_added % self._in_block
            count = self._analysis.window or min(len(self._waiting), self._in_block - filled)
            if (sums := self._reduced(count)) is None:
                return
            self._blocks.append(merged([self._blocks.pop(), sums]) if filled else sums)
            self._n_added += count
            del self._waiting[:count]

    def _reduced(self, count: int) -> Sums | None:
        frames: Frames = {
            x: np.array([row[x] for row in self._waiting[:count]]) for x in self.reads
        }
        frames["frame"] = self._n_added + np.arange(count)
        if self._shape in WALLED_SHAPES and "cell" in frames:
            frames["box"], frames["cell"] = frames["cell"], lattice_of(frames["cell"], self._shape)
        try:
            return self._analysis.reduce(frames).sums
        except Exception as cause:  # no fault of an analysis may cost the run
            self.failure, self._waiting = str(cause), []
            message = f"the analysis '{self.label}' is given up, and the run goes on: {cause}"
            warnings.warn(message, InputWarning, stacklevel=2)
            return None
