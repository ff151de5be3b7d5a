import numpy as np
import pytest
import xarray as xr

import colmol
from colmol.io.store import StoreWriter, codecs

POSITION = np.random.default_rng(0).random((3, 5000, 3)).round(3)


def write(writer, steps):
    with writer:
        for step in steps:
            writer.add_frame({"step": step, "position": POSITION[step], "cell": np.eye(3)})
        writer.commit()


def begin(path):
    topology = colmol.Topology(name=["A"] * 5000, mass=1.0)
    return StoreWriter.create(path, topology, cell_shape="orthorhombic", model=None, attributes={})


@pytest.mark.parametrize("limit", [codecs._QUICK_ROW_BYTES, np.inf])
def test_large_frames_go_on_in_the_packing_that_they_began_in(tmp_path, monkeypatch, limit):
    with monkeypatch.context() as patch:
        patch.setattr(codecs, "_QUICK_ROW_BYTES", limit)
        write(begin(tmp_path / "a.zarr"), [0, 1])
    write(StoreWriter.reopen(tmp_path / "a.zarr"), [2])
    for dataset in (xr.open_zarr(tmp_path / "a.zarr"), colmol.open_trajectory(tmp_path / "a.zarr")):
        np.testing.assert_array_equal(dataset.position, POSITION)


def test_a_changed_byte_is_noticed(tmp_path):
    write(begin(tmp_path / "a.zarr"), [0])
    chunk = tmp_path / "a.zarr/position/c.0.0.0"
    content = bytearray(chunk.read_bytes())
    content[1000] ^= 1
    chunk.write_bytes(content)
    with pytest.raises(colmol.InputError, match=r"damaged.*checksum"):
        colmol.open_trajectory(tmp_path / "a.zarr").position.load()
