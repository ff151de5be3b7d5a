"""Trajectories from one format to another."""

from os import PathLike

import xarray as xr

from colmol.analysis.core.datasets import frames_of, topology_of, with_topology
from colmol.analysis.particles.residues import residues_of
from colmol.engine.errors import InputError, require_kind
from colmol.io.files.locations import AnyPath, same_place
from colmol.io.formats import STRUCTURE_FORMATS
from colmol.io.frames import trajectory_from
from colmol.io.trajectory import (
    Trajectory,
    check_key,
    open_trajectory,
    read_structure,
    with_structure,
)
from colmol.io.writing import check_trajectory_output, target_format, write_trajectory


def convert(
    source: Trajectory,
    target: AnyPath,
    *,
    key: AnyPath | None = None,
    structure: AnyPath | None = None,
    format: str | None = None,
    start: int | None = None,
    stop: int | None = None,
    stride: int = 1,
    overwrite: bool = False,
) -> int:
    """Copy the atoms and frames of a trajectory to another format, a few frames at a time.

    Parameters
    ----------
    source : xarray.Dataset, str or path-like
        A trajectory: a Dataset, a store, or a file in any format that `info` knows.
    target : str or path-like
        The file to write, which appears only when it is complete. It is a store (.zarr), a Tinker
        archive (.arc), or an .xyz, .vtf, .vcf, .vsf, .int, .frac or CONFIG file. The last three
        take the last of the selected frames. So does an .xyz, which is Tinker's, if the source is a
        Tinker file or a store in Å; otherwise it is plain xyz. Other programs' .pdb, .cif, .mol2,
        .sdf, .dcd, .xtc, .trr and .nc take all the frames, and .gro the last.
    key : str or path-like, optional
        The key file of a Tinker file.
    structure : str or path-like, optional
        A file whose atoms and bonds are used instead of the trajectory's own.
    format : str, optional
        The format of the target, such as "xyz" or "tinker", whatever its name is. That of
        `source` or `structure` is told by `with_format`.
    start, stop : int, optional
        The frames to copy, as in a slice of a list: counted from 0, and without `stop`.
    stride : int, default 1
        The step between the frames that are copied.
    overwrite : bool, default False
        Whether to replace an existing target.

    Returns
    -------
    int
        The number of frames that were written.

    Raises
    ------
    InputError
        If no frame is selected, the target is the source, or it exists and `overwrite` is false.
    """
    require_kind("source", source, xr.Dataset | str | PathLike, "a Dataset or a path")
    origin = source.encoding.get("source") if isinstance(source, xr.Dataset) else source
    for given, role in ((origin, "source"), (structure, "structure")):
        if same_place(given, target):
            raise InputError(f"the {role} and the target are the same", target)
    check_trajectory_output(target, overwrite, format)
    if isinstance(source, xr.Dataset):
        dataset = frames_of(source)
        if structure is not None:
            dataset = with_structure(
                dataset, read_structure(structure, key), structure, "the source"
            )
        elif key is not None:
            raise InputError("a Dataset needs no key file")
        dataset = with_topology(dataset)
    elif target_format(target, format).name == "vsf":
        check_key(key, structure or source)
        atoms = trajectory_from(read_structure(structure or source, key), {}, reduced=True)
        return write_trajectory(atoms, target, overwrite, format)
    else:
        dataset = open_trajectory(source, key=key, structure=structure)
    if target_format(target, format).name in STRUCTURE_FORMATS:
        dataset = with_residues(dataset)
    return write_trajectory(frames_of(dataset, start, stop, stride), target, overwrite, format)


def with_residues(dataset: xr.Dataset) -> xr.Dataset:
    """Number the residues by the bonds, unless the atoms came with theirs."""
    if "residue" in dataset or not {"name", "mass", "bond"} <= set(dataset.variables):
        return dataset
    residue = residues_of(topology_of(dataset))
    return dataset.assign(residue=("atom", residue, {"units": "1"}))
