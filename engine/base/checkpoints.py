"""The states of a method's parts, as entries of one checkpoint."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.limits import LARGEST_NUMBER

Checkpoint = Mapping[str, NDArray[Any]]


class Stateful(Protocol):
    def state(self) -> Checkpoint: ...

    def restore(self, state: Checkpoint) -> None: ...


def require_like(checkpoint: Checkpoint, fresh: Checkpoint, any_length: Sequence[str] = ()) -> None:
    """Refuse entries unlike those of a new run, which numpy would broadcast or cast without a word.

    Those whose names end as one of `any_length` does may have other numbers of rows.
    """
    for name in (name for name in fresh if name in checkpoint):
        found, like = checkpoint[name], fresh[name]
        first = int(name.endswith(tuple(any_length)) and found.ndim > 0)
        if found.shape[first:] != like.shape[first:] or found.dtype.kind != like.dtype.kind:
            raise ValueError(
                f"{name} holds {found.dtype} of the shape {found.shape}, "
                f"and not {like.dtype} of the shape {like.shape}"
            )
        if not (np.abs(found) < np.float64(LARGEST_NUMBER)).all():
            raise ValueError(f"{name} holds a number that is not finite, or is absurd")


def states_of(parts: Sequence[Stateful], label: str) -> dict[str, NDArray[Any]]:
    return {
        f"{label}{number}.{name}": values
        for number, part in enumerate(parts)
        for name, values in part.state().items()
    }


def restore_states(parts: Sequence[Stateful], label: str, checkpoint: Checkpoint) -> None:
    for number, part in enumerate(parts):
        prefix = f"{label}{number}."
        own = (name for name in checkpoint if name.startswith(prefix))
        if state := {name.removeprefix(prefix): checkpoint[name] for name in own}:
            part.restore(state)
