"""An analysis that a run is asked to make."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Sampled:
    """The name of an analysis, such as "rdf", and its `options`, as plain numbers, text and lists.

    The run samples it `every` so many steps after the discarded ones, without saving those frames.
    With None, it is made from the store when the run ends.
    """

    analysis: str
    every: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
