"""The frames that a program saves: coordinates, and the vectors that go with them."""

import io
import itertools
import warnings
from pathlib import Path

import numpy as np

import colmol
from colmol.cli.tinker.appending import continued
from colmol.cli.tinker.atom_vectors import COORDINATES, SAVED, AtomVectors, Kind
from colmol.cli.tinker.input_file import File
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.errors import InputError, InputWarning, located
from colmol.engine.system.topology import Topology
from colmol.engine.terms import Polarization
from colmol.io.files.output import new_file
from colmol.io.tinker.files.dcd import dcd_frame, dcd_header
from colmol.io.tinker.files.finding import free_version
from colmol.io.tinker.files.xyz import write_frame


class Archive:
    """Frames follow those that are there: in one file of each kind, or in numbered cycle files.

    A program that is not `moving` has no velocities, and writes its coordinates itself.
    """

    def __init__(self, file: File, setup: colmol.Setup, *, moving: bool) -> None:
        self._file, keywords, system = file, file.keywords, setup.system
        self._cycles = keywords.last("save-cycle", "noarchive") is not None
        form = keywords.last("archive", "dcd-archive")
        self._binary = not self._cycles and form is not None and form.keyword == "dcd-archive"
        self.kinds = [COORDINATES] if moving and "nocoord" not in keywords else []
        for keyword, kind in SAVED.items():
            if (line := keywords.last(keyword)) and (moving or kind.attribute != "velocity"):
                if kind.needs_polarization and not setup.model.parts_of(Polarization):
                    line.warn(f"the model has no polarization, so '{keyword}' writes nothing")
                else:
                    self.kinds.append(kind)
        listed = [line.atom_list(system.n_atoms) for line in keywords.lines("save-only")]
        self._atoms = np.unique(np.concatenate(listed)) if listed else None
        self._topology = _of_atoms(system.topology, self._atoms)
        self._paths: dict[Kind, Path] = {}
        if self._cycles:
            taken = (
                any(self._cycle(n + 1, x).exists() for x in self.kinds) for n in itertools.count()
            )
            self.n_frames = next(n for n, exists in enumerate(taken) if not exists) if moving else 0
            return
        counts = [self._open(kind, system.cell) for kind in self.kinds]
        self.n_frames = counts[0] if counts else 0
        for path, count in zip(self._paths.values(), counts, strict=True):
            if moving and count != self.n_frames:
                first = self._paths[self.kinds[0]]
                sizes = f"it has {count} frames and {first} has {self.n_frames}"
                cause = f"{sizes}, so the new ones get different numbers"
                warnings.warn(located(cause, path), InputWarning, stacklevel=2)

    def save(self, vectors: AtomVectors, number: int | None = None) -> dict[str, Path]:
        """Return the files that were written, by their labels. `number` names cycle files."""
        self.n_frames += 1
        written = {}
        for kind in self.kinds:
            values = np.asarray(getattr(vectors, kind.attribute), float)
            values = values if self._atoms is None else values[self._atoms]
            content = self._encoded(values, vectors.system.cell)
            if self._cycles:
                target = free_version(self._cycle(number or self.n_frames, kind))
                with new_file(target, False) as draft:
                    draft.write_bytes(content)
            else:
                with (target := self._paths[kind]).open("ab") as stream:
                    if self._binary and not stream.tell():
                        periodic = vectors.system.cell.periodic
                        stream.write(dcd_header(len(values), periodic, self._file.title))
                    stream.write(content)
            written[kind.label] = target
        return written

    def _cycle(self, number: int, kind: Kind) -> Path:
        return self._file.beside(f"{number:03}{kind.cycle}")

    def _open(self, kind: Kind, cell: colmol.Cell) -> int:
        extension = kind.binary if self._binary else kind.text
        self._paths[kind] = path = self._file.in_use(extension)
        try:
            return continued(path, self._binary, self._topology.n_atoms, cell)
        except InputError as cause:
            if "noversion" in self._file.keywords:
                raise InputError(f"{cause}; rename this file, and a new one is begun") from None
            self._paths[kind] = path = free_version(self._file.beside(extension))
            warnings.warn(f"{cause}; the new frames go to {path}", InputWarning, stacklevel=2)
            return 0

    def _encoded(self, values: Floats, cell: colmol.Cell) -> bytes:
        if self._binary:
            return dcd_frame(values, cell)
        text = io.StringIO()
        write_frame(text, self._topology, values, cell, self._file.title, self._file.digits + 2)
        return text.getvalue().encode()


def _of_atoms(topology: Topology, atoms: Integers | None) -> Topology:
    """Keep what a frame shows of some atoms: their names, their types and the bonds among them."""
    if atoms is None:
        return topology
    inner = topology.bonds[np.isin(topology.bonds, atoms).all(axis=1)]
    return Topology(
        name=topology.name[atoms],
        type=topology.type[atoms],
        mass=topology.mass[atoms],
        bonds=np.searchsorted(atoms, inner).astype(np.int32),
    )
