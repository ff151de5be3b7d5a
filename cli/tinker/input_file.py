"""The file that a program works on, with its key file and the names of its outputs."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import colmol
from colmol.engine.errors import InputError
from colmol.io.files.naming import unpacked_name
from colmol.io.tinker import load_setup
from colmol.io.tinker.files.box import cell_of
from colmol.io.tinker.files.dcd import is_dcd
from colmol.io.tinker.files.finding import find_key, in_use, read_keyword_file
from colmol.io.tinker.files.structures import ONE_FRAME_KINDS, kind_of, read_structure
from colmol.io.tinker.files.xyz import frame_offsets
from colmol.io.tinker.keys.keywords import Keywords

if TYPE_CHECKING:
    import xarray as xr


class File:
    """A name without an extension means the last version.

    `atoms` is the file with the types and the bonds, which is another only for a DCD archive.
    """

    def __init__(self, name: str, extension: str, key: str | None) -> None:
        given = Path(name)
        self.path = given if given.is_file() or given.suffix else Path(f"{name}.{extension}")
        if self.path != given and extension == "arc" and not self.path.is_file():
            self.path = self.beside("dcd") if self.beside("dcd").is_file() else self.path
        if not self.path.is_file():
            raise InputError("there is no such file", self.path)
        self.key = find_key(self.path, key)
        self.key_lines = read_keyword_file(self.key, True) if self.key else []
        self.keywords = Keywords(self.key_lines)
        if self.path != given:
            self.path = in_use(self.path, self.key_lines)
        self.is_dcd = is_dcd(self.path)
        self.atoms = self.in_use("xyz") if self.is_dcd else self.path
        self.digits = min(max(self.keywords.count("digits", 4) + 1 & ~1, 4), 8)

    @cached_property
    def title(self) -> str:
        return read_structure(self.atoms, 0).title

    def load(self, dyn: Path | None = None) -> colmol.Setup:
        if self.is_dcd:
            raise InputError(
                "only analyze and bar read a DCD archive; this makes a text archive of it: "
                f"colmol convert {self.path} NEW.arc --structure {self.atoms}",
                self.path,
            )
        return colmol.load(self.path, key=self.key, dyn=dyn)

    def setups(self) -> tuple[int, Iterator[colmol.Setup]]:
        """Return the number of whole frames, and each with its model."""
        if self.is_dcd:
            position, cells = self._dcd
            return len(cells), (
                load_setup(self.atoms, self.key, moved_to=(frame.values.astype(float), cell))
                for frame, cell in zip(position, cells, strict=True)
            )
        n_frames = 1 if kind_of(self.path) in ONE_FRAME_KINDS else len(frame_offsets(self.path))
        return n_frames, (colmol.load(self.path, key=self.key, frame=n) for n in range(n_frames))

    def trajectory(self) -> tuple["xr.Dataset", colmol.Setup]:
        """Return the frames, and the first with its model."""
        if not self.is_dcd:
            return colmol.open_trajectory(self.path, key=self.key), self.load()
        from colmol.io.frames import trajectory_from

        (position, cells), setup = self._dcd, next(self.setups()[1])
        vectors = [cell_of(cell, self.keywords).vectors for cell in cells]
        by_frame = {"position": position.data, "cell": vectors}
        topology, shape = setup.system.topology, setup.system.cell.shape
        return trajectory_from(topology, by_frame, reduced=False, cell_shape=shape), setup

    @cached_property
    def _dcd(self) -> tuple["xr.DataArray", list[colmol.Cell]]:
        from colmol.io.mdanalysis.dcd import open_dcd
        from colmol.io.tinker.files.archive import read_atoms

        frames = open_dcd(self.path, read_atoms(self.atoms, self.key))
        cells = [
            colmol.Cell.from_vectors(vectors) if vectors.any() else colmol.Cell()
            for vectors in frames["cell"].values
        ]
        return frames["position"], cells

    def beside(self, extension: str) -> Path:
        return unpacked_name(self.path).with_suffix(f".{extension}")

    def in_use(self, extension: str) -> Path:
        return in_use(self.beside(extension), self.key_lines)

    def number(self, value: float) -> str:
        return f" {value:{self.digits + 11}.{self.digits}f}"
