"""What zarr may be given of a store, which can come from anyone.

zarr builds whichever codec a node names, and some, such as `pickle`, run the code in a chunk.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from colmol.io.store.nodes import Metadata

_SHARDING = "sharding_indexed"
_STANDARD = ("blosc", "bytes", "crc32c", "gzip", "transpose", "vlen-utf8", "zstd", _SHARDING)
_OF_NUMCODECS = (
    *("blosc", "bz2", "gzip", "lz4", "lzma", "zlib", "zstd"),
    *("adler32", "crc32", "crc32c", "fletcher32", "jenkins_lookup3"),
    *("bitround", "delta", "fixedscaleoffset", "quantize", "shuffle"),
)
_KNOWN = (*_STANDARD, *(f"numcodecs.{name}" for name in _OF_NUMCODECS))


def hazards(nodes: Mapping[str, Metadata]) -> Iterator[str]:
    for path, node in nodes.items():
        if node.get("zarr_format") != 3:
            yield f"'{path}' is not in zarr format 3"
        # zarr would build the nodes of such a list too. Its own copies leave it empty.
        listing = node.get("consolidated_metadata")
        if listing and not (isinstance(listing, dict) and listing.get("metadata") == {}):
            yield f"'{path}' has consolidated metadata of its own"
        if node.get("storage_transformers"):
            yield f"'{path}' has a storage transformer"
        for name in _unknown(node.get("codecs", [])):
            yield f"'{path}' is packed with the unknown codec {name!r:.80}"


def _unknown(codecs: Any) -> Iterator[object]:
    waiting = [*codecs] if isinstance(codecs, list) else [[codecs]]
    while waiting:
        if not isinstance(codec := waiting.pop(), dict):
            yield codec
            continue
        name, settings = codec.get("name", ""), codec.get("configuration", {})
        if name not in _KNOWN or not isinstance(settings, dict):
            yield name
        elif settings.get("id", own := name.removeprefix("numcodecs.")) != own:
            yield settings["id"]
        elif name == _SHARDING:
            for inner in (settings.get("codecs", []), settings.get("index_codecs", [])):
                waiting += inner if isinstance(inner, list) else [[inner]]
