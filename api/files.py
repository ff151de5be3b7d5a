"""From a file to a `Setup`, and back."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from colmol.engine.dynamics.settings import Dynamics
from colmol.engine.errors import InputError, require_choice, require_kind
from colmol.engine.monte_carlo.preparation import full_charges
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.cell import Cell
from colmol.io import molsim
from colmol.io import store as stores
from colmol.io.files.locations import AnyPath, Url, locate
from colmol.io.files.naming import ending_of, told, told_format, unpacked_name
from colmol.io.files.output import check_file_output, new_file
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.user_code import UserCode
from colmol.io.molsim.user_names import user_grouping, warn_of_unused
from colmol.io.store.root import Root
from colmol.io.tinker import load_setup
from colmol.io.tinker.files.box import warn_of_lost_shape
from colmol.io.tinker.files.structures import kind_of, require_fitting_cell, write_structure
from colmol.io.tinker.keys.minimizer_settings import MINIMIZER_SETTINGS

if TYPE_CHECKING:
    import xarray as xr

Source = Setup | AnyPath
_TINKER_KINDS = ("xyz", "arc", "int", "frac")

# A run that starts from a store takes over its physics, but neither its noise nor its schedule.
_INHERITED = {item.name for item in dataclasses.fields(Dynamics)} - {"seed"}
_INHERITED |= {"method", "ph", "unit_system", "length_scale", "energy_scale", "pressure_scale"}
_INHERITED |= {"temperature_scale", "diffusion_scale"} | MINIMIZER_SETTINGS


def load(
    path: AnyPath,
    *,
    key: AnyPath | None = None,
    frame: int | None = None,
    dyn: AnyPath | None = None,
    configuration: AnyPath | None = None,
    user: UserCode | None = None,
) -> Setup:
    """Read a system and its model from a file of Tinker, a MOLSIM input or a store.

    Parameters
    ----------
    path : str or path-like
        A Tinker .xyz, .arc, .int or .frac file, a MOLSIM input, or a .zarr store with a model.
    key : str or path-like, optional
        The Tinker key file, which names the force field. By default it is the .key file of the
        same name beside `path`, or else tinker.key there.
    frame : int, optional
        The frame to read, counted from 0, or from the end if negative. The default is a file's
        first frame and a store's latest state. A MOLSIM input takes none.
    dyn : str or path-like, optional
        A Tinker restart file, which replaces the positions and the cell, and gives velocities.
    configuration : str or path-like, optional
        The store that a MOLSIM input with txstart 'zero' or 'continue' starts from.
    user : UserCode, optional
        The Python functions for names in a MOLSIM input.

    Returns
    -------
    Setup
        The system and its model. From a store it also takes the physical settings of the run, such
        as the temperature, but neither the seed nor the number of steps.

    Raises
    ------
    InputError
        If the file is malformed or has no force field, or an argument is not for its format.
    """
    if not stores.names_store(path) and molsim.is_input(path):
        if key is not None or dyn is not None or frame is not None:
            raise InputError("a MOLSIM input takes no key file, .dyn file or frame", path)
        return _load_input(path, configuration, user)
    if configuration is not None:
        raise InputError("only a MOLSIM input takes a configuration", path)
    if user is not None:
        raise InputError("only a MOLSIM input takes user code", path)
    if not stores.names_store(path):
        if told_format(path):
            _require_force_field(path, key)
        try:
            return load_setup(path, key, frame=frame or 0, dyn=dyn)
        except InputError:
            _require_force_field(path, key)
            raise
    if key is not None or dyn is not None:
        raise InputError("a store holds its own model and state: give no key or .dyn file", path)
    if "present" in (nodes := Root.read(path).nodes) and "model" not in nodes:
        raise InputError("this store holds frames of another program, and no force field", path)
    setup = stores.read_setup(path, -1 if frame is None else frame)
    return dataclasses.replace(
        setup,
        settings={name: value for name, value in setup.settings.items() if name in _INHERITED},
        dynamics_refusals=tuple(stores.read_attributes(path).get("dynamics_refusals", ())),
    )


def with_format(path: AnyPath, format: str) -> AnyPath:
    """Tell the format of an input, for a file whose name and content do not show it.

    Parameters
    ----------
    path : str or path-like
        The file, which may be compressed.
    format : str
        The name of a format as `info` gives it, such as "lammps-dump", "pdb" or "tinker"; or "int"
        or "frac" for these files of Tinker.

    Returns
    -------
    path-like
        The same path, which any function then reads in that format, also as its `structure`.

    Raises
    ------
    InputError
        If no format of this name is read.
    """
    from colmol.io.recognition import readable_formats

    require_kind("path", path, str | PathLike, "a path")
    require_choice("the format", format, readable_formats())
    if format not in ("store", "history") and stores.names_store(path):
        raise InputError(f"this is a store or a folder, not a file of the format {format}", path)
    return path if isinstance(place := locate(path), Url) else told(place, format)


def _load_input(path: AnyPath, configuration: AnyPath | None, user: UserCode | None) -> Setup:
    if user is None:
        return molsim.load_input(path, configuration)
    if not isinstance(user, UserCode):
        raise InputError(f"`user` must be a UserCode, not a {type(user).__name__}")
    source = InputFile(path, user)
    warn_of_unused(source)
    setup = molsim.load_input(path, configuration, user)
    return dataclasses.replace(setup, grouping=user_grouping(source))


def save(content: "Setup | xr.Dataset", path: AnyPath, *, overwrite: bool = False) -> None:
    """Write a `Setup`, a trajectory or a result, in the format that the file's suffix names.

    Parameters
    ----------
    content : Setup or xarray.Dataset
        What to write. A Dataset is a trajectory or the result of an analysis.
    path : str or path-like
        For a `Setup`, a .zarr store, which keeps the model and the settings too; Tinker
        coordinates (.xyz, .arc, .int or .frac); or its atoms as .pdb, .cif, .mol2, .sdf or .gro.
        For a result, .zarr or .csv, or .agg for that of `aggregates`. For a trajectory, any
        format that `convert` writes.
    overwrite : bool, default False
        Whether to replace an existing file or store.

    Raises
    ------
    InputError
        If the format cannot hold the content, or `path` exists and `overwrite` is false.
    """
    if not isinstance(content, Setup):
        as_result = stores.names_store(path) or Path(path).suffix.lower() == ".csv"
        if as_result or "position" not in getattr(content, "data_vars", ()):
            stores.write_result(content, path, overwrite)
        else:
            from colmol.exchange.conversion import convert

            convert(content, path, overwrite=overwrite)
        return
    system = content.system
    check_target(path, overwrite, system.cell)
    if not stores.names_store(path) and kind_of(path) not in _TINKER_KINDS:
        from colmol.exchange.conversion import convert
        from colmol.io.formats import one_frame

        convert(one_frame(system), path, overwrite=overwrite)
        return
    if not stores.names_store(path):
        with new_file(path, overwrite) as draft:
            write_structure(draft, kind_of(path), system, content.z_matrix)
        warn_of_lost_shape(system.cell.shape, path)
        return
    frame: dict[str, ArrayLike] = {
        "step": 0,
        "time": 0.0,
        "position": system.position,
        "cell": system.cell.vectors,
    }
    if system.velocity is not None:
        frame["velocity"] = system.velocity
    if system.orientation is not None:
        frame["orientation"] = system.orientation
    if system.charged is not None:
        frame["charge_state"] = full_charges(system.topology, content.model) * system.charged
    attributes = {
        "settings": dict(content.settings),
        "inputs": dict(content.inputs),
        "dynamics_refusals": list(content.dynamics_refusals),
    }
    with stores.StoreWriter.create(
        path,
        system.topology,
        cell_shape=system.cell.shape,
        model=content.model,
        monte_carlo=content.monte_carlo,
        attributes=attributes,
        overwrite=overwrite,
    ) as writer:
        writer.add_frame(frame)
        writer.commit()


def check_target(path: AnyPath, overwrite: bool, cell: Cell | None = None) -> None:
    """Refuse, before any work is done, a path that a `Setup` in this cell cannot be saved to."""
    if stores.names_store(path):
        stores.check_output(path, overwrite)
    elif unpacked_name(path) != Path(path):
        raise InputError("compressed files are read, but not written; leave out the ending", path)
    elif kind_of(path) in _TINKER_KINDS:
        check_file_output(path, overwrite)
        if cell is not None:
            require_fitting_cell(kind_of(path), cell, path)
    else:
        from colmol.io.formats import FORMATS, STRUCTURE_FORMATS
        from colmol.io.writing import check_trajectory_output

        if not any(FORMATS[name].named(Path(path)) for name in STRUCTURE_FORMATS):
            others = "or as .pdb, .cif, .mol2, .sdf or .gro"
            cause = f"a system can be saved as .zarr, .xyz, .arc, .int or .frac, {others}"
            raise InputError(cause, path)
        check_trajectory_output(path, overwrite)


def as_setup(source: Source) -> Setup:
    if isinstance(source, Setup):
        return source
    if not isinstance(source, str | PathLike):
        raise InputError(f"expected a Setup or a path, not a {type(source).__name__}")
    return load(source)


@contextmanager
def blaming(setup: Setup) -> Iterator[None]:
    """Put the name of the coordinates or the input, if any, before the engine's complaints."""
    try:
        yield
    except InputError as cause:
        files = (name for name in setup.inputs if ending_of(name) not in ("key", "prm"))
        raise InputError(str(cause), next(files, None)) from None


def _require_force_field(path: AnyPath, key: AnyPath | None) -> None:
    # The table of formats loads xarray and dask, which a run from a Tinker file does without.
    from colmol.io.recognition import format_of

    if Path(path).exists() and (format := format_of(path, key)).name != "tinker":
        cause = f"{format.title} has no force field that colmol can use"
        raise InputError(f"{cause}; it can be described, converted and analysed", path) from None
