"""The ns/day of `fast` against those of Verlet, on one thread and in turn."""

import argparse
import tempfile
import warnings
from pathlib import Path

import colmol


def ns_per_day(source: colmol.Setup, steps: int, **options: object) -> float:
    with tempfile.TemporaryDirectory() as folder:
        run = colmol.run(source, Path(folder, "run.zarr"), steps=steps, threads=1, **options)
        return steps * run.trajectory.attrs["settings"]["dt"] / run.seconds * 86.4


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--dt", type=float, default=1, help="of Verlet, in fs")
    parser.add_argument("--steps", type=int, default=100, help="of Verlet; fast takes a third")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", colmol.InputWarning)
    source, verlet = (
        colmol.load(arguments.file),
        {"integrator": "verlet", "dt": arguments.dt / 1000},
    )
    rounds = [
        (
            ns_per_day(source, arguments.steps, **verlet),
            ns_per_day(source, arguments.steps // 3, fast=True),
        )
        for _ in range(2)
    ]
    short, fast = map(max, zip(*rounds, strict=True))
    print(f"Verlet {short:.3g} ns/day, fast {fast:.3g} ns/day: {fast / short:.2f} times")


if __name__ == "__main__":
    main()
