"""The states of a method's parts, as entries of one checkpoint."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from numpy.typing import NDArray

Checkpoint = Mapping[str, NDArray[Any]]


class Stateful(Protocol):
    def state(self) -> Checkpoint: ...

    def restore(self, state: Checkpoint) -> None: ...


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
