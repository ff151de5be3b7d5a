"""DL_MESO's CONFIG file: one frame, with the name of each bead."""

import io
from pathlib import Path

import numpy as np
import xarray as xr

from colmol.engine.base.arrays import Floats, Strings
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import Topology
from colmol.io.dl_meso.field import NAME_LENGTH, field_beside, read_field
from colmol.io.dl_meso.history_header import VECTORS
from colmol.io.files.locations import AnyPath
from colmol.io.frames import trajectory_from
from colmol.io.kernels.scanner import Scanner
from colmol.io.placement import usually_corner
from colmol.io.store.schema import plain_array
from colmol.io.structures.beads import bead_topology
from colmol.io.text.lines import to_integer, to_real
from colmol.io.text.printing import as_words, each_frame, write_rows
from colmol.io.text.rows import Rows, read_table
from colmol.io.text.scanning import scan, warn

_NO_BOX, _RECTANGULAR, _PARALLELEPIPED = 0, 1, 3
_DECIMALS = 6
_DECIMALS_OF_SLANTED_CELLS = 12


def open_config(path: AnyPath, structure: Topology | None = None) -> xr.Dataset:
    """Open a CONFIG as a trajectory of one frame, with the beads in the order of their indices.

    Without `structure`, a FIELD in the same folder gives molecules, masses and charges if it has
    the same beads. Otherwise the beads are free, with mass 1 and no charge.
    """
    with scan(path) as scanner:
        scanner.next_line()
        vectors, boundary = _keys(scanner)
        cell = _cell(scanner, boundary)
        period = 1 + len(vectors)
        rows = read_table(scanner, 3, name_every=period)
        if not len(rows):
            raise scanner.error("there are no beads")
    _check_lines(rows, vectors)
    heads = rows[::period]
    order = np.arange(len(heads))
    if not np.isnan(heads.value[:, 1]).all():
        index = heads.wholes(1, "a bead's name and its index from 1", 1)
        heads.require_distinct(index, "bead")
        if index.max() > len(index):
            warn(f"it has {len(index)} beads, but their indices reach {index.max()}", path)
        order = np.argsort(index)
    names = rows.words[heads.word[order, 0]]
    assumed = False
    if structure is None:
        assumed = (structure := _field_topology(names, path)) is None
        structure = structure or _free_beads(names)
    elif misfit := _misfit(names, structure, strictly=False):
        raise InputError(f"it does not fit the structure: {misfit}", path)
    by_frame = {name: rows.value[i::period][None, order] for i, name in enumerate(vectors, 1)}
    by_frame["cell"] = cell.vectors[None].copy()
    origin = usually_corner(by_frame["position"][0], cell.vectors)
    return trajectory_from(
        structure, by_frame, reduced=True, cell_shape=cell.shape, assumed_masses=assumed, **origin
    )


def write_config(
    trajectory: xr.Dataset, path: AnyPath, *, title: str = "NAME", box_placeholders: bool = False
) -> None:
    """Write the positions of the last frame, unshifted; the beads that are present count from 1.

    With `box_placeholders`, the letters x, y and z stand for the edges, to be filled in by hand.
    """
    frame = next(each_frame(trajectory.isel(frame=slice(-1, None))))
    names = as_words(plain_array(trajectory["name"]))
    names = names if frame.present is None else names[frame.present]
    indices = [f" {index}\n" for index in range(1, len(names) + 1)]
    text = io.BytesIO()
    if box_placeholders:
        text.write(b"0 1\nx 0 0\n0 y 0\n0 0 z\n")
    else:
        _write_cell(text, frame.vectors)
    beads = io.BytesIO()
    write_rows(beads, np.char.add(names, np.array(indices, np.bytes_)), frame.position, _DECIMALS)
    with Path(path).open("wb") as stream:
        stream.write(" ".join(title.split()).encode(errors="replace") + b"\n" + text.getvalue())
        # A blank parts each label from its numbers, which here begin a line.
        stream.write(beads.getvalue().replace(b"\n ", b"\n"))


def _write_cell(stream: io.BytesIO, vectors: Floats) -> None:
    shape = Cell.from_vectors(vectors).shape
    boundary = {"none": _NO_BOX, "orthorhombic": _RECTANGULAR}.get(shape, _PARALLELEPIPED)
    stream.write(f"{0:8}{boundary:8}\n".encode())
    if boundary != _NO_BOX:
        decimals = _DECIMALS if boundary == _RECTANGULAR else _DECIMALS_OF_SLANTED_CELLS
        write_rows(stream, None, vectors, decimals)


def _keys(scanner: Scanner) -> tuple[tuple[str, ...], int]:
    line = scanner.next_filled() or ""
    data, boundary = map(to_integer, [*line.split(), "", ""][:2])
    if data is None or boundary is None or not 0 <= data < len(VECTORS) or boundary < 0:
        raise scanner.unexpected("a data key of 0, 1 or 2 and a boundary key after the title", line)
    if boundary > _PARALLELEPIPED:
        advice = f"boundary key {boundary} is read as a periodic cell with the given vectors"
        warn(advice, scanner.path, scanner.line)
    return VECTORS[: data + 1], boundary


def _cell(scanner: Scanner, boundary: int) -> Cell:
    if boundary == _NO_BOX:
        return Cell()
    vectors = []
    for placeholder in "xyz":
        line = scanner.next_filled() or ""
        words = [*line.split(), "", "", ""][:3]
        if placeholder in words:
            raise scanner.error("replace the letters x, y and z by the edges of the box")
        if len(vector := [number for number in map(to_real, words) if number is not None]) < 3:
            raise scanner.unexpected("the three numbers of a cell vector", line)
        vectors.append(vector)
    try:
        return Cell.from_vectors(vectors)
    except InputError as cause:
        raise scanner.error(str(cause)) from None


def _check_lines(rows: Rows, vectors: tuple[str, ...]) -> None:
    """A lost line shifts all that follow, so the first line that is wrong is the one to show."""
    kind = np.arange(len(rows)) % (1 + len(vectors))
    numeric = ~np.isnan(rows.value)
    numeric_name = np.array([to_real(word) is not None for word in rows.words])[rows.word[:, 0]]
    is_vector = (numeric[:, 0] | numeric_name) & numeric[:, 1] & numeric[:, 2]
    sound = is_vector == (kind > 0)
    expected = ["a bead's name and index", *(f"the three numbers of a {name}" for name in vectors)]
    rows.require(sound, expected[kind[sound.argmin()]])
    if kind[-1] < len(vectors):
        raise InputError(f"the last bead has no {vectors[kind[-1]]}", rows.path, rows.line[-1])


def _field_topology(names: Strings, path: AnyPath) -> Topology | None:
    if (field := field_beside(path)) is None:
        return None
    try:
        topology = read_field(field)
        misfit = _misfit(names, topology, strictly=True)
    except InputError as cause:
        misfit = str(cause)
    if misfit:
        warn(f"its beads are taken as free, since the FIELD beside it does not fit: {misfit}", path)
    return None if misfit else topology


def _misfit(names: Strings, topology: Topology, *, strictly: bool) -> str:
    """Say how the beads differ. Unless `strictly`, a name that the topology lacks fits any bead."""
    if len(names) != topology.n_atoms:
        return f"there are {len(names)} beads, not {topology.n_atoms}"
    found, wanted = (each.astype(f"U{NAME_LENGTH}") for each in (names, topology.name))
    wrong = np.flatnonzero((found != wanted) & (strictly | np.isin(found, wanted)))
    return "".join(f"bead {i + 1} is {names[i]}, not {topology.name[i]}" for i in wrong[:1])


def _free_beads(names: Strings) -> Topology:
    _, first, index = np.unique(names, return_index=True, return_inverse=True)
    return bead_topology(names, type=np.argsort(np.argsort(first))[index] + 1, mass=1.0)
