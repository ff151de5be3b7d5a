"""What decides the last bits of a run. It is stored, so that a resumed run can tell of a change."""

import ctypes
import functools
import importlib
import math
import platform
import warnings
import zlib
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import version
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.errors import InputWarning
from colmol.engine.kernels.common import machine

_NUMPY_CORE = "numpy._core._multiarray_umath"
_CORE_NAMES = (
    "scipy_openblas_get_corename64_",
    "openblas_get_corename64_",
    "openblas_get_corename",
)
# The variants of a function in the C library differ for about one argument in a thousand.
_ARGUMENTS = 10_000


def arithmetic(isa: str) -> dict[str, str]:
    """The libraries choose their code by the processor, each in its own way."""
    return {"kernels": f"{platform.machine()} {isa}", **_libraries()}


def warn_of_other_arithmetic(attributes: Mapping[str, Any], isa: str) -> None:
    """`attributes` are those of the store, and `isa` is what the run goes on with."""
    now, then = arithmetic(isa), attributes.get("arithmetic")
    if then is None:  # the first release stored only this
        now, then = {"kernels": isa}, {"kernels": attributes["settings"]["isa"]}
    changes = [f"{x}: {then[x]}, now {now[x]}" for x in now if then.get(x, now[x]) != now[x]]
    if changes:
        warnings.warn(
            "the processor or a library has changed, so the run may differ in its last bits from "
            f"an unbroken one ({'; '.join(changes)})",
            InputWarning,
            stacklevel=3,
        )


@functools.cache
def _libraries() -> dict[str, str]:
    core = importlib.import_module(_NUMPY_CORE)
    features = [name for name in core.__cpu_dispatch__ if core.__cpu_features__.get(name)]
    return {
        "colmol": f"{version('colmol')} by compiler {machine.compiler()}",
        "numpy": " ".join([np.__version__, *features]),
        "scipy": version("scipy"),
        "blas": f"{_blas_core(core.__file__)} {_blas_checksum()}",
        "libm": _libm_checksum(),
    }


def _blas_core(library: str | None) -> str:
    for name in _CORE_NAMES:
        with suppress(OSError, AttributeError):
            function = getattr(ctypes.CDLL(library), name)
            function.restype = ctypes.c_char_p
            return str(function().decode())
    return "unnamed"


def _blas_checksum() -> str:
    """The matrices are too small for threads, whose number would change the sums."""
    x = (1 / np.arange(3, 3 + 37 * 37) * 1e6 % 1).reshape(37, 37)
    return _checksum(x @ x, x @ x[0], x[0] @ x, x.ravel() @ x.ravel(), x[:, :3] @ x[:3, :3])


def _libm_checksum() -> str:
    arguments = (np.arange(1, _ARGUMENTS) / 997).tolist()
    functions = (math.exp, math.log, math.sin, math.cos, math.atan, math.erfc, math.cbrt)
    return _checksum(*(list(map(function, arguments)) for function in functions))


def _checksum(*results: ArrayLike) -> str:
    return f"{zlib.crc32(b''.join(np.asarray(each).tobytes() for each in results)):08x}"
