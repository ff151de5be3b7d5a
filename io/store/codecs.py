"""How the bytes of a chunk are packed."""

from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Blosc, VLenUTF8, Zstd, blosc  # type: ignore[import-untyped]
from numpy.typing import NDArray

from colmol.io.store.schema import plain_array

Codecs = list[dict[str, Any]]

_ZSTD = {"name": "zstd", "configuration": {"level": 1, "checksum": True}}
_LZ4 = {"typesize": 8, "cname": "lz4", "clevel": 5, "shuffle": "noshuffle", "blocksize": 0}
_BYTES = {"name": "bytes", "configuration": {"endian": "little"}}
TEXT: Codecs = [{"name": "vlen-utf8", "configuration": {}}, _ZSTD]
COMPACT: Codecs = [_BYTES, _ZSTD]
QUICK: Codecs = [_BYTES, {"name": "blosc", "configuration": _LZ4}, {"name": "crc32c"}]
# Unpacking larger frames than this with zstd would take longer than most analyses of them.
_QUICK_ROW_BYTES = 100_000
_SOUND = 0x48674BC7  # the CRC32C of any bytes that are followed by their own

# As zarr does: Blosc's own threads are not safe beside dask's, or across a fork.
blosc.use_threads = False


def codecs_for(dtype: np.dtype[Any], shape: tuple[int, ...]) -> Codecs:
    if dtype.kind == "U":
        return TEXT
    large = len(shape) == 3 and dtype.itemsize * shape[1] * shape[2] > _QUICK_ROW_BYTES
    return QUICK if large and dtype == np.float64 else COMPACT


def packed(values: NDArray[Any], codecs: Codecs) -> bytes:
    if codecs == TEXT:
        raw = VLenUTF8().encode(values.ravel().astype(object))
    else:
        raw = np.ascontiguousarray(values, values.dtype.newbyteorder("<")).ravel().view(np.uint8)
    if codecs != QUICK:
        return bytes(Zstd(level=1, checksum=True).encode(raw))
    content = bytes(Blosc("lz4", 5, Blosc.NOSHUFFLE).encode(raw))
    return content + int(google_crc32c.value(content)).to_bytes(4, "little")


def unpacked(content: bytes, codecs: Codecs, data_type: str) -> NDArray[Any]:
    if codecs != QUICK:
        raw = Zstd().decode(content)
    elif google_crc32c.value(content) == _SOUND and len(content) > 4:
        raw = Blosc().decode(memoryview(content)[:-4])
    else:
        raise ValueError("its checksum is wrong")
    if codecs == TEXT:
        # Four bytes give the number of strings, and four the length of each.
        if 4 * int.from_bytes(raw[:4], "little") > len(raw):
            raise ValueError("it holds no text")
        return plain_array(VLenUTF8().decode(raw))
    return np.frombuffer(raw, np.dtype(data_type).newbyteorder("<"))
