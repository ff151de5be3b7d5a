"""No store can make zarr build a codec that runs code."""

import json
import uuid

import numpy as np
import pytest
import xarray as xr
import zarr.codecs

import colmol
from colmol.io.files.locations import locate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:zarr", "ignore::FutureWarning:zarr")

BYTES, PICKLE = {"name": "bytes"}, {"name": "numcodecs.pickle", "configuration": {}}
OLD = {"zarr_format": 2, "chunks": [4], "dtype": "<f8", "compressor": {"id": "pickle"}}


def sharded(**codecs):
    return {"name": "sharding_indexed", "configuration": {"chunk_shape": [1], **codecs}}


@pytest.fixture(scope="module")
def argon():
    return colmol.build({"argon": 40}, cutoff=5.0)


@pytest.mark.parametrize(
    ("node", "change"),
    [
        ("mass", OLD),
        ("thermo", {"zarr_format": 2}),
        ("thermo", {"consolidated_metadata": {"kind": "inline", "metadata": {"x": OLD}}}),
        ("mass", {"codecs": [BYTES, PICKLE]}),
        ("mass", {"codecs": [BYTES, "numcodecs.pickle"]}),
        ("mass", {"codecs": PICKLE}),
        ("mass", {"codecs": [{"name": "numcodecs.zlib", "configuration": {"id": "pickle"}}]}),
        ("mass", {"codecs": [sharded(codecs=[sharded(codecs=[BYTES, PICKLE])])]}),
        ("mass", {"codecs": [sharded(codecs=[BYTES], index_codecs=[BYTES, PICKLE])]}),
        ("mass", {"storage_transformers": [{"name": "any"}]}),
    ],
)
def test_every_reader_refuses(argon, node, change):
    colmol.save(argon, store := f"memory://{uuid.uuid4().hex}/a.zarr")
    root = json.loads((file := locate(store) / "zarr.json").read_bytes())
    root["consolidated_metadata"]["metadata"][node].update(change)
    file.write_bytes(json.dumps(root).encode())
    readers = (colmol.open_trajectory, colmol.open_thermo, colmol.open_analyses)
    for read in (*readers, colmol.load, colmol.info, colmol.resume):
        with pytest.raises(colmol.InputError, match=f"'{node}' .* could run code"):
            read(store)


def test_a_sharded_copy_opens_by_its_root_alone(argon, tmp_path):
    colmol.save(argon, tmp_path / "a.zarr")
    frames, copy = colmol.open_trajectory(tmp_path / "a.zarr").load(), tmp_path / "b.zarr"
    packing = {"chunks": (1, 10, 3), "shards": (1, 40, 3), "compressors": zarr.codecs.GzipCodec()}
    frames.to_zarr(copy, encoding={"position": packing})
    xr.Dataset({"step": ("sample", [7])}).to_zarr(copy, group="thermo")
    for name in (".zmetadata", ".zgroup", "position/zarr.json", "thermo/zarr.json"):
        (copy / name).write_text("never read")
    np.testing.assert_array_equal(colmol.open_trajectory(copy).position, frames.position)
    assert colmol.open_thermo(copy).step == 7
