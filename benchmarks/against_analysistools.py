"""Speed and memory of the analyses on a trajectory of micelles, against AnalysisTools' times.

FOLDER holds `make_micelles.py`, which writes traject.vsf and big.vcf, and `peers.json` and
`yardstick.py` as for against_tinker.py. The memory test writes 5 GB into a temporary folder.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import REPEATS, scaled_peers, time_command

import colmol

ANALYSES = {
    "aggregates": ["--distance", 1, "--types", "B"],
    "rdf": ["--pairs", "B:B", "B:P", "P:P", "--bin-width", 0.1, "--r-max", 15],
}


def analyse(name: str, trajectory: Path, *options: object) -> tuple[float, float]:
    output = ["-o", trajectory.with_name("result.zarr"), "--overwrite"]
    return time_command(name, trajectory, *ANALYSES[name], *output, *options)[1:]


def repeated(source: Path, times: int) -> Path:
    target = source.with_stem(f"times{times}")
    with target.open("wb") as stream:
        for _ in range(times):
            with source.open("rb") as frames:
                shutil.copyfileobj(frames, stream)
    return target


def commands(text: Path, folder: Path) -> None:
    peers = scaled_peers(folder)
    for name in ANALYSES:
        seconds = min(analyse(name, text, "--threads", 1)[0] for _ in range(2 * REPEATS))
        ratio = peers[f"micelles-{name}"]["analysistools"] / seconds
        print(f"{name} from text, one thread: {seconds:.2f} s, {ratio:.2f} × AnalysisTools")


def memory(text: Path, _: Path) -> None:
    for times in (4, 43):
        long = repeated(text, times)
        peaks = [f"{analyse(name, long)[1]:.0f} MB for {name}" for name in ANALYSES]
        print(f"{long.stat().st_size / 1e9:.2f} GB: {', '.join(peaks)}")
        long.unlink()


def store(text: Path, _: Path) -> None:
    n_frames = colmol.convert(text, path := text.with_suffix(".zarr"))
    seconds = fastest(lambda: colmol.aggregates(path, distance=1, types="B", threads=1))
    print(f"aggregates from a store, opening included: {seconds / n_frames * 1e3:.2f} ms a frame")


def workers(text: Path, _: Path) -> None:
    from distributed import Client, LocalCluster

    frames = colmol.open_trajectory(repeated(text, 4))
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    jobs = {
        "rdf": lambda: colmol.rdf(frames, ["B:B", "B:P", "P:P"], bin_width=0.1, r_max=15),
        "aggregates": lambda: colmol.aggregates(frames, distance=1, types="B"),
    }
    seconds = {}
    for count in (1, 2):
        with LocalCluster(n_workers=count, **local) as cluster, Client(cluster):
            seconds[count] = [fastest(job) for job in jobs.values()]
    for name, one, two in zip(jobs, seconds[1], seconds[2], strict=True):
        print(f"{name}: one worker {one:.2f} s, two {two:.2f} s, {one / two:.2f} ×")


def water(_: Path, folder: Path) -> None:
    import freud

    frame = colmol.open_trajectory(folder / "water-24k.xyz").compute()
    names = frame["name"].values
    oxygens = frame["position"].values[0, names == names[0]]
    box = freud.box.Box.from_matrix(frame["cell"].values[0].T)
    freud.parallel.set_num_threads(1)
    theirs = fastest(lambda: freud.density.RDF(120, 12).compute((box, oxygens)), 10)
    pair = f"{names[0]}:{names[0]}"
    ours = fastest(lambda: colmol.rdf(frame, pair, r_max=12, bin_width=0.1, threads=1), 10)
    print(f"rdf of one frame of water: {ours * 1e3:.1f} ms, {theirs / ours:.1f} × freud")


def fastest(job, repeats: int = REPEATS) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        job()
        times.append(time.perf_counter() - started)
    return min(times)


def main() -> None:
    # Those that measure a child's memory come first: it would inherit our own peak.
    parts = {part.__name__: part for part in (commands, memory, store, workers, water)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.check_call([sys.executable, arguments.folder / "make_micelles.py", scratch])
        for name in arguments.parts:
            parts[name](Path(scratch, "big.vcf"), arguments.folder)


if __name__ == "__main__":
    main()
