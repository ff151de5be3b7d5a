"""The writer of plain and extended xyz files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from colmol.io.blocks import Frames, read_blocks
from colmol.io.files.locations import AnyPath
from colmol.io.frames import is_reduced
from colmol.io.text.printing import as_words, each_frame, write_rows
from colmol.io.xyz.comments import USUAL_COLUMNS
from colmol.io.xyz.units import ASE_VELOCITY, EV_PER_KCAL

_PROPERTIES = {"velocity": ":masses:R:1:momenta:R:3", "force": ":forces:R:3"}


def write_xyz(trajectory: xr.Dataset, path: AnyPath, *, decimals: int | None = None) -> None:
    """Write every frame, without the atoms that are absent.

    A cell makes it extended xyz, and so do velocities and forces, which get ASE's names and units.
    """
    names, mass = as_words(trajectory["name"].values), trajectory["mass"].values[:, None]
    wanted = ("cell_corner", *(() if is_reduced(trajectory) else ("time", *_PROPERTIES)))
    wanted = tuple(name for name in wanted if name in trajectory)
    properties = USUAL_COLUMNS + "".join(_PROPERTIES.get(name, "") for name in wanted)
    with Path(path).open("wb") as stream:
        for frame, more in zip(each_frame(trajectory), _rows(trajectory, wanted), strict=True):
            words = [f'Lattice="{in_words(frame.vectors)}"'] if frame.vectors.any() else []
            if words and "cell_corner" in more:
                words.append(f'Origin="{in_words(more["cell_corner"])}"')
            if words or properties != USUAL_COLUMNS:
                words.append(f"Properties={properties}")
            words += [] if frame.step is None else [f"step={frame.step}"]
            words += [f"time={1000 * more['time']:.15g} time_unit=fs"] if "time" in more else []
            words += ["unwrapped=T"] if trajectory.attrs.get("unwrapped") else []
            stream.write(f"{len(frame.position)}\n{' '.join(words)}\n".encode())
            columns = [mass, mass * more["velocity"] / ASE_VELOCITY] if "velocity" in more else []
            columns += [more["force"] * EV_PER_KCAL] if "force" in more else []
            there = slice(None) if frame.present is None else frame.present
            values = np.hstack([frame.position, *(column[there] for column in columns)])
            write_rows(stream, names[there], values, decimals)


def _rows(trajectory: xr.Dataset, names: tuple[str, ...]) -> Iterator[Frames]:
    for block in read_blocks(trajectory, ["cell", *names]):
        yield from (dict(zip(block, x, strict=True)) for x in zip(*block.values(), strict=True))


def in_words(values: Any) -> str:
    return " ".join(map(repr, values.ravel().tolist()))
