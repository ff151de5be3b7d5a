"""An analysis that a run is asked to make."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Sampled:
    """An analysis that a run makes, for `run(..., analyses={label: Sampled(...)})`.

    Parameters
    ----------
    analysis : str
        The name of the analysis, such as "rdf".
    every : int, optional
        The run samples it every so many steps after the discarded ones, without saving those
        frames. With None, it is made from the store when the run ends.
    options : mapping, optional
        The keyword arguments of the analysis, as plain numbers, text and lists.
    """

    analysis: str
    every: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
