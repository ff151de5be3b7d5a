"""Runs in processes of their own, which are meant to be killed or to run out of room."""

import multiprocessing
import resource
import sys

from colmol.cli.main import main
from colmol.io.store import StoreWriter
from colmol.runs import recording

# A server that has imported all this starts each process in milliseconds.
CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(
    ["colmol.runs.running", "colmol.runs.mc_run", "colmol.io.store.snapshot"]
)
_LARGEST_FILE = 1000  # bytes, once the room has ended


def _command(words, committed, log, room_ends):
    """Commit as often as can be, so that a kill is likely to land inside a commit."""
    recording._SECONDS_BETWEEN_COMMITS = recording._COMMIT_COSTS_BETWEEN_COMMITS = 0
    commit = StoreWriter.commit

    def telling(writer, *arguments, **options):
        commit(writer, *arguments, **options)
        if room_ends and 0 <= committed.value < writer.last_frame_step:
            resource.setrlimit(resource.RLIMIT_FSIZE, (_LARGEST_FILE, _LARGEST_FILE))
        committed.value = writer.last_frame_step

    StoreWriter.commit = telling
    sys.stderr = log.open("w", buffering=1)
    main(list(map(str, words)))


def start(words, log, room_ends=False):
    """Return the process of a command, and a value that holds the step of its last safe frame."""
    committed = CONTEXT.RawValue("q", -1)
    process = CONTEXT.Process(target=_command, args=(words, committed, log, room_ends))
    process.start()
    return process, committed
