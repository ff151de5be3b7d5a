"""Time commands as a user would start them, each in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import colmol

REPEATS = 3


@dataclass(frozen=True, order=True)
class Timing:
    step: float  # seconds a step, output included
    command: float  # seconds of the whole command
    megabytes: float  # peak resident memory


def time_runs(*runs: tuple[object, ...], repeats: int = REPEATS) -> list[Timing]:
    """Time each `(source, steps, *options)`. They take turns, and the fastest of each counts:
    other tenants of a machine only ever add time."""
    rounds = [[_time_run(*run) for run in runs] for _ in range(repeats)]
    return [min(timings) for timings in zip(*rounds, strict=True)]


def _time_run(source: Path, steps: int, *options: object) -> Timing:
    with tempfile.TemporaryDirectory() as folder:
        words = ["run", source, "-o", Path(folder, "run.zarr"), "--steps", steps, *options]
        report, seconds, megabytes = time_command(*words, "--json")
        return Timing(json.loads(report)["seconds"] / max(steps, 1), seconds, megabytes)


def time_command(*words: object) -> tuple[bytes, float, float]:
    """Return what a colmol command prints, its seconds, and its peak resident megabytes."""
    command = [sys.executable, "-m", "colmol", *map(str, words)]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    report = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"failed: {' '.join(command)}")
    return report, time.perf_counter() - started, usage.ru_maxrss / 1024


def scaled_peers(folder: Path) -> dict[str, dict[str, float]]:
    """Return the seconds in `peers.json`, scaled to this machine by timing `yardstick.py`."""
    peers = json.loads((folder / "peers.json").read_text())
    command = [sys.executable, folder / "yardstick.py"]
    yardstick = min(float(subprocess.check_output(command)) for _ in range(5))
    scale = yardstick / peers["yardstick_seconds"]
    print(f"the peers' times are scaled by {scale:.3f}")
    return {
        name: {peer: seconds * scale for peer, seconds in times.items()}
        for name, times in peers["seconds"].items()
    }


def liquid(contents: dict[str, int], path: Path, dt: float, **options: object) -> Path:
    """Build a box and melt it, in a process of its own: children inherit our peak memory."""
    with ProcessPoolExecutor(1) as pool:
        pool.submit(_melt, contents, path, dt, options).result()
    return path


def _melt(contents: dict[str, int], path: Path, dt: float, options: dict[str, object]) -> None:
    relaxed = colmol.minimize(colmol.build(contents, **options), rms_gradient=8.0).setup
    hot = path.with_name(f"melting-{path.name}")
    colmol.run(relaxed, hot, steps=150, dt=dt, tau_temperature=0.01, save_every=150)
    melted = colmol.load(hot)
    colmol.save(colmol.Setup(melted.system, melted.model), path)
