"""What the root's metadata must be like, so that no reader has to doubt it."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from colmol.engine.system.cell import SHAPES
from colmol.io.store.nodes import Metadata
from colmol.io.store.schema import BY_FRAME

_ATTRIBUTES = {
    **dict.fromkeys(("settings", "inputs", "analyses", "averages", "trends", "tempering"), dict),
    "arithmetic": dict,
    **dict.fromkeys(("acceptance", "dynamics_refusals"), list),
}
_OF_ARRAYS = {"data_type", "chunk_key_encoding", "codecs"}
_OF_ATOMS = ("name", "type", "element", "mass", "charge", "molecule", "molecule_type", "bond")
_LENGTHS = {"xyz": 3, "axis": 3, "quaternion": 4, "end": 2}


def flaws(attributes: Mapping[str, Any], nodes: Mapping[str, Metadata]) -> Iterator[str]:
    """Only the first of them may be asked for."""
    for path, node in nodes.items():
        if not _is_node(node) or {"", ".", ".."} & {*path.split("/")}:
            yield f"the metadata of '{path}' is not that of an array or a group"
    if "checkpoint" not in nodes:
        return  # a result or a copy, whose contents are anyone's choice
    for name, kind in _ATTRIBUTES.items():
        unended = name in ("averages", "trends") and attributes.get(name) is None
        if not (unended or isinstance(attributes.get(name, kind()), kind)):
            yield f"its attribute '{name}' is not a {kind.__name__}"
    if attributes.get("cell_shape") not in SHAPES:
        yield "its attribute 'cell_shape' names no shape of a cell"
    lengths = dict(_LENGTHS)
    for path, node in nodes.items():
        if path.startswith("checkpoint/") and not re.fullmatch("[0-9]{1,18}", path.split("/")[1]):
            yield f"'{path}' belongs to no checkpoint"
        if node["node_type"] == "array" and path.rpartition("/")[0] in ("", "thermo"):
            yield from _flaws_of_variable(path, node, lengths)
    for name in (name for name in _OF_ATOMS if name not in nodes):
        yield f"its atoms lack '{name}'"
    for name in ("position", "cell") if "frame" in lengths else ():
        if name not in nodes or not lengths["frame"]:
            yield f"its frames lack '{name}'"


def _is_node(node: Any) -> bool:
    try:
        if not isinstance(node.get("attributes", {}), dict) or node["node_type"] != "array":
            return node["node_type"] == "group" and isinstance(node["attributes"], dict)
        shape, chunk = node["shape"], node["chunk_grid"]["configuration"]["chunk_shape"]
        whole = node.keys() >= _OF_ARRAYS and all(type(length) is int for length in shape + chunk)
        return whole and all(n >= 0 and step > 0 for n, step in zip(shape, chunk, strict=True))
    except (AttributeError, KeyError, TypeError, ValueError):
        return False


def _flaws_of_variable(path: str, node: Metadata, lengths: dict[str, int]) -> Iterator[str]:
    dimensions, shape = node.get("dimension_names"), node["shape"]
    if not isinstance(dimensions, list) or len(dimensions) != len(shape):
        yield f"'{path}' has no name for each of its dimensions"
        return
    for dimension, length in zip(map(str, dimensions), shape, strict=True):
        if length != (expected := lengths.setdefault(dimension, length)):
            yield f"'{path}' has {length} entries along '{dimension}', and not {expected}"
    if quantity := BY_FRAME.get(path):
        wanted = ["frame", *quantity.dimensions]
        types = [np.dtype(quantity.dtype).name] if quantity.dtype else ["float32", "float64"]
    elif path.startswith("thermo/"):
        wanted, types = ["sample"], ["int64" if path == "thermo/step" else "float64"]
    else:
        return
    if dimensions != wanted or node.get("data_type") not in types:
        yield f"'{path}' is not an array of {types[-1]} by {', '.join(wanted)}"
