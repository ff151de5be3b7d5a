"""What the results of all analyses share."""

import functools
from importlib.metadata import version
from typing import Any

import xarray as xr

# The attributes of a variable without units.
PURE = {"units": "1"}


def described(result: xr.Dataset, name: str, **attributes: Any) -> xr.Dataset:
    """Record which analysis made a result, and which version of it."""
    return result.assign_attrs({"analysis": name, "version": _version(), **attributes})


@functools.cache
def _version() -> str:
    return version("colmol")
