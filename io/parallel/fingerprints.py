"""A digest of values and functions that is the same in every process."""

import dataclasses
import hashlib
import sysconfig
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, PurePath)
_CONTAINERS = (np.generic, np.ndarray, Mapping, list, tuple)
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def fingerprint(value: object) -> str:
    """A function counts with its code, and with the values and the user's functions it names."""
    digest = hashlib.sha256()
    for piece in _pieces(value, ()):
        digest.update(len(piece).to_bytes(8) + piece)
    return digest.hexdigest()


def _pieces(value: object, within: tuple[int, ...]) -> Iterator[bytes]:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, _PLAIN):
        yield repr(
            int(value) if isinstance(value, float) and value.is_integer() else value
        ).encode()
    elif isinstance(value, np.ndarray) and value.dtype.kind != "O":
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, set | frozenset):
        yield "".join(sorted(map(fingerprint, value))).encode()
    elif id(value) not in within:
        contents = _contents(value)
        yield f"{len(contents)}:".encode()
        for each in contents:
            yield from _pieces(each, (*within, id(value)))


def _contents(value: object) -> list[object]:
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple | np.ndarray):
        return list(value)
    if isinstance(value, ModuleType | type):
        return [value.__name__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, FunctionType):
        return _of_function(value)
    kind = type(value)
    if dataclasses.is_dataclass(value):
        values = ((item, getattr(value, item.name)) for item in dataclasses.fields(value))
        own = [x for item, x in values if not ("added" in item.metadata and x == item.default)]
    else:
        # What else an object holds, such as a connection, differs from process to process.
        attributes = getattr(value, "__dict__", {}).items()
        public = ((name, x) for name, x in attributes if not name.startswith("_"))
        own = [(name, x) for name, x in public if isinstance(x, _PLAIN + _CONTAINERS)]
    return [kind.__name__, getattr(value, "__name__", None), vars(kind).get("__call__"), *own]


def _of_function(function: FunctionType) -> list[object]:
    code, closure = function.__code__, [cell.cell_contents for cell in function.__closure__ or ()]
    ours = (function.__module__ or "").partition(".")[0] == "colmol"
    if ours or code.co_filename.startswith(_LIBRARIES):
        return [function.__qualname__, closure, getattr(function, "__wrapped__", None)]
    named = {x: function.__globals__[x] for x in _names(code) if x in function.__globals__}
    return [code, function.__defaults__, function.__kwdefaults__, closure, named]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
