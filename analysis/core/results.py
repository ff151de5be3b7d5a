"""What the results of all analyses share."""

import functools
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any, NamedTuple

import xarray as xr

# The attributes of a variable without units.
PURE = {"units": "1"}


class Result(NamedTuple):
    """What `xarray.Dataset` takes, with each variable as its dimensions, values and attributes.

    The errors need one for each block of frames, and a Dataset is slow to make.
    """

    variables: Mapping[str, Any] = {}
    coords: Mapping[str, Any] = {}
    attrs: Mapping[str, Any] = {}

    def dataset(self, **more: Any) -> xr.Dataset:
        return xr.Dataset({**self.variables, **more}, self.coords, self.attrs)


def described(result: xr.Dataset, name: str, **attributes: Any) -> xr.Dataset:
    """Record which analysis made a result, and which version of it."""
    return result.assign_attrs({"analysis": name, "version": _version(), **attributes})


@functools.cache
def _version() -> str:
    return version("colmol")
