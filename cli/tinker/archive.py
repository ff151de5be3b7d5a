"""The files of a Tinker run: its frames, the vectors that go with them, and the restart file."""

import io
import itertools
from pathlib import Path

import numpy as np

from colmol.cli.tinker.call import File
from colmol.engine.base import units
from colmol.engine.base.arrays import Floats
from colmol.io.files.output import new_file
from colmol.io.tinker.files.box import in_file_axes
from colmol.io.tinker.files.dyn import Restart, write_dyn
from colmol.io.tinker.files.xyz import frame_offsets, write_frame
from colmol.runs.md_run import DynamicsRun

# The extension of the archive, that of a cycle file, and the factor to Tinker's units.
_VECTORS = {
    "velocity": ("vel", "v", 1.0),
    "force": ("frc", "f", 1.0),
    "induced_dipole": ("uind", "u", units.DEBYE_PER_E_ANGSTROM),
}


class Archive:
    """Frames follow those that are there: in one .arc file, or in numbered cycle files."""

    def __init__(self, file: File) -> None:
        self._file = file
        self._cycles = file.keywords.last("save-cycle", "noarchive") is not None
        if self._cycles:
            free = (n for n in itertools.count() if not file.beside(f"{n + 1:03}").exists())
            self.n_frames = next(free)
        else:
            archive = file.beside("arc")
            filled = archive.exists() and archive.stat().st_size
            self.n_frames = len(frame_offsets(archive)) if filled else 0

    def save(self, run: DynamicsRun) -> str:
        """Return the name of the file that got the coordinates."""
        self.n_frames += 1
        file, system, frame = self._file, run.system, run.frame()
        position = system.position
        if "unwrap-coords" not in file.keywords:
            position = position - system.cell.lattice_points(system.molecule_images())
        text = io.StringIO()
        write_frame(text, system.topology, position, system.cell, file.title, file.digits + 2)
        target = self._append("arc", "", text.getvalue())
        for name, (extension, letter, factor) in _VECTORS.items():
            if name in frame:
                values = in_file_axes(factor * np.asarray(frame[name], float), system.cell)
                self._append(
                    extension, letter, self._listing(system.topology.name.tolist(), values)
                )
        mass = np.where(system.topology.mass > 0, system.topology.mass, np.inf)
        acceleration = run.force * units.KINETIC_PER_KCAL / mass[:, None]
        assert system.velocity is not None
        state = Restart(
            position, system.velocity, system.cell, acceleration, acceleration, file.title
        )
        with (
            new_file(file.beside("dyn"), True) as draft,
            draft.open("w", encoding="utf-8") as stream,
        ):
            write_dyn(stream, state)
        return str(target)

    def _append(self, extension: str, letter: str, text: str) -> Path:
        target = self._file.beside(f"{self.n_frames:03}{letter}" if self._cycles else extension)
        with target.open("a", encoding="utf-8") as stream:
            stream.write(text)
        return target

    def _listing(self, names: list[str], values: Floats) -> str:
        rows = (
            f"{number:6}  {name:3}{''.join(f'{x:17.8E}' for x in row).replace('E', 'D')}\n"
            for number, (name, row) in enumerate(zip(names, values.tolist(), strict=True), 1)
        )
        return f"{len(names):6}  {self._file.title}\n{''.join(rows)}"
