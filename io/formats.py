"""The one table of file formats: how each is recognised, read and written."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from colmol.engine.base.extras import require
from colmol.engine.errors import InputError, require_choice
from colmol.engine.system.cell import Cell
from colmol.engine.system.system import System
from colmol.engine.system.topology import Topology
from colmol.io import aggregate_files, molsim, store
from colmol.io.dl_meso import config, field, history
from colmol.io.files.locations import AnyPath, Url, local_file, locate
from colmol.io.files.output import check_file_output, new_file
from colmol.io.frames import is_reduced, trajectory_from
from colmol.io.lammps import data, data_writing, dump
from colmol.io.losses import losses
from colmol.io.mdanalysis import dcd, readers, writers, xdr
from colmol.io.store.copying import write_store
from colmol.io.store.root import check_replaceable
from colmol.io.store.schema import cell_from, topology_from
from colmol.io.structures import gro, mdcrd, mmcif, mol2, pdb_reading, pdb_writing, prmtop, psf, sdf
from colmol.io.structures.standard_cells import lost_walls
from colmol.io.text.scanning import warn
from colmol.io.tinker import load_system
from colmol.io.tinker.files import archive, structures
from colmol.io.tinker.files.box import warn_of_lost_shape
from colmol.io.vtf import reading as vtf_reading
from colmol.io.vtf import writing as vtf_writing
from colmol.io.xyz import trajectory as xyz
from colmol.io.xyz.writing import write_xyz


class Source(NamedTuple):
    """A file to read, perhaps with a Tinker key file and the `topology` of a `structure` file."""

    given: AnyPath
    key: AnyPath | None = None
    topology: Topology | None = None
    structure: AnyPath | None = None

    @property
    def path(self) -> Path:
        return local_file(self.given)


@dataclass(frozen=True)
class Format:
    """`named` judges a path's name, and `holds` its content, where the name leaves doubt.

    Without `read_structure`, the atoms are those that `open` finds. `describe` is for a format that
    has neither atoms nor frames. One that is `nameless` has frames, but says nothing of their
    atoms. `library` is the extra that it needs.
    """

    name: str
    title: str
    named: Callable[[Path], bool]
    holds: Callable[[Path], bool] | None = None
    open: Callable[[Source], xr.Dataset] | None = None
    read_structure: Callable[[Source], Topology] | None = None
    write: Callable[..., None] | None = None
    describe: Callable[[Path], dict[str, Any]] | None = None
    nameless: bool = False
    library: str | None = None


def _named(pattern: str) -> Callable[[Path], bool]:
    return lambda path: re.search(pattern, path.name, re.IGNORECASE) is not None


def _stored_structure(source: Source) -> Topology:
    dataset = store.open_store(source.given)
    if not {"name", "mass", "bond"} <= set(dataset.variables):
        raise InputError("this store holds no atoms", source.given)
    return topology_from(dataset.variables)


def _open_vtf(source: Source) -> xr.Dataset:
    has_box = source.structure and format_of(source.structure).name in ("vtf", "vsf")
    return vtf_reading.open_vtf(source.path, source.topology, source.structure if has_box else None)


def _vtf_structure(source: Source) -> Topology:
    return vtf_reading.read_vtf_structure(source.path)


def _open_tinker(source: Source) -> xr.Dataset:
    if structures.kind_of(source.path) in structures.ONE_FRAME_KINDS:
        return one_frame(load_system(source.path, source.key))
    return archive.open_archive(source.path, source.key)


def _write_last_frame(kind: str, dataset: xr.Dataset, path: Path) -> None:
    topology, position = topology_from(dataset.variables), dataset["position"][-1].values
    system = System(topology=topology, position=position, cell=_last_cell(dataset))
    structures.write_structure(path, kind, system)


def _last_cell(dataset: xr.Dataset) -> Cell:
    return cell_from(dataset["cell"][-1].values, dataset.attrs.get("cell_shape", "none"))


def one_frame(system: System) -> xr.Dataset:
    frame = {"position": system.position[None].copy(), "cell": system.cell.vectors[None].copy()}
    return trajectory_from(system.topology, frame, reduced=False, cell_shape=system.cell.shape)


def _write_vsf(dataset: xr.Dataset, path: Path, **options: bool) -> None:
    vtf_writing.write_vsf(topology_from(dataset.variables), path, **options)


def _bare_frames(
    name: str,
    title: str,
    suffixes: str,
    open: Callable[[Path, Topology | None], xr.Dataset],
    write: Callable[..., None] | None = None,
) -> Format:
    return Format(
        name,
        title,
        _named(rf"\.({suffixes})$"),
        open=lambda source: open(source.path, source.topology),
        write=write,
        nameless=True,
        library="MDAnalysis",
    )


def _bare_atoms(name: str, title: str, suffixes: str, read: Callable[[Path], Topology]) -> Format:
    named = _named(rf"\.({suffixes})$")
    return Format(name, title, named, read_structure=lambda source: read(source.path))


def _reader(format: str) -> Callable[[Path, Topology | None], xr.Dataset]:
    return partial(readers.open_with_reader, format)


_STRUCTURES = (
    Format(
        "pdb",
        "a PDB file",
        _named(r"\.(pdb[0-9]*|ent)(_[0-9]+)?$"),
        open=lambda source: pdb_reading.open_pdb(source.path),
        write=pdb_writing.write_pdb,
        library="gemmi",
    ),
    Format(
        "mmcif",
        "an mmCIF file",
        _named(r"\.(cif|mmcif|pdbx)$"),
        open=lambda source: mmcif.open_mmcif(source.path),
        write=mmcif.write_mmcif,
        library="gemmi",
    ),
    Format(
        "mol2",
        "a MOL2 file",
        _named(r"\.mol2(_[0-9]+)?$"),
        open=lambda source: mol2.open_mol2(source.path),
        write=mol2.write_mol2,
    ),
    Format(
        "sdf",
        "an SD file",
        _named(r"\.(sdf|mol)(_[0-9]+)?$"),
        open=lambda source: sdf.open_sdf(source.path),
        write=sdf.write_sdf,
    ),
    Format(
        "gro",
        "a .gro file",
        _named(r"\.gro$"),
        open=lambda source: gro.open_gro(source.path),
        write=writers.write_gro,
        library="MDAnalysis",
    ),
)
STRUCTURE_FORMATS = tuple(row.name for row in _STRUCTURES)
_OF_MDANALYSIS = (
    _bare_frames("dcd", "a DCD file", "dcd", dcd.open_dcd, dcd.write_dcd),
    *(
        _bare_frames(kind, title, kind, partial(xdr.open_xdr, kind), partial(xdr.write_xdr, kind))
        for kind, title in (("xtc", "an XTC file"), ("trr", "a TRR file"))
    ),
    _bare_frames("netcdf", "a NetCDF file", "nc|ncdf", _reader("NCDF"), writers.write_netcdf),
    _bare_frames("trz", "a TRZ file", "trz", _reader("TRZ")),
    _bare_frames("namdbin", "a binary file of NAMD", "coor|namdbin", _reader("NAMDBIN")),
)

# Where names match several rows, the first whose content fits wins, or else the first of them.
_ROWS = (
    Format(
        "store",
        "a store",
        store.names_store,
        open=lambda source: store.open_store(source.given),
        read_structure=_stored_structure,
        write=write_store,
    ),
    # These two are only written here: they are read as Tinker files, with their key file.
    *(
        Format(
            kind,
            f"a Tinker .{kind} file",
            _named(rf"\.{kind}(_[0-9]+)?$"),
            write=partial(_write_last_frame, kind),
        )
        for kind in structures.ONE_FRAME_KINDS
    ),
    Format(
        "tinker",
        "a Tinker file",
        _named(r"\.(xyz|arc|txyz|int|frac)(_[0-9]+)?$"),
        open=_open_tinker,
        read_structure=lambda source: archive.read_atoms(source.path, source.key),
        write=archive.write_archive,
    ),
    Format(
        "xyz",
        "a plain xyz file",
        _named(r"\.(ext)?xyz$"),
        holds=xyz.is_plain_xyz,
        open=lambda source: xyz.open_xyz(source.path),
        write=write_xyz,
    ),
    Format(
        "vtf",
        "a VTF file",
        _named(r"\.vtf$"),
        holds=vtf_reading.is_vtf,
        open=_open_vtf,
        read_structure=_vtf_structure,
        write=vtf_writing.write_vtf,
    ),
    Format(
        "vcf",
        "a VTF coordinate file",
        _named(r"\.vcf$"),
        open=_open_vtf,
        read_structure=_vtf_structure,
        write=vtf_writing.write_vcf,
    ),
    Format(
        "vsf",
        "a VTF structure file",
        _named(r"\.vsf$"),
        read_structure=_vtf_structure,
        write=_write_vsf,
    ),
    Format(
        "lammps-dump",
        "a LAMMPS dump",
        _named(r"\.(lammpstrj|dump)$"),
        holds=dump.is_dump,
        open=lambda source: dump.open_dump(source.path, source.topology),
    ),
    *_STRUCTURES,
    *_OF_MDANALYSIS,
    Format(
        "mdcrd",
        "an Amber text trajectory",
        _named(r"\.(mdcrd|crdbox)$"),
        open=lambda source: mdcrd.open_mdcrd(source.path, source.topology),
        nameless=True,
    ),
    _bare_atoms("psf", "a PSF file", "psf", psf.read_psf),
    _bare_atoms("prmtop", "an Amber topology", "prmtop|parm7", prmtop.read_prmtop),
    Format(
        "field",
        "a FIELD file of DL_MESO",
        _named(r"(^|\.)FIELD$|^FIELD[-_.0-9]"),
        read_structure=lambda source: field.read_field(source.path),
    ),
    Format(
        "config",
        "a CONFIG file of DL_MESO",
        _named(r"(^|\.)CONFIG$|^CONFIG[-_.0-9]"),
        open=lambda source: config.open_config(source.path, source.topology),
        write=config.write_config,
    ),
    Format(
        "history",
        "a HISTORY file of DL_MESO",
        lambda path: path.is_dir() or _named(r"(^|\.)HISTORY[0-9]*$|^HISTORY[-_.]")(path),
        holds=history.is_history,
        open=lambda source: history.open_history(source.path),
    ),
    Format(
        "molsim",
        "a MOLSIM input",
        molsim.names_input,
        holds=molsim.holds_input,
        open=lambda source: one_frame(molsim.load_system(source.path)),
    ),
    Format(
        "agg",
        "an aggregate file",
        _named(r"\.agg$"),
        describe=aggregate_files.describe_aggregate_file,
    ),
    Format(
        "lammps-data",
        "a LAMMPS data file",
        _named(r"\.(data|lmp)$|^data\."),
        holds=data.is_data,
        open=lambda source: data.open_data(source.path),
        write=data_writing.write_data,
    ),
)
FORMATS = {row.name: row for row in _ROWS}


def format_of(path: AnyPath, key: AnyPath | None = None) -> Format:
    """Return the format of a file to be read. Tinker's files can have any name."""
    if isinstance(locate(path), Url) and store.names_store(path):
        return FORMATS["store"]
    path = local_file(path)
    readable = (row for row in _ROWS if row.open or row.read_structure or row.describe)
    named = [row for row in readable if row.named(path)]
    if len(named) == 1 or (key is not None and FORMATS["tinker"] in named):
        return named[0]
    fitting = (row for row in named or _ROWS if row.holds and row.holds(path))
    return next(fitting, named[0] if named else FORMATS["tinker"])


def target_format(path: AnyPath, format: str | None = None) -> Format:
    """Return the format that is asked for, or else the one that the name of an output means."""
    writable = {row.name: row for row in _ROWS if row.write}
    if format is not None:
        require_choice("the format", format, writable)
        return writable[format]
    if found := next((row for row in writable.values() if row.named(Path(path))), None):
        return found
    raise InputError(
        "the name of the target must end in .zarr, .arc, .xyz, .vtf, .vcf, .vsf, .int, .frac, "
        ".pdb, .cif, .mol2, .sdf, .gro, .dcd, .xtc, .trr, .nc, .data or CONFIG; or give "
        "--format (format= in Python)",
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
        structures.require_fitting_cell(target.name, _last_cell(dataset), path)
    if target.name in ("config", "gro", "lammps-data", *structures.ONE_FRAME_KINDS) or (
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
    if target in (*_STRUCTURES, *_OF_MDANALYSIS) and (loss := lost_walls(dataset)):
        warn(loss, path)
    elif target.name == "sdf" and _last_cell(dataset).periodic:
        warn("an SD file cannot hold the cell", path)
    for cause in losses(dataset, target.name):
        warn(cause, path)
    return 0 if target.name == "vsf" else dataset.sizes["frame"]
