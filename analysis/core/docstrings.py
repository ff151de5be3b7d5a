"""The keywords that analyses share, described once."""

import typing
from collections.abc import Callable
from typing import Any, TypeVar

from colmol.engine.base.docstrings import docstring_from, entries_of, sections_of

Function = TypeVar("Function", bound=Callable[..., Any])

_SHARED = """\
start : int, optional
    The first frame, from 0, or from the end if negative.
stop : int, optional
    Stop before this frame, as a slice does.
stride : int, default 1
    Take every so many frames.
select : str, optional
    Only these atoms take part, such as "name O and molecule 0 to 99".
threads : int, optional
    The number of threads; by default one for each core.
scheduler : str, optional
    The address of a dask cluster. An active `Client` is used unless `threads` is given.
progress : bool, default False
    Show a progress bar on standard error.
output : path, optional
    A .zarr store for the result, whose tables by frame are then read lazily.
overwrite : bool, default False
    Replace an existing `output`.
attributes : dict, optional
    More attributes for the result.
size_by : str or sequence of str, optional
    Only molecules of these types count towards the size of an aggregate.
sizes : int or sequence of int, optional
    Take only aggregates of these sizes, in molecules.
min_size : int, optional
    Take no aggregate of fewer molecules.
max_size : int, optional
    Take no aggregate of more molecules.
exclude : str or sequence of str, optional
    Leave out the aggregates that have nothing but molecules of these types.
only : str or sequence of str, optional
    Take only the aggregates that have nothing but molecules of these types.
"""
_BEFORE_OPTIONS = ("", "Parameters", "Returns")


def with_shared_options(function: Function) -> Function:
    """Add the keys of `**options: Unpack[...]` to a docstring, as its "Other Parameters".

    A key that the function lists among its own parameters keeps that description.
    """
    if function.__doc__ is None:  # python -OO
        return function
    (options,) = typing.get_args(function.__annotations__["options"])
    sections, shared = sections_of(function), entries_of(_SHARED)
    own = entries_of(sections.get("Parameters", ""))
    others = "\n".join(shared[key] for key in options.__annotations__ if key not in own)
    ordered = {title: sections[title] for title in _BEFORE_OPTIONS if title in sections}
    ordered |= {"Other Parameters": others} | sections
    function.__doc__ = docstring_from(ordered)
    return function
