"""The formats for which MDAnalysis's own readers serve as they are."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from colmol.engine.base.extras import require
from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.blocks import Frames
from colmol.io.files.compression import plain_file
from colmol.io.files.locations import AnyPath
from colmol.io.frames import lazy_arrays
from colmol.io.mdanalysis.library import (
    KJ_PER_KCAL,
    exact_times,
    labelled,
    quietly,
    reading,
    require_finite,
)
from colmol.io.structures.standard_cells import cell_vectors
from colmol.io.text.lines import open_bytes

_ATTRIBUTES = {"position": "positions", "velocity": "velocities", "force": "forces"}
_WITHOUT_ATOM_COUNT = ("TRZ",)


@dataclass(frozen=True)
class _File:
    path: Path
    format: str
    n_atoms: int | None

    @contextmanager
    def reader(self) -> Iterator[Any]:
        kind = require("MDAnalysis.coordinates.core").get_reader_for("", self.format)
        options = {"n_atoms": self.n_atoms} if self.format in _WITHOUT_ATOM_COUNT else {}
        with (
            plain_file(self.path) as plain,
            reading(self.path),
            quietly(),
            kind(str(plain), **options) as reader,
        ):
            yield reader


@dataclass(frozen=True)
class _Vectors:
    file: _File
    names: tuple[str, ...]

    def read(self, numbers: Sequence[int]) -> Frames:
        with self.file.reader() as reader:
            shape = (len(numbers), reader.n_atoms, 3)
            frames = {name: np.empty(shape, np.float32) for name in self.names}
            for row, number in enumerate(numbers):
                frame = reader[number]
                for name, values in frames.items():
                    values[row] = getattr(frame, _ATTRIBUTES[name])
        if "force" in frames:
            frames["force"] /= KJ_PER_KCAL
        return require_finite(frames, self.file.path)


def open_with_reader(format: str, path: AnyPath, atoms: Topology | None) -> xr.Dataset:
    open_bytes(path).close()
    if atoms is None and format in _WITHOUT_ATOM_COUNT:
        raise InputError("it does not say how many atoms it has; give --structure", path)
    file = _File(Path(path).absolute(), format, None if atoms is None else atoms.n_atoms)
    boxes, times, names = [], [], tuple(_ATTRIBUTES)
    with file.reader() as reader:
        for number in range(len(reader)):
            frame = reader[number]
            names = tuple(name for name in names if getattr(frame, f"has_{_ATTRIBUTES[name]}"))
            boxes.append(np.zeros(6) if frame.dimensions is None else frame.dimensions.copy())
            times.append(frame.data.get("time"))
    if not boxes or "position" not in names:
        raise InputError("it does not hold positions in every frame", path)
    vectors = _Vectors(file, names)
    by_frame = lazy_arrays(vectors.read, range(len(boxes)), vectors.read([]))
    try:
        by_frame["cell"] = np.array([cell_vectors(box) for box in boxes])
    except InputError as cause:
        raise InputError(str(cause), path) from None
    if None not in times:
        by_frame["time"] = exact_times(times, np.arange(len(times)))
    return labelled(path, atoms, by_frame, vectors.read([0]))
