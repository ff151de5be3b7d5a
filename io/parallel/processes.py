"""Long tasks on dask, in local processes or on a cluster, where the death of one costs no other."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from multiprocessing.connection import Connection, Pipe
from typing import Any

from colmol.engine.base.affinity import BINDING, unbind

Task = Callable[[bytes, Any], Any]
Report = Callable[[int, Any], None]

_ATTEMPTS = 3
_SECONDS_TO_SAVE = 30
# A fresh interpreter neither runs the caller's script again nor inherits the state of its threads.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[2:]; "
    "from colmol.io.parallel.processes import serve; serve(int(sys.argv[1]))"
)


class Lost(Exception):
    """Stands for the result of a task that no worker lived to finish."""


def run_tasks(
    task: Task,
    shared: bytes,
    items: Sequence[Any],
    report: Report,
    *,
    processes: int,
    threads: int,
    scheduler: str | None,
    use_client: bool,
) -> None:
    """Call `task(shared, item)` for each item, and `report` its number and result as it ends."""
    import dask.threaded

    from colmol.io.parallel.scheduling import active_client, connect

    with ExitStack() as stack:
        client = active_client() if use_client else None
        if scheduler is not None:
            client = stack.enter_context(connect(scheduler))
        if client is not None:
            _on_cluster(client, task, shared, items, report)
            return
        pool = stack.enter_context(ThreadPoolExecutor(processes, initializer=unbind))
        workers = _Processes(threads)
        stack.callback(workers.close)
        graph: dict[Any, Any] = {
            ("task", number): (partial(workers.call, partial(task, shared, item)),)
            for number, item in enumerate(items)
        }
        callbacks = [(None, None, None, lambda key, result, *_: report(key[1], result), None)]
        dask.threaded.get(graph, list(graph), pool=pool, callbacks=callbacks)


def _on_cluster(
    client: Any, task: Task, shared: bytes, items: Sequence[Any], report: Report
) -> None:
    distributed = sys.modules["distributed"]
    # Unlike scattered data, the result of a task is made again when its worker dies.
    held = client.submit(bytes, shared)
    numbers = {client.submit(task, held, item, pure=False): k for k, item in enumerate(items)}
    try:
        for future in distributed.as_completed(numbers, loop=client.loop):
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = Lost("several workers died while they ran it; do they lack memory?")
            except CancelledError:
                result = Lost("the cluster gave it up")
            report(numbers[future], result)
    except BaseException:
        client.cancel(list(numbers))
        raise


class _Processes:
    """Each thread that calls has a process of its own, which is replaced if it dies."""

    def __init__(self, threads: int) -> None:
        # Every worker would bind itself to the same places.
        self._environment = {name: x for name, x in os.environ.items() if name not in BINDING}
        self._environment["OMP_NUM_THREADS"] = str(threads)
        self._environment.setdefault("OPENBLAS_NUM_THREADS", "1")
        self._workers: dict[int, tuple[subprocess.Popen[bytes], Connection]] = {}
        self._lock, self._closed = threading.Lock(), False

    def call(self, function: Callable[[], Any]) -> Any:
        for _ in range(_ATTEMPTS):
            process, connection = self._own()
            try:
                connection.send(function)
                return connection.recv()
            except (EOFError, OSError):
                status = process.wait()
        how = f"by signal {-status}" if status < 0 else f"with status {status}"
        return Lost(f"{_ATTEMPTS} workers died while they ran it, the last {how}")

    def close(self) -> None:
        """A run that is under way saves its state when it is told to end."""
        with self._lock:
            self._closed = True
        for process, _ in self._workers.values():
            process.terminate()
        for process, _ in self._workers.values():
            with suppress(subprocess.TimeoutExpired):
                process.wait(_SECONDS_TO_SAVE)
            process.kill()
            process.wait()

    def _own(self) -> "tuple[subprocess.Popen[bytes], Connection]":
        with self._lock:
            if self._closed:
                raise CancelledError
            thread = threading.get_ident()
            if thread not in self._workers or self._workers[thread][0].poll() is not None:
                ours, theirs = Pipe()
                with theirs:
                    command = [sys.executable, "-c", _START, str(theirs.fileno())]
                    process = subprocess.Popen(
                        [*command, *map(str, sys.path)],
                        stdin=subprocess.DEVNULL,
                        pass_fds=[theirs.fileno()],
                        env=self._environment,
                    )
                self._workers[thread] = process, ours
            return self._workers[thread]


def serve(handle: int) -> None:
    """Be a worker for as long as the caller lives."""
    os.set_inheritable(handle, False)
    connection, waiting = Connection(handle), queue.SimpleQueue[bytes]()

    def listen() -> None:
        with suppress(EOFError, OSError):
            while True:
                waiting.put(connection.recv_bytes())
        os._exit(1)  # an orphan would keep its store locked

    threading.Thread(target=listen, daemon=True).start()
    with suppress(KeyboardInterrupt, BrokenPipeError):
        while True:
            result = pickle.loads(waiting.get())()
            sys.stdout.flush()
            connection.send(result)
