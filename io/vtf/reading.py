"""A .vtf file, or a .vcf file with its structure, as a trajectory."""

from pathlib import Path

import xarray as xr

from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.files.locations import AnyPath
from colmol.io.files.naming import unpacked_name
from colmol.io.frames import NoFrames, lazy_arrays, stacked_cells, trajectory_from
from colmol.io.text.lines import existing, read_head
from colmol.io.vtf.frames import VtfFrames
from colmol.io.vtf.index import index_frames
from colmol.io.vtf.lines import scan_vtf
from colmol.io.vtf.structure import read_structure_part, read_vsf, read_vsf_cell, topology_of


def is_vtf(path: AnyPath) -> bool:
    """Whether the first line that counts begins with a whole keyword of the format."""
    lines = (line.split() for line in read_head(path))
    first = next((words[0] for words in lines if words and words[0][0] != "#"), "")
    return first.lower() in ("atom", "pbc", "unitcell", "timestep", "ordered", "indexed")


def open_vtf(
    path: AnyPath, topology: Topology | None = None, vsf: AnyPath | None = None
) -> xr.Dataset:
    """Open frames for these atoms, or else for the file's own, or for those of a .vsf nearby.

    `vsf` is the VTF file that `topology` came from; its box holds until the frames give one.
    """
    with scan_vtf(path) as scanner:
        part = read_structure_part(scanner)
        if part.next_line is None and not scanner.at_number():
            raise NoFrames("this file holds no frames", path)
        n_own = len(part.lines.beads)
        if topology is None and n_own:
            topology = topology_of(part.lines, Path(path))
        elif topology is None:
            topology = read_vsf(vsf := find_vsf(path))
        elif n_own not in (0, topology.n_atoms):
            raise InputError(f"it has {n_own} atoms, but the structure {topology.n_atoms}", path)
        timesteps, cells = index_frames(scanner, part.next_line, part.cell, topology.n_atoms)
    if vsf is not None and not cells[0].periodic:
        given = read_vsf_cell(vsf)
        cells = [cell if cell.periodic else given for cell in cells]
    partial = any(timestep.n_rows < topology.n_atoms for timestep in timesteps)
    frames = VtfFrames(Path(path).absolute(), topology.n_atoms, partial)
    vectors, shape = stacked_cells(cells)
    by_frame = lazy_arrays(frames.read, timesteps, frames.read([])) | {"cell": vectors}
    return trajectory_from(topology, by_frame, reduced=True, cell_shape=shape, cell_origin="corner")


def read_vtf_structure(path: AnyPath) -> Topology:
    """Return the atoms of a file, or those of the .vsf that goes with it."""
    with scan_vtf(path) as scanner:
        part = read_structure_part(scanner)
        if len(part.lines.beads) or (part.next_line is None and not scanner.at_number()):
            return topology_of(part.lines, Path(path))
    return read_vsf(find_vsf(path))


def find_vsf(coordinates: AnyPath) -> Path:
    own = unpacked_name(coordinates).with_suffix(".vsf")
    for candidate in (own, own.with_name("traject.vsf"), Path("traject.vsf")):
        if found := existing(candidate):
            return found
    raise InputError(
        f"it has no atom lines, and there is neither {own.name} nor traject.vsf beside it, nor "
        "traject.vsf in the working directory; name a file with --structure (structure= in Python)",
        coordinates,
    )
