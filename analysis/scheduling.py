"""Computing a graph on threads or on a cluster, with a progress bar."""

import sys
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import dask.threaded
from dask.optimization import cull

from colmol.engine.errors import InputError
from colmol.io.blocks import Graph

Advance = Callable[[int], None]

_CONNECT_SECONDS = 10


def compute(
    graph: Graph,
    keys: list[Any],
    work: Mapping[Any, int],
    advance: Advance,
    *,
    threads: int | None,
    scheduler: str | None,
) -> list[Any]:
    """Return the values of some keys; call `advance` with each task's `work` as it is done."""
    if threads is not None and threads < 1:
        raise InputError(f"threads={threads} must be at least 1")
    if threads is not None and scheduler is not None:
        raise InputError("give threads or a scheduler, not both: a cluster has its own threads")
    graph, _ = cull(graph, keys)  # type: ignore[no-untyped-call]
    with ExitStack() as stack:
        if scheduler is not None:
            client = stack.enter_context(_connect(scheduler))
        else:
            client = _active_client() if threads is None else None
        if client is not None:
            return _on_cluster(client, graph, keys, work, advance)

    def after_task(key: Any, *_: object) -> None:
        advance(work.get(key, 0))

    callbacks = [(None, None, None, after_task, None)]
    return list(dask.threaded.get(graph, keys, num_workers=threads, callbacks=callbacks))


@contextmanager
def progress_bar(title: str, n_frames: int, shown: bool) -> Iterator[Advance]:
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


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs: pip install 'colmol[distributed]'") from None
    connect: Any = Client
    try:
        return connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as cause:
        raise InputError(f"no dask scheduler answers at '{address}': {cause}") from None


def _active_client() -> Any:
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
    for _, done in sys.modules["distributed"].as_completed(
        futures[len(keys) :], with_results=True, loop=client.loop
    ):
        advance(done)
    return list(client.gather(futures[: len(keys)]))


def _receipt(_: object, work: int) -> int:
    return work
