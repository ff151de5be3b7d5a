"""Writing a trajectory, in the format that is asked for or that the output's name means."""

from pathlib import Path
from typing import Any

import xarray as xr

from colmol.engine.base.extras import require
from colmol.engine.errors import InputError, require_choice
from colmol.io.files.locations import AnyPath
from colmol.io.files.output import check_file_output, new_file
from colmol.io.formats import FORMATS, WITHOUT_WALLS, Format, last_cell
from colmol.io.frames import is_reduced
from colmol.io.store.root import check_replaceable
from colmol.io.structures.standard_cells import lost_walls
from colmol.io.text.scanning import warn
from colmol.io.tinker.files import structures
from colmol.io.tinker.files.box import warn_of_lost_shape


def target_format(path: AnyPath, format: str | None = None) -> Format:
    """Return the format that is asked for, or else the one that the name of an output means."""
    writable = {row.name: row for row in FORMATS.values() if row.write}
    if format is not None:
        require_choice("the format", format, writable)
        return writable[format]
    if found := next((row for row in writable.values() if row.named(Path(path))), None):
        return found
    raise InputError(
        "the name of the target must end in .zarr, .arc, .xyz, .vtf, .vcf, .vsf, .int, .frac, "
        ".pdb, .cif, .mol2, .sdf, .gro, .dcd, .xtc, .trr, .nc or CONFIG; or give --format "
        "(format= in Python)",
        path,
    )


def check_trajectory_output(path: AnyPath, overwrite: bool, format: str | None = None) -> None:
    """Refuse, before the work is done, a path that `write_trajectory` would refuse."""
    target = target_format(path, format)
    (check_replaceable if target.name == "store" else check_file_output)(path, overwrite)
    if target.library is not None:
        require(target.library)


def write_trajectory(
    dataset: xr.Dataset, path: AnyPath, overwrite: bool, format: str | None = None, **options: Any
) -> int:
    """Write a file that appears whole or not at all; return the number of frames in it.

    An .xyz is Tinker's, with the last frame, if the frames are in Å and come from a Tinker file or
    a store; otherwise it is plain xyz. `options` go to the format's writer.
    """
    target, origin = target_format(path, format), dataset.encoding.get("format")
    suffix = Path(path).suffix.lower()
    if format is None and suffix == ".xyz":
        tinker = origin in ("tinker", "store") and not is_reduced(dataset)
        target = FORMATS["tinker" if tinker else "xyz"]
    if target.name in structures.ONE_FRAME_KINDS:
        structures.require_fitting_cell(target.name, last_cell(dataset), path)
    if target.name in ("config", "gro", *structures.ONE_FRAME_KINDS) or (
        target.name == "tinker" and "xyz" in suffix
    ):
        dataset = dataset.isel(frame=[-1])
    if needed := [name for name in ("name", "mass", "bond") if name not in dataset]:
        raise InputError(f"the trajectory lacks the variables {', '.join(needed)}", path)
    assert target.write is not None
    if target.name == "store":
        target.write(dataset, path, overwrite, **options)
    else:
        check_trajectory_output(path, overwrite, format)
        with new_file(path, overwrite) as draft:
            target.write(dataset, draft, **options)
    if origin == "store" and target.name in ("tinker", "frac"):
        warn_of_lost_shape(dataset.attrs.get("cell_shape", ""), path)
    if target in WITHOUT_WALLS and (loss := lost_walls(dataset)):
        warn(loss, path)
    elif target.name == "sdf" and last_cell(dataset).periodic:
        warn("an SD file cannot hold the cell", path)
    return 0 if target.name == "vsf" else dataset.sizes["frame"]
