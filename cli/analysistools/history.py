"""The three converters of DL_MESO's HISTORY."""

from pathlib import Path

import numpy as np
import xarray as xr

from colmol.cli.analysistools.call import Call
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.io.blocks import read_blocks
from colmol.io.dl_meso.history import open_history
from colmol.io.dl_meso.history_header import VECTORS
from colmol.io.store.schema import topology_from
from colmol.io.text.printing import write_rows
from colmol.io.vtf.writing import write_vcf, write_vsf

_HISTORY = "HISTORY"
_DECIMALS = 6


def v5(call: Call) -> None:
    _convert_run(call, digits=4, indexed=False)


def v6(call: Call) -> None:
    _convert_run(call, digits=6, indexed=True)


def v7(call: Call) -> None:
    frames = open_history(_HISTORY)
    structure = call.draft("traject.vsf" if call["-sc"] else "traject.vtf")
    _write_structure(frames, structure)
    with structure.open("ab") as stream:
        stream.write(b"\n" + _box_line(frames["cell"][0].values))
    _append_frames(frames, call.draft("traject.vcf") if call["-sc"] else structure)


def _convert_run(call: Call, digits: int, indexed: bool) -> None:
    numbered = sorted(Path().glob(_HISTORY + "[0-9]" * digits))
    serial = Path(_HISTORY).exists() and (call["cores"] == 1 or not numbered)
    if not (files := [Path(_HISTORY)] if serial else numbered):
        raise InputError(f"there is neither {_HISTORY} nor {_HISTORY}{0:0{digits}} in this folder")
    if len(files) != call["cores"]:
        raise InputError(f"CORES is {call['cores']}, but the run has {len(files)}", files[0])
    frames = open_history(files[0])
    _write_structure(frames, call.draft("dl_meso.vsf"))
    write_vcf(frames, call.draft("All.vcf"), decimals=_DECIMALS, indexed=indexed)


def _write_structure(frames: xr.Dataset, path: Path) -> None:
    """The commonest species becomes the default, and so the first column of later tables."""
    topology = topology_from(frames.variables)
    commonest = np.bincount(topology.type).argmax()
    ranks = np.where(topology.type == commonest, 1, topology.type + 1)
    write_vsf(topology.replace(type=ranks), path, typed=False)


def _append_frames(frames: xr.Dataset, path: Path) -> None:
    """Write indexed frames with the velocities and forces that there are, as user data."""
    vectors = [name for name in VECTORS if name in frames]
    ids = np.arange(n_atoms := frames.sizes["atom"]).astype(f"S{len(str(n_atoms))}")
    with path.open("ab") as stream:
        for block in read_blocks(frames, ["cell", *vectors]):
            for row, cell in enumerate(block["cell"]):
                stream.write(b"\ntimestep indexed\n" + _box_line(cell))
                values = np.hstack([block[name][row] for name in vectors])
                write_rows(stream, ids, values, _DECIMALS)


def _box_line(cell: Floats) -> bytes:
    return b"pbc %.6f %.6f %.6f 90 90 90\n" % tuple(cell.diagonal())
