import dask.array
import numpy as np
import xarray as xr

from colmol.io.blocks import read_blocks


def test_a_chunk_that_serves_many_blocks_is_computed_once():
    calls = []

    def count(chunk):
        calls.append(len(chunk))
        return chunk

    labels = dask.array.arange(8, chunks=4).map_blocks(count, meta=np.empty(0, int))
    position = dask.array.zeros((8, 2, 3), chunks=(1, 2, 3))
    frames = xr.Dataset(
        {"position": (("frame", "atom", "xyz"), position), "label": ("frame", labels)}
    )
    blocks = list(read_blocks(frames, ["position", "label"]))
    assert [block["label"].tolist() for block in blocks] == [[i] for i in range(8)]
    assert calls == [4, 4]
