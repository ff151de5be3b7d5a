"""Writers of .vsf, .vcf and .vtf files."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import Topology
from colmol.io.files.locations import AnyPath
from colmol.io.store.schema import topology_from
from colmol.io.text.printing import as_words, each_frame, write_rows
from colmol.io.tinker.files.box import in_file_axes


def write_vsf(
    topology: Topology, path: AnyPath, *, use_default: bool = True, typed: bool = True
) -> None:
    """Write names, masses, charges, molecules and bonds. Without `use_default`, list every bead.

    `typed` adds the type numbers and elements, which AnalysisTools does not know.
    """
    with Path(path).open("wb") as stream:
        stream.writelines(_structure_lines(topology, use_default, typed))


def write_vcf(
    trajectory: xr.Dataset,
    path: AnyPath,
    *,
    decimals: int | None = None,
    indexed: bool | None = None,
    comment: str = "",
) -> None:
    """Write frames: ordered if all atoms are present, else, or if `indexed`, with their indices.

    By default a frame has as many `decimals` as its coordinates need, from 3 to 12.
    """
    with Path(path).open("wb") as stream:
        stream.writelines(_comment_lines(comment))
        _write_frames(stream, trajectory, decimals, indexed)


def write_vtf(
    trajectory: xr.Dataset,
    path: AnyPath,
    *,
    decimals: int | None = None,
    indexed: bool | None = None,
    comment: str = "",
    radius: Floats | None = None,
) -> None:
    """Write what `write_vsf` and `write_vcf` do, into one file, perhaps with each atom's radius."""
    with Path(path).open("wb") as stream:
        stream.writelines(_comment_lines(comment))
        # Masses that were made up must not come back as the file's own.
        weighed = not trajectory.attrs.get("assumed_masses")
        topology = topology_from(trajectory.variables)
        stream.writelines(_structure_lines(topology, True, True, radius, weighed))
        _write_frames(stream, trajectory, decimals, indexed)


def _comment_lines(comment: str) -> Iterator[bytes]:
    return (f"# {line}".rstrip("\\ \t").encode() + b"\n" for line in comment.splitlines())


def _structure_lines(
    topology: Topology,
    use_default: bool,
    typed: bool,
    radius: Floats | None = None,
    weighed: bool = True,
) -> Iterator[bytes]:
    columns = [as_words(topology.name), topology.mass, topology.charge]
    form = b"name %s mass %r charge %r"
    if not weighed:
        columns, form = columns[::2], b"name %s charge %r"
    if typed and _has_own_types(topology):
        columns, form = [*columns, topology.type], form + b" type %d"
    if typed and topology.element.any():
        columns, form = [*columns, topology.element], form + b" atomicnumber %d"
    if radius is not None:
        columns, form = [*columns, radius], form + b" radius %r"
    kinds = list(zip(*(column.tolist() for column in columns), strict=True))
    described = {kind: form % kind for kind in set(kinds)}
    resid = topology.molecule + 1 if topology.molecule_id is None else topology.molecule_id
    resid = np.where(topology.molecule_type == "", -1, resid)
    default = None
    if use_default:
        # The default is read back as type 1, so it is taken from the first type.
        first_type = np.flatnonzero(topology.type == topology.type.min()).tolist()
        ((default, _),) = Counter(kinds[bead] for bead in first_type).most_common(1)
        yield b"atom default %s\n" % described[default]
    beads = zip(kinds, as_words(topology.molecule_type).tolist(), resid.tolist(), strict=True)
    for bead, (kind, resname, number) in enumerate(beads):
        if number >= 0:
            yield b"atom %d %s resname %s resid %d\n" % (bead, described[kind], resname, number)
        elif kind != default or bead == len(kinds) - 1:
            yield b"atom %d %s\n" % (bead, described[kind])
    for first, second in topology.bonds.tolist():
        yield b"bond %d: %d\n" % (first, second)


def _has_own_types(topology: Topology) -> bool:
    """Whether a reader that counts the names would arrive at other numbers."""
    _, first, name = np.unique(topology.name, return_index=True, return_inverse=True)
    first[name[topology.type.argmin()]] = -1
    counted = np.argsort(np.argsort(first))[name] + 1
    return bool(topology.type.any() and (counted != topology.type).any())


def _write_frames(
    stream: BinaryIO, trajectory: xr.Dataset, decimals: int | None, indexed: bool | None
) -> None:
    n_atoms, cell, ids = trajectory.sizes["atom"], Cell(), None
    for number, frame in enumerate(each_frame(trajectory)):
        if indexed is False and frame.present is not None:
            raise InputError(f"frame {number} lacks some atoms, so it cannot be an ordered frame")
        box = b""
        if not np.array_equal(frame.vectors, cell.vectors):
            cell = Cell.from_vectors(frame.vectors)
            box = _box_line(cell)
        labels = None
        if indexed or frame.present is not None:
            ids = np.arange(n_atoms).astype(f"S{len(str(n_atoms))}") if ids is None else ids
            labels = ids if frame.present is None else ids[frame.present]
        timestep = b"timestep ordered\n" if labels is None else b"timestep indexed\n"
        # Some readers look for the first box ahead of the frames.
        stream.write(b"\n" + timestep + box if number else box + b"\n" + timestep)
        write_rows(stream, labels, in_file_axes(frame.position, cell), decimals)


def _box_line(cell: Cell) -> bytes:
    numbers = [*cell.lengths, *(cell.angles if cell.shape == "triclinic" else ())]
    return f"pbc {' '.join(repr(float(f'{number:.15g}')) for number in numbers)}\n".encode()
