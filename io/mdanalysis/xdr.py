"""GROMACS's XTC and TRR files.

MDAnalysis's readers leave an index and a lock beside the file, so the frames are found here by
their headers, and only decoded there.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from colmol.engine.base.extras import require
from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.blocks import Frames
from colmol.io.files.compression import plain_file
from colmol.io.files.locations import AnyPath
from colmol.io.frames import lazy_arrays
from colmol.io.mdanalysis.library import KJ_PER_KCAL, exact_times, labelled, reading, require_finite
from colmol.io.structures.standard_cells import VECTORS, reduced_cell, standard_frames
from colmol.io.text.lines import open_bytes
from colmol.io.text.scanning import warn

_NANOMETRE = 10.0  # Å
_SCALES = {"position": _NANOMETRE, "velocity": _NANOMETRE, "force": 1 / (KJ_PER_KCAL * _NANOMETRE)}
_MAGIC = {"xtc": 1995, "trr": 1993}
_LONGEST_HEADER = 164
_MOST_ATOMS_UNPACKED = 9
_XTC_PRECISION = 1000.0  # per nm


class _Header(NamedTuple):
    n_bytes: int
    n_atoms: int
    step: int
    time: float
    box: Sequence[float]
    holds: tuple[str, ...]


@dataclass(frozen=True)
class _XdrFile:
    path: Path
    kind: str
    n_atoms: int
    names: tuple[str, ...]

    def read(self, offsets: Sequence[int]) -> Frames:
        frames = {x: np.empty((len(offsets), self.n_atoms, 3), np.float32) for x in self.names}
        with (
            plain_file(self.path) as plain,
            reading(self.path),
            _opened(self.kind, plain, "r") as file,
        ):
            # Frame 0 is always sought at the start of the file.
            file.set_offsets(np.array([0, *offsets], np.int64))
            for row in range(len(offsets)):
                file.seek(row + 1)
                frame = file.read()
                for name, values in frames.items():
                    values[row] = getattr(frame, "xvf"[VECTORS.index(name)]) * _SCALES[name]
        return require_finite(frames, self.path)


def open_xdr(kind: str, path: AnyPath, atoms: Topology | None) -> xr.Dataset:
    """Frames without positions are passed over. Velocities and forces count if all have them."""
    index = {at: header for at, header in _index(kind, path).items() if "position" in header.holds}
    if not index:
        raise InputError("this file holds no complete frame of positions", path)
    offsets, headers = list(index), list(index.values())
    names = tuple(name for name in VECTORS if all(name in header.holds for header in headers))
    file = _XdrFile(Path(path).absolute(), kind, headers[0].n_atoms, names)
    step = np.array([header.step for header in headers], np.int64)
    by_frame = lazy_arrays(file.read, offsets, file.read([])) | {
        "cell": np.reshape([header.box for header in headers], (-1, 3, 3)) * _NANOMETRE,
        "step": step,
        "time": exact_times([header.time for header in headers], step),
    }
    return labelled(path, atoms, by_frame, file.read(offsets[:1]))


def write_xdr(kind: str, trajectory: xr.Dataset, path: Path) -> None:
    wanted = ("step", "time", *(VECTORS[1:] if kind == "trr" else ()))
    with _opened(kind, path, "w") as file:
        for number, frame in enumerate(standard_frames(trajectory, *wanted)):
            x, v, f = (frame[name] / _SCALES[name] if name in frame else None for name in VECTORS)
            box, time = reduced_cell(frame["cell"]) / _NANOMETRE, float(frame.get("time", 0))
            # As in GROMACS, a step beyond 32 bits wraps around.
            step = (int(frame.get("step", number)) + 2**31) % 2**32 - 2**31
            if kind == "xtc":
                file.write(x, box, step, time, _XTC_PRECISION)
            else:
                file.write(x, v, f, box, step, time, 0.0, len(frame["position"]))


def _opened(kind: str, path: AnyPath, mode: str) -> Any:
    library = require("MDAnalysis.lib.formats.libmdaxdr")
    return (library.XTCFile if kind == "xtc" else library.TRRFile)(str(path), mode)


def _index(kind: str, path: AnyPath) -> dict[int, _Header]:
    headers: dict[int, _Header] = {}
    with open_bytes(path) as stream:
        offset, size = 0, stream.seek(0, 2)
        while offset < size:
            stream.seek(offset)
            head, where = stream.read(_LONGEST_HEADER), f"frame {len(headers)}, at byte {offset},"
            if not struct.pack(">i", _MAGIC[kind]).startswith(head[:4]):
                raise InputError(f"{where} does not begin as one of {kind.upper()} does", path)
            try:
                header = (_xtc_header if kind == "xtc" else _trr_header)(head)
            except struct.error:
                header = None
            except ValueError:
                raise InputError(f"{where} has a damaged header", path) from None
            if header is None or offset + header.n_bytes > size:
                if headers:
                    warn(f"{where} is cut short and is skipped", path)
                break
            if header.n_atoms != headers.get(0, header).n_atoms:
                raise InputError(f"{where} has other atoms than the first", path)
            headers[offset] = header
            offset += header.n_bytes
    return headers


def _xtc_header(head: bytes) -> _Header:
    n_atoms, step, time, *box, repeated = struct.unpack_from(">iif9fi", head, 4)
    n_bytes = 56 + 12 * n_atoms
    if n_atoms > _MOST_ATOMS_UNPACKED:
        (packed,) = struct.unpack_from(">I", head, 88)
        n_bytes = 92 + packed + -packed % 4
        if packed > 14.4 * n_atoms:
            raise ValueError
    if n_atoms < 1 or repeated != n_atoms:
        raise ValueError
    return _Header(n_bytes, n_atoms, step, time, box, ("position",))


def _trr_header(head: bytes) -> _Header:
    *sizes, n_atoms, step = struct.unpack_from(">10Iii", head, 24)
    box_size, by_atom = sizes[2], sizes[7:]
    width = box_size // 9 or max(by_atom) // max(3 * n_atoms, 1)
    if n_atoms < 1 or width not in (4, 8) or not {*by_atom} <= {0, 3 * n_atoms * width}:
        raise ValueError
    layout = f">{11 if box_size else 2}{'f' if width == 4 else 'd'}"
    time, _, *box = struct.unpack_from(layout, head, 76)
    holds = tuple(name for name, size in zip(VECTORS, by_atom, strict=True) if size)
    return _Header(76 + 2 * width + sum(sizes), n_atoms, step, time, box or [0.0] * 9, holds)
