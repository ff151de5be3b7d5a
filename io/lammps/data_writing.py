"""The last frame of a trajectory as a LAMMPS data file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.editing.arranging import made_whole
from colmol.engine.errors import InputError
from colmol.engine.system.cell import WALLED_SHAPES, Cell, lattice_of
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.system.topology import Topology
from colmol.io.blocks import Frames, read_blocks
from colmol.io.frames import is_reduced
from colmol.io.placement import corners
from colmol.io.store.schema import topology_from
from colmol.io.structures.standard_cells import in_standard_axes
from colmol.io.text.printing import as_words
from colmol.io.text.scanning import warn

_MARGIN = 10.0
_FS_IN_PS = 1000.0
# LAMMPS refuses a mass of 0, and its manual gives this to virtual sites.
_LEAST_MASS = 1e-100
_HIGHEST_KEPT_TYPE = 10_000


def write_data(trajectory: xr.Dataset, path: Path) -> None:
    """Write atoms of the style `full`, with bonds and velocities, in LAMMPS's units `real`."""
    topology, reduced = topology_from(trajectory.variables), is_reduced(trajectory)
    frame, kind = _placed(trajectory.isel(frame=[-1]), topology), _types(topology)
    pairs, bond_kind = np.unique(np.sort(kind[topology.bonds]), axis=0, return_inverse=True)
    ids = np.arange(1, topology.n_atoms + 1)
    molecule = topology.molecule + 1
    if topology.molecule_id is not None and (topology.molecule_id != 0).all():
        molecule = topology.molecule_id
    molecule = np.where(topology.molecule_type == "", 0, molecule)
    notes = np.where(molecule > 0, np.char.add(" # ", _words(topology.molecule_type)), "")
    with path.open("w", encoding="utf-8") as file:
        file.write(f"LAMMPS data file from colmol{'' if reduced else ', units = real'}\n\n")
        file.write(f"{topology.n_atoms} atoms\n{kind.max()} atom types\n")
        if len(pairs):
            file.write(f"{len(topology.bonds)} bonds\n{len(pairs)} bond types\n")
        file.writelines(_box_lines(frame["corner"], frame["cell"]))
        file.writelines(_mass_lines(topology, kind))
        places = (*frame["position"].T, *frame["image"].T)
        file.writelines(
            _section("Atoms # full", ids, molecule, kind, topology.charge, *places, notes)
        )
        if "velocity" in frame:
            velocity = frame["velocity"] / (1 if reduced else _FS_IN_PS)
            file.writelines(_section("Velocities", ids, *velocity.T))
        if len(pairs):
            numbers = np.arange(1, len(bond_kind) + 1)
            file.writelines(_section("Bonds", numbers, bond_kind + 1, *topology.bonds.T + 1))


def _placed(last: xr.Dataset, topology: Topology) -> Frames:
    """Return the frame in a box that LAMMPS takes, with image flags that keep bonds short."""
    names = [name for name in ("position", "cell", "image", "velocity") if name in last]
    frame = {name: np.array(x[0], float) for name, x in next(read_blocks(last, names)).items()}
    if not np.isfinite(frame["position"]).all():
        raise InputError("the last frame lacks some atoms, which this format cannot say")
    position, shape = frame["position"], last.attrs.get("cell_shape", "none")
    if shape in WALLED_SHAPES:
        warn(f"a data file cannot hold the walls of a {shape}; it has the box around them", None)
    if not frame["cell"].any():
        low, high = position.min(axis=0) - _MARGIN, position.max(axis=0) + _MARGIN
        return frame | {
            "corner": low,
            "cell": np.diag(high - low),
            "image": np.zeros(position.shape, int),
        }
    if "image" in frame:
        position = position + frame["image"] @ frame["cell"]
    if len(topology.bonds) and (lattice := lattice_of(frame["cell"], shape)).any():
        system = System(topology=topology, position=position, cell=Cell.from_vectors(lattice))
        position = made_whole(system, Model()).position
    # The middle of the cell turns with the atoms.
    middle = corners(last).values[0] + frame["cell"].sum(axis=0) / 2
    frame = in_standard_axes(frame | {"position": np.vstack([position, middle])}, "none")
    position, cell = frame["position"][:-1], frame["cell"].copy()
    for row, along in ((2, 1), (2, 0), (1, 0)):
        cell[row] -= np.rint(cell[row, along] / cell[along, along] * (1 - 1e-9)) * cell[along]
    corner = frame["position"][-1] - cell.sum(axis=0) / 2
    image = np.floor((position - corner) @ np.linalg.inv(cell) + 1e-12)
    if shape in WALLED_SHAPES:
        image *= np.isclose(lattice_of(cell, shape), cell).all(axis=1)
    placed = {"position": position - image @ cell, "image": image.astype(int)}
    return frame | placed | {"corner": corner, "cell": cell}


def _types(topology: Topology) -> Integers:
    """Keep the numbers if LAMMPS can: it counts from 1, and has one mass for each."""
    own = topology.type
    name = np.unique(topology.name, return_inverse=True)[1]
    sort = own if own.any() else np.where(topology.element > 0, -topology.element, name)
    kinds, kind = np.unique(np.column_stack([sort, topology.mass]), axis=0, return_inverse=True)
    if len(kinds) == len(np.unique(own)) and own.min() > 0 and own.max() <= _HIGHEST_KEPT_TYPE:
        return own
    if own.any():
        warn("LAMMPS counts types from 1 and gives each one mass, so they are numbered anew", None)
    return kind.astype(np.int32) + 1


def _box_lines(corner: Floats, cell: Floats) -> Iterator[str]:
    yield "\n"
    for axis, low, edge in zip("xyz", corner, cell.diagonal(), strict=True):
        yield f"{low:.15g} {low + edge:.15g} {axis}lo {axis}hi\n"
    if (tilts := cell[np.tril_indices(3, -1)]).any():
        yield "{:.15g} {:.15g} {:.15g} xy xz yz\n".format(*tilts)


def _mass_lines(topology: Topology, kind: Integers) -> Iterator[str]:
    """A type that no atom has needs a mass too."""
    numbers, names = np.arange(1, kind.max() + 1), _words(topology.name)
    mass, notes = np.ones(len(numbers)), np.full(len(numbers), "", object)
    used, first = np.unique(kind, return_index=True)
    mass[used - 1] = np.maximum(topology.mass[first], _LEAST_MASS)
    notes[used - 1] = np.char.add(" # ", names[first])
    return _section("Masses", numbers, mass, notes)


def _words(names: NDArray[Any]) -> NDArray[np.str_]:
    return np.char.decode(as_words(names), "utf-8")


def _section(title: str, *columns: NDArray[Any]) -> Iterator[str]:
    forms = ({"f": " %.15g", "i": " %d"}.get(column.dtype.kind, "%s") for column in columns)
    form = "".join(forms).lstrip() + "\n"
    yield f"\n{title}\n\n"
    yield from (form % row for row in zip(*(column.tolist() for column in columns), strict=True))
