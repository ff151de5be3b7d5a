"""Computing a graph on threads or on a cluster, with a progress bar."""

import sys
import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import dask.threaded
from dask.optimization import cull

from colmol.engine.base.affinity import unbind
from colmol.engine.errors import InputError, SimulationError
from colmol.engine.kernels.hardware import available_cores
from colmol.io.blocks import Graph

Advance = Callable[[int], None]

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    """Who computes: some threads, the cluster at an address, or else the active Client."""

    threads: int | None = None
    scheduler: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.threads is not None and self.threads < 1:
            raise InputError(f"threads={self.threads} must be at least 1")
        if self.threads is not None and self.scheduler is not None:
            raise InputError("give threads or a scheduler, not both: a cluster has its own threads")

    def compute(
        self, title: str, graph: Graph, keys: list[Any], work: Mapping[Any, int]
    ) -> list[Any]:
        """Return the values of some keys. `work` gives the frames that some tasks stand for."""
        graph, _ = cull(graph, keys)  # type: ignore[no-untyped-call]
        with ExitStack() as stack:
            advance = stack.enter_context(_progress_bar(title, sum(work.values()), self.progress))
            if self.scheduler is not None:
                client = stack.enter_context(connect(self.scheduler))
            else:
                client = active_client() if self.threads is None else None
            if client is not None:
                return _on_cluster(client, graph, keys, work, advance)
            callbacks = [(None, None, None, lambda key, *_: advance(work.get(key, 0)), None)]
            # Leaving the pool waits for the tasks that still run, and so write, after a failure.
            count = self.threads or available_cores()
            pool = stack.enter_context(ThreadPoolExecutor(count, initializer=unbind))
            return list(dask.threaded.get(graph, keys, pool=pool, callbacks=callbacks))


@contextmanager
def _progress_bar(title: str, n_frames: int, shown: bool) -> Iterator[Advance]:
    """Yield a function that counts frames on standard error, if that is a terminal."""
    if not shown:
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    columns: tuple[Any, ...] = (*Progress.get_default_columns(), MofNCompleteColumn(), "frames")
    hidden = not (console.is_terminal or console.is_jupyter)
    with Progress(*columns, console=console, transient=True, disable=hidden) as bar:
        task = bar.add_task(title, total=n_frames)
        yield lambda count: bar.advance(task, count)


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs: pip install 'colmol[distributed]'") from None
    client_class: Any = Client
    try:
        return client_class(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as cause:
        raise InputError(f"no dask scheduler answers at '{address}': {cause}") from None


def active_client() -> Any:
    if (distributed := sys.modules.get("distributed")) is None:
        return None
    try:
        return distributed.Client.current()
    except ValueError:
        return None


def _on_cluster(
    client: Any, graph: Graph, keys: list[Any], work: Mapping[Any, int], advance: Advance
) -> list[Any]:
    # Holding the tasks' own futures would keep all of their results in memory.
    name = f"progress-{uuid.uuid4().hex}"
    receipts = {(name, i): (_receipt, key, work[key]) for i, key in enumerate(work)}
    futures = client.get(graph | receipts, [*keys, *receipts], sync=False)
    distributed = sys.modules["distributed"]
    try:
        for _, done in distributed.as_completed(
            futures[len(keys) :], with_results=True, loop=client.loop
        ):
            if isinstance(done, CancelledError):
                raise done
            advance(done)
        return list(client.gather(futures[: len(keys)]))
    except distributed.KilledWorker:
        raise SimulationError("one task killed several workers; do they lack memory?") from None
    except CancelledError as cause:
        raise SimulationError(f"the cluster gave the work up: {cause}") from None


def _receipt(_: object, work: int) -> int:
    return work
