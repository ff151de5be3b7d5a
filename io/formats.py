"""The one table of file formats. `recognition` and `writing` choose among its rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.system import System
from colmol.engine.system.topology import Topology
from colmol.io import aggregate_files, molsim, signatures, store
from colmol.io.dl_meso import config, field, history
from colmol.io.files.locations import AnyPath, local_file
from colmol.io.frames import trajectory_from
from colmol.io.lammps import data, dump
from colmol.io.mdanalysis import dcd, readers, writers, xdr
from colmol.io.store.copying import write_store
from colmol.io.store.schema import cell_from, topology_from
from colmol.io.structures import gro, mdcrd, mmcif, mol2, pdb_reading, pdb_writing, prmtop, psf, sdf
from colmol.io.tinker import load_system
from colmol.io.tinker.files import archive, structures
from colmol.io.vtf import reading as vtf_reading
from colmol.io.vtf import writing as vtf_writing
from colmol.io.xyz import trajectory as xyz


class Source(NamedTuple):
    """A file to read, perhaps with a Tinker key file and the `topology` of a `structure` file."""

    given: AnyPath
    key: AnyPath | None = None
    topology: Topology | None = None
    structure: AnyPath | None = None
    structure_format: str | None = None

    @property
    def path(self) -> Path:
        return local_file(self.given)


@dataclass(frozen=True)
class Format:
    """`named` judges a path's name, and `holds` its content, which wins unless it is `vague`.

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
    vague: bool = False

    @property
    def readable(self) -> bool:
        return bool(self.open or self.read_structure or self.describe)


def _named(pattern: str) -> Callable[[Path], bool]:
    return lambda path: re.search(pattern, path.name, re.IGNORECASE) is not None


def _stored_structure(source: Source) -> Topology:
    dataset = store.open_store(source.given)
    if not {"name", "mass", "bond"} <= set(dataset.variables):
        raise InputError("this store holds no atoms", source.given)
    return topology_from(dataset.variables)


def _open_vtf(source: Source) -> xr.Dataset:
    has_box = source.structure_format in ("vtf", "vsf")
    return vtf_reading.open_vtf(source.path, source.topology, source.structure if has_box else None)


def _vtf_structure(source: Source) -> Topology:
    return vtf_reading.read_vtf_structure(source.path)


def _open_tinker(source: Source) -> xr.Dataset:
    if structures.kind_of(source.path) in structures.ONE_FRAME_KINDS:
        return one_frame(load_system(source.path, source.key))
    return archive.open_archive(source.path, source.key)


def _write_last_frame(kind: str, dataset: xr.Dataset, path: Path) -> None:
    topology, position = topology_from(dataset.variables), dataset["position"][-1].values
    system = System(topology=topology, position=position, cell=last_cell(dataset))
    structures.write_structure(path, kind, system)


def last_cell(dataset: xr.Dataset) -> Cell:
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
    holds: signatures.Test | None = None,
) -> Format:
    return Format(
        name,
        title,
        _named(rf"\.({suffixes})$"),
        holds=holds,
        open=lambda source: open(source.path, source.topology),
        write=write,
        nameless=True,
        library="MDAnalysis",
    )


def _bare_atoms(
    name: str, title: str, suffixes: str, holds: signatures.Test, read: Callable[[Path], Topology]
) -> Format:
    named = _named(rf"\.({suffixes})$")
    return Format(name, title, named, holds, read_structure=lambda source: read(source.path))


def _reader(format: str) -> Callable[[Path, Topology | None], xr.Dataset]:
    return partial(readers.open_with_reader, format)


_STRUCTURES = (
    Format(
        "pdb",
        "a PDB file",
        _named(r"\.(pdb[0-9]*|ent)(_[0-9]+)?$"),
        holds=signatures.is_pdb,
        open=lambda source: pdb_reading.open_pdb(source.path, source.topology),
        write=pdb_writing.write_pdb,
        library="gemmi",
    ),
    Format(
        "mmcif",
        "an mmCIF file",
        _named(r"\.(cif|mmcif|pdbx)$"),
        holds=signatures.is_mmcif,
        open=lambda source: mmcif.open_mmcif(source.path, source.topology),
        write=mmcif.write_mmcif,
        library="gemmi",
    ),
    Format(
        "mol2",
        "a MOL2 file",
        _named(r"\.mol2(_[0-9]+)?$"),
        holds=signatures.is_mol2,
        open=lambda source: mol2.open_mol2(source.path),
        write=mol2.write_mol2,
    ),
    Format(
        "sdf",
        "an SD file",
        _named(r"\.(sdf|mol)(_[0-9]+)?$"),
        holds=signatures.is_sdf,
        open=lambda source: sdf.open_sdf(source.path),
        write=sdf.write_sdf,
    ),
    Format(
        "gro",
        "a .gro file",
        _named(r"\.gro$"),
        holds=signatures.is_gro,
        open=lambda source: gro.open_gro(source.path, source.topology),
        write=writers.write_gro,
        library="MDAnalysis",
    ),
)
STRUCTURE_FORMATS = tuple(row.name for row in _STRUCTURES)
_OF_MDANALYSIS = (
    _bare_frames("dcd", "a DCD file", "dcd", dcd.open_dcd, dcd.write_dcd, signatures.is_dcd),
    *(
        _bare_frames(
            kind, title, kind, partial(xdr.open_xdr, kind), partial(xdr.write_xdr, kind), holds
        )
        for kind, title, holds in (
            ("xtc", "an XTC file", signatures.is_xtc),
            ("trr", "a TRR file", signatures.is_trr),
        )
    ),
    _bare_frames(
        "netcdf",
        "a NetCDF file",
        "nc|ncdf",
        _reader("NCDF"),
        writers.write_netcdf,
        signatures.is_netcdf,
    ),
    _bare_frames("trz", "a TRZ file", "trz", _reader("TRZ")),
    _bare_frames("namdbin", "a binary file of NAMD", "coor|namdbin", _reader("NAMDBIN")),
)
WITHOUT_WALLS = (*_STRUCTURES, *_OF_MDANALYSIS)

# Where a name or a content fits several rows, the first of them wins.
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
        holds=signatures.is_tinker,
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
        write=xyz.write_xyz,
    ),
    Format(
        "vtf",
        "a VTF file",
        _named(r"\.vtf$"),
        holds=vtf_reading.is_vtf,
        open=_open_vtf,
        read_structure=_vtf_structure,
        write=vtf_writing.write_vtf,
        vague=True,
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
        holds=signatures.is_mdcrd,
        open=lambda source: mdcrd.open_mdcrd(source.path, source.topology),
        nameless=True,
    ),
    _bare_atoms("psf", "a PSF file", "psf|xpsf", signatures.is_psf, psf.read_psf),
    _bare_atoms(
        "prmtop", "an Amber topology", "prmtop|parm7", signatures.is_prmtop, prmtop.read_prmtop
    ),
    Format(
        "field",
        "a FIELD file of DL_MESO",
        _named(r"(^|\.)FIELD$|^FIELD[-_.0-9]"),
        holds=signatures.is_field,
        read_structure=lambda source: field.read_field(source.path),
        vague=True,
    ),
    Format(
        "config",
        "a CONFIG file of DL_MESO",
        _named(r"(^|\.)CONFIG$|^CONFIG[-_.0-9]"),
        holds=signatures.is_config,
        open=lambda source: config.open_config(source.path, source.topology),
        write=config.write_config,
        vague=True,
    ),
    Format(
        "history",
        "a HISTORY file of DL_MESO",
        lambda path: path.is_dir() or _named(r"(^|\.)HISTORY[0-9]*$|^HISTORY[-_.]")(path),
        holds=history.is_history,
        open=lambda source: history.open_history(source.path),
        vague=True,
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
        holds=signatures.is_aggregate_file,
        describe=aggregate_files.describe_aggregate_file,
        vague=True,
    ),
    Format(
        "lammps-data",
        "a LAMMPS data file",
        _named(r"\.(data|lmp)$|^data\."),
        holds=data.is_data,
        open=lambda source: data.open_data(source.path),
    ),
)
FORMATS = {row.name: row for row in _ROWS}
